# distutils: sources = csrc/mip/concave/active.c csrc/mip/concave/branch.c csrc/mip/concave/forest.c csrc/mip/concave/pieces.c
"""Bindings of the two kernels for concave quadratic programs."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from ipgfast._core.buffers cimport doubles, flags, int32s
from ipgfast._core.poll cimport IPG_INTERRUPTED, Watch, ipg_error, ipg_poll


cdef extern from "mip/concave/branch.h" nogil:
    ctypedef struct ipg_by_rows:
        const int32_t *starts
        const int32_t *columns
        const double *entries

    ctypedef struct ipg_quadratic:
        int variables, rows
        ipg_by_rows A, Q
        const double *lower
        const double *upper

    ctypedef struct ipg_active:
        ipg_quadratic program
        double *duals
        int is_interrupted

    ctypedef enum ipg_active_ending:
        IPG_ACTIVE_OPTIMAL

    void ipg_active_aim(ipg_active *, const double *)
    void ipg_active_rebuild(ipg_active *)
    ipg_active_ending ipg_active_solve(ipg_active *, double)
    double ipg_active_bound(ipg_active *)

    ctypedef struct ipg_concave:
        ipg_active qp

    ctypedef struct ipg_concave_task:
        const double *objective
        const double *hint
        const uint8_t *held
        double target
        int64_t patience, work
        double share, least_terms, eps

    ctypedef enum ipg_concave_ending:
        IPG_CONCAVE_PROVEN
        IPG_CONCAVE_STOPPED
        IPG_CONCAVE_LOST

    ipg_error ipg_concave_open(ipg_concave *, const ipg_quadratic *, const uint8_t *, ipg_poll *)
    void ipg_concave_close(ipg_concave *)
    ipg_error ipg_concave_search(
        ipg_concave *, const ipg_concave_task *, double *, double *, ipg_concave_ending *
    )


cdef extern from "mip/concave/forest.h" nogil:
    ctypedef struct ipg_forest:
        int variables, constraints
        const int32_t *starts
        const int32_t *members
        const double *weights
        const double *sides
        const double *bends
        const double *lb
        const double *ub
        const uint8_t *is_integer

    ipg_error ipg_forest_solve(
        const ipg_forest *, const double *, int64_t, ipg_poll *, double *, double *, double *
    )


cdef ipg_by_rows by_rows(matrix, int rows, list kept) except *:
    starts, columns = (np.array(own, np.int32) for own in (matrix.indptr, matrix.indices))
    entries = np.array(matrix.data, np.float64)
    kept += starts, columns, entries
    return ipg_by_rows(int32s(starts, rows + 1), int32s(columns, -1), doubles(entries, len(columns)))


cdef class Brancher:
    cdef list arrays, bends
    cdef int variables
    cdef ipg_concave solver
    cdef Watch watch
    cdef readonly object interrupted

    def __cinit__(self, A, Q, lower, upper, is_integer, check):
        cdef int rows = A.shape[0], size = A.shape[1]
        self.arrays, self.bends = [lower, upper], []
        self.variables, self.watch = size, Watch(check)
        cdef ipg_quadratic program = ipg_quadratic(
            size, rows, by_rows(A, rows, self.arrays), by_rows(Q, size, self.bends),
            doubles(lower, size + rows), doubles(upper, size + rows),
        )
        cdef const uint8_t *integer = flags(is_integer, size)
        cdef ipg_error error
        with nogil:
            error = ipg_concave_open(&self.solver, &program, integer, &self.watch.poll)
        self.watch.finish(error)

    def __dealloc__(self):
        ipg_concave_close(&self.solver)

    cdef int finish(self, point) except -1:
        if self.solver.qp.is_interrupted:
            self.solver.qp.is_interrupted, self.interrupted = 0, point
            self.watch.finish(IPG_INTERRUPTED)
        return 0

    def bend(self, Q):
        cdef list kept = []
        self.solver.qp.program.Q = by_rows(Q, self.variables, kept)
        self.bends = kept
        with nogil:
            ipg_active_rebuild(&self.solver.qp)
        self.finish(None)

    def relax(self, objective):
        cdef const double *profits = doubles(objective, self.variables)
        cdef ipg_active *qp = &self.solver.qp
        cdef ipg_active_ending ending
        with nogil:
            ipg_active_aim(qp, profits)
            ending = ipg_active_solve(qp, -INFINITY)
        self.finish(None)
        bound = ipg_active_bound(qp) if ending == IPG_ACTIVE_OPTIMAL else INFINITY
        return bound, np.array([qp.duals[i] for i in range(qp.program.rows)])

    def search(
        self, objective, hint, held, double target, int64_t patience, int64_t work, double share,
        double least_terms, double eps,
    ):
        cdef ipg_concave_task task = ipg_concave_task(
            doubles(objective, self.variables), NULL, NULL, target, patience, work, share,
            least_terms, eps,
        )
        if hint is not None:
            task.hint = doubles(hint, self.variables)
        if held is not None:
            task.held = flags(held, self.variables)
        point = np.empty(self.variables)
        cdef double *x = doubles(point, self.variables)
        cdef double value
        cdef ipg_concave_ending ending
        with nogil:
            ipg_concave_search(&self.solver, &task, x, &value, &ending)
        point = point if value > -INFINITY else None
        self.finish(point)
        return point, ending == IPG_CONCAVE_PROVEN


cdef class Forest:
    cdef object arrays
    cdef ipg_forest forest
    cdef Watch watch

    def __cinit__(self, starts, members, weights, sides, bends, lb, ub, is_integer, check):
        cdef int size = len(lb), count = len(starts) - 1
        self.arrays = starts, members, weights, sides, bends, lb, ub, is_integer
        self.watch = Watch(check)
        self.forest = ipg_forest(
            size, count, int32s(starts, count + 1), int32s(members, starts[count]),
            doubles(weights, starts[count]), doubles(sides, 4 * count), doubles(bends, size),
            doubles(lb, size), doubles(ub, size), flags(is_integer, size),
        )

    @property
    def size(self):
        return self.forest.variables

    def solve(self, objective, int64_t work):
        point = np.zeros(self.forest.variables)
        cdef const double *profits = doubles(objective, self.forest.variables)
        cdef double *x = doubles(point, self.forest.variables)
        cdef double value, doubt
        cdef ipg_error error
        with nogil:
            error = ipg_forest_solve(
                &self.forest, profits, work, &self.watch.poll, x, &value, &doubt
            )
        self.watch.finish(error)
        return point, value, doubt
