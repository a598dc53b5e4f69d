cdef class Atanh(Unary):
    """The inverse of tanh."""

    def __cinit__(self, double parameter=0.0):
        self.lowest, self.highest = -1.0, 1.0

    cdef double value(self, double x) noexcept nogil:
        return c.atanh(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1 / (1 - x * x)

    cdef double bend(self, double x) noexcept nogil:
        return 2 * x / ((1 - x * x) * (1 - x * x))

    cdef int piece_shape(self, double x) noexcept nogil:
        return RISING | (CONVEX if x > 0 else CONCAVE)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.tanh(y)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["atanh"] = Atanh
