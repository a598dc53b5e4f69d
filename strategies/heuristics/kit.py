"""What the heuristics share: the local solver, propagation, random numbers and the time for one turn."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from minuet.graph.sparse import Floats
from minuet.graph.tolerances import INTEGRALITY
from minuet.strategies.context import Context
from minuet.strategies.fixed_nlp import Attempt
from minuet.strategies.heuristics.box import Box
from minuet.strategies.heuristics.descent import Descent
from minuet.subsolvers.protocols import Limits, LinearProblem, MipSearch, Outcome

NLP_ITERATIONS = 300
OVERTIME = 3.0  # an NLP that is stopped is wasted, so it may go on for this many turns
MIP_NODES = 500
MIP_GAP = 1e-3


@dataclass(frozen=True, eq=False)
class Request:
    """A relaxation's solution, if there is one, and the bounds at its node. All are of the variables only."""

    x: Floats | None
    lower: Floats
    upper: Floats


class Heuristic(Protocol):
    """Made from a `Kit`, which must cost next to nothing."""

    def applies(self, request: Request) -> bool: ...

    def run(self, request: Request) -> None: ...


class Kit:
    def __init__(self, context: Context) -> None:
        self.context, self.model, self.ledger = context, context.model, context.ledger
        self.descent = Descent(context)
        self.rng = np.random.default_rng(context.seed)
        self.integers = np.flatnonzero(self.model.integer)
        self.has_continuous = len(self.integers) < self.model.variable_count
        self.begin("heuristic", math.inf)

    def begin(self, source: str, seconds: float, end: float = math.inf) -> None:
        """Start a turn. Nothing goes on past `end`, a time on the monotonic clock."""
        now = time.monotonic()
        self.source = source
        self._deadline, self._overtime = min(now + seconds, end), min(now + OVERTIME * seconds, end)

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self._deadline or self.ledger.should_stop()

    @property
    def overdue(self) -> bool:
        return time.monotonic() >= self._overtime or self.ledger.should_stop()

    @cached_property
    def root(self) -> Box:
        return Box.of(self.model)

    @property
    def incumbent(self) -> Floats | None:
        point = self.ledger.incumbent
        return None if point is None else point.x[: self.model.variable_count]

    def fractions(self, x: Floats) -> Floats:
        """How far each variable is from an integer: zero for those that are continuous or close enough."""
        distance = np.abs(x - np.round(x))
        return np.where(self.model.integer & (distance > INTEGRALITY), distance, 0.0)

    def relax(self, start: Floats, box: Box, price: float = 0.3, goal: float = math.inf) -> Attempt:
        """A local solution within the box, integers relaxed. It is handed in if it is integral."""
        return self.descent.solve(start, box, self.source, self._limits(NLP_ITERATIONS), price, goal)

    def round(self, x: Floats, target: Floats | None = None) -> None:
        """Fix the integers near those of the target, which is x by default, and solve from x."""
        if box := self.root.rounded(x if target is None else target, lambda: self.expired):
            self.relax(x, box, goal=self.ledger.best)

    def complete(self, x: Floats) -> Attempt | None:
        """A local solution with the integers of x, rounded. None if propagation shows that there is none."""
        x = self.model.snap(x)
        box = self.root.copy()
        return self.relax(x, box, goal=self.ledger.best) if box.fix_all(self.integers, x[self.integers]) else None

    def solve_mip(self, problem: LinearProblem, cutoff: float = math.inf) -> list[Floats]:
        """The points that a short search meets, best first, cut to the model's variables."""
        search = MipSearch(gap=MIP_GAP, cutoff=cutoff)
        limits = self.ledger.limits(max(0.0, self._deadline - time.monotonic()), MIP_NODES)
        if problem.integer is not None and (problem.integer & (problem.lower < problem.upper)).any():
            points = self.context.subsolvers.mip(problem).solve(limits, search).pool
        else:
            found = self.context.subsolvers.lp(problem).solve(self._limits(None))
            useful = found.outcome == Outcome.OPTIMAL and found.objective < cutoff
            points = [found.x] if useful and found.x is not None else []
        return [point[: self.model.variable_count] for point in points]

    def _limits(self, iterations: int | None) -> Limits:
        return self.ledger.limits(max(0.0, self._overtime - time.monotonic()), iterations)
