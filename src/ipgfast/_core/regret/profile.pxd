cimport cython

from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Strategy


cdef struct Worth:
    double value
    double magnitude  # of the terms that sum to it


cdef object vector_of(const double *entries, Py_ssize_t size)


@cython.final
cdef class Profile:
    cdef readonly CompiledPayoffs payoffs
    cdef Profile given  # the same strategies, by `CompiledPayoffs.given`
    cdef double *entries
    cdef Py_ssize_t width
    # Player p plays strategies[k] with the probability weights[k], for k from firsts[p] to
    # firsts[p + 1] - 1.
    cdef list strategies
    cdef double *weights
    cdef Py_ssize_t *firsts
    cdef list listed_supports, listed_weights

    # Called once, on a profile from `Profile.__new__`.
    cdef Profile of(self, CompiledPayoffs payoffs, list strategies, const double *probabilities)

    cdef inline double *_row(self, Py_ssize_t row, Py_ssize_t p) except NULL:
        self.payoffs.size(p)  # which checks p
        return self.entries + row * self.width + self.payoffs.starts[p]

    cdef int _average(self, Py_ssize_t p) except -1
    cdef int _price(self, Py_ssize_t p) except -1
    cdef const double *means(self, Py_ssize_t p) except NULL
    cdef const double *linear_terms(self, Py_ssize_t p) except NULL
    cpdef tuple support_sizes(self)
    cdef Worth played(self, Py_ssize_t p) except *
    cdef Worth worth(self, Strategy strategy) except *
