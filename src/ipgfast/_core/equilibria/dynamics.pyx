# cython: binding=False
"""Best-response dynamics over joint points, and the kicks that restart them."""

cimport cython
from libc.math cimport INFINITY, fabs, fmax
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport doubles, int32s
from ipgfast._core.poll cimport Watch, ipg_should_stop, IPG_INTERRUPTED
from ipgfast._core.responses.kernel cimport INFEASIBLE, Kernel

from ipgfast.model.tolerances import RELATIVE_EPS


cdef extern from "common/ipg.h" nogil:
    double ipg_uniform(uint64_t *state)


cdef double ROUNDING = RELATIVE_EPS / 10

# What a kernel's response costs, in about nanoseconds.
cdef enum:
    CALL_WORK = 300
    VARIABLE_WORK = 40


@cython.final
cdef class Slopes:
    cdef object arrays
    cdef Py_ssize_t size
    cdef const int32_t *starts
    cdef const int32_t *indices
    cdef const double *entries
    cdef const double *at_zero
    cdef double *values

    def __init__(self, at_zero, effects):
        self.size = len(at_zero)
        starts, indices = (np.asarray(own, np.int32) for own in (effects.indptr, effects.indices))
        values = np.array(at_zero)
        self.arrays = starts, indices, effects.data, at_zero, values
        self.starts, self.indices = int32s(starts, self.size + 1), int32s(indices, -1)
        self.entries = doubles(effects.data, len(indices))
        self.at_zero, self.values = doubles(at_zero, self.size), doubles(values, self.size)

    cdef inline int64_t move(self, Py_ssize_t j, double change) noexcept:
        cdef int32_t k
        for k in range(self.starts[j], self.starts[j + 1]):
            self.values[self.indices[k]] += change * self.entries[k]
        return self.starts[j + 1] - self.starts[j]

    cdef int64_t reset(self, const double *x) noexcept:
        cdef Py_ssize_t j
        cdef int64_t work = self.size
        memcpy(self.values, self.at_zero, self.size * sizeof(double))
        for j in range(self.size):
            if x[j] != 0:
                work += self.move(j, x[j])
        return work


@cython.final
cdef class Walker:
    cdef readonly object point, unrest
    cdef public int64_t spent
    cdef object arrays, reply
    cdef list kernels
    cdef Slopes own, common
    cdef Watch watch
    cdef Py_ssize_t players, size, idle, fewest
    cdef readonly bint is_paused
    cdef const int32_t *starts
    cdef int32_t *order
    cdef double *x
    cdef double *restless
    cdef double *profits
    cdef double *answer
    cdef uint64_t random

    def __init__(
        self, starts, Slopes own not None, Slopes common not None, list kernels not None, reply,
        uint64_t seed, check,
    ):
        self.players, self.size = len(kernels), own.size
        self.own, self.common, self.kernels, self.reply = own, common, kernels, reply
        self.point, self.unrest, profits, answer = np.zeros((4, self.size))
        starts, order = np.array(starts, np.int32), np.arange(self.players, dtype=np.int32)
        self.arrays = starts, order, profits, answer
        self.starts, self.order = int32s(starts, self.players + 1), int32s(order, self.players)
        if not self.starts[self.players] == own.size == common.size:
            raise ValueError("the arrays' shapes do not agree")
        self.x, self.restless = doubles(self.point, self.size), doubles(self.unrest, self.size)
        self.profits, self.answer = doubles(profits, self.size), doubles(answer, self.size)
        self.random, self.watch = seed, Watch(check)

    def place(self, point):
        memcpy(self.x, doubles(point, self.size), self.size * sizeof(double))
        self._spend(self.own.reset(self.x) + self.common.reset(self.x))

    def kick(self, double noise, double altruism, int rounds):
        cdef Py_ssize_t turn, p, j, first, end
        cdef double unit, common_unit, share
        cdef bint is_stirred
        for _ in range(rounds):
            self._shuffle()
            for turn in range(self.players):
                p = self.order[turn]
                first, end = self.starts[p], self.starts[p + 1]
                unit, common_unit, is_stirred = 0, 0, altruism > 0
                for j in range(first, end):
                    unit += fabs(self.own.values[j])
                    common_unit += fabs(self.common.values[j])
                unit = unit or common_unit or 1
                share = altruism * unit / common_unit if common_unit else 0
                unit /= max(end - first, 1)
                for j in range(first, end):
                    self.profits[j] = (1 - altruism) * self.own.values[j]
                    self.profits[j] += share * self.common.values[j]
                    if ipg_uniform(&self.random) < self.restless[j]:
                        self.profits[j] += noise * unit * (2 * ipg_uniform(&self.random) - 1)
                        is_stirred = True
                if is_stirred:
                    self._respond(p, self.profits, -INFINITY)

    def walk(self, slacks, int patience, int64_t most):
        cdef const double *slack = doubles(slacks, self.players)
        cdef Py_ssize_t turn, p, j, changes, moved
        if not self.is_paused:
            self.idle, self.fewest = 0, self.size + 1
            for j in range(self.size):
                self.restless[j] = 0
        while self.idle < patience:
            self.is_paused = self.spent > most
            if self.is_paused:
                return False
            for j in range(self.size):
                self.restless[j] = 0.5 * self.restless[j] if self.restless[j] > 0.01 else 0
            changes = 0
            self._shuffle()
            for turn in range(self.players):
                p = self.order[turn]
                moved = self._respond(p, self.own.values, slack[p])
                if moved < 0:
                    return False
                changes += moved
            if not changes:
                return True
            self.idle = 0 if changes < self.fewest else self.idle + 1
            self.fewest = min(self.fewest, changes)
        return False

    cdef void _shuffle(self) noexcept:
        cdef Py_ssize_t i, k
        for i in range(1, self.players):
            k = <Py_ssize_t>(ipg_uniform(&self.random) * (i + 1))
            self.order[i], self.order[k] = self.order[k], self.order[i]

    cdef int _spend(self, int64_t work) except -1:
        self.spent += work
        if ipg_should_stop(&self.watch.poll, work):
            self.watch.finish(IPG_INTERRUPTED)
        return 0

    cdef Py_ssize_t _respond(self, Py_ssize_t p, const double *profits, double slack) except -2:
        """Moves p if that gains more than the slack. Counts the changes, or -1 if p is stuck."""
        cdef Py_ssize_t j, first = self.starts[p], end = self.starts[p + 1], changes = 0
        cdef Kernel kernel = self.kernels[p]
        cdef double value = 0, terms = 0, gain = 0, total = 0, change
        cdef int64_t work = CALL_WORK + VARIABLE_WORK * (end - first)
        for j in range(first, end):
            value += profits[j] * self.x[j]
            terms += fabs(profits[j] * self.x[j])
            total += fabs(profits[j])
        if not total + terms < INFINITY:
            self._spend(work)
            return -1
        if slack >= 0:
            slack = fmax(slack, ROUNDING * terms)
        if kernel is None:
            objective = np.empty(end - first)
            memcpy(doubles(objective, end - first), profits + first, (end - first) * sizeof(double))
            strategy = self.reply(p, objective, slack)
            if strategy is None:
                return -1
            memcpy(self.answer + first, doubles(strategy, end - first), (end - first) * sizeof(double))
        else:
            if kernel.best(profits + first, value + slack, self.answer + first) == INFEASIBLE:
                self._spend(work)
                return -1
            for j in range(first, end):
                gain += profits[j] * (self.answer[j] - self.x[j])
            if gain <= slack:
                end = first
        for j in range(first, end):
            change = self.answer[j] - self.x[j]
            if change != 0:
                work += self.own.move(j, change) + self.common.move(j, change)
                self.x[j], self.restless[j] = self.answer[j], 1 if slack >= 0 else self.restless[j]
                changes += 1
        self._spend(work)
        return changes
