# `dag.Kind`, for the kernels.
cdef enum:
    VARIABLE = 0
    SUM = 1
    PRODUCT = 2
    UNARY = 3
    POWER = 4
