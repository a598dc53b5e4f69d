"""The two places where joblib runs our calls. Each has a flag by which a caller cancels calls that are running."""

from __future__ import annotations

import importlib.util
import os
import socket
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from minuet.graph.errors import InputError
from minuet.subsolvers.pool import worker

CONNECT_SECONDS = 5.0
DASK_POLL_SECONDS = 0.2
DASK_PORT = 8786
IDLE_SECONDS = 24 * 3600  # a worker that left would take its built solvers with it


class FileFlag:
    def __init__(self) -> None:
        self._path = os.path.join(tempfile.gettempdir(), f"minuet-{uuid.uuid4().hex}")

    def __call__(self) -> bool:
        return os.path.exists(self._path)

    def set(self) -> None:
        with suppress(OSError):
            open(self._path, "x").close()

    def clear(self) -> None:
        with suppress(OSError):
            os.remove(self._path)


class Local:
    """Processes on this machine, by loky."""

    def flag(self) -> FileFlag:
        return FileFlag()

    def run(self, calls: list[worker.Call], workers: int) -> Iterator[tuple[int, str, Any]]:
        from joblib import Parallel, delayed, parallel_config

        start = {"initializer": worker.start, "initargs": (os.getpid(),), "idle_worker_timeout": IDLE_SECONDS}
        with parallel_config("loky", inner_max_num_threads=1, **start):
            # With n_jobs=1 joblib would run the calls in this process.
            parallel = Parallel(max(2, workers), return_as="generator_unordered", batch_size=1, max_nbytes=None)
            yield from parallel(delayed(worker.perform)(call) for call in calls)

    def stop(self) -> None:
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown(wait=True, kill_workers=True)


class DaskFlag:
    """Lives on the scheduler, since the machines need not share a disk."""

    def __init__(self, client: Any = None, name: str | None = None) -> None:
        self._client, self._name = client, name or f"minuet-{uuid.uuid4().hex}"
        self._next_poll, self._set = 0.0, False

    def __reduce__(self) -> tuple[Any, ...]:
        return DaskFlag, (None, self._name)

    def __call__(self) -> bool:
        if not self._set and time.monotonic() >= self._next_poll:
            self._set, self._next_poll = self._event().is_set(), time.monotonic() + DASK_POLL_SECONDS
        return self._set

    def set(self) -> None:
        with suppress(Exception):  # a cluster that is gone has nothing to cancel
            self._event().set()

    def clear(self) -> None:
        with suppress(Exception):
            self._event().clear()

    def _event(self) -> Any:
        from distributed import Event

        return Event(self._name, self._client)


class Cluster:
    """The workers of a Dask scheduler."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._client = Client(_with_port(address), timeout=CONNECT_SECONDS, set_as_default=False)

    @property
    def size(self) -> int:
        return sum(self._client.nthreads().values())

    def flag(self) -> DaskFlag:
        return DaskFlag(self._client)

    def run(self, calls: list[worker.Call], workers: int) -> Iterator[tuple[int, str, Any]]:
        return self.map(worker.perform, calls, workers)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], workers: int) -> Iterator[Any]:
        """The answers in the order in which they come."""
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("dask", client=self._client, wait_for_workers_timeout=CONNECT_SECONDS):
            parallel = Parallel(max(2, workers), return_as="generator_unordered", batch_size=1)
            yield from parallel(map(delayed(function), items))

    def stop(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=1)


def check_cluster(address: str) -> None:
    """Refuse a bad address at the start of a run, without the seconds that importing Dask takes."""
    from urllib.parse import urlsplit

    if importlib.util.find_spec("distributed") is None:
        raise InputError("cluster: needs Dask; pip install 'minuet[dask]'")
    try:
        parts = urlsplit(_with_port(address))
        if not parts.hostname or parts.scheme not in ("tcp", "tls", "ws", "wss"):
            raise ValueError("it should look like tcp://host:8786")
        socket.create_connection((parts.hostname, parts.port), CONNECT_SECONDS).close()
    except (OSError, ValueError) as error:
        raise InputError(
            f"cluster: no Dask scheduler at {address}: {getattr(error, 'strerror', None) or error}"
        ) from None


def _with_port(address: str) -> str:
    address = address if "://" in address else f"tcp://{address}"
    return address if address.rpartition(":")[2].isdigit() else f"{address}:{DASK_PORT}"
