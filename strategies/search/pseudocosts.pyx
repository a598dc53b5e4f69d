"""Pseudocosts: by how much branching on a column has raised the bound, per unit of distance, down and up.

Benichou et al., "Experiments in mixed-integer linear programming", Math. Program. 1 (1971).
"""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from minuet.graph.memory cimport most

cdef double SHORTEST = 0.01  # a gain over a shorter distance says little of the next one
cdef double FIRST_GUESS = 1e-9  # with no history at all, candidates are ranked by their distances alone


@cython.final
cdef class Pseudocosts:
    """`sums` holds all that has been learnt, in a form that can be added to that of another search.

    Integers and continuous columns have averages of their own, since their gains can differ by orders of magnitude.
    """

    def __init__(self, integral):
        self.memory, self.sums = Memory(), np.zeros((2 * len(integral) + 2, sizeof(History) // sizeof(double)))
        self.continuous, self.whole = <History*> self.memory.floats(self.sums), self.memory.ints(integral)
        self.integers = self.continuous + 1

    cdef History* of(self, int column, bint up) noexcept:
        return self.continuous + 2 + 2 * column + up

    cpdef void record(self, Branch branch, double gain, bint pruned, double shrinkage) noexcept:
        """An infinite gain, from an empty child while there is no cutoff, counts as twice the usual one."""
        cdef History* history = self.of(branch.column, branch.up)
        cdef int _
        if gain == INFINITY:
            gain = 2 * most(self.average(self.whole[branch.column]), history.gain / most(1.0, history.tries))
        else:
            gain = most(gain, 0.0) / most(branch.distance, SHORTEST)
        for _ in range(2):
            history.tries += 1
            history.gain += gain
            history.prunings += pruned
            history.shrinkage += 0.0 if pruned else shrinkage
            history = self.continuous + self.whole[branch.column]

    cpdef double expected(self, Branch branch) noexcept:
        """The gain of a child. A column that was never tried counts as an average one of its kind."""
        cdef History* history = self.of(branch.column, branch.up)
        return branch.distance * (history.gain / history.tries if history.tries else self.average(self.whole[branch.column]))

    cdef double average(self, bint whole) noexcept:
        cdef History* kind = self.continuous + (whole if self.continuous[whole].tries else not whole)
        return kind.gain / kind.tries if kind.tries else FIRST_GUESS
