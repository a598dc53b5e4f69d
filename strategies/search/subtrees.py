"""Subtrees on the workers. In each round the best open nodes are dealt among them and this process.

The workers hand back what is left of their nodes when the round's time is over, or when this process has no more.
Nodes and cuts travel as pickles even between threads, since a cut can be in only one LP at a time.
"""

from __future__ import annotations

import math
import pickle
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from minuet.graph.model import Model
from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.search.driver import Search
from minuet.strategies.search.queue import Queue
from minuet.strategies.workers import WORTH_WORKERS, Workers
from minuet.subsolvers.parallel import worker

FEWEST_NODES = 4  # for a worker in one round, so that one small subtree does not leave it idle
ROUND = 0.1  # of the time so far: how long workers search before their nodes and pseudocosts are pooled...
SHORTEST_ROUND, LONGEST_ROUND = 0.3, 3.0  # ...within these limits
OVERTIME = 1.5  # rounds, after which a worker returns unasked
STEP = 0.01  # seconds of search between two looks for the other side's messages
PATIENCE = 3  # rounds from which no call comes back, before the search does without workers
SAME = 1e-11  # for two checksums, relatively
UNLIMITED = 2**30  # nodes


def checksum(model: Model) -> float:
    weights = np.abs(np.concatenate((model.dag.arguments.data, model.rows.data)))
    return float(np.log1p(weights) @ np.sqrt(np.arange(1, len(weights) + 1)))


@dataclass(frozen=True, eq=False)
class Remainder:
    """What is left of some subtrees after a while, and what the search has added to the pseudocosts."""

    nodes: bytes
    given_up: float
    pseudocosts: Floats


class Worker:
    """Builds the same search as the one that it works for, with `build(context, *arguments)`."""

    def __init__(
        self, context: Context, plugins: tuple[Any, ...], expected: float, build: Callable[..., Any], *arguments: Any
    ) -> None:
        # With the same seed, its heuristics would repeat those of the others.
        seed = context.seed + threading.get_native_id()
        self.search = build(replace(context, plugins=plugins, seed=seed), *arguments)
        # Another kind of processor may break a tie in the formulation anew.
        if self.search is None or not math.isclose(checksum(self.search.node.domain.model), expected, rel_tol=SAME):
            raise ArithmeticError("this worker's formulation differs, so cuts cannot be shared with it")

    def explore(self, nodes: bytes, seconds: float, root: bytes, pseudocosts: Floats) -> Remainder:
        """`seconds` ends the round if the caller cannot, as when its lane is paused."""
        end, tree, node = time.monotonic() + seconds, self.search.tree, self.search.node
        if node.is_root:
            node.domain.lower[:], node.domain.upper[:], snapshot = pickle.loads(root)
            tree.leave_root(snapshot)
        node.pseudocosts.sums[:] = pseudocosts
        node.refresh()
        tree.use(Queue(tree.queue.selection, pickle.loads(nodes)))
        while len(tree.queue) and not node.must_stop():
            tree.explore(UNLIMITED, time.monotonic() + STEP)
            if worker.awaited() or time.monotonic() > end:
                break
        tree.count()
        # It prunes by points that the real ledger may yet refuse, so its cutoff counts as given up.
        given_up = min(tree.queue.given_up, node.cutoff)
        return Remainder(pickle.dumps(list(tree.queue)), given_up, node.pseudocosts.sums - pseudocosts)


class Subtrees:
    def __init__(self, context: Context, search: Search, build: Callable[..., Search | None], *arguments: Any) -> None:
        self.search, self.ledger = search, context.ledger
        self.workers: Workers[Any] = Workers(
            context, None, Worker, context.plugins, checksum(search.node.domain.model), build, *arguments
        )
        self._began, self._each = time.monotonic(), FEWEST_NODES
        self._fruitless = 0  # rounds in a row
        self._built = 0  # the number of cores for which there are searches
        self._root = b""

    def worth_workers(self, seconds: float = WORTH_WORKERS) -> bool:
        """Whether there are workers, and the search has lasted so long."""
        usable = self.workers.size > 1 and self._fruitless < PATIENCE
        return usable and time.monotonic() - self._began > seconds and self.workers.ready()

    def share(self) -> bool:
        """One round, if there are workers and nodes for them. The nodes of a call that is lost return as they were."""
        queue, node, size = self.search.tree.queue, self.search.node, self.workers.size
        if len(queue) < size or not self.worth_workers():
            return False
        if self._built < size:
            return self._build(size)
        deals, before = [pickle.dumps(nodes) for nodes in queue.deal(size, self._each)], node.number
        seconds = min(max(ROUND * (time.monotonic() - self._began), SHORTEST_ROUND), LONGEST_ROUND)
        left = self._scatter(deals, OVERTIME * seconds, partial(self._explore, time.monotonic() + seconds))
        ran_dry = False
        for deal, remainder in zip(deals, left, strict=True):
            returned = pickle.loads(remainder.nodes if remainder else deal)
            ran_dry |= not returned
            for each in returned:
                queue.push(each)
            if remainder:
                queue.give_up(remainder.given_up)
                node.pseudocosts.sums[:] += remainder.pseudocosts
        self._each = max(FEWEST_NODES, min(max(2 * self._each * ran_dry, (node.number - before) // 3), len(queue)))
        node.refresh()
        return any(left)

    def _build(self, size: int) -> bool:
        """A round without nodes, so that this search goes on as usual while the workers build theirs."""
        deals = [pickle.dumps([])] * (size - 1)
        left = self._scatter(deals, 0.0, lambda: self.search.review() and self._explore(math.inf))
        self._built = size if any(left) else 0
        return any(left)

    def _scatter(self, deals: list[bytes], seconds: float, meanwhile: Callable[[], bool]) -> list[Remainder | None]:
        node = self.search.node
        self._root = self._root or pickle.dumps((node.domain.root_lower, node.domain.root_upper, self.search.root))
        calls = [(deal, seconds, self._root, node.pseudocosts.sums.copy()) for deal in deals]
        left = self.workers.scatter(Worker.explore, calls, meanwhile)
        self._fruitless = 0 if any(left) else self._fruitless + 1
        return left

    def _explore(self, end: float) -> bool:
        """One step of this process's part of a round. False once that is over."""
        tree = self.search.tree
        tree.explore(UNLIMITED, min(end, time.monotonic() + STEP))
        return len(tree.queue) > 0 and time.monotonic() < end and not self.ledger.termination
