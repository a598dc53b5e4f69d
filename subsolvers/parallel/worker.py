"""The side of a task that runs in a worker, whatever backend has started that."""

from __future__ import annotations

import os
import pickle
import queue
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from minuet.graph.errors import InputError
from minuet.subsolvers.parallel.link import EngineRecord, Link, in_background

KEPT = 8  # residents in each worker

Call = tuple[Callable[..., Any], tuple[Any, ...]]

_thread = threading.local()  # a worker may run tasks in several threads, and solvers cannot be shared


def pack(value: object) -> bytes:
    from minuet.subsolvers.parallel.pickling import dumps

    return dumps(value)


class Resident:
    """As an argument of a call, it stands for `factory(*arguments)`, which each worker builds once and keeps."""

    by_key: ClassVar[WeakValueDictionary[bytes, Resident]] = WeakValueDictionary()

    def __init__(self, factory: Callable[..., Any], *arguments: Any) -> None:
        self.key, self.recipe = os.urandom(16), (factory, arguments)
        self.by_key[self.key] = self

    def __getstate__(self) -> dict[str, Any]:
        """A worker that lacks the object asks for the recipe."""
        return {"key": self.key}

    @cached_property
    def packed(self) -> bytes:
        return pack(self.recipe)


class Caller:
    """A task's view of the process that started it."""

    def __init__(self, link: Link, on_loss: Callable[[], object] | None = None) -> None:
        self.link = link
        self.record: EngineRecord | None = None  # only a process of ours has one
        self.inherited: Any = None  # the call that this process was forked for
        self.forked, self.same_clock = False, True
        self._cancelled, self._messages = False, list[bytes]()
        self._inbox: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()
        in_background("reader", self._read, on_loss or link.close)

    def send(self, message: object) -> None:
        self.link.send("message", pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def receive(self, seconds: float = 0.0) -> list[Any]:
        """The messages that have come. If there are none, it waits this long for one."""
        self._take_all(0.0 if self._messages else seconds)
        messages, self._messages = self._messages, []
        return list(map(pickle.loads, messages))

    def cancelled(self) -> bool:
        self._take_all(0.0)
        return self._cancelled

    def wait_for(self, *kinds: str) -> tuple[str, bytes]:
        while (message := self._inbox.get())[0] not in kinds:
            self._take(*message)
        return message

    def next_call(self) -> bytes:
        """What comes before it was meant for the last call."""
        data = self.wait_for("call")[1]
        self._cancelled, self._messages = False, []
        return data

    def _take_all(self, seconds: float) -> None:
        with suppress(queue.Empty):
            if seconds:
                self._take(*self._inbox.get(timeout=seconds))
            while not self._inbox.empty():
                self._take(*self._inbox.get())

    def _take(self, kind: str, data: bytes) -> None:
        if kind == "message":
            self._messages.append(data)
        else:
            self._cancelled = True

    def _read(self, on_loss: Callable[[], object]) -> None:
        while (message := self.link.receive())[0] != "lost":
            self._inbox.put(message)
        self._inbox.put(message)
        on_loss()


def caller() -> Caller:
    return _thread.caller


def attach(new: Caller) -> None:
    _thread.caller, _thread.residents = new, getattr(_thread, "residents", {})


def cancelled() -> bool:
    """Whether the caller has lost interest in the task that is running. Poll it."""
    return caller().cancelled()


def awaited() -> bool:
    """Whether the caller of `Pool.map` has run out of work of its own since this was last asked."""
    return bool(caller().receive())


def clock_shift(sent: float) -> float:
    """What to add to a time of the caller's, whose clock showed `sent` when it started the task."""
    return 0.0 if caller().same_clock else time.monotonic() - sent


def enter_engine(kind: str, engine: str, deadline: float) -> None:
    """For `Toolbox.on_call`."""
    if record := caller().record:
        record.write(kind, engine, deadline)


def mute() -> None:
    """Drop all that this worker prints, if its process is ours."""
    if caller().record:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, 1)
        os.dup2(nowhere, 2)
        os.close(nowhere)


def perform(call: bytes | None, connect: Callable[[], Caller] | None = None) -> None:
    """The joblib task. It answers over the link and raises nothing, or joblib would end the backend's other tasks."""
    if connect:
        attach(connect())
    link = caller().link
    try:
        function, arguments = pickle.loads(call) if call else caller().inherited
        link.send("started")
        link.send("result", _pickled(_apply(function, arguments)))
    except InputError as error:
        link.send("refused", str(error).encode(errors="replace"))
    except MemoryError:
        link.send("failed", b"it ran out of memory")
    except (Exception, SystemExit):
        link.send("failed", traceback.format_exc().encode(errors="replace"))


def _apply(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """A resident is kept only after a call that ends well, since a fault may leave it in any state."""
    kept = _thread.residents
    keys = {k: each.key for k, each in enumerate(arguments) if isinstance(each, Resident)}
    used = {key: kept.pop(key) if key in kept else _build(key) for key in keys.values()}
    result = function(*(used[keys[k]] if k in keys else each for k, each in enumerate(arguments)))
    kept.update(used)
    while len(kept) > KEPT:
        del kept[next(iter(kept))]
    return result


def _build(key: bytes) -> Any:
    if caller().forked and key in Resident.by_key:
        factory, arguments = Resident.by_key[key].recipe
    else:
        caller().link.send("resident", key)
        kind, data = caller().wait_for("recipe", "unsendable", "lost")
        if kind != "recipe":
            raise RuntimeError(data.decode())
        factory, arguments = pickle.loads(data)
    return factory(*arguments)


def _pickled(result: object) -> bytes:
    try:
        return pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError):
        return pack(result)
