# distutils: sources = csrc/mip/climb.c
"""Bindings of the local search."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from ipgfast._core.buffers cimport doubles, int32s
from ipgfast._core.poll cimport IPG_NO_MEMORY, ipg_error


cdef extern from "mip/climb.h" nogil:
    ctypedef struct ipg_columns:
        int variables, rows
        const int32_t *starts
        const int32_t *indices
        const double *entries
        const double *row_lower
        const double *row_upper
        const double *lb
        const double *ub

    ipg_error ipg_climb(const ipg_columns *, const double *, double, int64_t, uint64_t, double *)


cdef class Climber:
    cdef object arrays
    cdef ipg_columns program

    def __cinit__(self, starts, indices, entries, row_lower, row_upper, lb, ub):
        cdef int variables = len(lb), rows = len(row_lower), count = len(entries)
        self.arrays = starts, indices, entries, row_lower, row_upper, lb, ub
        self.program = ipg_columns(
            variables, rows, int32s(starts, variables + 1), int32s(indices, count),
            doubles(entries, count), doubles(row_lower, rows), doubles(row_upper, rows),
            doubles(lb, variables), doubles(ub, variables),
        )

    def climb(self, objective, start, double target, int64_t work, uint64_t seed):
        point = start.copy()
        cdef const double *profits = doubles(objective, self.program.variables)
        cdef double *x = doubles(point, self.program.variables)
        cdef ipg_error error
        with nogil:
            error = ipg_climb(&self.program, profits, target, work, seed, x)
        if error == IPG_NO_MEMORY:
            raise MemoryError
        return point
