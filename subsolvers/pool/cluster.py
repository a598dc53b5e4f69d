"""Workers on a Dask cluster, through joblib's backend for it."""

from __future__ import annotations

import importlib.util
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from minuet.graph.errors import InputError
from minuet.subsolvers.pool import worker

CONNECT_SECONDS = 5.0
DASK_POLL_SECONDS = 0.2
DASK_PORT = 8786


class DaskFlag:
    """Tells running calls that they are cancelled. It lives on the scheduler, as there may be no shared disk."""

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
    def __init__(self, address: str) -> None:
        self._address, self.size = _with_port(address), 0

    @cached_property
    def _client(self) -> Any:
        from distributed import Client

        return Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)

    def prepare(self, workers: int) -> None:
        """Connecting takes seconds, so it is left to the first call, which runs in the background."""

    def flag(self) -> DaskFlag:
        return DaskFlag(self._client)

    def run(self, calls: list[worker.Call], workers: int) -> Iterator[tuple[int, str, Any]]:
        return self.map(worker.perform, calls, workers)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any], workers: int) -> Iterator[Any]:
        """The answers in the order in which they come."""
        from joblib import Parallel, delayed, parallel_config

        self.size = sum(self._client.nthreads().values())
        with parallel_config("dask", client=self._client, wait_for_workers_timeout=CONNECT_SECONDS):
            parallel = Parallel(max(2, workers), return_as="generator_unordered", batch_size=1)
            yield from parallel(map(delayed(function), items))

    def stop(self) -> None:
        if client := vars(self).pop("_client", None):
            with suppress(Exception):
                client.close(timeout=1)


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
