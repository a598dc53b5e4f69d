"""Plain pointers into numpy arrays, for kernels whose inner loops are too short to pay for memoryviews."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer

import numpy as np


cdef class Memory:
    """Keeps alive the arrays that it has handed out pointers to. An array of the right type is shared, not copied."""

    def __cinit__(self):
        self.held = []

    cdef double* floats(self, values) except NULL:
        self.held.append(np.ascontiguousarray(values, dtype=np.float64))
        return float_pointer(self.held[len(self.held) - 1], 0)

    cdef int* ints(self, values) except NULL:
        self.held.append(np.ascontiguousarray(values, dtype=np.int32))
        return int_pointer(self.held[len(self.held) - 1], 0)

    cdef double* float_zeros(self, Py_ssize_t size) except NULL:
        return self.floats(np.zeros(size + 1))

    cdef int* int_zeros(self, Py_ssize_t size) except NULL:
        return self.ints(np.zeros(size + 1, dtype=np.int32))


cdef void* _pointer(array, Py_ssize_t size, Py_ssize_t itemsize, bint floating) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef bint fits = view.itemsize == itemsize and view.len >= size * itemsize and (view.format[0] == b"d") == floating
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected at least {size} {'floats' if floating else 'ints'} of {itemsize} bytes")
    return start


cdef double* float_pointer(array, Py_ssize_t size) except NULL:
    return <double*> _pointer(array, size, sizeof(double), True)


cdef int* int_pointer(array, Py_ssize_t size) except NULL:
    return <int*> _pointer(array, size, sizeof(int), False)
