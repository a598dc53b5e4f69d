"""Tells an engine's answer from nonsense. The tests are loose: the ledger makes the exact check of a point."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.model import Model
from minuet.graph.sparse import Floats
from minuet.subsolvers.protocols import LinearProblem, MipSolution, Outcome, Solution

LOOSE = 1e-4


class NonsenseError(Exception):
    """An engine's answer contradicts its problem."""


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise NonsenseError(complaint)


def _is_vector(values: Floats | None, length: int) -> bool:
    return values is not None and np.shape(values) == (length,) and bool(np.isfinite(values).all())


def _within(values: Floats, lower: Floats, upper: Floats, size: Floats) -> bool:
    return bool((np.maximum(lower - values, values - upper) <= LOOSE * (1 + size)).all())


def _vet_point(problem: LinearProblem, x: Floats | None, objective: float) -> None:
    _require(_is_vector(x, len(problem.cost)), "its point is not a finite vector of the right length")
    assert x is not None
    rows, costs = problem.rows, problem.cost * x
    terms = rows.data * x[rows.indices]
    activity, size = rows.row_sums(terms), rows.row_sums(np.abs(terms) + LOOSE * np.abs(rows.data))
    _require(_within(x, problem.lower, problem.upper, np.abs(x)), "its point is outside the bounds")
    _require(_within(activity, problem.row_lower, problem.row_upper, size), "its point violates a row")
    error = abs(costs.sum() + problem.constant - objective)
    _require(error <= LOOSE * (1 + np.abs(costs).sum()), "its objective is not that of its point")


def vet_lp(problem: LinearProblem, found: Solution) -> None:
    _require(isinstance(found.outcome, Outcome) and found.outcome != Outcome.ERROR, "it ended with an error")
    if found.outcome == Outcome.OPTIMAL:
        _vet_point(problem, found.x, found.objective)
        complete = _is_vector(found.duals, len(problem.rows)) and _is_vector(found.reduced_costs, len(problem.cost))
        _require(complete, "its duals are not finite vectors of the right length")


def vet_mip(problem: LinearProblem, found: MipSolution) -> None:
    _require(isinstance(found.outcome, Outcome) and found.outcome != Outcome.ERROR, "it ended with an error")
    _require(not math.isnan(found.bound), "its bound is not a number")
    _require(all(_is_vector(x, len(problem.cost)) for x in found.pool), "its pool holds something that is no point")
    if found.x is not None or found.outcome == Outcome.OPTIMAL:
        _vet_point(problem, found.x, found.objective)
        assert found.x is not None
        whole = found.x[:0] if problem.integer is None else found.x[problem.integer]
        _require((np.abs(whole - np.round(whole)) <= LOOSE).all(), "its point is not integral")
        _require(found.bound <= found.objective + LOOSE * (1 + abs(found.objective)), "its bound is above its point")


def vet_nlp(model: Model, found: Solution) -> None:
    """A local method that gives up has not failed as an engine: another would do no better from the same start."""
    _require(isinstance(found.outcome, Outcome), "it has no outcome")
    if found.x is not None or found.outcome == Outcome.OPTIMAL:
        _require(_is_vector(found.x, model.variable_count), "its point is not a finite vector of the right length")
    _require(found.duals is None or np.shape(found.duals) == (model.row_count,), "its duals have the wrong length")
