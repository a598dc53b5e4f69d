"""Where the relaxation's integers are whole but its nonlinear rows are violated, solve for the other variables."""

from libc.math cimport fabs, round

from minuet.strategies.search.plugins cimport Heuristic, Node

cdef double WHOLE = 1e-4
cdef double PAUSE = 7  # after a solve that brings no better point, as a multiple of its work


cdef class IntegralPoints(Heuristic):
    """`complete(node)` is the solve, and returns its work."""

    cdef object complete
    cdef double next_try

    def __init__(self, complete):
        self.complete = complete

    cpdef run(self, Node node):
        cdef int k
        cdef long points = node.points
        if node.is_root or node.is_dive or node.work() < self.next_try:
            return
        for k in range(node.domain.integer_count):
            if fabs(node.point[node.domain.integers[k]] - round(node.point[node.domain.integers[k]])) > WHOLE:
                return
        work = self.complete(node)
        node.refresh()
        self.next_try = node.work() + PAUSE * work * (node.points == points)
