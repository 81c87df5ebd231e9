# cython: binding=False
# distutils: sources = csrc/responses/knapsack.c
"""Bindings of the knapsack kernel, and the checks that recognise its problems."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pystate cimport PyThreadState
from libc.math cimport fabs, floor, fmax, fmin, rint
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport as_ndarray, doubles, flags
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll, reacquire, release_for
from ipgfast._core.responses.kernel cimport INFEASIBLE, PROVEN, UNPROVEN, Kernel

from ipgfast.model import tolerances


cdef extern from "responses/knapsack.h" nogil:
    ctypedef enum ipg_knapsack_outcome:
        IPG_KNAPSACK_OPTIMAL
        IPG_KNAPSACK_UNPROVEN
        IPG_KNAPSACK_INFEASIBLE

    ipg_error ipg_knapsack(
        int, const double *, const double *, double, double, int, ipg_poll *, double *,
        ipg_knapsack_outcome *,
    )


cdef object empty = np.empty
cdef double FEASIBILITY = tolerances.FEASIBILITY, ROUNDING = tolerances.ROUNDING
cdef double EPSILON = 2.0 ** -52
# Weights with up to six decimals are made whole.
cdef double LARGEST_SCALE = 1e6


cpdef bint all_binary(lb, ub, integrality) except -1:
    cdef Py_ssize_t i, n = len(lb)
    cdef const double *lower = doubles(lb, n)
    cdef const double *upper = doubles(ub, n)
    cdef const uint8_t *integer = flags(integrality, n)
    for i in range(n):
        if not integer[i] or lower[i] != 0 or upper[i] != 1:
            return False
    return True


cdef int64_t _common_unit(const double *weights, Py_ssize_t n, double scale) noexcept:
    """The greatest common divisor of the scaled weights, or zero if they are not whole."""
    cdef int64_t unit = 0, other
    cdef double scaled
    cdef Py_ssize_t i
    for i in range(n):
        scaled = fabs(weights[i] * scale)
        if fabs(rint(scaled) - scaled) > 4 * EPSILON * scaled:
            return 0
        other = <int64_t>rint(scaled)
        while other and unit != 1:
            unit, other = other, unit % other
    return unit or 1


cdef double _make_whole(
    const double *given, Py_ssize_t n, double capacity, double *reduced
) noexcept:
    """Writes the weights, and returns the capacity."""
    cdef Py_ssize_t i
    cdef double total = 0, scale = 1
    cdef int64_t unit = 0
    for i in range(n):
        total += fabs(given[i])
    capacity = fmin(fmax(capacity, -2 * total - 1), 2 * total)
    while scale <= LARGEST_SCALE and total * scale * EPSILON < 2:
        unit = _common_unit(given, n, scale)
        if unit:
            break
        scale *= 10
    if not unit:
        memcpy(reduced, given, n * sizeof(double))
        return capacity + ROUNDING * fabs(capacity) + EPSILON * total
    for i in range(n):
        reduced[i] = rint(given[i] * scale) / unit
    capacity = capacity * scale / unit
    return floor(capacity + fmax(FEASIBILITY, fmin(2 * EPSILON * fabs(capacity), 0.25)))


def in_whole_units(weights, double capacity):
    cdef Py_ssize_t n = len(weights)
    whole = empty(n)
    return whole, _make_whole(doubles(weights, n), n, capacity, doubles(whole, n))


@cython.final
cdef class Knapsack(Kernel):
    cdef double *weights
    cdef double capacity
    cdef int max_states
    cdef Watch watch

    name = "knapsack"

    @staticmethod
    def of(player, int max_states, check):
        rows, limits = player.A_ub, player.b_ub
        if rows is None or len(limits) != 1 or player.A_eq is not None or not player.size:
            return None
        if not all_binary(player.lb, player.ub, player.integrality):
            return None
        dense = rows if as_ndarray(rows) != NULL else rows.toarray()
        cdef Knapsack made = Knapsack.__new__(Knapsack)
        made._allocate(player.size, max_states, check)
        made.capacity = _make_whole(
            doubles(dense, made.size), made.size, doubles(limits, 1)[0], made.weights
        )
        return made

    def __init__(self, weights, double capacity, int max_states, check):
        self._allocate(len(weights), max_states, check)
        memcpy(self.weights, doubles(weights, self.size), self.size * sizeof(double))
        self.capacity = capacity

    def __dealloc__(self):
        PyMem_Free(self.weights)

    cdef int _allocate(self, Py_ssize_t size, int max_states, check) except -1:
        self.weights = <double *>PyMem_Malloc(size * sizeof(double))
        if self.weights == NULL:
            raise MemoryError
        self.size, self.max_states, self.watch = size, max_states, Watch.__new__(Watch, check)
        return 0

    cdef int best(self, const double *profits, double target, double *x) except -1:
        cdef ipg_knapsack_outcome outcome
        cdef PyThreadState *state = release_for(100 * <int64_t>self.size)
        cdef ipg_error error = ipg_knapsack(
            <int>self.size, profits, self.weights, self.capacity, target, self.max_states,
            &self.watch.poll, x, &outcome,
        )
        reacquire(state)
        self.watch.finish(error)
        if outcome == IPG_KNAPSACK_INFEASIBLE:
            return INFEASIBLE
        return PROVEN if outcome == IPG_KNAPSACK_OPTIMAL else UNPROVEN
