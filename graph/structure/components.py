"""Connected components of a graph given by its edges. Importing networkx costs as much as solving a small model."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from minuet.graph.sparse import Ints, ints


def component_labels(size: int, tails: ArrayLike, heads: ArrayLike) -> Ints:
    """For each of `size` vertices its component, numbered from zero in the order of their first vertices."""
    root, tails, heads = np.arange(size), ints(tails), ints(heads)
    while len(tails):  # each round hangs every tree on its lowest neighbour, then flattens the trees
        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        np.minimum.at(root, high, low)
        while not np.array_equal(above := root[root], root):
            root = above
        apart = root[low] != root[high]
        tails, heads = ints(root[low[apart]]), ints(root[high[apart]])
    return ints((np.cumsum(root == np.arange(size)) - 1)[root])


def members(labels: Ints, count: int) -> list[Ints]:
    """For each label below `count` the positions that have it, in increasing order."""
    order = ints(np.argsort(labels, kind="stable"))
    ends = np.searchsorted(labels[order], np.arange(count + 1)).tolist()
    return [order[ends[label] : ends[label + 1]] for label in range(count)]
