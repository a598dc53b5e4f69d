cdef class Atan(Unary):
    """The inverse of tan."""

    cdef double value(self, double x) noexcept nogil:
        return c.atan(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1 / (1 + x * x)

    cdef double bend(self, double x) noexcept nogil:
        return -2 * x / ((1 + x * x) * (1 + x * x))

    cdef int piece_shape(self, double x) noexcept nogil:
        return RISING | (CONCAVE if x > 0 else CONVEX)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.tan(y)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["atan"] = Atan
