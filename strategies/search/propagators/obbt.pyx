"""Optimisation-based bound tightening: minimise and maximise columns over the LP and `objective <= cutoff`.

A bound that some solution touches is skipped, and the nearest one goes next. Below the root it runs while it pays.
Gleixner, Berthold, Müller and Weltge, "Three enhancements for optimization-based bound tightening", J. Global Optim.
67 (2017).
"""

from cpython.time cimport monotonic
from libc.math cimport INFINITY, fabs

import numpy as np

from minuet.graph.memory cimport Memory, int_pointer, least
from minuet.strategies.search.domain cimport Domain
from minuet.strategies.search.plugins cimport Node, Propagator
from minuet.strategies.search.relaxations.polyhedral cimport PolyhedralRelaxation
from minuet.strategies.search.relaxations.violations cimport Violations
from minuet.strategies.search.separation cimport Separation
from minuet.subsolvers.lp.node_lp cimport NodeLp
from minuet.subsolvers.lp.status cimport INFEASIBLE, OPTIMAL, Status

cdef double NODE_WORK = 1e5  # for one sweep below the root
cdef double LEAST_SHARE = 0.01, MOST_SHARE = 0.1  # of the tree's work
cdef double PAYS = 0.25  # a sweep that closes this share of a node's gap earns the greatest share
cdef double MEMORY = 0.9
cdef int LEADING = 10  # ranges in a sweep below the root
cdef double CLOSE = 0.02  # of a range: a bound that a solution is this close to cannot move by enough
cdef int IN_VAIN = 5  # LPs in a row that move no bound, after which a sweep has only...
cdef double PATIENCE = 1 / 6.0  # ...this share of its work to move one


cdef class Obbt(Propagator):
    cdef Memory memory
    cdef PolyhedralRelaxation relaxation
    cdef Violations violations
    cdef Separation separation
    cdef int count_left, objective_size
    cdef int* targets  # twice a column, plus one for its upper bound
    cdef int* objective_columns
    cdef double* objective
    cdef double spent, success, seconds
    cdef long moved

    def __init__(self, Violations violations, Separation separation):
        self.memory, self.relaxation, self.violations, self.separation = Memory(), violations.relaxation, violations, separation
        cost = self.relaxation.model.cost
        columns = np.flatnonzero(cost)
        self.objective_size, self.objective_columns = len(columns), self.memory.ints(columns)
        self.objective, self.targets = self.memory.floats(cost[columns]), self.memory.int_zeros(2 * len(cost))
        self.success = PAYS / 2

    cpdef bint tighten(self, Node node) except -1:
        """Only for the ranges that are most to blame for the gap."""
        cdef double work = node.work(), before = node.bound, gap = node.gap()
        if node.depth == 0 or node.is_dive or self.spent > work * (LEAST_SHARE + (MOST_SHARE - LEAST_SHARE) * least(1.0, self.success / PAYS)):
            return True
        if not len(columns := self.violations.leading(LEADING)):
            return True
        node.domain.mark()
        cdef bint alive = self._sweep(node, columns, NODE_WORK, INFINITY)
        cdef double progress = node.domain.progress()
        alive = alive and node.solve() and self.separation.cut(node)
        cdef double closed = 1.0 if not alive else (node.bound - before) / gap if before > -INFINITY else progress
        self.success = MEMORY * self.success + (1 - MEMORY) * least(1.0, closed)
        self.spent += node.work() - work
        return alive

    def sweep(self, Node node, columns, double work, double deadline):
        """Returns the columns that this much work and time did not reach, or None if nothing is below the cutoff."""
        if not self._sweep(node, columns, work, deadline):
            return None
        return np.unique(np.array([self.targets[k] // 2 for k in range(self.count_left)], dtype=np.int32))

    cdef bint _sweep(self, Node node, columns, double work, double deadline) except -1:
        cdef PolyhedralRelaxation relaxation = self.relaxation
        cdef int* listed = int_pointer(columns, len(columns))
        cdef double start = monotonic()
        cdef int k
        self.count_left = 2 * len(columns)
        for k in range(self.count_left):
            self.targets[k] = 2 * listed[k // 2] + k % 2
        relaxation.lp.store_basis(relaxation.basis)
        if node.cutoff < INFINITY:
            relaxation.constraints.set_row(relaxation.cutoff_row, self.objective_columns, self.objective, self.objective_size,
                                           -INFINITY, node.cutoff - relaxation.constant)
        cdef bint alive = self._optimise(node, work, deadline)
        relaxation.lp.load_basis(relaxation.basis)
        relaxation.constraints.clear_row(relaxation.cutoff_row)
        relaxation.lp.set_cost(relaxation.model.cost)
        self.seconds += monotonic() - start
        return alive

    cdef bint _optimise(self, Node node, double work, double deadline) except -1:
        cdef NodeLp lp = self.relaxation.lp
        cdef int target = self._next(node.point), in_vain = 0
        cdef double sign, last_success = lp.work(), end = last_success + work
        cdef Status status
        while target >= 0 and lp.work() < (end if in_vain < IN_VAIN else least(end, last_success + PATIENCE * work)):
            if node.must_stop() or monotonic() > deadline:
                break
            in_vain, sign = in_vain + 1, -1.0 if target % 2 else 1.0
            lp.set_unit_cost(target // 2, sign)
            self.relaxation.update()
            if (status := lp.probe(INFINITY, 200 + lp.n // 2, True)) == INFEASIBLE:
                return False
            if node.domain.narrow_if_worthwhile(target // 2, sign > 0, sign * lp.bound):
                self.moved, in_vain, last_success = self.moved + 1, 0, lp.work()
                if not node.propagate():
                    return False
            target = self._next(lp.x if status == OPTIMAL else node.point)
        return True

    cdef int _next(self, const double* x) noexcept:
        """Drop the bounds that x is close to, and take the nearest of the others, which needs the fewest pivots."""
        cdef Domain domain = self.relaxation.domain
        cdef int k = 0, j, best = -1
        cdef double distance, share, nearest = INFINITY
        while k < self.count_left:
            j = self.targets[k] // 2
            distance = domain.up[j] - x[j] if self.targets[k] % 2 else x[j] - domain.lo[j]
            share = 0.0 if distance == INFINITY else distance / least(domain.up[j] - domain.lo[j], 100 * (1 + fabs(x[j])))
            if (distance < INFINITY and share <= CLOSE) or domain.is_narrow(j):
                self.count_left -= 1
                self.targets[k] = self.targets[self.count_left]
                continue
            if share < nearest:
                best, nearest = k, share
            k += 1
        if best < 0:
            return -1
        self.count_left -= 1
        self.targets[best], self.targets[self.count_left] = self.targets[self.count_left], self.targets[best]
        return self.targets[self.count_left]

    def count(self, ledger):
        ledger.count("reductions", "OBBT", self.moved, self.seconds)
        self.moved, self.seconds = 0, 0.0
