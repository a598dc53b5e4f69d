"""Numbers as programs and people write them in files."""

from __future__ import annotations

import math
import re

from minuet.graph.model import ModelError

NOT_A_NUMBER = "NaN is not a number that a model can hold"
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def number(word: str) -> float:
    """Fortran's exponent is taken too. NaN is refused."""
    try:
        value = float(word)
    except ValueError:
        value = _unusual(word)
    if math.isnan(value):
        raise ModelError(NOT_A_NUMBER)
    return value


def integer(word: str) -> int:
    try:
        value = int(word)
    except ValueError:
        raise ModelError(f"{word[:40]!r} is not a whole number") from None
    if len(word) > 18 and abs(value) >= 2**63:
        raise ModelError(f"{word[:40]} is too large a number")
    return value


def _unusual(word: str) -> float:
    try:
        return float(word.lower().replace("d", "e").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        hint = ": write a decimal point, not a comma" if _DECIMAL_COMMA.fullmatch(word.strip()) else ""
        raise ModelError(f"{word[:40]!r} is not a number{hint}") from None
