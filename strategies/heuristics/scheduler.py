"""Shares time among the heuristics. The next to run is the one with the least

time spent / (prior share * (1 + its recent improvements of the incumbent))
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.heuristics.kit import Heuristic, Kit, Request
from minuet.strategies.heuristics.options import METHODS, HeuristicOptions

WITHOUT_A_POINT = 2.0  # the share grows by this factor while there is no incumbent
MEMORY = 0.85  # what is left of a heuristic's reward after each further run
SHORTEST_TURN = 0.25  # seconds
HEAD_START = 0.05  # seconds that each heuristic is charged from the start, so that the priors decide who goes first
TURN = 0.15  # a turn may take this share of the time that the search has had


@dataclass
class _Arm:
    name: str
    method: Heuristic
    prior: float
    seconds: float = 0.0
    reward: float = 0.0

    @property
    def load(self) -> float:
        return (self.seconds + HEAD_START) / (self.prior * (1 + self.reward))


class Heuristics:
    def __init__(self, context: Context, options: HeuristicOptions) -> None:
        self.context, self.options = context, options
        self._started, self._spent, self._calls = time.monotonic(), 0.0, 0

    def due(self) -> bool:
        """Whether the heuristics are under their share of the time."""
        share = self.options.share * (1.0 if self.context.ledger.pool else WITHOUT_A_POINT)
        return share > 0 and self._spent <= share * (time.monotonic() - self._started)

    def run(self, x: Floats | None, lower: Floats, upper: Floats, seconds: float = math.inf) -> None:
        """Look for points near a relaxation's solution x, if there is one, from a node with these bounds.

        The first call runs one cheap heuristic. Later ones go on while heuristics are due, for at most `seconds`.
        """
        ledger, n = self.context.ledger, self.context.model.variable_count
        if not self.options.share or not n:
            return
        request = Request(None if x is None else x[:n].copy(), lower[:n].copy(), upper[:n].copy())
        end = time.monotonic() + seconds
        self._calls += 1
        while not ledger.should_stop() and (arm := self._choose(request)):
            self._play(arm, request, end)
            if self._calls == 1 or not self.due() or time.monotonic() >= end:
                return

    @cached_property
    def _kit(self) -> Kit:
        return Kit(self.context)

    @cached_property
    def _arms(self) -> list[_Arm]:
        names = [name for name in METHODS if name not in self.options.off]
        modules = {name: import_module(f"{__package__}.methods.{name}") for name in names}
        return [_Arm(name, module.Method(self._kit), METHODS[name]) for name, module in modules.items()]

    def _choose(self, request: Request) -> _Arm | None:
        return next((arm for arm in sorted(self._arms, key=lambda arm: arm.load) if arm.method.applies(request)), None)

    def _play(self, arm: _Arm, request: Request, end: float) -> None:
        ledger, kit = self.context.ledger, self._kit
        began, before = time.monotonic(), ledger.best
        kit.begin(arm.name, max(SHORTEST_TURN, TURN * (began - self._started)), end)
        arm.method.run(request)
        seconds = time.monotonic() - began
        improved = ledger.best + ledger.tolerance(ledger.best) < before
        arm.seconds += seconds
        arm.reward = MEMORY * arm.reward + 2.0 * improved
        self._spent += seconds
        ledger.count("heuristics", arm.name, 1, seconds)
