"""Shares effort between a search and the heuristics, and among those. The next to run is the one with the least

effort spent / (prior share * (1 + its recent improvements of the incumbent))
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.gap import is_thinning
from minuet.strategies.heuristics.effort import of_tree
from minuet.strategies.heuristics.options import METHODS, HeuristicOptions
from minuet.strategies.heuristics.workspace import Heuristic, Request, Workspace

NEEDED = 2.0  # a factor on the share while there is no point...
STALE, SPARE = 0.7, 0.25  # ...and once the points stop improving, with a gap that stays or one that closes
FADING, LEAST = 0.5, 0.05  # the latter falls by this with each review, down to this
CLOSING = 0.8  # a gap closes if this much of it is left when the effort has doubled
FIRST_REVIEW = 0.5  # all of these are seconds of effort
SHORTEST_TURN = 0.1
HEAD_START = 0.1  # charged to each heuristic from the start, so that the priors decide who goes first
TURN = 0.08  # a turn may take this share of the effort so far
REWARD, MEMORY = 2.0, 0.8  # for an improvement, and what is left of that after each further run


@dataclass
class _Arm:
    name: str
    method: Heuristic
    prior: float
    effort: float = HEAD_START
    runs: int = 0
    reward: float = 0.0

    @property
    def load(self) -> float:
        return self.effort / (self.prior * (1 + self.reward))


class Heuristics:
    """`work` tells how much the search itself has done, as `effort.of_tree` takes it. Without it the clock does."""

    def __init__(self, context: Context, options: HeuristicOptions, work: Callable[[], float] | None = None) -> None:
        self.context, self.ledger, self.options, self._work = context, context.ledger, options, work
        self._started, self._first_node = time.monotonic(), self.ledger.nodes
        self.spent = self._searched = 0.0  # effort, by the heuristics and by the search
        self._foreseen = 0.0  # half the cost of the heuristic whose turn it is, which has to be saved up
        self._factor, self._reviewed = 1.0, (FIRST_REVIEW / 2, math.inf, math.inf)

    def due(self) -> bool:
        """Whether the heuristics are under their share."""
        ledger = self.ledger
        if self._work:
            searched = of_tree(self._work(), ledger.nodes - self._first_node) + self._workspace.effort.root
        else:
            searched = max(self._searched, time.monotonic() - self._started - self.spent)
        ledger.effort += searched - self._searched
        self._searched = searched
        if searched + self.spent > 2 * self._reviewed[0]:
            self._review()
        share = self.options.share * (self._factor if ledger.pool else NEEDED)
        wanted = self.spent + self._foreseen
        return share > 0 and (self.options.share == 1 or wanted * (1 - min(share, 0.9)) <= share * searched)

    def run(self, x: Floats | None, lower: Floats, upper: Floats, seconds: float = math.inf) -> None:
        """Look for points near a relaxation's solution x, if there is one, from a node with these bounds.

        The first call keeps to one cheap heuristic. Later ones go on while heuristics are due, for at most `seconds`.
        """
        n, end = self.context.model.variable_count, time.monotonic() + seconds
        if not self.options.share or not n:
            return
        request = Request(None if x is None else x[:n].copy(), lower[:n].copy(), upper[:n].copy())
        first = not self.spent
        while not self.ledger.should_stop() and time.monotonic() < end and (arm := self._choose(request)):
            self._foreseen = 0.5 * arm.effort / (arm.runs + 1) if self.ledger.pool else 0.0
            if not (first or self.due()):
                return
            self._foreseen = 0.0
            self._play(arm, request, end)
            if first and self._choose(request) is not arm:
                return
            first = False

    def take_turn(self) -> bool:
        """Run the next heuristic on the whole model, whatever the share. False if none applies."""
        model = self.context.model
        request = Request(None, model.lower, model.upper)
        if arm := self._choose(request):
            self._play(arm, request, math.inf)
        return arm is not None

    def complete(self, x: Floats) -> float:
        """Solve for the continuous variables with the integers of x, whatever the share. Returns the effort."""
        began = self._workspace.now
        self._workspace.begin("fixed integers", 10 * SHORTEST_TURN)
        x = x[: self.context.model.variable_count]
        if self.ledger.submit(self.context.model.snap(x), "relaxation") is None or self._workspace.has_continuous:
            self._workspace.complete(x)
        return self._workspace.now - began

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.context)

    @cached_property
    def _arms(self) -> list[_Arm]:
        names = [name for name in METHODS if name not in self.options.off]
        modules = {name: import_module(f"{__package__}.methods.{name}") for name in names}
        return [_Arm(name, module.Method(self._workspace), METHODS[name]) for name, module in modules.items()]

    def _choose(self, request: Request) -> _Arm | None:
        return next((arm for arm in sorted(self._arms, key=lambda arm: arm.load) if arm.method.applies(request)), None)

    def _play(self, arm: _Arm, request: Request, end: float) -> None:
        ledger, workspace = self.ledger, self._workspace
        began, before = workspace.now, ledger.best
        workspace.begin(arm.name, max(SHORTEST_TURN, TURN * (self.spent + self._searched)), end)
        with ledger.timed("heuristics", arm.name):
            arm.method.run(request)
        arm.effort, arm.runs, self.spent = (
            arm.effort + workspace.now - began,
            arm.runs + 1,
            self.spent + workspace.now - began,
        )
        arm.reward = MEMORY * arm.reward + REWARD * (ledger.best + ledger.tolerance(ledger.best) < before)

    def _review(self) -> None:
        """Where no proof is in sight, a better point is all that the run can still give."""
        (_, best, bound), ledger = self._reviewed, self.ledger
        if math.isfinite(best):
            closing = ledger.best - ledger.bound < CLOSING * (ledger.best - bound)
            spare = max(LEAST, min(SPARE, FADING * self._factor))
            stale = spare if closing or is_thinning(ledger.nodes, ledger.open_nodes) else STALE
            self._factor = 1.0 if ledger.best < best - ledger.tolerance(best) else stale
        self._reviewed = self.spent + self._searched, ledger.best, ledger.bound
