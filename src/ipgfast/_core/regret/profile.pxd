cimport cython

from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Strategy


cdef struct Worth:
    double value
    double magnitude  # of the terms that sum to it


@cython.final
cdef class Profile:
    cdef readonly CompiledPayoffs payoffs
    cdef readonly list supports, probabilities
    cdef object table
    cdef Profile given  # the same strategies, by `CompiledPayoffs.given`
    cdef double *entries
    cdef Py_ssize_t width

    cdef double *_row(self, Py_ssize_t row, Py_ssize_t p) except NULL
    cdef Py_ssize_t _size(self, Py_ssize_t p) noexcept
    cdef int _average(self, Py_ssize_t p) except -1
    cdef int _price(self, Py_ssize_t p) except -1
    cdef object _view(self, Py_ssize_t row, Py_ssize_t p)
    cdef const double *linear_terms(self, Py_ssize_t p) except NULL
    cpdef objective(self, Py_ssize_t p)
    cdef Worth played(self, Py_ssize_t p) except *
    cdef Worth worth(self, Strategy strategy) except *
