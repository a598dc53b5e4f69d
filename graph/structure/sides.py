"""A model's nonlinear rows, one side at a time, each written as `terms <= limit`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from minuet.graph.model import Model

OBJECTIVE = -1  # in the place of a row's number


@dataclass(frozen=True, eq=False)
class Side:
    row: int
    sign: float  # 1 for the row's upper side, -1 for its lower one
    terms: dict[int, float]  # the row's, times the sign
    limit: float


def nonlinear_sides(model: Model) -> Iterator[Side]:
    for row in np.flatnonzero(model.nonlinear_rows).tolist():
        terms = model.rows.terms(row)
        if model.row_upper[row] < math.inf:
            yield Side(row, 1.0, terms, float(model.row_upper[row]))
        if model.row_lower[row] > -math.inf:
            yield Side(row, -1.0, {node: -value for node, value in terms.items()}, -float(model.row_lower[row]))


def objective_side(model: Model) -> Side:
    """The objective, to be minimised."""
    terms = {node: model.sense * value for node, value in model.objective_terms.items()}
    return Side(OBJECTIVE, model.sense, terms, math.inf)
