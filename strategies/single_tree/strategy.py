"""LP/NLP branch-and-bound: one tree over the outer approximation, which gains cuts as it goes.

At a node whose LP solution is integral, the problem with those integers is solved. Its solution may be the new
incumbent, its tangents go into the tree, and the node is solved again. On a nonconvex model this is a heuristic.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from minuet.graph.convexity.cuts import Cuts
from minuet.graph.sparse import Csr, Floats
from minuet.strategies import registry
from minuet.strategies.context import Context
from minuet.strategies.outer.approximation import with_cuts
from minuet.strategies.outer.master import tuned
from minuet.strategies.outer.parts import Parts
from minuet.strategies.single_tree.options import Options
from minuet.subsolvers.protocols import Outcome

DEEP = 1e-3  # the violation that a cut at a fractional point needs
SUGGESTED_SHARE = 0.15  # of the time, for completing the points of the tree's heuristics
REPORT_SECONDS = 0.5
TUNING: dict[str, Any] = {"separating/aggregation/freq": -1}


def run(context: Context, options: Options) -> str:
    parts = Parts(context, options.cuts, "single-tree")
    ledger, tree = context.ledger, _Tree(parts, options)
    parts.relax()
    if not ledger.should_stop():
        tree.prepare()
    if ledger.should_stop():
        return parts.finish("numerical")
    from minuet.subsolvers.scip.lazy import search

    given, limit = context.subsolvers.options, ledger.goal.node_limit
    settings = tuned(TUNING, given.options.get("scip", {})) | given.options.get("scip", {})
    limits = ledger.limits(iterations=None if limit is None else limit - ledger.nodes)
    with ledger.timed("subsolvers", "MIP with lazy cuts (scip)"):
        found = search(tree.problem(), tree, limits, settings, given.show_output)
    tree.progress(found.bound, found.nodes)
    if found.outcome in (Outcome.UNBOUNDED, Outcome.ERROR) and not ledger.should_stop():
        ledger.note("the tree has failed or has no bound to start from, so oa takes over")
        return registry.find("oa").load_run()(context, context.options_for("oa"))
    if found.outcome == Outcome.LIMIT:
        return parts.finish("subsolver_limit")
    return parts.finish("numerical" if parts.convex else "heuristic_stop")


class _Tree:
    """The owner of the lazy rows."""

    def __init__(self, parts: Parts, options: Options) -> None:
        self.parts, self.options, self.ledger = parts, options, parts.ledger
        self.approximation, self.subproblems = parts.approximation, parts.subproblems
        model, linearizer = self.approximation.model, self.approximation.linearizer
        self.columns = linearizer.columns
        body, n = model.rows.take(linearizer.rows), model.variable_count
        self.blocks_rising, self.blocks_falling = np.zeros(n, dtype=bool), np.zeros(n, dtype=bool)
        self.blocks_rising[self.columns] = self.blocks_falling[self.columns] = True
        is_linear = ~model.integer
        is_linear[linearizer.support.indices] = False
        self.blocks_rising &= ~is_linear | (np.bincount(body.indices, body.data > 0, n)[:n] > 0)
        self.blocks_falling &= ~is_linear | (np.bincount(body.indices, body.data < 0, n)[:n] > 0)
        self._pooled = 0
        self._doubtful: list[Cuts] = []  # not yet in the tree
        self._suggested: deque[Floats] = deque(maxlen=5)
        self._suggested_seconds = 0.0
        self._floor = math.inf  # a bound on the assignments that were dropped
        self._offered = math.inf
        self._nodes, self._reported = 0, 0.0

    def prepare(self) -> None:
        """A tree cannot start from an unbounded LP, nor from one that knows nothing of the nonconvex rows."""
        parts, model = self.parts, self.parts.context.model
        if not parts.convex:
            attempt = self.subproblems.nlp.solve_within(model.start_point(), model.lower, model.upper, "relaxed NLP")
            self.approximation.pool.add(self.approximation.tangents(attempt.x))
            self._doubtful.append(parts.doubtful_tangents(attempt)[0])

    def problem(self) -> Any:
        return with_cuts(self.approximation.linear, self._news())

    def cutoff(self) -> float:
        return self.ledger.cutoff

    def separate(self, x: Floats, depth: int) -> tuple[Csr, Floats]:
        cuts = self.approximation.separate(x, DEEP if depth <= self.options.separation_depth else math.inf)
        if self._pooled < len(self.approximation.pool):
            cuts = Cuts.stack([cuts, self._news()])
        self.ledger.count("cuts", "lazy", len(cuts))
        return cuts.rows, cuts.upper

    def enforce(self, x: Floats) -> tuple[Csr, Floats]:
        if self.subproblems.is_new(x):
            self._complete(x)
        cuts = Cuts.stack([self._news(), self.approximation.separate(x)])
        return cuts.rows, cuts.upper

    def dropped(self, x: Floats, bound: float) -> None:
        if self.parts.convex:
            self._floor = min(self._floor, max(bound, self.subproblems.by_cuts(x)[0].bound))

    def suggest(self, x: Floats) -> None:
        self._suggested.append(x)

    def next_point(self) -> Floats | None:
        ledger = self.ledger
        while self._suggested and self._suggested_seconds <= SUGGESTED_SHARE * ledger.elapsed:
            x, began = self._suggested.pop(), ledger.elapsed
            if self.subproblems.is_new(x):
                self._complete(x)
            self._suggested_seconds += ledger.elapsed - began
        if ledger.incumbent is None or ledger.best >= self._offered:
            return None
        self._offered = ledger.best
        return self.approximation.extended.lift(ledger.incumbent.x)

    def progress(self, bound: float, nodes: int) -> None:
        ledger = self.ledger
        ledger.nodes += nodes - self._nodes
        self._nodes = nodes
        if self.parts.convex:
            ledger.prove(min(bound, self._floor))
        if ledger.elapsed > self._reported + REPORT_SECONDS:
            self._reported = ledger.elapsed
            self.parts.report("tree", nodes, bound)

    def _complete(self, x: Floats) -> None:
        if self.parts.convex and self.options.subproblem == "cuts":
            self.subproblems.settle(x)
            return
        worth = self.subproblems.by_nlp(x)
        if worth.attempt and not self.parts.convex:
            self._doubtful.append(self.parts.doubtful_tangents(worth.attempt)[0])

    def _news(self) -> Cuts:
        pool = self.approximation.pool
        cuts = Cuts.stack([pool.since(self._pooled), *self._doubtful])
        self._pooled, self._doubtful = len(pool), []
        return cuts
