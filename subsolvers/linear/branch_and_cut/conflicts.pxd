cimport cython

from minuet.graph.memory cimport Memory
from minuet.subsolvers.linear.branch_and_cut.domain cimport Domain
from minuet.subsolvers.linear.branch_and_cut.relaxation cimport NodeLp


cdef struct Literal:
    int column, is_lower
    double value, weight

cdef struct Conflict:
    Literal first, second
    Literal* rest
    int size  # of the rest
    long used


@cython.final
cdef class Conflicts:
    cdef Memory memory
    cdef NodeLp lp
    cdef Domain domain
    cdef Conflict* items
    cdef Literal* found
    cdef double* activity
    cdef double bump, total
    cdef int count
    cdef long clock
    cdef bint holds(self, Literal* literal) noexcept
    cdef bint propagate(self) noexcept
    cdef int _scan(self) noexcept
    cdef int learn(self) except -1
    cdef double _margin(self) noexcept
    cdef int _store(self, Literal* literals, int size) except -1
