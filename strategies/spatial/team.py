"""Work for other processes: the subtrees of open nodes, and the probing and OBBT that the root's budget leaves over."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from minuet.graph.sparse import Floats, Ints
from minuet.strategies.context import Context
from minuet.strategies.crew import WORTH_WORKERS, Crew
from minuet.strategies.spatial.formulation.prepared import prepare
from minuet.strategies.spatial.options import Options
from minuet.strategies.spatial.relaxation.box import Box
from minuet.strategies.spatial.search import Search
from minuet.strategies.spatial.tightening import Reduction
from minuet.strategies.tree.nodes import Node, OpenNodes

FEWEST_NODES = 4  # for a worker in one round, so that one small subtree does not leave it idle
ROUND = 0.08  # of the time so far: how long workers search before they compare notes...
SHORTEST_ROUND, LONGEST_ROUND = 0.2, 3.0  # ...within these limits


@dataclass(frozen=True, eq=False)
class Root:
    """Enough to build an LP with the same rows in the same places, so that warm starts can travel."""

    lower: Floats
    upper: Floats
    basis: bytes
    shelf: bytes


@dataclass(frozen=True, eq=False)
class Remainder:
    """What is left of some subtrees after a while."""

    nodes: list[Node]
    given_up: float
    history: Floats


class Deputy:
    """Lives in a worker."""

    def __init__(self, context: Context, options: Options) -> None:
        self.context, self.options = context, options
        self._formulation = prepare(context.model, options.cuts.rlt)
        self._tree: Search | None = None

    def reduce(self, root: Root, reduction: Reduction, nodes: Ints) -> tuple[Floats, Floats]:
        """The smaller box. Its bounds cross if it has nothing below the cutoff."""
        search = self._search(root)
        alive = search.bounding.solve() and search.tightening.apply(reduction, nodes) is not None
        return (search.box.lower, search.box.upper) if alive else (np.ones_like(root.lower), np.zeros_like(root.upper))

    def explore(self, root: Root, nodes: list[Node], history: Floats, seconds: float) -> Remainder:
        end, ledger = time.monotonic() + seconds, self.context.ledger
        search = self._tree = self._tree or self._search(root)
        search.open, search.branching.history = OpenNodes(self.options.selection), history
        for node in nodes:
            node.taken = False
            search.open.push(node)
        search.explore(lambda _: time.monotonic() >= end or ledger.should_stop())
        search.bounding.separation.report(ledger)
        return Remainder(list(search.open), search.open.given_up, search.branching.history)

    def _search(self, root: Root) -> Search:
        assert self._formulation is not None
        box = Box(self._formulation.model)
        box.lower[:], box.upper[:] = root.lower, root.upper
        search = Search(self.context, self.options, self._formulation, box)
        search.leave_root(root.basis)
        search.relaxation.pool.shelved = root.shelf
        return search


class Team:
    def __init__(self, context: Context, options: Options, search: Search) -> None:
        self.ledger, self.search = context.ledger, search
        self._crew: Crew[Deputy | None] = Crew(context, None, Deputy, options)
        self._began, self._hand = time.monotonic(), FEWEST_NODES
        self._root: Root | None = None

    def share_reduction(self, reduction: Reduction, nodes: Ints) -> bool:
        """Shrink the box by what the workers find for these nodes. False if it has nothing below the cutoff."""
        size, box, pool = self._crew.size, self.search.box, self.search.relaxation.pool
        if not (len(nodes) >= size and self._worth_workers()):
            return True
        root = Root(box.lower, box.upper, self.search.relaxation.save()[1], pool.shelved)
        for found in self._crew.scatter(Deputy.reduce, [(root, reduction, nodes[k::size].copy()) for k in range(size)]):
            if found:
                box.lower[:], box.upper[:] = np.maximum(box.lower, found[0]), np.minimum(box.upper, found[1])
        return box.propagate(self.search.bounding.cutoff)

    def can_share(self) -> bool:
        return len(self.search.open) >= 2 * self._crew.size and self._worth_workers()

    def share_subtrees(self) -> bool:
        """One round on the workers. A subtree whose call is lost comes back as it was. False if all were lost."""
        ledger, search, size = self.ledger, self.search, self._crew.size
        self._root = self._root or Root(
            search.box.root_lower, search.box.root_upper, search.root_basis, search.relaxation.pool.shelved
        )
        nodes = [node for _ in range(self._hand * size) if (node := search.open.pop(ledger.cutoff))]
        hands = [nodes[k::size] for k in range(min(size, len(nodes)))]
        seconds = min(max(ROUND * (time.monotonic() - self._began), SHORTEST_ROUND), LONGEST_ROUND)
        history, before = search.branching.history, ledger.nodes
        left = self._crew.scatter(Deputy.explore, [(self._root, hand, history, seconds) for hand in hands])
        for hand, remainder in zip(hands, left, strict=True):
            for node in hand if remainder is None else remainder.nodes:
                search.open.push(Node(node.bound, node.depth, node.branch, node.state, node.estimate))
            if remainder is not None:
                search.open.give_up(remainder.given_up)
                search.branching.history += remainder.history - history
        ran_dry = any(remainder and not remainder.nodes for remainder in left)
        self._hand = max(FEWEST_NODES, 2 * self._hand * ran_dry, (ledger.nodes - before) // (3 * size))
        self._hand = min(self._hand, len(search.open) + FEWEST_NODES)
        return any(left)

    def _worth_workers(self) -> bool:
        return self._crew.size > 1 and time.monotonic() - self._began > WORTH_WORKERS and self._crew.ready()
