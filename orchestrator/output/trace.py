"""The trace: one JSON object a line, for the start, each event of the ledger and the result."""

from __future__ import annotations

from typing import Any

import msgspec

from minuet import __version__
from minuet.files import InputError, PathLike
from minuet.result import Result
from minuet.solving.run import Run
from minuet.strategies.ledger import Event

VERSION = 1


class Trace:
    """Each line is written whole, so the file can be followed while it grows."""

    def __init__(self, run: Run, path: PathLike) -> None:
        self.ledger, self.path = run.ledger, path
        try:
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
        self(Event("start", 0.0, "", {"version": VERSION, "minuet": __version__, "config": run.config.given}))

    def __call__(self, event: Event) -> None:
        if self._file.closed:
            return
        line = {"kind": event.kind, "seconds": round(event.seconds, 6), "lane": event.source, "data": event.data}
        try:
            self._file.write(msgspec.json.encode(line, enc_hook=_plain) + b"\n")
        except OSError as error:
            self._file.close()
            self.ledger.warn(f"{self.path}: the trace ends here: {error.strerror or error}")

    def close(self, result: Result | None) -> None:
        if result is not None:
            fields = ("status", "termination", "objective", "bound", "gap", "nodes", "statistics")
            self(Event("result", result.seconds, "", {name: getattr(result, name) for name in fields}))
        self._file.close()


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
