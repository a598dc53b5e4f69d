cdef class Tan(Unary):
    """It has a pole at every odd multiple of pi/2."""

    def __cinit__(self, double parameter=0.0):
        self.period = c.M_PI

    cdef double value(self, double x) noexcept nogil:
        return c.tan(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1 + c.tan(x) * c.tan(x)

    cdef double bend(self, double x) noexcept nogil:
        return 2 * c.tan(x) * self.slope(x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return RISING | (CONVEX if c.tan(x) > 0 else CONCAVE)

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.M_PI * c.round(x / c.M_PI) + c.atan(y)

    cdef double next_break(self, double x) noexcept nogil:
        return next_quarter(x)

    cdef bint has_pole(self, double lo, double up) noexcept nogil:
        # No double is a pole, so an end that close to one is taken to be past it.
        cdef double slack = 1e-12 * (1 + c.fmax(-lo, up))
        return not c.round((lo - slack) / c.M_PI) == c.round((up + slack) / c.M_PI)

    cdef Interval preimage(self, double lo, double up, double y_lo, double y_up) noexcept nogil:
        return Interval(lo, up) if self.has_pole(lo, up) else Unary.preimage(self, lo, up, y_lo, y_up)


OPERATORS["tan"] = Tan
