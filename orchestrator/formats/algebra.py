"""The operators that readers build expressions with.

An operand is a number, an `Expr` or a pending sum: a list of (weight, operand). A sum is expanded only when a
nonlinear operator or a row needs it, from the top down, so its cost is linear however it is nested or scaled.
"""

from __future__ import annotations

from typing import Any

from minuet.graph.builder import Expr, ModelBuilder, UndefinedConstant

Operand = float | Expr | list[tuple[float, Any]]


class Algebra:
    """No operator changes its operands, so they may be shared."""

    def __init__(self, builder: ModelBuilder) -> None:
        self.builder = builder

    def expr(self, operand: Operand) -> Expr:
        if isinstance(operand, Expr):
            return operand
        total = self.builder.constant(0.0)
        stack = [(1.0, operand)]
        while stack:
            weight, item = stack.pop()
            if isinstance(item, list):
                stack += item[::-1] if weight == 1.0 else [(weight * inner, term) for inner, term in item[::-1]]
            else:
                total.add(item, weight)
        return total

    def sum(self, *terms: Operand) -> Operand:
        if all(isinstance(term, float) for term in terms):
            return sum(terms, 0.0)  # type: ignore[arg-type]
        return [(1.0, term) for term in terms]

    def minus(self, left: Operand, right: Operand) -> Operand:
        if isinstance(left, float) and isinstance(right, float):
            return left - right
        return [(1.0, left), (-1.0, right)]

    def negate(self, operand: Operand) -> Operand:
        return -operand if isinstance(operand, float) else [(-1.0, operand)]

    def times(self, left: Operand, right: Operand) -> Operand:
        if isinstance(left, float):
            return left * right if isinstance(right, float) else [(left, right)]
        if isinstance(right, float):
            return [(right, left)]
        return self.builder.product(self.expr(left), self.expr(right))

    def divide(self, left: Operand, right: Operand) -> Operand:
        if not isinstance(right, float):
            return self.times(left, self.power(right, -1.0))
        if not right:
            raise UndefinedConstant("it divides by zero")
        return left / right if isinstance(left, float) else [(1.0 / right, left)]

    def power(self, base: Operand, exponent: Operand) -> Operand:
        return _folded(self.builder.power(self.expr(base), self.expr(exponent)))

    def square(self, base: Operand) -> Operand:
        return self.power(base, 2.0)

    def apply(self, name: str, argument: Operand) -> Operand:
        return _folded(self.builder.apply(name, self.expr(argument)))


def _folded(expr: Expr) -> Operand:
    return expr if expr.terms else expr.constant
