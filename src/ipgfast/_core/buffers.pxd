"""Pointers into NumPy arrays, at a tenth of the cost of a memoryview.

A pointer is good for as long as the caller holds the array. Where ``length`` is not negative, the
array must have that many entries.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, uint8_t


cdef inline void *_address(array, Py_UCS4 kind, Py_ssize_t itemsize, Py_ssize_t length) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *address = view.buf
    cdef bint fits = view.itemsize == itemsize and (length < 0 or view.len == length * itemsize)
    PyBuffer_Release(&view)
    if not fits or address == NULL or <Py_UCS4>array.dtype.kind != kind:
        raise ValueError("a kernel was given an array of the wrong type or length")
    return address


cdef inline double *doubles(array, Py_ssize_t length) except NULL:
    return <double *>_address(array, "f", sizeof(double), length)


cdef inline Py_ssize_t *indices(array, Py_ssize_t length) except NULL:
    return <Py_ssize_t *>_address(array, "i", sizeof(Py_ssize_t), length)


cdef inline int32_t *int32s(array, Py_ssize_t length) except NULL:
    return <int32_t *>_address(array, "i", sizeof(int32_t), length)


cdef inline uint8_t *flags(array, Py_ssize_t length) except NULL:
    return <uint8_t *>_address(array, "u", sizeof(uint8_t), length)
