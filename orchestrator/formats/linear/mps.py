"""The text of an .mps file, put so that SCIP's reader takes it as it was meant."""

from __future__ import annotations

import re

from minuet.graph.model import ModelError
from minuet.graph.numerals import number

_TABLES = ("COLUMNS", "RHS", "RANGES", "QUADOBJ", "QMATRIX", "QCMATRIX")
_VALUED_BOUNDS = ("UP", "LO", "FX", "LI", "UI")
_SEMI_BOUNDS = ("SC", "SI")
_PULP_SENSE = re.compile(r"\*SENSE:Maximize")  # PuLP says so in a comment only


class Mps:
    def __init__(self, text: str) -> None:
        self.semi: set[str] = set()
        self.free_rows: set[str] = set()  # SCIP would drop them
        self.maximize = bool(_PULP_SENSE.match(text))
        self._section, self._objective = "", ""
        self._vectors: dict[str, str] = {}  # by section, the name of its vector
        lines = text.split("\n")
        for k, line in enumerate(lines):
            try:
                lines[k] = "*" if line.startswith("*") else self._line(line)
            except ModelError as error:
                raise ModelError(f"line {k + 1}: {error}") from None
        if self._section != "ENDATA":
            raise ModelError(f"line {len(text.splitlines())}: the file ends without ENDATA")
        self.text = "\n".join(lines)

    def _line(self, line: str) -> str:
        words = line.partition(" $")[0].split()
        if not words or self._section == "ENDATA":
            return line
        first = words[0].upper()
        if self._section == "OBJSENSE" and first.startswith(("MAX", "MIN")):
            return f" {first[:3]}"
        if not line.startswith(" "):
            return self._open_section(first, words[1:])
        if self._section == "OBJNAME":
            self._objective = words[0]
        elif self._section == "ROWS":
            return line.replace(words[0], self._row_type(first, "_".join(words[1:])), 1)
        elif self._section == "BOUNDS":
            self._check_bound(first, words[1:])
            return line.replace(words[0], first, 1)
        elif self._section in _TABLES and "'MARKER'" not in words:
            self._check_entries(words)
        return line

    def _open_section(self, section: str, words: list[str]) -> str:
        missing = "RHS\n" if self._section == "COLUMNS" and section != "RHS" else ""
        self._section = section
        if section == "OBJNAME" and words:
            self._objective = words[0]
        return missing + " ".join([section, *(map(str.upper, words) if section == "OBJSENSE" else words)])

    def _row_type(self, kind: str, name: str) -> str:
        if kind != "N" or self._objective in ("", name):
            self._objective = name if kind == "N" else self._objective
            return kind
        self.free_rows.add(name)
        return "G"

    def _check_bound(self, kind: str, words: list[str]) -> None:
        if words and (kind in _VALUED_BOUNDS or (kind in _SEMI_BOUNDS and len(words) == 3)):
            _check_number(words[-1])
        if len(words) == 3:
            self._check_vector(words[0])
            self.semi.update(words[1:2] if kind in _SEMI_BOUNDS else ())

    def _check_entries(self, words: list[str]) -> None:
        for word in words[2::2] if len(words) == 5 else words[-1:]:
            _check_number(word)
        if self._section in ("RHS", "RANGES") and len(words) in (3, 5):
            self._check_vector(words[0])

    def _check_vector(self, name: str) -> None:
        """Some solvers take all the vectors of a section, and others only the first."""
        if (first := self._vectors.setdefault(self._section, name)) != name:
            raise ModelError(f"{self._section} has two vectors, {first} and {name}: keep one, or give them one name")


def _check_number(word: str) -> None:
    """SCIP takes whatever a word begins with for its value."""
    number(word)
    if "d" in word.lower() or not word.isascii():
        raise ModelError(f"write {word} with an E for its exponent and a plain minus sign")
