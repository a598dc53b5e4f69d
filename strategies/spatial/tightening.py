"""The dear kinds of range reduction, each under a budget of work: probing at the root, and OBBT while it pays."""

from __future__ import annotations

import math

import numpy as np

from minuet.graph.dag import Kind
from minuet.graph.sparse import Ints, ints
from minuet.strategies.spatial.bounding import Bounding, T
from minuet.strategies.spatial.relaxation import ranges

ROOT_PROBING = 2e7  # of the propagator's steps
ROOT_WORK = 3e5  # for one sweep at the root, in the relaxation's clock
LEAST_SHARE, MOST_SHARE = T("LS", 0.05), T("MS", 0.6)  # of the tree's work
PAYS = T("PAYS", 0.25)  # a sweep that closes this share of a node's gap earns the greatest share
MEMORY = 0.9


class Tightening:
    """Its methods return False once the node is known to have nothing below the cutoff."""

    def __init__(self, bounding: Bounding) -> None:
        self.bounding, self.box, self.ledger = bounding, bounding.box, bounding.ledger
        self.switches = bounding.options.reductions
        self._obbt = ranges.Obbt(bounding.relaxation)
        self._targets = self._nonlinear_arguments()
        self._spent, self._success = 0.0, PAYS / 2

    def probe(self) -> bool:
        if not self.switches.probing:
            return True
        model, propagator = self.bounding.relaxation.model, self.box.propagator
        end, moved = propagator.work + ROOT_PROBING, 0
        with self.ledger.timed("reductions", "probing", 0):
            for done, node in enumerate(dict.fromkeys([*np.flatnonzero(model.integer).tolist(), *self._targets.tolist()])):
                if propagator.work + 4 * done * len(model.dag) > end or (done % 64 == 63 and self.ledger.should_stop()):
                    break
                if (step := ranges.probe(self.bounding.relaxation, node, self.bounding.cutoff)) < 0:
                    return False
                moved += step
        self.ledger.count("reductions", "probing", moved)
        return True

    def sweep(self, work: float = ROOT_WORK) -> bool:
        """OBBT, and then the LP again. `progress` is the largest share that a range has lost."""
        bounding, self.progress = self.bounding, 0.0
        if not (self.switches.obbt and len(self._targets)):
            return True
        self.box.mark()
        with self.ledger.timed("reductions", "OBBT", 0):
            moved = self._obbt.tighten(self._targets, bounding.cutoff, work, self.ledger.should_stop)
        self.ledger.count("reductions", "OBBT", max(moved, 0))
        self.progress = ranges.progress(self.box)
        return moved >= 0 and bounding.solve()

    def at_node(self) -> bool:
        bounding = self.bounding
        share = LEAST_SHARE + (MOST_SHARE - LEAST_SHARE) * min(1.0, self._success / PAYS)
        if not (self.switches.obbt and len(self._targets)) or self._spent > share * (start := bounding.work):
            return True
        before, gap = bounding.bound, bounding.gap()
        alive = self.sweep(ROOT_WORK / 3) and bounding.cut_at_node()
        closed = 1.0 if not alive else (bounding.bound - before) / gap if before > -math.inf else self.progress
        self._success = MEMORY * self._success + (1 - MEMORY) * min(1.0, closed)
        self._spent += bounding.work - start
        return alive

    def _nonlinear_arguments(self) -> Ints:
        """The nodes whose ranges the envelopes depend on, but for binaries and the arguments of convex functions."""
        from minuet.graph.operators.unary import SHAPE_CONCAVE, SHAPE_CONVEX

        dag, box, needs = self.bounding.relaxation.model.dag, self.box, self.bounding.relaxation.sides
        nonconvex = (dag.kind > Kind.SUM) & (needs > 0)
        for node in np.flatnonzero(nonconvex & (dag.kind == Kind.UNARY)).tolist():
            (argument,), operator = dag.children[node], dag.operator_of(node)
            shape = operator.shape_on(box.lower[argument], box.upper[argument]) if operator else 0
            nonconvex[node] = needs[node] & ~(shape & (SHAPE_CONVEX | SHAPE_CONCAVE)) != 0
        nodes = np.unique(dag.arguments.indices[nonconvex[dag.arguments.rows]])
        two_values = box.propagator.integral[nodes] & (box.upper[nodes] - box.lower[nodes] <= 1)
        return ints(nodes[~two_values])
