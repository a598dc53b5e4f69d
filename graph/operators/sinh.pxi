cdef class Sinh(Unary):
    """The hyperbolic sine."""

    cdef double value(self, double x) noexcept nogil:
        return c.sinh(x)

    cdef double slope(self, double x) noexcept nogil:
        return c.cosh(x)

    cdef double bend(self, double x) noexcept nogil:
        return c.sinh(x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return RISING | (CONVEX if x > 0 else CONCAVE)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.asinh(y)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["sinh"] = Sinh
