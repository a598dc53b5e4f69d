"""A call that runs elsewhere, as its caller holds it."""

from __future__ import annotations

import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from minuet.graph.errors import InputError
from minuet.subsolvers.parallel.link import Link
from minuet.subsolvers.parallel.process import Process
from minuet.subsolvers.parallel.worker import Resident

HANG_SECONDS = 2.0  # the least that a call to an engine may run past its time limit before its worker is given up
CANCEL_SECONDS = 1.0  # the same for a task that was cancelled


class Task:
    """`done`, `result` and `failure` change only in `Pool.wait`, and after all of the task's messages have come."""

    def __init__(self, arguments: tuple[Any, ...], wake: Callable[[], None], seconds: float, alone: bool) -> None:
        self._arguments = arguments  # keeps its residents alive, for a worker that asks for one
        self._wake, self._seconds, self.alone = wake, seconds, alone
        self.process: Process | None = None  # if it runs in one of ours
        self.outcome: tuple[str, bytes] | None = None  # its last message
        self.done = self.lost = False  # a task is lost if its worker dies or hangs
        self.result: Any = None
        self.failure = self.details = ""  # one line, and the whole traceback
        self.refusal: InputError | None = None
        self.began = self.cancelled = math.inf  # times on the clock of `time.monotonic`
        self._excused, self._messages = -math.inf, deque[bytes]()
        self._is_hurried = False
        self._link: Link | None = None

    @property
    def started(self) -> bool:
        return self.began < math.inf

    @property
    def engine(self) -> tuple[str, str, float]:
        """The kind and the name of the engine that it is in or died in, and when that call is due. Blank if unknown."""
        return self.process.record.read() if self.process else ("", "", math.inf)

    def send(self, message: object) -> None:
        """To a task that has started."""
        self._post("message", pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def receive(self) -> Iterator[Any]:
        while self._messages:
            yield pickle.loads(self._messages.popleft())

    def hurry(self) -> None:
        """Tell it that its answer is awaited, once it has started."""
        if self.started and not self._is_hurried:
            self._is_hurried = True
            self.send(None)

    def cancel(self) -> None:
        if self.cancelled == math.inf:
            self.cancelled = time.monotonic()
            self._post("cancel")

    def excuse(self) -> None:
        """The task has been waiting at our request, so its engine is not late."""
        self._excused = time.monotonic()

    def overdue(self) -> str | None:
        """Why it should be given up. That loses its work, so a late engine is awaited for as long as the work took."""
        now, due = time.monotonic(), max(self.engine[2], self._excused)
        if now > self.cancelled + CANCEL_SECONDS:
            return "it was cancelled"
        if now > self.began + self._seconds or now > due + HANG_SECONDS + max(0.0, due - self.began):
            return "it ran past its time limit"
        return None

    def run_in_process(self, calls: list[Any]) -> None:
        """Send joblib's triples of function, arguments and keywords to the task's process, and listen to that."""
        assert self.process
        self.process.link.post("call", pickle.dumps(calls, pickle.HIGHEST_PROTOCOL))
        self.process.await_start()
        self.listen(self.process.link)

    def listen(self, link: Link) -> None:
        """Take the worker's messages until the last. It runs in a thread of its own."""
        self._link = link
        while (message := link.receive())[0] in ("started", "message", "resident"):
            kind, data = message
            if kind == "started":
                self.began = time.monotonic()
                if self.cancelled < math.inf:
                    link.post("cancel")
            elif kind == "message":
                self._messages.append(data)
            else:
                link.post(*_recipe(bytes(data)))
            self._wake()
        self.end(*message)

    def end(self, kind: str, data: bytes) -> None:
        """From any thread. The first outcome counts."""
        self.outcome = self.outcome or (kind, data)
        self._wake()

    def settle(self) -> None:
        assert self.outcome
        (kind, data), self.done = self.outcome, True
        if kind == "result":
            self.result = pickle.loads(data)
            return
        self.details, self.lost = data.decode().rstrip(), kind == "lost"
        self.failure = self.details.rpartition("\n")[2]
        self.refusal = InputError(self.details) if kind == "refused" else None

    def _post(self, kind: str, data: bytes = b"") -> None:
        if self._link and self.started and not self.done:
            self._link.post(kind, data)


def _recipe(key: bytes) -> tuple[str, bytes]:
    try:
        return "recipe", Resident.by_key[key].packed
    except Exception as error:
        return "unsendable", f"its data cannot be sent to a worker: {error}".encode(errors="replace")
