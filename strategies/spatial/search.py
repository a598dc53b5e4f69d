"""The tree: take a node, bound it, and split it."""

from __future__ import annotations

import math

from minuet.graph.tolerances import INTEGRALITY
from minuet.strategies.context import Context
from minuet.strategies.heuristics.scheduler import Heuristics
from minuet.strategies.spatial.bounding import PAYBACK, Bounding, T
from minuet.strategies.spatial.branching import VIOLATED, Branching, Children
from minuet.strategies.spatial.formulation.prepared import Formulation
from minuet.strategies.spatial.options import Options
from minuet.strategies.spatial.relaxation.box import Box
from minuet.strategies.spatial.tightening import Tightening
from minuet.strategies.tree.nodes import Node, OpenNodes

ROOT_SWEEPS = 8
SWEEP_AGAIN = 0.2  # after a range has lost this share
CONVEX_ROUNDS = 50
SHRINKS = 10  # times that trials may shrink a node's box before it is split
WARM_STARTS = 4e8  # bytes for those of all open nodes
HEURISTICS_EVERY = 10  # nodes
LOG_SECONDS = 1.0


class Search:
    def __init__(self, context: Context, options: Options, formulation: Formulation, box: Box) -> None:
        self.ledger, self.options, self.box = context.ledger, options, box
        self.bounding = Bounding(context, options, formulation, box)
        self.relaxation = self.bounding.relaxation
        self.tightening, self.branching = Tightening(self.bounding), Branching(self.bounding)
        self.heuristics = Heuristics(context, options.heuristics, lambda: self.bounding.work)
        self.open = OpenNodes(options.selection)
        self._next_log = 0.0

    def run(self) -> None:
        node, plunged = self._place(Node(), self._root(), 0), 0
        while not self._should_stop(node):
            plunged = plunged + 1 if node else 0
            if not node:
                if not (node := self.open.pop(self.ledger.cutoff)):
                    break
                self.relaxation.restore(node.state)
            node = self._place(node, self._visit(node), plunged)
        if node:
            self.open.push(node)
        self._prove(math.inf)
        self.bounding.separation.report(self.ledger)

    def _should_stop(self, node: Node | None) -> bool:
        if self.ledger.nodes % HEURISTICS_EVERY == 1:
            self._prove(node.bound if node else math.inf)
        return self.ledger.should_stop()

    def _prove(self, in_hand: float) -> None:
        ledger = self.ledger
        ledger.prove(min(self.open.bound, in_hand, ledger.cutoff))
        if ledger.elapsed >= self._next_log:
            self._next_log = ledger.elapsed + LOG_SECONDS
            ledger.emit("iteration", nodes=ledger.nodes, open=len(self.open), cuts=len(self.relaxation.pool))

    def _root(self) -> Children:
        bounding, tightening = self.bounding, self.tightening
        self.ledger.nodes += 1
        alive = bounding.solve() and bounding.try_point() and self._look_for_points() and bounding.cut_at_root()
        alive = alive and bounding.try_point() and tightening.probe() and bounding.propagate() and bounding.solve()
        for _ in range(ROOT_SWEEPS):
            if not alive or self._should_stop(Node(bounding.bound)):
                break
            before, gap, start = bounding.bound, bounding.gap(), bounding.work
            alive = bounding.reduce() and tightening.sweep() and bounding.cut_at_root() and bounding.try_point()
            alive = alive and (not self.heuristics.due() or self._look_for_points())
            if not alive or tightening.progress < SWEEP_AGAIN:
                break
            if bounding.bound - before < gap * (bounding.work - start - 3e4) / PAYBACK:
                break
        if not alive:
            return []
        self.relaxation.pool.leave_root()
        self.box.make_root()
        self.relaxation.lp.rescale()
        return self._split() if bounding.solve() else []

    def _visit(self, node: Node) -> Children:
        bounding, branch = self.bounding, node.branch
        assert branch is not None
        self.ledger.nodes += 1
        bounding.bound, bounding.cutoff = node.bound, self.ledger.cutoff
        bounding.separation.next_node()
        alive = self.box.narrow(branch.column, branch.up, branch.value) and bounding.propagate() and bounding.solve()
        alive = alive and bounding.cut_at_node()
        self.branching.pseudocosts.record(branch, (bounding.bound if alive else bounding.cutoff) - node.state[2])
        alive = alive and bounding.try_point() and bounding.reduce() and self.tightening.at_node()
        if alive and self.ledger.nodes % HEURISTICS_EVERY == 0 and self.heuristics.due():
            alive = self._look_for_points()
        return self._split() if alive else []

    def _look_for_points(self) -> bool:
        bounding = self.bounding
        self.heuristics.run(self.relaxation.point, self.box.lower, self.box.upper)
        bounding.cutoff = self.ledger.cutoff
        return bounding.bound < bounding.cutoff

    def _split(self) -> Children:
        bounding = self.bounding
        while True:
            count, integers = self._candidates()
            if bounding.bound >= bounding.cutoff:
                return []
            if not count:
                return self._give_up()
            children = self.branching.choose(count, integers)
            if children is not None:
                return children
            if not (bounding.propagate() and bounding.solve()):
                return []
            if self.ledger.should_stop():
                self.open.give_up(bounding.bound)
                return []

    def _candidates(self) -> tuple[int, bool]:
        """List what can be branched on, turning to ever smaller violations. Says how many, and if they are integers."""
        bounding, violations = self.bounding, self.bounding.violations
        for attempt in range(3):
            if count := violations.fractional(INTEGRALITY):
                return count, True
            if not bounding.try_point():
                return 0, False
            if count := violations.nonlinear(VIOLATED, False):
                return count, False
            if not violations.convex_only or attempt == 2 or not bounding.cut(CONVEX_ROUNDS, 0.01, 3):
                break
        if count := violations.nonlinear(VIOLATED, True):
            return count, False
        if count := violations.fractional(0.0):
            return count, True
        return violations.nonlinear(1e-11, True), False

    def _give_up(self) -> Children:
        """Nothing is left to split, and yet the node has no point that closes it."""
        if self._look_for_points():
            self.open.give_up(self.bounding.bound)
            self.ledger.count("reductions", "nodes too small to split")
        return []

    def _place(self, parent: Node, children: Children, plunged: int) -> Node | None:
        """Put the children in the queue, but for one to go on with."""
        if not children:
            return None
        state = (*self.relaxation.save(len(self.open) * 30 * len(self.box.lower) < WARM_STARTS), self.bounding.bound)
        nodes = [Node(bound, parent.depth + 1, branch, state, bound) for branch, bound in children]
        x = self.relaxation.point
        nodes.sort(key=lambda node: (node.branch.value - x[node.branch.column]) * (1 if node.branch.up else -1))
        for node in nodes[1:]:
            self.open.push(node)
        if self.options.plunging and self.open.worth_plunging(nodes[0], self.bounding.cutoff, plunged):
            return nodes[0]
        self.open.push(nodes[0])
        return None
