"""What the three contracts share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pytest

from minuet.graph.model import Model
from minuet.graph.sparse import Csr, Floats, floats
from minuet.subsolvers.protocols import LinearProblem
from minuet.subsolvers.toolbox import Toolbox

INF = math.inf
Row = tuple[float, Sequence[float], float]


class Contract:
    kind: ClassVar[str]
    engine: ClassVar[str]
    options: ClassVar[Mapping[str, Any]] = {}
    counts: ClassVar[bool] = True

    def build(self, problem: LinearProblem | Model) -> Any:
        return Toolbox().build(self.kind, self.engine, problem, dict(self.options))

    def __init_subclass__(cls) -> None:
        """Leave out the tests of what the engine says that it cannot do."""
        for name in dir(cls):
            if (ability := getattr(getattr(cls, name), "ability", None)) and not getattr(cls, ability):
                setattr(cls, name, None)


def needs(ability: str) -> Callable[[Any], Any]:
    def mark(test: Any) -> Any:
        test.ability = ability
        return test

    return mark


def block(*rows: Row) -> tuple[Csr, Floats, Floats]:
    matrix = Csr.from_rows([{j: a for j, a in enumerate(row) if a} for _, row, _ in rows])
    return matrix, floats([row[0] for row in rows]), floats([row[2] for row in rows])


def linear(
    cost: Sequence[float], lower: float, upper: float, *rows: Row, integer: bool = False, constant: float = 0.0
) -> LinearProblem:
    n = len(cost)
    bounds = np.full(n, float(lower)), np.full(n, float(upper))
    matrix, low, high = block(*rows)
    return LinearProblem(floats(cost), *bounds, matrix, low, high, np.full(n, integer), constant)


def near(value: Any, tolerance: float = 1e-6) -> Any:
    return pytest.approx(value, abs=tolerance, rel=tolerance)
