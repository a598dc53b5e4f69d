cdef class Sin(Unary):
    """Its pieces are the quarters of a period."""

    def __cinit__(self, double parameter=0.0):
        self.period = 2 * c.M_PI

    cdef double value(self, double x) noexcept nogil:
        return c.sin(x)

    cdef double slope(self, double x) noexcept nogil:
        return c.cos(x)

    cdef double bend(self, double x) noexcept nogil:
        return -c.sin(x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return (RISING if c.cos(x) > 0 else FALLING) | (CONCAVE if c.sin(x) > 0 else CONVEX)

    cdef double inverse(self, double y, double x) noexcept nogil:
        cdef double centre = c.M_PI * c.round(x / c.M_PI)
        return centre + c.asin(y) * c.copysign(1.0, c.cos(centre))

    cdef double next_break(self, double x) noexcept nogil:
        return next_quarter(x)


OPERATORS["sin"] = Sin
