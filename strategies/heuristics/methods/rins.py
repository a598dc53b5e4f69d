"""Search the subproblem in which the integers that the relaxation agrees on are fixed.

With an incumbent those are the ones at which the two agree (RINS), and without, those that are whole (RENS).
"""

from __future__ import annotations

import numpy as np

from minuet.strategies.heuristics.kit import Kit, Request
from minuet.strategies.heuristics.subproblem import Size, search_within


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit, self._size = kit, Size()

    def applies(self, request: Request) -> bool:
        return len(self.kit.integers) > 2 and request.x is not None

    def run(self, request: Request) -> None:
        kit, model, x, incumbent = self.kit, self.kit.model, request.x, self.kit.incumbent
        assert x is not None
        target = model.snap(x) if incumbent is None else incumbent
        disagreement = np.abs(x - target)[kit.integers] + 0.05 * kit.rng.random(len(kit.integers))
        fixed = kit.integers[np.argsort(-disagreement)[max(2, round(self._size.share * len(kit.integers))) :]]
        lower, upper = model.lower.copy(), model.upper.copy()
        lower[fixed] = upper[fixed] = target[fixed]
        self._size.adapt(search_within(kit, lower, upper))
