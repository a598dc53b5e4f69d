cdef class Tanh(Unary):
    """The hyperbolic tangent."""

    cdef double value(self, double x) noexcept nogil:
        return c.tanh(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1 / (c.cosh(x) * c.cosh(x))

    cdef double bend(self, double x) noexcept nogil:
        return -2 * c.tanh(x) * self.slope(x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return RISING | (CONCAVE if x > 0 else CONVEX)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.atanh(y)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["tanh"] = Tanh
