"""Gomory's mixed-integer cuts. An integer is its value plus sum(g_p s_p) over the slacks of the active constraints, so

    sum(max(g_p / (1 - f), -g_p / f) s_p) >= 1     where f is its fraction

and g_p may move by whole numbers where the slack is an integer.
"""

from libc.math cimport fabs, floor

import numpy as np

from minuet.graph.memory cimport least, most
from minuet.strategies.spatial.cuts.separator cimport Separator, entry_score
from minuet.subsolvers.linear.simplex.basis cimport Basis
from minuet.subsolvers.linear.simplex.constraints cimport Constraint
from minuet.subsolvers.linear.simplex.factor cimport Entry

cdef double AWAY = 0.02  # from a whole value; nearer, the division loses accuracy
cdef double DYNAMISM = 1e5  # the largest ratio of a cut's scaled coefficients
cdef double LEAST_VIOLATION = 1e-3
cdef double SAFETY = 1e-7  # the side gives way by this much
cdef int MAX_ROUNDS = 12


def build(relaxation, formulation):
    integers = np.flatnonzero(relaxation.model.integer)
    return Gomory(relaxation, integers) if len(integers) else None


cdef class Gomory(Separator):
    """At the root only: cuts made of local cuts of this kind soon grow dense and inaccurate."""

    cdef int count, rounds, longest
    cdef int* integers
    cdef double* score
    cdef double* residual

    def __init__(self, relaxation, integers):
        Separator.__init__(self, relaxation)
        self.count, self.integers = len(integers), self.memory.ints(integers)
        self.score, self.residual = self.memory.float_zeros(self.count), self.memory.float_zeros(relaxation.point.size)
        self.longest = 20 + relaxation.point.size // 20

    cpdef int separate(self, int limit) except -1:
        cdef Basis basis = self.relaxation.lp.basis
        cdef int k, found = 0
        cdef double fraction
        if not self.pool.at_root or self.rounds >= MAX_ROUNDS or basis.constraints.basis_changed:
            return 0
        for k in range(self.count):
            fraction = self.x[self.integers[k]] - floor(self.x[self.integers[k]])
            self.score[k] = least(fraction, 1 - fraction) - AWAY
        cdef double entry = entry_score(self.score, self.count, limit)
        for k in range(self.count):
            if self.score[k] >= entry:
                found += self._cut(basis, self.integers[k])
                self.work += 0.02 * basis.n
        self.rounds += found > 0
        return found

    cdef int _cut(self, Basis basis, int j) except -1:
        cdef Constraint* items = basis.constraints.items
        cdef double value = 0, fraction, g
        cdef int p, i
        basis.express(j)
        for p in range(basis.n):
            basis.alpha[p] = basis.alpha[p] / items[j].scale if fabs(basis.alpha[p]) > 1e-12 else 0.0
            if basis.alpha[p] != 0 and (basis.is_artificial(p) or not self._is_at_side(basis, p)):
                return 0
            value += basis.alpha[p] * basis.held_at[p]
        fraction = value - floor(value)
        if not (AWAY / 2 < fraction < 1 - AWAY / 2 and self._is_accurate(basis, j)):
            return 0
        self.pool.constant = 1 - SAFETY
        for p in range(basis.n):
            i = basis.active[p]
            if basis.alpha[p] == 0 or items[i].lo == items[i].up:
                continue
            g = basis.alpha[p] * basis.side[p]
            if i < basis.n and self.relaxation.box.whole[i]:
                g = g * items[i].scale - floor(g * items[i].scale)
                g = least(g / (1 - fraction), (1 - g) / fraction) / items[i].scale
            else:
                g = most(g / (1 - fraction), -g / fraction)
            self._subtract_slack(basis, p, g * basis.side[p])
        if self._is_tame(items):
            return self.pool.add(LEAST_VIOLATION)
        self.pool.discard()
        return 0

    cdef bint _is_at_side(self, Basis basis, int p) noexcept:
        cdef Constraint* c = basis.constraints.items + basis.active[p]
        return basis.held_at[p] == (c.lo if basis.side[p] > 0 else c.up)

    cdef bint _is_accurate(self, Basis basis, int j) noexcept:
        """Whether the active constraints, so combined, really give the integer."""
        cdef Constraint* items = basis.constraints.items
        cdef Entry* entry
        cdef int p, k
        cdef double error = 0
        self.residual[j] = -1 / items[j].scale
        for p in range(basis.n):
            k = basis.active[p]
            if k < basis.n:
                self.residual[k] += basis.alpha[p]
            entry = basis.constraints.entries.items + items[k].start
            for k in range(items[k].length if basis.alpha[p] != 0 else 0):
                self.residual[entry[k].index] += basis.alpha[p] * entry[k].value
        for k in range(basis.n):
            error += fabs(self.residual[k]) * least(most(-items[k].lo, items[k].up), 1e3 * (1 + fabs(items[k].value)))
            self.residual[k] = 0
        return error < 0.01 * AWAY * SAFETY

    cdef void _subtract_slack(self, Basis basis, int p, double weight) noexcept:
        """Take `weight * (constraint - its side)` from the cut."""
        cdef Constraint* items = basis.constraints.items
        cdef int i = basis.active[p], k
        cdef Entry* entry = basis.constraints.entries.items + items[i].start
        self.pool.constant += weight * basis.held_at[p]
        if i < basis.n:
            self.pool.term(i, -weight * items[i].scale)
        for k in range(items[i].length):
            self.pool.term(entry[k].index, -weight * entry[k].value * items[entry[k].index].scale)

    cdef bint _is_tame(self, Constraint* items) noexcept:
        cdef int k, j, length = 0
        cdef double largest = 0, size
        for k in range(self.pool.size):
            largest = most(largest, fabs(self.pool.dense[self.pool.index[k]]) / items[self.pool.index[k]].scale)
        for k in range(self.pool.size):
            j = self.pool.index[k]
            size = fabs(self.pool.dense[j]) / items[j].scale
            if size > 1e-10 * largest and self.lo[j] < self.up[j]:
                length += 1 if size * DYNAMISM > largest else self.longest
        return length <= self.longest
