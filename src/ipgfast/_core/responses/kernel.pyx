"""The base of the exact responses that compiled code calls without a responder in between."""

from libc.math cimport INFINITY

import numpy as np

from ipgfast._core.buffers cimport doubles

cdef object empty = np.empty


cdef class Kernel:
    cdef int best(self, const double *profits, double target, double *x) except -1:
        raise NotImplementedError

    def solve(self, objective, double target=INFINITY):
        cdef const double *profits = doubles(objective, self.size)
        strategy = empty(self.size)
        cdef double *x = doubles(strategy, self.size)
        cdef int finding = self.best(profits, target, x)
        if finding == INFEASIBLE:
            return None
        cdef double value = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            if x[i] != 0:
                value += profits[i] * x[i]
        return strategy, value, finding == PROVEN
