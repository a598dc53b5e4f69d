"""The ten lines of text that open every .nl file."""

from __future__ import annotations

from dataclasses import dataclass

from minuet.formats import limits
from minuet.graph.model import ModelError

LINES = 10
_REQUIRED = (0, 3, 2, 2, 2, 2, 2, 2, 2, 5)  # numbers on each line; older writers leave out the rest
_WIDTH = 6


@dataclass(frozen=True)
class Header:
    options: tuple[str, ...]  # the .sol file repeats them
    variables: int
    rows: int
    objectives: int
    logical_rows: int
    defined: int
    big_endian: bool
    commented: bool
    nonlinear_rows: int
    nonlinear_variables: tuple[int, ...]  # in rows, in objectives, and in both
    integers: tuple[int, ...]  # nonlinear in both, in rows alone, in objectives alone, and linear
    jacobian_entries: int
    gradient_entries: int


def parse_header(lines: list[str], size: int) -> Header:
    """`size` is that of the file, which bounds what the header can honestly promise."""
    if len(lines) < LINES:
        raise ModelError(f"line {len(lines)}: the file ends inside its header")
    table = [_numbers(lines[i], i) for i in range(1, LINES)]
    (variables, rows, objectives, _, _, logical_rows), curved, _, nonlinear, kinds, discrete, entries, _, defined = (
        table
    )
    try:
        limits.within(variables, limits.VARIABLES, "variables")
        limits.within(rows + logical_rows, limits.ROWS, "rows")
    except ModelError as error:
        raise ModelError(f"line 2: {error}") from None
    if variables + rows + logical_rows + objectives > size:
        raise ModelError(f"line 2: the header promises more variables and rows than {size:,} bytes can hold")
    return Header(
        options=tuple(lines[0].partition("#")[0].strip()[1:].split()),
        variables=variables,
        rows=rows,
        objectives=objectives,
        logical_rows=logical_rows,
        defined=sum(defined),
        big_endian=kinds[2] == 2,
        commented=any("#" in line for line in lines[:LINES]),
        nonlinear_rows=curved[0],
        nonlinear_variables=tuple(nonlinear[:3]),
        integers=(*discrete[2:5], discrete[0] + discrete[1]),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
    )


def _numbers(line: str, index: int) -> list[int]:
    words = line.partition("#")[0].split()[:_WIDTH]
    if len(words) < _REQUIRED[index] or not all(word.isdecimal() and len(word) < 20 for word in words):
        raise ModelError(f"line {index + 1}: the header needs {_REQUIRED[index]} counts here, not {line[:40]!r}")
    return [int(word) for word in words] + [0] * (_WIDTH - len(words))
