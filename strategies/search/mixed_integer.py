"""The tree on a linear model: rounding cuts at the root, conflicts, hybrid branching, and small trees for points."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from minuet.graph.model import Model
from minuet.graph.sparse import Csr, Floats
from minuet.strategies.search.branching.integer import IntegerBranching
from minuet.strategies.search.branching.reliability import Reliability
from minuet.strategies.search.domain import Domain
from minuet.strategies.search.driver import Search
from minuet.strategies.search.neighbourhoods import Neighbourhoods
from minuet.strategies.search.node_solver import NodeSolver
from minuet.strategies.search.plugins import Node
from minuet.strategies.search.propagators.conflicts import Conflicts
from minuet.strategies.search.propagators.intervals import Intervals
from minuet.strategies.search.propagators.reduced_costs import ReducedCosts
from minuet.strategies.search.pseudocosts import Pseudocosts
from minuet.strategies.search.queue import OpenNode, Queue
from minuet.strategies.search.relaxations.lp import LpRelaxation
from minuet.strategies.search.separation import Separation
from minuet.strategies.search.separators.rounding import Rounding
from minuet.strategies.search.tree import Tree
from minuet.subsolvers.lp.node_lp import NodeLp
from minuet.subsolvers.lp.status import Status

SIGNIFICANT = 0.05  # of its range, by which propagation has to move a continuous bound
NODE_ROUNDS, ROUNDING_ROUNDS = 3, 20
PAUSE = 1.0  # after a small tree, as a multiple of its work
TRIAL = 300  # nodes
ENOUGH = 0.75  # of the gap, for rounding cuts to close, and of their rise, for branching to match
FAILURES, FAILURE_SHARE = 50, 0.1  # of the LP, and of the nodes, beyond which the search gives up


class MixedIntegerSearch(Search):
    """The variables of `linear` begin with those of `model`, whose points the ledger holds and `lift` extends.

    It accepts no point by itself: a separator has to hand in the integral ones.
    """

    def __init__(
        self,
        model: Model,
        ledger: Any,
        linear: Model,
        lp: NodeLp,
        cuts: tuple[Csr, Floats],
        lift: Callable[[Floats], Floats],
    ) -> None:
        domain = Domain(linear)
        self.relaxation = relaxation = LpRelaxation(domain, lp)
        relaxation.start_with(*cuts)
        conflicts = Conflicts(relaxation)
        node = Node(model, ledger, domain, [Intervals(linear, SIGNIFICANT), conflicts, ReducedCosts(relaxation)], lift)
        node.use(relaxation)
        rule, reliability = (
            IntegerBranching(conflicts),
            Reliability(8, lookahead=8, most_trials=100, iterations=50, share=0.5),
        )
        super().__init__(Tree(NodeSolver(node, [rule], Separation(NODE_ROUNDS), reliability)))
        self.tree.neighbourhoods = Neighbourhoods(domain, rule, IntegerBranching(conflicts, rounds_up=True), PAUSE)
        self.root_status = Status.OPTIMAL
        self._rounding = Rounding(relaxation, ROUNDING_ROUNDS, density=0.15, sums_cuts=False)
        self._plain: tuple[OpenNode, list[object]] | None = None  # the root before any rounding cut, and its cuts

    @property
    def is_failing(self) -> bool:
        failing = self.relaxation.failures > FAILURES + FAILURE_SHARE * self.node.number
        return failing or self.root_status == Status.FAILED

    def bound_root(self) -> bool:
        """The other separators' cuts until they stall, and then rounding cuts with them until those do."""
        node, separation = self.node, self.solver.separation
        if not (super().bound_root() and node.observe("the relaxation", node.solve())):
            return False
        self.root_status = node.status
        if node.status != Status.OPTIMAL or not separation.cut(node):
            return node.is_open()
        plain = self.tree.here(), self.relaxation.pool.cuts
        separation.add("rounding", self._rounding)
        alive = separation.cut(node)
        self._plain = plain if self._rounding.rounds < ROUNDING_ROUNDS else None
        return alive

    def branch_root(self) -> None:
        """Rounding cuts slow the LP and blur the gains of branching, so they have to do what branching cannot.

        If a short search with them leaves much of the gap, a second tree without them is tried, and one goes on.
        """
        tree, node, pool = self.tree, self.node, self.relaxation.pool
        bound, cuts = node.bound, pool.cuts
        tree.queue.push(tree.here())
        if self._plain is None or not self._explore(TRIAL):
            return
        plain, plain_cuts = self._plain
        rise, queue, pseudocosts = bound - plain.bound, tree.queue, node.pseudocosts
        if rise >= ENOUGH * (node.cutoff - plain.bound):
            return
        tree.use(Queue(nodes=[plain]))
        pool.cuts, node.pseudocosts = plain_cuts, Pseudocosts(node.domain.integral)
        self._explore(2 * TRIAL)
        if tree.bound < plain.bound + ENOUGH * rise:
            tree.use(queue)
            pool.cuts, node.pseudocosts = cuts, pseudocosts
        self.root = self.relaxation.snapshot()

    def review(self) -> bool:
        return super().review() and not (self.is_failing or self.root_status == Status.UNBOUNDED)

    def _explore(self, count: int) -> bool:
        """False if the search has ended within so many nodes."""
        end = self.node.number + count
        while (goes_on := self.review() and len(self.tree.queue) > 0) and self.node.number < end:
            self.tree.explore(self.stretch())
        return goes_on
