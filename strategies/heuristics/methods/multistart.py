"""A local NLP from a random point, of the node's box or the whole one, and then with the integers rounded."""

from __future__ import annotations

from minuet.strategies.heuristics.box import WIDEST, spread
from minuet.strategies.heuristics.kit import Kit, Request

REACHES = (WIDEST, 1.0, WIDEST, 10.0, 100.0)


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit, self._runs = kit, 0

    def applies(self, request: Request) -> bool:
        return self.kit.has_continuous

    def run(self, request: Request) -> None:
        kit = self.kit
        bounds = (request.lower, request.upper) if self._runs % 2 else kit.root.bounds
        start = spread(kit.rng.random(kit.model.variable_count), *bounds, REACHES[self._runs % len(REACHES)])
        self._runs += 1
        x = kit.relax(start, kit.root, price=10 ** kit.rng.uniform(-2.5, 0)).x
        if len(kit.integers):
            kit.round(x)
