cdef class Abs(Unary):
    """|x|. Both pieces count as convex, since the kink between them is."""

    def __cinit__(self, double parameter=0.0):
        self.integral = True

    cdef double value(self, double x) noexcept nogil:
        return c.fabs(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1.0 if x > 0 else -1.0 if x < 0 else 0.0

    cdef double bend(self, double x) noexcept nogil:
        return 0.0

    cdef int piece_shape(self, double x) noexcept nogil:
        return CONVEX | (RISING if x > 0 else FALLING)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.copysign(y, x)

    cdef double next_break(self, double x) noexcept nogil:
        return break_at_zero(x)


OPERATORS["abs"] = Abs
