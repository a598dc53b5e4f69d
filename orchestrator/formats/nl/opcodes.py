"""The operators of the .nl format, by their codes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from minuet.formats.algebra import Algebra, Operand

COUNTED = -1  # the number of arguments follows the code

FUNCTIONS = {
    15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp",
    45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos",
}  # fmt: skip

REFUSED = {
    4: "mod", 13: "floor", 14: "ceil", 48: "atan2", 55: "div", 56: "precision", 57: "round", 58: "trunc",
    61: "numberof on strings", 65: "if-then-else on strings",
}  # fmt: skip


def operators(algebra: Algebra) -> dict[int, tuple[int, Callable[..., Operand]]]:
    """The number of arguments and the function of each code."""
    return {
        0: (2, algebra.sum),
        1: (2, algebra.minus),
        2: (2, algebra.times),
        3: (2, algebra.divide),
        5: (2, algebra.power),
        16: (1, algebra.negate),
        54: (COUNTED, algebra.sum),
        76: (2, algebra.power),
        77: (1, algebra.square),
        78: (2, algebra.power),
        **{code: (1, partial(algebra.apply, name)) for code, name in FUNCTIONS.items()},
    }
