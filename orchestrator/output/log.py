"""The log for people: notes, a table of iterations, improving points, and on a terminal a line of live progress."""

from __future__ import annotations

import numbers
import os
import threading
from contextlib import suppress
from typing import Any, TextIO

from minuet.result import Result, relative_gap
from minuet.strategies.ledger import Event, Ledger
from minuet.wording import number, percent, printable

QUIET, NORMAL, VERBOSE = 0, 1, 2
FREE_LINES = 30  # of each kind; after that, one in each PAUSE unless the log is verbose
PAUSE = 1.0
HEADER_EVERY = 25
REFRESH = 0.2


class Log:
    def __init__(self, ledger: Ledger, stream: TextIO, level: int = NORMAL) -> None:
        self.ledger, self.stream, self.level = ledger, stream, level
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._shown: dict[str, tuple[int, float]] = {}  # by kind: how many lines, and when the last one
        self._header, self._rows = "", 0
        self._live = False  # whether the progress line is on the screen
        if level and stream.isatty() and os.environ.get("TERM") != "dumb":
            threading.Thread(target=self._show_progress, name="minuet progress", daemon=True).start()

    def __call__(self, event: Event) -> None:
        lane = f"[{event.source}] " if event.source else ""
        if event.kind == "warning":
            self.write(f"warning: {lane}{event.data.get('text')}")
        elif self.level >= {"note": NORMAL, "detail": VERBOSE}.get(event.kind, VERBOSE + 1):
            self.write(lane + str(event.data.get("text", event.data)))
        elif event.kind == "incumbent" and self._has_room(event):
            how = f" by {event.data['found_by']}" if event.data.get("found_by") else ""
            self.write(f"{event.seconds:7.2f}s * {lane}objective {number(event.data['objective'])}{how}")
        elif event.kind == "iteration" and self._has_room(event):
            self._write_row(event)

    def close(self, result: Result | None) -> None:
        self._closed.set()
        self._put("")
        if result is None or not self.level:
            return
        if self.level >= VERBOSE:
            for group, tallies in result.statistics.items():
                for name, tally in tallies.items():
                    self.write(f"{group:<12}{name:<32}{tally['count']:>10,}{tally['seconds']:>9.2f}s")
        self.write(f"{result.seconds:7.2f}s   {result.strategy} ended: {result.status} ({result.termination})")
        if result.assumptions:
            self.write(f"this rests on what you asserted: {'; '.join(result.assumptions)}")

    def write(self, line: str) -> None:
        self._put(printable(line) + "\n")

    def _put(self, text: str, live: bool = False) -> None:
        with self._lock, suppress(OSError, ValueError):  # a reader that went away must not cost the run
            self.stream.write(("\r\x1b[K" if self._live else "") + text)
            self.stream.flush()
            self._live = live

    def _has_room(self, event: Event) -> bool:
        count, last = self._shown.get(event.kind, (0, 0.0))
        if self.level == QUIET or (self.level == NORMAL and count >= FREE_LINES and event.seconds < last + PAUSE):
            return False
        self._shown[event.kind] = (count + 1, event.seconds)
        return True

    def _write_row(self, event: Event) -> None:
        row = event.data if "incumbent" in event.data else event.data | self._standing() | event.data
        cells = {name: _cell(name, value) for name, value in row.items()}
        widths = {name: max(len(name), _width(name, value)) for name, value in row.items()}
        header = f"{'time':>8}   " + " ".join(name.replace("_", " ").rjust(widths[name]) for name in cells)
        if header != self._header or self._rows % HEADER_EVERY == 0:
            self.write(f"{header}  [{event.source}]" if event.source else header)
            self._header, self._rows = header, 0
        self._rows += 1
        self.write(f"{event.seconds:7.2f}s   " + " ".join(cell.rjust(widths[name]) for name, cell in cells.items()))

    def _standing(self) -> dict[str, float | None]:
        best, bound = self.ledger.unit * self.ledger.best, self.ledger.unit * self.ledger.bound
        return {"incumbent": best, "bound": bound, "gap": relative_gap(best, bound)}

    def _show_progress(self) -> None:
        ledger = self.ledger
        while not self._closed.wait(REFRESH):
            best, bound, gap = self._standing().values()
            line = (
                f"{ledger.elapsed:7.1f}s   incumbent {number(best, 8)}   bound {number(bound, 8)}   gap {percent(gap)}"
            )
            line += f"   {ledger.nodes:,} nodes" * bool(ledger.nodes)
            with self._lock, suppress(OSError, ValueError):
                if not self._closed.is_set():
                    self._put(line[: (os.get_terminal_size(self.stream.fileno()).columns or 80) - 1], live=True)


def _cell(name: str, value: Any) -> str:
    if isinstance(value, numbers.Integral):
        return f"{value:,}"
    if value is None or isinstance(value, float):
        return percent(value) if name == "gap" else number(value, 8)
    return str(value)


def _width(name: str, value: Any) -> int:
    return 8 if name == "gap" or isinstance(value, numbers.Integral) else 14
