cdef class Log(Unary):
    """The natural logarithm."""

    def __cinit__(self, double parameter=0.0):
        self.lowest = 0.0

    cdef double value(self, double x) noexcept nogil:
        return c.log(x)

    cdef double slope(self, double x) noexcept nogil:
        return 1 / c.fabs(x)

    cdef double bend(self, double x) noexcept nogil:
        return -1 / (x * x)

    cdef int piece_shape(self, double x) noexcept nogil:
        return CONCAVE | RISING

    cdef double inverse(self, double y, double x) noexcept nogil:
        return c.exp(y)


OPERATORS["log"] = Log
