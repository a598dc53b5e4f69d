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
from minuet.strategies.heuristics.box import Box
from minuet.strategies.heuristics.descent import Descent, Task
from minuet.strategies.heuristics.effort import ENTRY, Effort, of_mip
from minuet.strategies.heuristics.fixed_nlp import Attempt
from minuet.subsolvers.protocols import Limits, LinearProblem, MipSearch, Outcome

OVERTIME = 4.0  # turns
LEAST_STEPS = 30  # on a large model, a turn is as long as this many LPs
MIP_NODES = 200
MIP_GAP = 1e-3


@dataclass(frozen=True, eq=False)
class Request:
    """A relaxation's solution, if there is one, and the bounds at its node. All are of the variables only."""

    x: Floats | None
    lower: Floats
    upper: Floats


class Heuristic(Protocol):
    """Made from a `Workspace`, which must cost next to nothing."""

    def applies(self, request: Request) -> bool: ...

    def run(self, request: Request) -> None: ...


class Workspace:
    def __init__(self, context: Context) -> None:
        self.context, self.model, self.ledger = context, context.model, context.ledger
        self.effort = Effort(self.model)
        self.descent = Descent(context, self.effort)
        self.rng = np.random.default_rng(context.seed)
        self.integers = np.flatnonzero(self.model.integer)
        self.has_continuous = len(self.integers) < self.model.variable_count
        self.begin("heuristic", math.inf)

    def begin(self, source: str, effort: float, end: float = math.inf) -> None:
        """Start a turn of this much effort. Nothing goes on past `end`, a time on the monotonic clock."""
        self.source, self._turn, self._began, self._end = source, effort, self.now, end
        self.spend(self.effort.turn)

    def extend(self, effort: float) -> None:
        self._turn += effort

    def spend(self, effort: float) -> None:
        self.ledger.effort += effort

    @property
    def now(self) -> float:
        return self.ledger.effort + ENTRY * self.root.propagator.work

    @property
    def expired(self) -> bool:
        return self.now - self._began >= self._turn or self.overtime <= 0

    @property
    def overtime(self) -> float:
        """The effort that is left for finishing what has been begun, since a solve that is stopped is wasted."""
        if time.monotonic() >= self._end or self.ledger.should_stop():
            return 0.0
        return OVERTIME * max(self._turn, LEAST_STEPS * self.effort.lp_step(0)) - (self.now - self._began)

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
        return self.descent.solve(start, box, Task(self.source, self.overtime, self._limits(), price, goal))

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
        seconds, subsolvers = max(0.0, self.overtime), self.context.subsolvers
        if problem.integer is not None and (problem.integer & (problem.lower < problem.upper)).any():
            found = subsolvers.mip(problem).solve(self._limits(seconds, MIP_NODES), MipSearch(MIP_GAP, cutoff=cutoff))
            out_of_time = found.outcome == Outcome.LIMIT and found.nodes < MIP_NODES
            self.spend(seconds if out_of_time else min(seconds, of_mip(problem, found.nodes)))
            points = found.pool
        else:
            solved = subsolvers.lp(problem).solve(self._limits(iterations=10 * len(problem.cost) + 1000))
            self.spend(of_mip(problem, 0))
            useful = solved.outcome == Outcome.OPTIMAL and solved.objective < cutoff
            points = [solved.x] if useful and solved.x is not None else []
        return [point[: self.model.variable_count] for point in points]

    def _limits(self, seconds: float = math.inf, iterations: int | None = None) -> Limits:
        return self.ledger.limits(max(0.0, min(seconds, self._end - time.monotonic())), iterations)
