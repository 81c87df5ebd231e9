# distutils: sources = csrc/games/lot_sizing.c
"""Bindings of the lot-sizing dynamic programme."""

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "games/lot_sizing.h" nogil:
    ipg_error ipg_lot_sizing(
        size_t, const double *, const double *, const double *, ipg_poll *, double *
    )


cdef object empty = np.empty


cdef class LotSizing:
    cdef const double[::1] slopes, most_sales
    cdef Watch watch

    def __cinit__(self, const double[::1] slopes, const double[::1] most_sales, check):
        if slopes.shape[0] != most_sales.shape[0] or slopes.shape[0] == 0:
            raise ValueError("slopes and most_sales must have an entry for each period")
        self.slopes = slopes
        self.most_sales = most_sales
        self.watch = Watch(check)

    def solve(self, const double[::1] objective):
        cdef Py_ssize_t i, periods = self.slopes.shape[0]
        if objective.shape[0] != 4 * periods:
            raise ValueError("objective must have four entries for each period")
        strategy = empty(4 * periods)
        cdef double[::1] plan = strategy
        cdef double value = 0
        cdef ipg_error error
        with nogil:
            error = ipg_lot_sizing(
                periods, &objective[0], &self.slopes[0], &self.most_sales[0], &self.watch.poll,
                &plan[0],
            )
        self.watch.finish(error)
        for i in range(4 * periods):
            value += objective[i] * plan[i]
        for i in range(periods):
            value -= self.slopes[i] * plan[2 * periods + i] * plan[2 * periods + i]
        return strategy, value
