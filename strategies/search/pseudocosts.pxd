cimport cython

from minuet.graph.memory cimport Memory


cdef struct Branch:  # the bound that parts a node from its parent
    int column  # negative for none
    bint up  # whether `value` is a lower bound
    double value
    double distance  # the unit in which pseudocosts measure this step

cdef struct History:
    double tries, gain, prunings
    double shrinkage  # of the domain, by the children that were not pruned


@cython.final
cdef class Pseudocosts:
    cdef Memory memory
    cdef readonly object sums
    cdef int* whole
    cdef History* continuous  # over all such columns
    cdef History* integers
    cdef History* of(self, int column, bint up) noexcept
    cpdef void record(self, Branch branch, double gain, bint pruned, double shrinkage) noexcept
    cpdef double expected(self, Branch branch) noexcept
    cdef double average(self, bint whole) noexcept
