cimport cython

from minuet.graph.memory cimport Memory
from minuet.strategies.search.domain cimport Domain
from minuet.strategies.search.plugins cimport BranchingRule, Node

cdef enum Kind:
    ROUNDING
    AGREEMENT
    SUBTREE
    REGION
    MUTATION
    KINDS

cdef struct Record:
    double size, work, successes


@cython.final
cdef class Neighbourhoods:
    cdef Memory memory
    cdef Domain domain
    cdef BranchingRule plain, upwards
    cdef Record records[<int> KINDS]
    cdef Kind kind
    cdef int* row_start
    cdef int* row_columns
    cdef int* column_start
    cdef int* column_rows
    cdef int* order
    cdef int* column_seen
    cdef int* row_seen
    cdef int stamp
    cdef long points, failures, roundings, tries
    cdef double pause, began
    cdef public double next_try
    cdef bint has_point
    cdef unsigned long long state
    cdef bint is_due(self, Node node) except -1
    cdef bint enter(self, Node node) except -1
    cdef void _choose_kind(self, bint has_point) noexcept
    cdef bint dives(self, Node node) noexcept
    cdef BranchingRule rule(self)
    cdef long budget(self, Node node) noexcept
    cdef double last_work(self, Node node) except -1
    cdef int leave(self, Node node, bint exhausted) except -1
    cdef int _below(self, int count) noexcept
    cdef void _round(self, const double* x) noexcept
    cdef void _agree(self, const double* x, const double* best) noexcept
    cdef void _free_region(self, const double* best) except *
    cdef int _visit(self, int j, int count) noexcept
    cdef bint _mutate(self, Node node) except -1
    cdef int _free_integers(self) noexcept
    cdef void _fix(self, int j, double value) noexcept
    cdef void _confine(self, int j, double lo, double up) noexcept
