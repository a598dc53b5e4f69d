"""The tree on a nonconvex model: envelopes, the families of cuts, range reduction, and spatial branching.

Smith and Pantelides, "A symbolic reformulation/spatial branch-and-bound algorithm for the global optimisation of
nonconvex MINLPs", Comput. Chem. Eng. 23 (1999).
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Literal

import numpy as np

from minuet.graph.model import Role
from minuet.graph.model.dag import Kind
from minuet.graph.operators.unary import SHAPE_CONCAVE, SHAPE_CONVEX
from minuet.graph.reductions.lifted.prepared import Formulation, prepare
from minuet.graph.sparse import Ints, ints
from minuet.strategies.context import Context
from minuet.strategies.ledger import Ledger
from minuet.strategies.search import separators
from minuet.strategies.search.branching.enumeration import Enumeration, LastEnumeration
from minuet.strategies.search.branching.integer import IntegerBranching
from minuet.strategies.search.branching.reliability import Reliability
from minuet.strategies.search.branching.spatial import SpatialBranching
from minuet.strategies.search.domain import Domain
from minuet.strategies.search.driver import Search, searched_model
from minuet.strategies.search.neighbourhoods import Neighbourhoods
from minuet.strategies.search.node_solver import NodeSolver
from minuet.strategies.search.options import TreeOptions
from minuet.strategies.search.plugins import BranchingRule, Node
from minuet.strategies.search.propagators.conflicts import Conflicts
from minuet.strategies.search.propagators.intervals import Intervals
from minuet.strategies.search.propagators.obbt import Obbt
from minuet.strategies.search.propagators.probing import probe
from minuet.strategies.search.propagators.reduced_costs import ReducedCosts
from minuet.strategies.search.relaxations.needs import needed_sides
from minuet.strategies.search.relaxations.polyhedral import PolyhedralRelaxation
from minuet.strategies.search.relaxations.violations import ConvexTerms, RoundedPoint, Violations
from minuet.strategies.search.separation import PAYBACK, Separation
from minuet.strategies.search.separators.gradients import convex_terms
from minuet.strategies.search.tree import Tree

SIGNIFICANT = 0.01  # of its range, by which propagation has to move a bound
NODE_ROUNDS = 6
FROM_GRAPH = ("edge_concave", "cycles")
SMALL = 150  # columns, up to which those cuts wait...
IMPORT_WORK = 5e4  # ...until the search has done this much
PROBING_STEPS = 2e7  # of the propagator
SWEEP_WORK = 3e5  # for one sweep of OBBT at the root
ROOT_SWEEPS = 8
SWEEP_AGAIN = 0.2  # after a range has lost this share
LIFTING_SHARE, OBBT_SHARE = 0.15, 0.25  # of the time that is left, for the formulation and for the root's sweeps
LEAST_SECONDS = 0.5  # of either
FREE_SWEEP = 3e4  # work that a sweep does not have to pay back
FIRST_SMALL_TREE = 1e5  # work below the root before it, since most models are settled by then
PAUSE = 6.0  # after a small tree, as a multiple of its work

Reduction = Literal["probing", "OBBT"]


def nonconvex_search(context: Context, options: TreeOptions, extras: int | None = None) -> NonconvexSearch | None:
    """None if propagation shows that the model has no point below the cutoff.

    A worker gives the `extras` of the first formulation, so that it gets the same columns whatever the clock says.
    """
    end = _end_of_share(context.ledger, LIFTING_SHARE)
    has_time = (lambda _: time.monotonic() < end) if extras is None else (lambda step: step <= extras)
    formulation = prepare(searched_model(context, options.symmetry), options.cuts.rlt, has_time)
    if formulation is None:
        return None
    model = formulation.model
    intervals = Intervals(model, SIGNIFICANT, options.reductions.propagation)
    node = Node(context.model, context.ledger, Domain(model), [intervals], model.values)
    return NonconvexSearch(context, options, formulation, node, intervals) if node.propagate() else None


def _end_of_share(ledger: Ledger, share: float) -> float:
    return time.monotonic() + max(LEAST_SECONDS, share * ledger.remaining)


class NonconvexSearch(Search):
    """`share_reduction` may be set to take on the columns that the root's budget for a reduction leaves over."""

    def __init__(
        self, context: Context, options: TreeOptions, formulation: Formulation, node: Node, intervals: Intervals
    ) -> None:
        model, domain = formulation.model, node.domain
        self.options, self.formulation, self._intervals = options, formulation, intervals
        self.share_reduction: Callable[[Reduction, Ints], bool] = lambda *_: True
        lp = context.subsolvers.node_lp(len(model.dag), context.ledger.limits)
        self.relaxation = PolyhedralRelaxation(domain, lp, needed_sides(model, np.ones(model.row_count, dtype=bool)))
        node.use(self.relaxation)
        binding = model.row_roles & Role.RELAXATION_ONLY == 0
        convex = convex_terms(formulation) if options.cuts.gradients else np.zeros(len(model.dag), dtype=np.int32)
        self.violations = Violations(self.relaxation, needed_sides(model, binding), binding, convex)
        conflicts = Conflicts(self.relaxation)
        rules: list[BranchingRule] = [SpatialBranching(self.violations, IntegerBranching(conflicts))]
        if context.ledger.goal.solutions > 1:
            rules = [Enumeration(), *rules, LastEnumeration()]
        reliability = Reliability(options.reliability, lookahead=4, most_trials=12, iterations=100, share=0.3)
        super().__init__(
            Tree(NodeSolver(node, rules, Separation(NODE_ROUNDS), reliability), options.selection, options.plunging)
        )
        self.solver.add_heuristic(RoundedPoint(self.violations))
        self.targets = self._nonconvex_arguments()
        self._obbt = Obbt(self.violations, self.solver.separation)
        self._obbt_end = math.inf
        self._waiting: tuple[str, ...] = FROM_GRAPH
        self._add_separators([name for name in options.cuts.__struct_fields__ if name not in FROM_GRAPH])
        self.solver.separation.add("", ConvexTerms(self.violations, self.solver.separation))
        self._add_reductions(conflicts)
        self.add_plugins(context.plugins)

    def bound_root(self) -> bool:
        node, solver = self.node, self.solver
        alive = node.observe("the relaxation", node.solve())
        node.report()
        alive = alive and solver.test_point() and solver.look_for_points()
        alive = alive and self._cut_root() and self._probe()
        self._obbt_end = _end_of_share(self.ledger, OBBT_SHARE)
        for _ in range(ROOT_SWEEPS):
            if not alive or node.must_stop() or time.monotonic() > self._obbt_end:
                break
            node.report()
            before, gap, start = node.bound, node.gap(), node.work()
            alive = solver.tighten()
            node.domain.mark()
            alive = alive and self._sweep()
            progress = node.domain.progress()
            alive = alive and node.solve() and self._cut_root()
            alive = alive and solver.look_for_points()
            paid = node.bound - before >= gap * (node.work() - start - FREE_SWEEP) / PAYBACK
            if progress < SWEEP_AGAIN or (not paid and before > -math.inf):
                break
        if self.tree.neighbourhoods:
            self.tree.neighbourhoods.next_try = node.work() + FIRST_SMALL_TREE
        return alive

    def review(self) -> bool:
        if (goes_on := super().review()) and len(self.tree.queue):
            self._add_graph_cuts_when_due()
        return goes_on

    def add_graph_cuts(self) -> None:
        self._add_separators(self._waiting)
        self._waiting = ()

    def _add_graph_cuts_when_due(self) -> None:
        """These need networkx. A small model is often settled in less time than its import takes."""
        if self._waiting and (len(self.formulation.model.dag) > SMALL or self.node.work() > IMPORT_WORK):
            self.add_graph_cuts()

    def reduce(self, reduction: Reduction, columns: Ints) -> Ints | None:
        """Returns the columns that the budget did not reach, or None if nothing is below the cutoff."""
        if reduction == "OBBT":
            return self._obbt.sweep(self.node, columns, SWEEP_WORK, self._obbt_end)
        with self.ledger.timed("reductions", "probing", 0):
            return probe(self.node, self._intervals.dag, columns, PROBING_STEPS)

    def _cut_root(self) -> bool:
        self._add_graph_cuts_when_due()
        return self.solver.separation.cut(self.node) and self.solver.test_point()

    def _probe(self) -> bool:
        if not self.options.reductions.probing:
            return True
        integers = np.flatnonzero(self.formulation.model.integer).tolist()
        left = self.reduce("probing", ints(list(dict.fromkeys([*integers, *self.targets.tolist()]))))
        alive = left is not None and self.share_reduction("probing", left) and self.node.propagate()
        return self.node.observe("probing", alive and self.node.solve())

    def _sweep(self) -> bool:
        if self._obbt not in self.node.propagators:
            return True
        left = self.reduce("OBBT", self.targets)
        goes_on = self.node.domain.progress() and time.monotonic() < self._obbt_end
        alive = left is not None and (not goes_on or self.share_reduction("OBBT", left))
        return self.node.observe("OBBT", alive)

    def _add_separators(self, names: Iterable[str]) -> None:
        for name in (name for name in names if getattr(self.options.cuts, name)):
            if separator := import_module(f"{separators.__name__}.{name}").build(self.relaxation, self.formulation):
                self.solver.separation.add(name, separator)

    def _add_reductions(self, conflicts: Conflicts) -> None:
        """Conflicts and small trees feed on branchings that fix variables, so a model needs integers for them."""
        switches, node = self.options.reductions, self.node
        has_integers = self.formulation.model.integer.any()
        node.propagators += [conflicts] if switches.conflicts and has_integers else []
        node.propagators += [ReducedCosts(self.relaxation)] if switches.reduced_costs else []
        node.propagators += [self._obbt] if switches.obbt and len(self.targets) else []
        if self.options.small_trees and has_integers:
            rules = IntegerBranching(conflicts), IntegerBranching(conflicts, rounds_up=True)
            self.tree.neighbourhoods = Neighbourhoods(node.domain, *rules, PAUSE)

    def _nonconvex_arguments(self) -> Ints:
        """The nodes whose ranges the envelopes depend on, but for binaries and the arguments of convex functions."""
        dag, domain, needs = self.formulation.model.dag, self.node.domain, self.relaxation.sides
        nonconvex = (dag.kind > Kind.SUM) & (needs > 0)
        for term in np.flatnonzero(nonconvex & (dag.kind == Kind.UNARY)).tolist():
            (argument,), operator = dag.children[term], dag.operator_of(term)
            shape = operator.shape_on(domain.lower[argument], domain.upper[argument]) if operator else 0
            nonconvex[term] = needs[term] & ~(shape & (SHAPE_CONVEX | SHAPE_CONCAVE)) != 0
        nodes = np.unique(dag.arguments.indices[nonconvex[dag.arguments.rows]])
        two_values = domain.integral[nodes] & (domain.upper[nodes] - domain.lower[nodes] <= 1)
        return ints(nodes[~two_values])
