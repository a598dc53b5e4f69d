"""The table of operators. A new one is a `.pxi` file in this folder and an `include` line below."""

from functools import lru_cache

cimport libc.math as c

from minuet.graph.operators.unary cimport CONCAVE, CONVEX, FALLING, RISING, Interval, Unary

OPERATORS = {}


cdef inline double break_at_zero(double x) noexcept nogil:
    return 0.0 if x < 0 else c.INFINITY


cdef inline double next_quarter(double x) noexcept nogil:
    """The first multiple of pi/2 above x."""
    cdef double count = c.floor(x / c.M_PI_2) + 1
    return count * c.M_PI_2 if count * c.M_PI_2 > x else (count + 1) * c.M_PI_2


include "abs.pxi"
include "acos.pxi"
include "acosh.pxi"
include "asin.pxi"
include "asinh.pxi"
include "atan.pxi"
include "atanh.pxi"
include "cos.pxi"
include "cosh.pxi"
include "exp.pxi"
include "log.pxi"
include "power.pxi"
include "sin.pxi"
include "sinh.pxi"
include "tan.pxi"
include "tanh.pxi"
include "xlogx.pxi"


@lru_cache(maxsize=4096)
def unary(name, parameter=0.0):
    if name not in OPERATORS:
        raise ValueError(f"there is no function {name!r}; the functions are {', '.join(OPERATORS)}, sqrt and log10")
    return OPERATORS[name](parameter)
