"""Runs of simulated annealing, ever longer, on a model whose variables are all integers."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from minuet.strategies.heuristics.annealer import Annealer
from minuet.strategies.heuristics.box import spread
from minuet.strategies.heuristics.effort import ENTRY
from minuet.strategies.heuristics.kit import Kit, Request

SWEEPS = 30  # the moves of the first run, for each variable
GROWTH = 1.3
WORK = 1_000_000  # between two looks at the clock


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit, self._runs, self._reported = kit, 0, math.inf

    @cached_property
    def _annealer(self) -> Annealer:
        lower, upper = (
            self.kit.root.bounds if not self.kit.has_continuous else (self.kit.model.lower, self.kit.model.upper)
        )
        return Annealer(self.kit.model, lower, upper, int(self.kit.rng.integers(1 << 30)))

    @cached_property
    def _is_discrete(self) -> bool:
        """A few continuous variables between 0 and 1 pass for binaries, which is what they often are."""
        model = self.kit.model
        unit = (model.lower == 0) & (model.upper == 1)
        return bool((model.integer | unit).all()) and model.integer.mean() >= 0.5

    def applies(self, request: Request) -> bool:
        return self._is_discrete

    def run(self, request: Request) -> None:
        kit, annealer, n = self.kit, self._annealer, self.kit.model.variable_count
        if annealer.finished:
            start = kit.incumbent if self._runs % 2 else request.x
            if start is None:
                start = spread(kit.rng.random(n), *kit.root.bounds, reach=10.0)
            annealer.start(np.round(kit.root.clip(start)), int(SWEEPS * n * GROWTH ** min(self._runs, 30)))
            self._runs += 1
        while not annealer.finished and not kit.expired:
            before = annealer.work
            annealer.advance(WORK)
            kit.spend(ENTRY * (annealer.work - before))
        if annealer.best < self._reported:
            self._reported = annealer.best
            kit.ledger.submit(annealer.point, kit.source)
