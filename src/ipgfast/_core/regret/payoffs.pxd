cimport cython
from libc.stdint cimport int32_t, uint64_t

from ipgfast._core.vector cimport ipg_vector_kernels


@cython.final
cdef class Strategy:
    cdef readonly Py_ssize_t player
    cdef readonly object values
    cdef readonly uint64_t fingerprint
    cdef const double *x
    cdef Py_ssize_t size
    # The indices of the nonzeros, when they are few; otherwise NULL.
    cdef int32_t *nonzeros
    cdef Py_ssize_t count
    cdef bint has_negatives
    # ½ xᵀQx, and the sum of its terms' magnitudes.
    cdef double quadratic, quadratic_magnitude

    # What the cache and the searches remember about it.
    cdef public double own, probability
    cdef readonly Py_ssize_t slot
    cdef public bint basic
    cdef bint member
    cdef Py_ssize_t idle  # rounds since it was added or basic

    cdef double dot(self, const ipg_vector_kernels *kernels, const double *y) noexcept nogil
    cdef bint equals(self, Strategy other) noexcept


@cython.final
cdef class Operator:
    cdef object arrays
    cdef Py_ssize_t rows, columns, entries
    cdef const double *data
    # Both NULL when the matrix is dense.
    cdef const int32_t *starts
    cdef const int32_t *indices
    cdef bint diagonal
    cdef const ipg_vector_kernels *kernels

    cdef double smallest(self) noexcept nogil
    cdef void times(self, Strategy x, double *out) noexcept nogil
    cdef void add_transposed(self, const double *y, double *out) noexcept nogil
    cdef void add_magnitudes(self, const double *y, double *out) noexcept nogil


@cython.final
cdef class CompiledPayoffs:
    cdef readonly Py_ssize_t players
    cdef CompiledPayoffs given
    cdef list linear, quadratic, interactions, floors
    # Where each player's variables start among everyone's.
    cdef list offsets
    cdef const ipg_vector_kernels *kernels

    cdef double _smallest_term(self, Py_ssize_t p, list units) except -1
    cdef const double *linear_terms(self, Py_ssize_t player) noexcept
    cdef Operator interaction(self, Py_ssize_t player, Py_ssize_t opponent)
    cpdef Strategy strategy(self, Py_ssize_t player, object values)
