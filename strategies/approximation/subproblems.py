"""What one assignment of the integers is worth: its best point, a bound on it, and the cuts that carry that bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from minuet.graph.model.check import check
from minuet.graph.sparse import Floats
from minuet.strategies.approximation.approximation import Approximation
from minuet.strategies.approximation.relaxation import Relaxation
from minuet.strategies.context import Context
from minuet.strategies.heuristics.fixed_nlp import Attempt, FixedNlp
from minuet.strategies.workers import Workers
from minuet.subsolvers.protocols import Outcome

ROUNDS = 40  # of cuts on one assignment; what is not settled by then is better left to the NLP solver
FEWEST_ROUNDS, ENTRIES = 3, 4e4  # if that is at hand, the rounds times the linear model's size stay below the latter
PRECISION = 0.01  # of the gap, to which an assignment that improves the incumbent is solved


@dataclass(frozen=True, eq=False)
class Worth:
    value: float | None = None  # of a checked point
    bound: float = -math.inf  # proven
    attempt: Attempt | None = None  # of the NLP solver, if it was asked


def _attempt(nlp: FixedNlp, x: Floats, feasibility: bool, settings: dict[str, Any]) -> tuple[Attempt, bool]:
    """Also says whether the attempt's point is one to cut at."""
    ledger = nlp.context.ledger
    if limits := settings.get("limits"):
        settings = {**settings, "limits": ledger.limits(limits.seconds, limits.iterations)}
    attempt = nlp.solve(x, **settings)
    if attempt.value is not None or attempt.outcome == Outcome.OPTIMAL:
        return attempt, True
    if not feasibility or ledger.should_stop():
        return replace(attempt, duals=None), False
    nearest = nlp.least_violation(x, settings.get("limits"), settings.get("engine"))
    return replace(nearest, outcome=attempt.outcome), True


class Subproblems:
    """Valid cuts go to the pool as they are found, and points to the ledger."""

    def __init__(self, context: Context, approximation: Approximation, relaxation: Relaxation) -> None:
        self.model, self.ledger = context.model, context.ledger
        self.approximation, self.relaxation = approximation, relaxation
        self.nlp = FixedNlp(context)
        self._workers = Workers(context, self.nlp, FixedNlp)
        self.known: dict[bytes, Worth] = {}

    def is_new(self, x: Floats) -> bool:
        return self.nlp.assignment(x) not in self.known

    def worth(self, x: Floats) -> Worth:
        """What is known so far of the integers that x rounds to."""
        return self.known.get(self.nlp.assignment(x), Worth())

    def accept(self, x: Floats) -> bool:
        """Hand in an LP's integral solution if it is feasible. True if it is also as good as the LP takes it to be."""
        point, linear = check(self.model, x[: self.model.variable_count]), self.approximation.linear
        value = self.ledger.submit(point.x, "LP") if point.feasible and point.objective < self.ledger.cutoff else None
        claimed = float(linear.cost @ x) + linear.constant
        return value is not None and value - claimed <= PRECISION * self.ledger.tolerance(value)

    def settle(self, x: Floats, use_nlp: bool = True) -> Worth:
        """By cuts, which take a few warm LP solves, and by the NLP solver only if they leave the matter open."""
        linear = self.approximation.linear
        affordable = max(FEWEST_ROUNDS, int(ENTRIES / (1 + len(linear.cost) + len(linear.rows.data))))
        worth, last = self.by_cuts(x, min(ROUNDS, affordable) if use_nlp else ROUNDS)
        target = self.ledger.cutoff if worth.value is None else worth.value - self.ledger.tolerance(worth.value) / 2
        if use_nlp and worth.bound < min(target, self.ledger.cutoff) and not self.ledger.should_stop():
            return self.by_nlp(last)
        return worth

    def by_cuts(self, x: Floats, rounds: int = ROUNDS) -> tuple[Worth, Floats]:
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
            found = self.relaxation.solve(lower, upper, rounds, enough)
        wanted = best < ledger.best or best < ledger.cutoff
        value = ledger.submit(candidate, "fixed-integer cuts") if wanted else None
        return self._note(x, Worth(value, found.bound)), x if found.x is None else found.x

    def by_nlp(self, x: Floats, feasibility: bool = True, **settings: Any) -> Worth:
        """`settings` are those of `FixedNlp.solve`. With `feasibility`, an infeasible NLP gives cuts too."""
        [answer] = self._workers.map(_attempt, [(x, feasibility, settings)])
        return self._learn(x, answer)

    def by_nlps(self, points: Sequence[Floats], feasibility: bool = True, **settings: Any) -> Worth:
        """`by_nlp` for the first point. If NLPs are slow, idle workers take the next new ones at the same time."""
        fresh = {self.nlp.assignment(x): x for x in points[1:] if self.is_new(x)}
        fresh.pop(self.nlp.assignment(points[0]), None)
        chosen = [points[0], *fresh.values()][: self._workers.size]
        if not self._workers.would_scatter(len(chosen)):
            return self.by_nlp(points[0], feasibility, **settings)
        if "limits" in settings:  # a worker hears of interrupts through its own ledger
            settings["limits"] = replace(settings["limits"], interrupted=None)
        answers = self._workers.scatter(_attempt, [(x, feasibility, settings) for x in chosen])
        for x, answer in zip(chosen[1:], answers[1:], strict=True):
            self._learn(x, answer)
        return self._learn(points[0], answers[0])

    def _learn(self, x: Floats, answer: tuple[Attempt, bool] | None) -> Worth:
        attempt, gives_cuts = answer or (Attempt(Outcome.ERROR, x[: self.model.variable_count]), False)
        if gives_cuts and np.isfinite(attempt.x).all():
            self.approximation.pool.add(self.approximation.tangents(attempt.x))
        return self._note(x, Worth(attempt.value, attempt=attempt))

    def _note(self, x: Floats, worth: Worth) -> Worth:
        before = self.worth(x)
        values = [value for value in (before.value, worth.value) if value is not None]
        merged = Worth(min(values, default=None), max(before.bound, worth.bound), worth.attempt or before.attempt)
        self.known[self.nlp.assignment(x)] = merged
        return merged
