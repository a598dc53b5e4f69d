"""Let a MIP solver do the branching: solve the MILP relaxation, fix its integers for an NLP, refine it, and repeat.

Nagarajan et al., "An adaptive, multivariate partitioning algorithm for global optimization of nonconvex programs",
J. Global Optim. 74 (2019).
"""

from __future__ import annotations

import bisect
import math

import numpy as np

from minuet.graph.model.dag import Kind
from minuet.graph.sparse import Floats
from minuet.strategies.context import Context
from minuet.strategies.gap import is_thinning
from minuet.strategies.heuristics.scheduler import Heuristics
from minuet.strategies.methods.spatial.milp.piecewise import LARGEST, Piecewise
from minuet.strategies.methods.spatial.milp.scaling import has_hidden_cost, scaled, with_tame_rows
from minuet.strategies.methods.spatial.options import Options
from minuet.strategies.search.nonconvex import NonconvexSearch
from minuet.subsolvers.protocols import MipSearch, Outcome

FIRST_TURN = 250.0  # for each entry of the LP: the tree's work before `auto` tries a MIP solver, whose root is dear
DOMINANT = 0.95  # the share of branchings that are on integers
FEWEST_BRANCHINGS = 50  # to judge that by
FIRST_NODES, GROWTH = 500, 4
REST = 30  # after a round that does not beat the tree's bound, the tree's work has to grow by this factor
PAYS = 0.2  # of the gap
POINTS = 3  # of each MIP, whose integers are tried
MOST_TERMS = 20  # refined in one round
NARROWEST = 1e-6  # of a range, for a piece
ZOOM = 8  # the piece that a solution lies in is cut down to this part, around it


class Refinement:
    def __init__(self, context: Context, options: Options, search: NonconvexSearch, heuristics: Heuristics) -> None:
        self.context, self.ledger, self.options, self.heuristics = context, context.ledger, options, heuristics
        self.search, self.relaxation, self.domain = search, search.relaxation, search.node.domain
        self.mode, self.model = options.milp, search.relaxation.model
        self._breakpoints: dict[int, list[float]] = {}
        self._terms: dict[int, int] = {}
        self._nodes = FIRST_NODES
        first_turn = FIRST_TURN * (1000 + self.relaxation.lp.entries())
        self._next_turn = {"always": 0.0, "auto": first_turn, "never": math.inf}[self.mode]

    def take_turn(self) -> bool:
        """If one is due. Says whether it was."""
        tree = self.search.tree
        if tree.node.work() < self._next_turn or self.ledger.goal.solutions > 1:
            return False
        is_mip = tree.integer_branchings > max(FEWEST_BRANCHINGS, DOMINANT * tree.branchings)
        if self.mode == "auto" and (not is_mip or is_thinning(tree.node.number, len(tree.queue))):
            return False
        self._run()
        tree.use(tree.queue)
        return True

    def _run(self) -> None:
        """`always` goes on while there is something to refine, and `auto` while each round raises the bound."""
        node, ledger = self.search.node, self.ledger
        self.domain.load(b"")
        self.relaxation.restore(None)
        node.begin(0, -math.inf)
        self._next_turn = math.inf
        if not (node.propagate() and node.solve() and self.search.solver.separation.cut_thoroughly(node)):
            ledger.prove(node.cutoff)
            return
        while not ledger.should_stop():
            before = ledger.bound
            if not self._round():
                return
            if self.mode == "auto" and not ledger.bound > before + PAYS * min(ledger.best - before, 1 + abs(before)):
                self._next_turn = REST * node.work()
                return

    def _round(self) -> bool:
        """False if another round would bring nothing."""
        ledger, context = self.ledger, self.context
        logarithmic = self.options.encoding == "logarithmic"
        builder = Piecewise(with_tame_rows(self.relaxation.problem()), self.model, self.relaxation.sides, logarithmic)
        problem, units, scale = scaled(builder.problem(self._breakpoints, self._terms))
        if has_hidden_cost(problem, 0.01 * scale * ledger.goal.absolute_gap):
            return False
        goal = MipSearch(0.1 * ledger.goal.gap, 0.1 * scale * ledger.goal.absolute_gap, scale * ledger.cutoff)
        nodes = None if self.mode == "always" else self._nodes
        found = context.subsolvers.mip(problem).solve(ledger.limits(iterations=nodes), goal)
        ledger.count("subsolvers", "MILP relaxations")
        points = [(units * x)[: len(self.model.dag)] for x in found.pool[:POINTS]]
        for x in points:
            self.heuristics.complete(x)
        ledger.prove(min(found.bound / scale, ledger.cutoff))
        binaries = int(problem.integer[len(self.model.dag) :].sum()) if problem.integer is not None else 0
        ledger.emit("detail", text=f"MILP relaxation with {binaries} binaries for pieces: {found.outcome.value}")
        if found.outcome == Outcome.LIMIT:
            self._nodes *= GROWTH
            return True
        return found.outcome == Outcome.OPTIMAL and bool(points) and self._refine(points[0])

    def _refine(self, x: Floats) -> bool:
        """Cut the point off by tangents, and by new breakpoints for the terms that it violates most."""
        domain, violations = self.domain, self.search.violations
        self.relaxation.point[:] = x = np.clip(x, domain.lower, domain.upper)
        cuts = self.search.solver.separation.separate(self.search.node, False)
        violations.value_of_rounding()
        split: set[int] = set()
        changed = False
        for node in violations.worst_terms(MOST_TERMS):
            if (argument := self._argument(node)) is None:
                continue
            if argument not in split:
                split.add(argument)
                changed |= self._zoom(argument, x.item(argument))
            changed |= node not in self._terms
            self._terms[node] = argument
        return changed or cuts > 0

    def _argument(self, node: int) -> int | None:
        """The one to partition: one that is already, or else the one that most terms share."""
        domain, dag = self.domain, self.model.dag
        children = dag.children[node]
        size = math.prod(max(1.0, -domain.lower.item(j), domain.upper.item(j)) for j in children)
        if dag.kind[node] > Kind.UNARY or not size < LARGEST:
            return None
        uses = {j: np.count_nonzero(dag.arguments.indices == j) for j in children}
        return self._terms.get(node, max(children, key=lambda j: (j in self._breakpoints, uses[j])))

    def _zoom(self, node: int, at: float) -> bool:
        domain = self.domain
        points = self._breakpoints.setdefault(node, [domain.lower.item(node), domain.upper.item(node)])
        k = min(max(bisect.bisect(points, at), 1), len(points) - 1)
        left, right, least = points[k - 1], points[k], NARROWEST * (points[-1] - points[0])
        reach = 0.5 * (right - left) / ZOOM
        new = [
            point
            for point in (at - reach, at + reach)
            if left + max(least, reach / 2) < point < right - max(least, reach / 2)
        ]
        points[k:k] = new
        return bool(new)
