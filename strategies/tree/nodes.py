"""The open nodes of a search, and the order in which they are taken."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from minuet.strategies.tree.options import Selection

PLUNGE = 0.3  # a dive goes on while its bound is in this lowest share of the gap
BLIND_PLUNGE = 200  # nodes of one dive, while there is no gap to judge it by


class Branch(NamedTuple):
    """The bound that parts a node from its parent."""

    column: int
    up: bool  # whether `value` is a lower bound
    value: float
    distance: float  # the unit in which pseudocosts measure this step


@dataclass(slots=True, eq=False)
class Node:
    bound: float = -math.inf
    depth: int = 0
    branch: Branch | None = None
    state: Any = None  # the parent's box and warm start, shared by its children
    estimate: float = -math.inf  # of the best point below it
    taken: bool = False

    def __reduce__(self) -> tuple[type[Node], tuple[Any, ...]]:
        """Several times as fast as the default, and a copy has not been taken."""
        return Node, (self.bound, self.depth, self.branch, self.state, self.estimate)


class OpenNodes:
    """`bound` covers the nodes that wait and those given up, but not one that has been popped."""

    def __init__(self, selection: Selection = "best-bound", nodes: Iterable[Node] = ()) -> None:
        self.selection = selection
        self.given_up = math.inf
        self._by_bound: list[tuple[float, int, Node]] = []
        self._by_choice = self._by_bound if selection == "best-bound" else []
        self._serial = count(0, -1)  # the newest of equals comes first
        self._size = 0
        for node in nodes:
            self.push(node)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Node]:
        return (node for _, _, node in self._by_choice if not node.taken)

    @property
    def bound(self) -> float:
        return min(self.lowest, self.given_up)

    @property
    def lowest(self) -> float:
        """The least bound of a node that waits."""
        heap = self._by_bound
        while heap and heap[0][2].taken:
            heapq.heappop(heap)
        return heap[0][0] if heap else math.inf

    def push(self, node: Node) -> None:
        serial = next(self._serial)
        heapq.heappush(self._by_bound, (node.bound, serial, node))
        if self._by_choice is not self._by_bound:
            key = node.estimate if self.selection == "best-estimate" else -node.depth
            heapq.heappush(self._by_choice, (key, serial, node))
        self._size += 1

    def pop(self, cutoff: float = math.inf) -> Node | None:
        """The next node whose bound is below the cutoff. Those that it passes over are given up."""
        while self._by_choice:
            node = heapq.heappop(self._by_choice)[2]
            if node.taken:
                continue
            self.take(node)
            if len(self._by_bound) > 2 * self._size + 1000:
                self._by_bound[:] = sorted(entry for entry in self._by_bound if not entry[2].taken)
            if node.bound < cutoff:
                return node
            self.give_up(node.bound)
        return None

    def take(self, node: Node) -> Node:
        """Take a node that waits, out of its turn."""
        node.taken = True
        self._size -= 1
        return node

    def give_up(self, bound: float) -> None:
        """Keep the bound of a part that is pruned, too small or too hard, and will not be searched."""
        if bound < self.given_up:
            self.given_up = bound

    def worth_plunging(self, child: Node, cutoff: float, length: int) -> bool:
        """Whether to take this child at once, on a warm start, after `length` nodes taken that way."""
        if self.selection == "depth-first":
            return True
        lowest = self.lowest
        if not math.isfinite(cutoff - lowest):
            return length < BLIND_PLUNGE
        return child.bound <= lowest + PLUNGE * (cutoff - lowest)
