# distutils: sources = csrc/mip/linear/exact.c csrc/mip/linear/cuts.c csrc/mip/linear/sums.c csrc/mip/linear/race.c csrc/mip/linear/narrow.c csrc/mip/linear/core.c csrc/mip/linear/steps.c csrc/mip/linear/tree.c csrc/mip/linear/lagrange.c csrc/mip/linear/knapsacks.c csrc/mip/linear/search.c csrc/mip/simplex/simplex.c csrc/mip/simplex/basis.c csrc/mip/simplex/scaling.c csrc/mip/simplex/factor.c csrc/mip/simplex/inverse.c csrc/common/vector.c csrc/mip/linear/program.c
"""Bindings of the exact search for linear programs with integers."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport doubles, flags, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "mip/linear/exact.h" nogil:
    ctypedef struct ipg_arena:
        pass

    ctypedef struct ipg_lines:
        int32_t *starts
        int32_t *indices
        double *entries

    ctypedef struct ipg_program:
        int variables
        ipg_lines by_row
        double *row_lower
        double *row_upper
        double *lb
        double *ub
        uint8_t *integer

    ctypedef struct ipg_exact:
        pass

    ctypedef struct ipg_request:
        const double *objective
        const double *hint
        double target, gap, eps
        int64_t work, reach
        double value
        const ipg_vector_kernels *kernels

    ctypedef enum ipg_exact_outcome:
        IPG_NO_POINT
        IPG_UNPROVEN
        IPG_OPTIMAL

    void ipg_release(ipg_arena *)
    ipg_error ipg_program_allocate(ipg_program *, int, int, int, ipg_arena *)
    void ipg_program_finish(ipg_program *)
    ipg_error ipg_exact_open(ipg_exact **, ipg_program *, ipg_arena *)
    void ipg_exact_close(ipg_exact *)
    int ipg_exact_has_few_rows(const ipg_exact *)
    ipg_error ipg_exact_maximize(
        ipg_exact *, ipg_request *, ipg_poll *, double *, ipg_exact_outcome *
    )


cdef object empty = np.empty


@cython.final
cdef class ExactSearch:
    cdef ipg_arena arena
    cdef ipg_program program
    cdef ipg_exact *exact
    cdef Watch watch
    cdef const ipg_vector_kernels *kernels
    cdef double gap, eps
    cdef readonly object best
    cdef readonly double value
    cdef readonly int64_t spent
    cdef readonly bint has_few_rows

    def __cinit__(self, rows, row_lower, row_upper, lb, ub, integer, double gap, double eps, check):
        cdef int n = len(lb), m = len(row_lower), count = len(rows.data)
        cdef ipg_program *p = &self.program
        self.watch, self.gap, self.eps = Watch(check), gap, eps
        self.kernels = ipg_choose_kernels(m)
        self.watch.finish(ipg_program_allocate(p, n, m, count, &self.arena))
        memcpy(p.by_row.starts, int32s(rows.indptr, m + 1), (m + 1) * sizeof(int32_t))
        memcpy(p.by_row.indices, int32s(rows.indices, count), count * sizeof(int32_t))
        memcpy(p.by_row.entries, doubles(rows.data, count), count * sizeof(double))
        memcpy(p.row_lower, doubles(row_lower, m), m * sizeof(double))
        memcpy(p.row_upper, doubles(row_upper, m), m * sizeof(double))
        memcpy(p.lb, doubles(lb, n), n * sizeof(double))
        memcpy(p.ub, doubles(ub, n), n * sizeof(double))
        memcpy(p.integer, flags(integer, n), n)
        ipg_program_finish(p)
        self.watch.finish(ipg_exact_open(&self.exact, p, &self.arena))
        self.has_few_rows = ipg_exact_has_few_rows(self.exact)

    def __dealloc__(self):
        ipg_exact_close(self.exact)
        ipg_release(&self.arena)

    def maximize(self, objective, double target, hint, int64_t work, int64_t reach=0):
        cdef int n = self.program.variables
        cdef ipg_request request = ipg_request(
            doubles(objective, n), NULL, target, self.gap, self.eps, work, max(work, reach), 0,
            self.kernels,
        )
        if hint is not None:
            request.hint = doubles(hint, n)
        point = empty(n)
        cdef double *x = doubles(point, n)
        cdef ipg_exact_outcome outcome
        cdef ipg_error error
        with nogil:
            error = ipg_exact_maximize(self.exact, &request, &self.watch.poll, x, &outcome)
        self.best, self.spent = None if outcome == IPG_NO_POINT else point, request.work
        self.value = request.value
        self.watch.finish(error)
        return outcome == IPG_OPTIMAL
