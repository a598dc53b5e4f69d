"""Search near the incumbent on its tangent MIP, by local branching and by RINS in turn, and try the integers found."""

from __future__ import annotations

import numpy as np

from minuet.strategies.heuristics.kit import Kit, Request
from minuet.strategies.heuristics.tangent import tangent_problem, with_row

RADII = (2, 4, 8, 16)


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit, self._runs = kit, 0

    def applies(self, request: Request) -> bool:
        return len(self.kit.integers) > 0 and self.kit.incumbent is not None

    def run(self, request: Request) -> None:
        kit, x = self.kit, self.kit.incumbent
        assert x is not None
        self._runs += 1
        box, binaries = kit.root.copy(), np.flatnonzero(kit.model.binary)
        if self._runs % 2 and request.x is not None:
            same = kit.integers[np.abs(request.x - x)[kit.integers] < 0.1]
            box.lower[same] = box.upper[same] = x[same]
        problem = tangent_problem(box, x)
        if problem is None:
            return
        terms = dict(zip(binaries.tolist(), (1 - 2 * x[binaries]).tolist(), strict=True))
        ones = x[binaries].sum()
        problem = with_row(problem, terms, (len(binaries) > 0) - ones, kit.rng.choice(RADII) - ones)
        for point in kit.solve_mip(problem, kit.ledger.cutoff)[:3]:
            kit.complete(point)
