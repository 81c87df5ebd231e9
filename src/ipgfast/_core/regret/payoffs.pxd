cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

from ipgfast._core.vector cimport ipg_vector_kernels


cdef class Strategy


@cython.final
cdef class Patches:
    cdef object part
    cdef Strategy base
    cdef const Py_ssize_t *columns
    cdef const uint8_t *entries
    cdef Py_ssize_t width


@cython.final
cdef class Strategy:
    cdef readonly Py_ssize_t player
    cdef readonly uint64_t fingerprint
    # Its entries, or NULL if it is the base of `patches` with this row of them.
    cdef double *x
    cdef object array
    cdef bint owns_x
    cdef Patches patches
    cdef Py_ssize_t row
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
    cdef double dot_patch(self, const double *y) noexcept nogil
    cdef void add_patch(self, double factor, double *y) noexcept nogil
    cdef void write(self, double *out) noexcept nogil
    cdef Strategy dense(self)
    cdef bint equals(self, Strategy other) except -1


@cython.final
cdef class Operator:
    cdef object arrays
    cdef Py_ssize_t rows, columns, entries
    cdef const double *data
    # Both NULL when the matrix is dense.
    cdef const int32_t *starts
    cdef const int32_t *indices
    # The diagonal of a sparse matrix that has no other entry; otherwise NULL.
    cdef double *diagonal
    # Set by `CompiledPayoffs`. Without them there are no products.
    cdef const ipg_vector_kernels *kernels

    # Where row i begins in `data`, and the column of its entry data[k].
    cdef inline Py_ssize_t start(self, Py_ssize_t i) noexcept nogil:
        return i * self.columns if self.starts == NULL else self.starts[i]

    cdef inline Py_ssize_t column(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return k - i * self.columns if self.starts == NULL else self.indices[k]

    cdef double smallest(self) noexcept nogil
    cdef void times(self, Strategy x, double *out) noexcept nogil
    cdef void add_transposed(self, const double *y, double *out) noexcept nogil
    cdef void add_magnitudes(self, const double *y, double *out) noexcept nogil


@cython.final
cdef class CompiledPayoffs:
    cdef readonly Py_ssize_t players
    cdef readonly bint has_continuous, is_curved
    cdef CompiledPayoffs given
    cdef list linear, quadratic, interactions, floors
    # Where each player's variables start among everyone's.
    cdef list offsets
    cdef Py_ssize_t *starts  # the same
    cdef const ipg_vector_kernels *kernels

    cdef double _smallest_term(self, Py_ssize_t p, list units) except -1
    cdef const double *linear_terms(self, Py_ssize_t player) noexcept
    cdef Operator interaction(self, Py_ssize_t player, Py_ssize_t opponent)

    cdef inline Py_ssize_t size(self, Py_ssize_t player) except -1:
        if not 0 <= player < self.players:
            raise IndexError("no such player")
        return self.starts[player + 1] - self.starts[player]

    cpdef Strategy strategy(self, Py_ssize_t player, object values)
    # A strategy is made in two steps, between which the caller writes every entry of its `x`.
    cdef Strategy blank(self, Py_ssize_t player)
    cdef Strategy prepared(self, Strategy strategy)
    cpdef list strategies(self, Py_ssize_t player, rows)
    cdef list _patched(self, Py_ssize_t player, part)
    cpdef stack(self, Py_ssize_t player, list strategies)
    cpdef rows(self, Py_ssize_t player, list strategies)
