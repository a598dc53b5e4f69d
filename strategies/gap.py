"""How far a search is from its proof: the one formula for the gap, and what the size of a tree says."""

from __future__ import annotations

import math

from minuet.graph.tolerances import ZERO_OBJECTIVE

THIN = 0.35  # open nodes for each solved one, below which a tree is pruning well
FEWEST_NODES = 200  # to judge that by


def relative_gap(objective: float | None, bound: float | None, zero: float = ZERO_OBJECTIVE) -> float | None:
    """The distance to the bound over the size of the objective, or the distance itself where that is at most `zero`."""
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return None
    return abs(objective - bound) / (abs(objective) if abs(objective) > zero else 1.0)


def is_thinning(nodes: int, open_nodes: int) -> bool:
    """Some trees keep the bound of their root until their last node, so only their size tells of their progress."""
    return nodes >= FEWEST_NODES and 0 < open_nodes < THIN * nodes
