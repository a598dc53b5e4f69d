"""The records of a .nl file after its header, as text or in binary.

A record is a letter and some fields, whose layout is spelt with `i` for an integer, `d` for a real and `s` for a name.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable
from typing import Any

from minuet.graph.model import ModelError
from minuet.graph.numerals import NOT_A_NUMBER, integer, number

_ENDS_EARLY = "the file ends too early"
_PARSERS: dict[str, Callable[[str], Any]] = {"i": integer, "d": number, "s": str}


class TextRecords:
    def __init__(self, text: str, start: int) -> None:
        self._lines = (re.sub(r"#.*", "", text) if "#" in text else text).split("\n")
        self._next = start
        self._rest = ""

    @property
    def place(self) -> str:
        return f"line {self._next}"

    def letter(self) -> str:
        """Begin the next record. Its letter is empty at the end of the file."""
        line = self._line()
        self._rest = line[1:]
        return line[:1]

    def fields(self, layout: str) -> list[Any]:
        """The fields that follow the letter."""
        words = self._rest.split()
        if len(words) != len(layout):
            raise ModelError(f"expected {len(layout)} values, but found {len(words)}")
        return [_PARSERS[kind](word) for kind, word in zip(layout, words, strict=True)]

    def node(self) -> tuple[str, Any]:
        """A record of an expression: its letter and its one field."""
        line = self._line()
        if not line:
            raise ModelError(_ENDS_EARLY)
        letter = line[0]
        if letter in "ov":
            return letter, integer(line[1:])
        if letter in "nsl":
            return "n", number(line[1:])
        return letter, integer(line[1:].partition(" ")[0]) if letter == "f" else None

    def values(self, layout: str) -> list[Any]:
        """A record without a letter."""
        self._rest = self._line()
        if not self._rest:
            raise ModelError(_ENDS_EARLY)
        return self.fields(layout)

    def table(self, layout: str, count: int) -> list[Any]:
        """`count` records of an index and a value, or of an integer alone."""
        lines = self._lines[self._next : self._next + max(count, 0)]
        try:
            if layout == "i":
                rows: list[Any] = [(int(line),) for line in lines]
            else:
                rows = [(int(index), float(value)) for index, value in map(str.split, lines)]
            if len(rows) == count and math.isfinite(sum(row[-1] for row in rows)):
                self._next += count
                return rows
        except (ValueError, OverflowError):
            pass
        return [self.values(layout) for _ in range(count)]  # slowly, to allow for blank lines or name the bad one

    def _line(self) -> str:
        while self._next < len(self._lines):
            self._next += 1
            if line := self._lines[self._next - 1].strip():
                return line
        return ""


class BinaryRecords:
    def __init__(self, data: bytes, start: int, big_endian: bool) -> None:
        self._data, self._next = data, start
        self._order = ">" if big_endian else "<"

    @property
    def place(self) -> str:
        return f"byte {self._next}"

    def letter(self) -> str:
        if self._next >= len(self._data):
            return ""
        return chr(self._take(1)[0])

    def fields(self, layout: str) -> list[Any]:
        return [self._field(kind) for kind in layout]

    values = fields

    def node(self) -> tuple[str, Any]:
        letter = chr(self._take(1)[0])
        if letter in "nsl":
            return "n", float(self._field({"n": "d", "s": "h", "l": "i"}[letter]))
        return letter, self._field("i") if letter in "ovf" else None

    def table(self, layout: str, count: int) -> list[Any]:
        record = struct.Struct(self._order + layout)
        rows = list(record.iter_unpack(self._take(count * record.size)))
        if any(math.isnan(row[-1]) for row in rows):
            raise ModelError(NOT_A_NUMBER)
        return rows

    def _field(self, kind: str) -> Any:
        if kind == "s":
            return self._take(self._field("i")).decode("utf-8", "replace")
        (value,) = struct.unpack(self._order + kind, self._take(struct.calcsize(kind)))
        if math.isnan(value):
            raise ModelError(NOT_A_NUMBER)
        return value

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._next:
            raise ModelError(_ENDS_EARLY)
        self._next += size
        return self._data[self._next - size : self._next]


Records = TextRecords | BinaryRecords
