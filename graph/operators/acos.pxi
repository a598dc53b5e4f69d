cdef class Acos(Unary):
    """The inverse of cos."""

    def __cinit__(self, double parameter=0.0):
        self.lowest, self.highest = -1.0, 1.0

    cdef double value(self, double x) noexcept nogil:
        return c.acos(x)

    cdef double slope(self, double x) noexcept nogil:
        return -1 / c.sqrt(1 - x * x)

    cdef double bend(self, double x) noexcept nogil:
        return -x / c.pow(1 - x * x, 1.5)

    cdef int piece_shape(self, double x) noexcept nogil:
        return FALLING | (CONCAVE if x > 0 else CONVEX)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.cos(y)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["acos"] = Acos
