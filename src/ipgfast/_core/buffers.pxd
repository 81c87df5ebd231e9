"""Pointers into NumPy arrays, at a small share of the cost of a memoryview.

A pointer is good for as long as the caller holds the array. Where ``length`` is not negative, the
array must have that many entries.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport Py_TYPE
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport strcmp


# The first fields of an array and of its type. NumPy's own accessors are inline, so this layout is
# part of its binary interface, and is the same in versions 1 and 2. It saves building against NumPy.
cdef extern from *:
    """
    typedef struct { PyObject_HEAD PyTypeObject *scalar; char kind, code; } ipg_dtype;
    typedef struct {
        PyObject_HEAD
        char *data;
        int axes;
        Py_ssize_t *shape, *strides;
        PyObject *base;
        ipg_dtype *dtype;
        int flags;
    } ipg_ndarray;
    enum { IPG_C_CONTIGUOUS = 0x1, IPG_WRITEABLE = 0x400 };
    """
    ctypedef struct ipg_dtype:
        char code

    ctypedef struct ipg_ndarray:
        char *data
        int axes
        Py_ssize_t *shape
        ipg_dtype *dtype
        int flags

    enum:
        IPG_C_CONTIGUOUS
        IPG_WRITEABLE


cdef inline ipg_ndarray *as_ndarray(array) noexcept:
    """NULL for anything else, a subclass included."""
    return <ipg_ndarray *><void *>array if strcmp(Py_TYPE(array).tp_name, "numpy.ndarray") == 0 else NULL


cdef inline object frozen(array):
    """Make an array that `numpy.empty` has just returned read-only."""
    as_ndarray(array).flags &= ~IPG_WRITEABLE
    return array


cdef inline void *_address(
    array, Py_UCS4 kind, char code, Py_ssize_t itemsize, Py_ssize_t length
) except NULL:
    """``code`` is the usual one of the type. Any other spelling of it takes the slower way."""
    cdef ipg_ndarray *known = as_ndarray(array)
    cdef Py_ssize_t axis, entries = 1
    if known != NULL and known.dtype.code == code and known.flags & IPG_C_CONTIGUOUS:
        for axis in range(known.axes):
            entries *= known.shape[axis]
        if known.data != NULL and (length < 0 or entries == length):
            return known.data
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *address = view.buf
    cdef bint fits = view.itemsize == itemsize and (length < 0 or view.len == length * itemsize)
    PyBuffer_Release(&view)
    if not fits or address == NULL or <Py_UCS4>array.dtype.kind != kind:
        raise ValueError("a kernel was given an array of the wrong type or length")
    return address


cdef inline double *doubles(array, Py_ssize_t length) except NULL:
    return <double *>_address(array, "f", b"d", sizeof(double), length)


cdef inline Py_ssize_t *indices(array, Py_ssize_t length) except NULL:
    cdef char code = b"l" if sizeof(long) == sizeof(Py_ssize_t) else b"q"
    return <Py_ssize_t *>_address(array, "i", code, sizeof(Py_ssize_t), length)


cdef inline int32_t *int32s(array, Py_ssize_t length) except NULL:
    return <int32_t *>_address(array, "i", b"i", sizeof(int32_t), length)


cdef inline uint8_t *flags(array, Py_ssize_t length) except NULL:
    return <uint8_t *>_address(array, "u", b"B", sizeof(uint8_t), length)
