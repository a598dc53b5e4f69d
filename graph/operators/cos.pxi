cdef class Cos(Unary):
    """Its pieces are the quarters of a period."""

    def __cinit__(self, double parameter=0.0):
        self.period = 2 * c.M_PI

    cdef double value(self, double x) noexcept nogil:
        return c.cos(x)

    cdef double slope(self, double x) noexcept nogil:
        return -c.sin(x)

    cdef double bend(self, double x) noexcept nogil:
        return -c.cos(x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return (FALLING if c.sin(x) > 0 else RISING) | (CONCAVE if c.cos(x) > 0 else CONVEX)

    cdef double inverse(self, double y, double x) noexcept nogil:
        cdef double peak = self.period * c.round(x / self.period)
        return peak + c.copysign(c.acos(y), x - peak)

    cdef double next_break(self, double x) noexcept nogil:
        return next_quarter(x)


OPERATORS["cos"] = Cos
