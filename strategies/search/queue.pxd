cimport cython

from minuet.strategies.search.pseudocosts cimport Branch


@cython.final
cdef class OpenNode:
    cdef bytes ranges
    cdef object start
    cdef Branch branch
    cdef readonly int depth
    cdef readonly double bound
    cdef double parent_bound, estimate
    cdef long places[2]  # in the queue's heaps, or -1 once it has been taken


cdef OpenNode open_node(bytes ranges, start, int depth, double bound)


cdef struct Rank:
    double key
    long serial


@cython.final
cdef class Heap:
    cdef list nodes
    cdef Rank* ranks
    cdef long capacity
    cdef int number
    cdef int add(self, OpenNode node, Rank rank) except -1
    cdef int remove(self, OpenNode node) except -1
    cdef int _sift(self, long hole, OpenNode node, Rank rank) except -1
    cdef inline int _put(self, long place, OpenNode node, Rank rank) except -1


@cython.final
cdef class Queue:
    cdef readonly str selection
    cdef Heap by_bound, by_choice
    cdef bint is_depth_first
    cdef long serial, size
    cdef readonly double given_up
    cpdef push(self, OpenNode node)
    cpdef OpenNode pop(self, double cutoff)
    cdef OpenNode take(self, OpenNode node)
    cdef double lowest(self) noexcept
    cpdef void give_up(self, double bound) noexcept
