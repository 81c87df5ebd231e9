cimport cython

from ipgfast._core.poll cimport Watch


@cython.final
cdef class Knapsack:
    cdef object array
    cdef const double *weights
    cdef double capacity
    cdef int items, max_states
    cdef Watch watch

    cdef object best(self, const double *profits, double target, bint *proven)
