"""What one assignment of the integers is worth: its best point, a bound on it, and the cuts that carry that bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from minuet.graph.check import check
from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.fixed_nlp import Attempt, FixedNlp
from minuet.strategies.outer.approximation import Approximation
from minuet.strategies.outer.relaxation import Relaxation
from minuet.subsolvers.protocols import Outcome

ROUNDS = 40  # of cuts on one assignment; what is not settled by then is better left to the NLP solver
PRECISION = 0.01  # of the gap, to which an assignment that improves the incumbent is solved


@dataclass(frozen=True, eq=False)
class Worth:
    value: float | None = None  # of a checked point
    bound: float = -math.inf  # proven
    attempt: Attempt | None = None  # of the NLP solver, if it was asked


class Subproblems:
    """Valid cuts go to the pool as they are found, and points to the ledger."""

    def __init__(self, context: Context, approximation: Approximation, relaxation: Relaxation) -> None:
        self.model, self.ledger = context.model, context.ledger
        self.approximation, self.relaxation = approximation, relaxation
        self.nlp = FixedNlp(context)
        self.known: dict[bytes, Worth] = {}

    def is_new(self, x: Floats) -> bool:
        return self.nlp.assignment(x) not in self.known

    def worth(self, x: Floats) -> Worth:
        """What is known so far of the integers that x rounds to."""
        return self.known.get(self.nlp.assignment(x), Worth())

    def settle(self, x: Floats, use_nlp: bool = True) -> Worth:
        """By cuts, which take a few warm LP solves, and by the NLP solver only if they leave the matter open."""
        worth, last = self.by_cuts(x)
        target = self.ledger.cutoff if worth.value is None else worth.value - self.ledger.tolerance(worth.value) / 2
        if use_nlp and worth.bound < min(target, self.ledger.cutoff) and not self.ledger.should_stop():
            return self.by_nlp(last)
        return worth

    def by_cuts(self, x: Floats) -> tuple[Worth, Floats]:
        """Also returns the last LP's solution."""
        model, ledger, outer = self.model, self.ledger, self.approximation.model
        snapped = model.snap(x[: model.variable_count])
        if model.integer.all():
            self.approximation.pool.add(self.approximation.tangents(snapped))
            point = check(model, snapped)
            value = ledger.submit(snapped, "master") if point.feasible and point.objective < ledger.cutoff else None
            return self._note(x, Worth(value, point.objective if point.feasible else math.inf)), x
        best, candidate = math.inf, x

        def enough(bound: float, point: Floats) -> bool:
            nonlocal best, candidate
            if bound >= ledger.cutoff:
                return True
            checked = check(model, point[: model.variable_count])
            if checked.feasible and checked.objective < best:
                best, candidate = checked.objective, checked.x
            return best - bound <= PRECISION * ledger.tolerance(bound)

        lower, upper = outer.lower.copy(), outer.upper.copy()
        lower[outer.integer] = upper[outer.integer] = snapped[model.integer]
        with ledger.timed("heuristics", "fixed-integer cuts"):
            found = self.relaxation.solve(lower, upper, ROUNDS, enough)
        wanted = best < ledger.best or best < ledger.cutoff
        value = ledger.submit(candidate, "fixed-integer cuts") if wanted else None
        return self._note(x, Worth(value, found.bound)), x if found.x is None else found.x

    def by_nlp(self, x: Floats, feasibility: bool = True, **settings: Any) -> Worth:
        """`settings` are those of `FixedNlp.solve`. With `feasibility`, an infeasible NLP gives cuts too."""
        attempt = self.nlp.solve(x, **settings)
        if attempt.value is None and attempt.outcome != Outcome.OPTIMAL:
            if not feasibility or self.ledger.should_stop():
                return self._note(x, Worth(attempt=replace(attempt, duals=None)))
            nearest = self.nlp.least_violation(x, settings.get("limits"), settings.get("engine"))
            attempt = replace(nearest, outcome=attempt.outcome)
        if np.isfinite(attempt.x).all():
            self.approximation.pool.add(self.approximation.tangents(attempt.x))
        return self._note(x, Worth(attempt.value, attempt=attempt))

    def _note(self, x: Floats, worth: Worth) -> Worth:
        before = self.worth(x)
        values = [value for value in (before.value, worth.value) if value is not None]
        merged = Worth(min(values, default=None), max(before.bound, worth.bound), worth.attempt or before.attempt)
        self.known[self.nlp.assignment(x)] = merged
        return merged
