from libc.stdlib cimport realloc


cdef class Memory:
    cdef list held
    cdef double* floats(self, values) except NULL
    cdef int* ints(self, values) except NULL
    cdef double* float_zeros(self, Py_ssize_t size) except NULL
    cdef int* int_zeros(self, Py_ssize_t size) except NULL


cdef double* float_pointer(array, Py_ssize_t size) except NULL
cdef int* int_pointer(array, Py_ssize_t size) except NULL


cdef inline int resize(void* pointer, size_t size) except -1:
    """Reallocate the block that `pointer` is the address of."""
    cdef void* moved = realloc((<void**> pointer)[0], size + 8)
    if not moved:
        raise MemoryError
    (<void**> pointer)[0] = moved
    return 0


cdef inline double least(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double most(double a, double b) noexcept nogil:
    return a if a > b else b
