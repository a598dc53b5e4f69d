"""Local solves for the heuristics, by sequential LP or by the NLP engine, whichever serves this model better.

Each gets a share of the time in proportion to its feasible points a second. A point from sequential LP that may be
the best so far is polished by the engine, which converges faster where the optimum is no vertex.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.fixed_nlp import NEARLY_INTEGRAL, Attempt, FixedNlp
from minuet.strategies.heuristics.box import Box
from minuet.strategies.heuristics.slp import Slp
from minuet.subsolvers.protocols import Limits, Outcome

PROMISING = 2e-3  # polishing may gain this share of the objective
VERTEX = 4  # sequential LP that ends in this many steps has nothing left to polish
POLISH_ITERATIONS = 60
# An interior-point method stays in the basin of its start only if the barrier starts low.
WARM = {"ipopt": {"mu_strategy": "monotone", "mu_init": 1e-6, "bound_push": 1e-7, "bound_frac": 1e-7}}


@dataclass
class _Record:
    seconds: float = 0.02
    successes: float = 1.0

    @property
    def load(self) -> float:
        return self.seconds**2 / self.successes


class Descent:
    def __init__(self, context: Context) -> None:
        self.context, self.model, self.ledger = context, context.model, context.ledger
        self._nlp = FixedNlp(context)
        self._linear, self._engine = _Record(), _Record(0.1)
        self._polished: list[float] = []

    def solve(self, start: Floats, box: Box, source: str, limits: Limits, price: float, goal: float) -> Attempt:
        """`price` and `goal` are those of `Slp.solve`."""
        lower, upper = box.for_local_solver()
        if (lower == upper).all():
            value = self.ledger.submit(lower, source)
            return Attempt(Outcome.INFEASIBLE if value is None else Outcome.OPTIMAL, lower, value)
        began, record = time.monotonic(), min(self._linear, self._engine, key=lambda each: each.load)
        if record is self._engine:
            found = self._nlp.solve_within(box.clip(start), lower, upper, source, limits)
        else:
            found = self._by_lp(start, box, source, limits, price, goal)
        record.seconds += time.monotonic() - began
        record.successes += 1.0 if found.outcome == Outcome.OPTIMAL else 0.1
        return found

    @cached_property
    def _slp(self) -> Slp:
        return Slp(self.context)

    def _by_lp(self, start: Floats, box: Box, source: str, limits: Limits, price: float, goal: float) -> Attempt:
        ledger, end = self.ledger, time.monotonic() + limits.seconds
        found = self._slp.solve(start, *box.bounds, lambda: time.monotonic() > end or ledger.should_stop(), price, goal)
        x, feasible = found.x, found.outcome == Outcome.OPTIMAL
        assert x is not None
        if np.abs(x - np.round(x))[self.model.integer].max(initial=0.0) > NEARLY_INTEGRAL:
            return Attempt(found.outcome, x)
        promising = found.objective - PROMISING * abs(found.objective) < ledger.cutoff
        value = ledger.submit(x, source) if feasible else None
        worth_it = (value is None or found.iterations > VERTEX) if feasible else found.outcome == Outcome.LIMIT
        if promising and worth_it and self._is_new(found.objective):
            polished = self._polish(x, box, source, max(0.0, end - time.monotonic()))
            if polished.value is not None and (value is None or polished.value < value):
                return Attempt(Outcome.OPTIMAL, polished.x, polished.value)
        return Attempt(found.outcome, x, value)

    def _is_new(self, objective: float) -> bool:
        if any(math.isclose(objective, other, rel_tol=1e-5) for other in self._polished):
            return False
        self._polished = [*self._polished[-20:], objective]
        return True

    def _polish(self, x: Floats, box: Box, source: str, seconds: float) -> Attempt:
        x, integer = self.model.snap(x), self.model.integer
        lower, upper = (np.where(integer, x, side) for side in box.for_local_solver())
        options = WARM.get(self.context.subsolvers.options.nlp)
        return self._nlp.solve_within(
            x, lower, upper, source, self.ledger.limits(seconds, POLISH_ITERATIONS), None, options
        )
