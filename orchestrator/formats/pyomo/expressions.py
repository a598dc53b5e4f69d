"""Pyomo's expression trees as operands of `Algebra`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.core.expr.logical_expr as logical
import pyomo.core.expr.numeric_expr as numeric
import pyomo.core.expr.relational_expr as relational
from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr.template_expr import GetItemExpression
from pyomo.core.expr.visitor import identify_variables

from minuet.formats.algebra import Algebra, Operand
from minuet.formats.pyomo.variables import Variables
from minuet.graph.ampl.codes import FUNCTIONS
from minuet.graph.model import ModelError


class Expressions:
    def __init__(self, algebra: Algebra, variables: Variables) -> None:
        self.algebra, self.variables, logic = algebra, variables, algebra.logic
        self._seen: dict[int, tuple[Any, Operand]] = {}
        self._operators: dict[type, Callable[..., Operand] | None] = {
            numeric.SumExpression: algebra.sum,
            numeric.ProductExpression: algebra.times,
            numeric.DivisionExpression: algebra.divide,
            numeric.PowExpression: algebra.power,
            numeric.NegationExpression: algebra.negate,
            numeric.MaxExpression: algebra.maximum,
            numeric.MinExpression: algebra.minimum,
            numeric.Expr_ifExpression: algebra.if_then_else,
            relational.EqualityExpression: partial(algebra.compare, "="),
            relational.NotEqualExpression: partial(algebra.compare, "!="),
            logical.NotExpression: lambda operand: ~algebra.condition(operand),
            logical.AndExpression: algebra.connective(logic.all_of),
            logical.OrExpression: algebra.connective(logic.any_of),
            logical.ImplicationExpression: algebra.connective(logic.implies),
            logical.EquivalenceExpression: algebra.connective(logic.iff),
            logical.XorExpression: algebra.connective(lambda left, right: ~logic.iff(left, right)),
            logical.ExactlyExpression: lambda n, *rest: algebra.compare("=", algebra.count(*rest), n),
            logical.AtMostExpression: lambda n, *rest: algebra.compare("<=", algebra.count(*rest), n),
            logical.AtLeastExpression: lambda n, *rest: algebra.compare(">=", algebra.count(*rest), n),
            logical.CountIfExpression: algebra.count,
            logical.AllDifferentExpression: algebra.all_different,
        }

    def operand(self, root: Any) -> Operand:
        stack: list[tuple[Any, Any, list[Operand]]] = [(None, (root,), [])]
        while True:
            node, children, arguments = stack[-1]
            if len(arguments) < len(children):
                child = children[len(arguments)]
                if isinstance(node, numeric.Expr_ifExpression) and self._is_ruled_out(arguments):
                    arguments.append(0.0)
                elif (known := self._known(child)) is None:
                    stack.append((child, child.args, []))
                else:
                    arguments.append(known)
                continue
            stack.pop()
            if not stack:
                return arguments[0]
            result = self._apply(node, arguments)
            self._seen[id(node)] = node, result
            stack[-1][2].append(result)

    def _is_ruled_out(self, arguments: list[Operand]) -> bool:
        """Whether a constant test rules out the next branch, which may then have no value, as in 1/p for p = 0."""
        if not arguments:
            return False
        truth = self.algebra.count(arguments[0])
        return isinstance(truth, float) and bool(truth) == (len(arguments) == 2)

    def _known(self, node: Any) -> Operand | None:
        if node.__class__ in native_types:
            return float(node)
        if node.is_variable_type():
            return self.variables.operand(node)
        if not node.is_expression_type():
            return float(value(node))
        if id(node) not in self._seen:
            return _opaque(node)
        result = self._seen[id(node)][1]
        if isinstance(result, list):  # a shared sum is expanded once, not at each use
            result = self.algebra.expr(result)
            self._seen[id(node)] = node, result
        return result

    def _apply(self, node: Any, arguments: list[Operand]) -> Operand:
        kind, algebra = node.__class__, self.algebra
        if kind not in self._operators:
            self._operators[kind] = next(filter(None, map(self._operators.get, kind.__mro__)), None)
        if function := self._operators[kind]:
            return function(*arguments)
        if node.is_named_expression_type():
            return arguments[0]
        if isinstance(node, relational.InequalityExpression):
            return algebra.compare("<" if node.strict else "<=", *arguments)
        if isinstance(node, relational.RangedExpression):
            sides = (algebra.compare("<" if node.strict[k] else "<=", *arguments[k : k + 2]) for k in range(2))
            return algebra.logic.all_of(*sides)
        if isinstance(node, numeric.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
            return algebra.apply(node.getname(), arguments[0])
        return _constant(node)


def _opaque(node: Any) -> float | None:
    """The value of an expression whose arguments need not be numbers. None for any other."""
    if node.is_named_expression_type() and node.expr is None:
        raise ModelError(f"the expression {node.name} is empty")
    if isinstance(node, GetItemExpression):
        raise ModelError(f"{node} is not supported: an index cannot be an expression")
    return _constant(node) if isinstance(node, numeric.ExternalFunctionExpression) else None


def _constant(node: Any) -> float:
    """A function that we do not have may still be applied to constants."""
    if any(True for _ in identify_variables(node, include_fixed=False)):
        noun = "external function" if isinstance(node, numeric.ExternalFunctionExpression) else "function"
        raise ModelError(f"the {noun} {node.getname()} is not supported")
    return float(value(node))
