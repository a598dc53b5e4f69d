"""Carry points between the user's model and the plain one with added variables."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from minuet.graph.model import Model
from minuet.graph.model.ranges import Propagator, initial_box
from minuet.graph.reductions.newton import move
from minuet.graph.sparse import Floats
from minuet.graph.tolerances import FEASIBILITY

STEP = 1e-9  # how far past zero a test is moved


@dataclass(frozen=True)
class Edge:
    """Where the guard `offset + switches . x` is 1, the user's node `test` has to be positive, or at most 0.

    At a step, it is `factor` times the node plus the variable `level` that has to be so.
    """

    test: int
    positive: bool
    switches: dict[int, float]
    offset: float
    factor: float = 1.0
    level: int | None = None

    def is_on(self, x: Floats) -> bool:
        return self.offset + sum(weight * x[j] for j, weight in self.switches.items()) > 0.5


@dataclass(frozen=True, eq=False)
class Extension:
    model: Model
    original: Model
    meanings: dict[int, int]  # for an added variable, the user's node whose value it takes
    edges: tuple[Edge, ...]

    def restore(self, x: Floats) -> Floats:
        """The plain model lets a test be 0 on both sides of an if. Move the point to the side that was chosen."""
        point = x[: self.original.variable_count].copy()
        for each in self.original.sets:  # as integers are rounded: next to a pole, 1e-13 is no stand-in for zero
            if each.violation(point) <= FEASIBILITY:
                point[each.zeros(point)] = 0.0
        edges = [edge for edge in self.edges if edge.is_on(x)]
        if edges:
            for margin in (0.0, STEP, STEP):  # an equation between two edges has no room for a margin
                point = self.original.snap(np.where(self.original.integer, point, _shortened(point)))
                values = self.original.values(point)
                for edge in edges:
                    level = 0.0 if edge.level is None else round(x[edge.level])
                    excess = edge.factor * values[edge.test] + level
                    if (excess > 0) != edge.positive and abs(excess) <= 10 * FEASIBILITY * max(1.0, abs(level)):
                        target = ((STEP if edge.positive else -margin) - level) / edge.factor
                        move(self.original, point, values, edge.test, target)
                        values = self.original.values(point)
        return point

    def complete(self, point: Floats) -> Floats:
        """Fix the added variables one by one, at what they stand for or as near to zero as propagation allows."""
        model, n, values = self.model, self.original.variable_count, self.original.values(point)
        propagator, (lower, upper) = Propagator(model, 0.0), initial_box(model)
        lower[:n] = upper[:n] = point
        wishes = np.nan_to_num(model.start)
        for j, node in self.meanings.items():
            if math.isfinite(values[node]):
                wishes[j] = values[node]
        propagator.tighten(lower, upper)
        rest = sorted(set(range(n, model.variable_count)) - set(self.meanings), key=lambda j: not model.integer[j])
        for j in [*self.meanings, *rest]:
            if lower[j] < upper[j]:
                lower[j] = upper[j] = np.clip(wishes[j], lower[j], upper[j])
                propagator.tighten(lower, upper, changed=[j])
        return lower[: model.variable_count]


def _shortened(point: Floats) -> Floats:
    """To 15 digits. At 24.000000000000004, q / 12 and q * (1 / 12) are on different sides of a step."""
    return np.array([float(f"{value:.15g}") for value in point.tolist()])
