"""The probing and OBBT that the root's budget leaves over, on the workers."""

from __future__ import annotations

import pickle

import numpy as np

from minuet.graph.sparse import Floats, Ints
from minuet.strategies.search.nonconvex import Reduction
from minuet.strategies.search.subtrees import Subtrees, Worker

LONG_ROOT = 5.0  # seconds; a shorter root would lose more by waiting for the workers than they could find


def share_reduction(subtrees: Subtrees, reduction: Reduction, columns: Ints) -> bool:
    """Shrink the domain by what the workers find for these columns. False if it has nothing below the cutoff."""
    size, node = subtrees.workers.size, subtrees.search.node
    if len(columns) < size or not subtrees.worth_workers(LONG_ROOT):
        return True
    lower, upper = node.domain.lower, node.domain.upper
    root = pickle.dumps((lower, upper, node.relaxation.save()))
    for found in subtrees.workers.scatter(_reduce, [(root, reduction, columns[k::size].copy()) for k in range(size)]):
        if found:
            lower[:], upper[:] = np.maximum(lower, found[0]), np.minimum(upper, found[1])
    node.refresh()
    return node.propagate()


def _reduce(worker: Worker, root: bytes, reduction: Reduction, columns: Ints) -> tuple[Floats, Floats]:
    """The smaller domain. Its bounds cross if it has nothing below the cutoff."""
    node, domain = worker.search.node, worker.search.node.domain
    domain.lower[:], domain.upper[:], start = pickle.loads(root)
    node.pool.cuts = []
    node.relaxation.restore(start)
    node.begin(0, -np.inf)
    node.refresh()
    if node.solve() and worker.search.reduce(reduction, columns) is not None:
        return domain.lower.copy(), domain.upper.copy()
    return np.ones_like(domain.lower), np.zeros_like(domain.upper)
