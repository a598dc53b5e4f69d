"""Randomised rounding with propagation: fix one integer after another, and solve an NLP for the rest."""

from __future__ import annotations

import numpy as np

from minuet.graph.sparse import Floats
from minuet.strategies.heuristics.box import Box
from minuet.strategies.heuristics.kit import Kit, Request

RESTARTS = 5


def rounded(kit: Kit, x: Floats) -> Box | None:
    """A box with every integer fixed near x. Large values go first, since a binary at one decides the most.

    A variable that is left with no value goes to the front for the next try.
    """
    box = kit.root.copy()
    if box.fix_all(kit.integers, kit.model.snap(x)[kit.integers]):
        return box
    order = kit.integers[np.argsort(kit.model.lower[kit.integers] - x[kit.integers], kind="stable")].tolist()
    for _ in range(RESTARTS):
        box = kit.root.copy()
        stuck = box.fix_in_turn(order, x)
        if stuck is None:
            return box
        if kit.expired:
            break
        order.remove(stuck)
        order.insert(0, stuck)
    return None


class Method:
    def __init__(self, kit: Kit) -> None:
        self.kit = kit

    def applies(self, request: Request) -> bool:
        return request.x is not None and bool(self.kit.fractions(request.x).any())

    def run(self, request: Request) -> None:
        kit, x = self.kit, request.x
        assert x is not None
        noise = kit.rng.uniform(-0.5, 0.5, len(x)) * (kit.fractions(x) > 0)
        if box := rounded(kit, x + noise):
            kit.relax(x, box)
