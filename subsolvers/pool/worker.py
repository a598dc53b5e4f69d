"""What runs in a worker. It keeps the objects that it has built, so that later calls carry only their arguments."""

from __future__ import annotations

import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from minuet.graph.errors import InputError
from minuet.subsolvers.orphans import die_with

KEPT = 8  # objects in each worker

_thread = threading.local()  # a Dask worker may run calls in several threads, and solvers cannot be shared


@dataclass(frozen=True)
class Call:
    index: int
    key: str
    recipe: bytes | None  # builds the object; left out once the workers should have it
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    cancelled: Callable[[], bool]


def start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    die_with(parent)


def cancelled() -> bool:
    """Whether the caller has lost interest in the call that is running. Poll it."""
    return _thread.cancelled()


def perform(call: Call) -> tuple[int, str, Any]:
    """Nothing is raised, since joblib would give up the other calls."""
    residents = vars(_thread).setdefault("residents", {})
    _thread.cancelled = call.cancelled
    try:
        if call.cancelled():
            return call.index, "done", None
        if call.key not in residents:
            if call.recipe is None:
                return call.index, "unknown", None
            factory, arguments = pickle.loads(call.recipe)
            residents[call.key] = factory(*arguments)
        residents[call.key] = resident = residents.pop(call.key)
        if len(residents) > KEPT:
            del residents[next(iter(residents))]
        return call.index, "done", call.function(resident, *call.arguments)
    except InputError as error:
        return call.index, "refused", str(error)
    except Exception:
        residents.pop(call.key, None)
        return call.index, "failed", traceback.format_exc().splitlines()[-1]
