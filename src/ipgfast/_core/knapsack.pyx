# distutils: sources = csrc/knapsack.c
"""Bindings of the knapsack kernel."""

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "knapsack.h" nogil:
    ctypedef enum ipg_knapsack_outcome:
        IPG_KNAPSACK_OPTIMAL
        IPG_KNAPSACK_TOO_HARD
        IPG_KNAPSACK_INFEASIBLE

    ipg_error ipg_knapsack(
        int, const double *, const double *, double, int, ipg_poll *, double *,
        ipg_knapsack_outcome *,
    )


cdef object empty = np.empty


cdef class Knapsack:
    cdef const double[::1] weights
    cdef double capacity
    cdef int max_states
    cdef Watch watch

    def __cinit__(self, const double[::1] weights, double capacity, int max_states, check):
        self.weights = weights
        self.capacity = capacity
        self.max_states = max_states
        self.watch = Watch(check)

    def solve(self, const double[::1] profits):
        cdef Py_ssize_t i, items = self.weights.shape[0]
        if profits.shape[0] != items or items == 0:
            raise ValueError("profits must have an entry for each item")
        strategy = empty(items)
        cdef double[::1] x = strategy
        cdef double value = 0
        cdef ipg_knapsack_outcome outcome
        cdef ipg_error error
        with nogil:
            error = ipg_knapsack(
                <int>items, &profits[0], &self.weights[0], self.capacity, self.max_states,
                &self.watch.poll, &x[0], &outcome,
            )
            for i in range(items):
                value += profits[i] * x[i]
        self.watch.finish(error)
        if outcome == IPG_KNAPSACK_INFEASIBLE:
            return None
        return strategy, value, outcome == IPG_KNAPSACK_OPTIMAL
