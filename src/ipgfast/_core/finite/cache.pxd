cimport cython
from libc.stdint cimport uint8_t

from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Strategy
from ipgfast._core.regret.profile cimport Profile


@cython.final
cdef class Cache:
    cdef CompiledPayoffs payoffs
    cdef object check
    cdef readonly object table
    cdef readonly list members
    cdef double *entries
    cdef double *earned
    cdef double *conceded
    cdef list held, free_slots
    cdef Py_ssize_t used, capacity

    cdef int _reserve(self, Py_ssize_t capacity) except -1
    cdef int _meet(self, Strategy new, Strategy dense, Py_ssize_t k) except -1
    cpdef tuple sizes(self)
    cpdef list strategies(self)
    cpdef Strategy hold(self, Strategy new)
    cpdef Strategy add(self, Strategy new)
    cdef bint _admit(self, Strategy held) except -1
    cpdef remove(self, Strategy strategy, bint forget=*)
    cpdef fill(self, Strategy new)

    # `strategies` is what `strategies()` returned. `numbers` receives the offsets, and needs room
    # for one more number a strategy.
    cdef int pack_into(
        self, list strategies, Py_ssize_t *numbers, double *own, double *payoffs
    ) except -1
    cdef int write_vertex(self, list strategies, double *probabilities, uint8_t *basic) except -1
    cdef Profile read_vertex(self, list strategies, double *probabilities, uint8_t *basic)
