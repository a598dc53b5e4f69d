"""Randomised rounding with propagation: fix one integer after another, and solve an NLP for the rest."""

from __future__ import annotations

from minuet.strategies.heuristics.kit import Kit, Request


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit = kit

    def applies(self, request: Request) -> bool:
        return request.x is not None and bool(self.kit.fractions(request.x).any())

    def run(self, request: Request) -> None:
        kit, x = self.kit, request.x
        assert x is not None
        noise = kit.rng.uniform(-0.5, 0.5, len(x)) * (kit.fractions(x) > 0)
        kit.round(x, x + noise)
