# cython: binding=False
"""The shared rows that bind one player, and what they come to beside the others' strategies."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, fmax, fmin, rint
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport doubles, flags, indices, int32s
from ipgfast._core.regret.payoffs cimport Operator

from ipgfast.model import tolerances

cdef object empty = np.empty, intp = np.intp, uint8 = np.uint8
cdef double FEASIBILITY = tolerances.FEASIBILITY, LAST_PLACES = tolerances.LAST_PLACES
cdef double ROUNDING = tolerances.ROUNDING


cdef inline double _floor(double limit) noexcept:
    """As `whole_range` rounds an upper limit."""
    return floor(limit + fmin(FEASIBILITY + LAST_PLACES * fabs(limit), 0.25)) + 0.0


@cython.final
cdef class Inequalities:
    cdef readonly object sources, signs, sides
    cdef object arrays
    cdef Py_ssize_t count, width, first, size
    cdef const int32_t *starts
    cdef const int32_t *columns
    cdef const double *data
    # By inequality: its shared row, sign and side, and where the player's own entries begin and end.
    cdef Py_ssize_t *source
    cdef double *sign
    cdef double *side
    cdef Py_ssize_t *begin
    cdef Py_ssize_t *end

    def __init__(self, matrix, lower, upper, binds, Py_ssize_t first, Py_ssize_t stop):
        cdef Py_ssize_t i, k, r = 0, rows = len(lower)
        cdef const double *low = doubles(lower, rows)
        cdef const double *high = doubles(upper, rows)
        cdef const uint8_t *bound = flags(binds, rows)
        for i in range(rows):
            self.count += (low[i] > -INFINITY) + (high[i] < INFINITY) if bound[i] else 0
        self.width, self.first, self.size = matrix.shape[1], first, stop - first
        self.sources, self.signs = empty(self.count, intp), empty(self.count)
        self.sides, places = empty(self.count), empty(2 * self.count, intp)
        self.arrays = starts, columns, data, _ = matrix.indptr, matrix.indices, matrix.data, places
        self.starts, self.columns = int32s(starts, rows + 1), int32s(columns, -1)
        self.data = doubles(data, len(columns))
        self.source, self.begin = indices(self.sources, -1), indices(places, -1)
        self.sign, self.side = doubles(self.signs, -1), doubles(self.sides, -1)
        self.end = self.begin + self.count
        for i in range(rows):
            for k in range(2 if bound[i] else 0):
                if (-low[i] if k else high[i]) < INFINITY:
                    self._add(r, i, -1 if k else 1, -low[i] if k else high[i])
                    r += 1

    cdef void _add(self, Py_ssize_t r, Py_ssize_t i, double sign, double side) noexcept:
        cdef Py_ssize_t k = self.starts[i]
        self.source[r], self.sign[r], self.side[r] = i, sign, side
        while k < self.starts[i + 1] and self.columns[k] < self.first:
            k += 1
        self.begin[r] = k
        while k < self.starts[i + 1] and self.columns[k] < self.first + self.size:
            k += 1
        self.end[r] = k

    cdef inline double _sum(self, Py_ssize_t begin, Py_ssize_t end, const double *x, Py_ssize_t at):
        cdef double total = 0
        cdef Py_ssize_t k
        for k in range(begin, end):
            total += self.data[k] * x[self.columns[k] - at]
        return total

    def room(self, point):
        cdef const double *x = doubles(point, self.width)
        found = empty(self.count)
        cdef double *room = doubles(found, self.count)
        cdef double used
        cdef Py_ssize_t r, i
        for r in range(self.count):
            i = self.source[r]
            used = self._sum(self.starts[i], self.begin[r], x, 0)
            used += self._sum(self.end[r], self.starts[i + 1], x, 0)
            room[r] = self.side[r] - self.sign[r] * used
        return found

    def used(self, strategy):
        cdef const double *x = doubles(strategy, self.size)
        found = empty(self.count)
        cdef double *used = doubles(found, self.count)
        cdef Py_ssize_t r
        for r in range(self.count):
            used[r] = self.sign[r] * self._sum(self.begin[r], self.end[r], x, self.first)
        return found


@cython.final
cdef class Limits:
    cdef readonly object lb, ub, room, kept
    cdef readonly bint is_own


@cython.final
cdef class Narrower:
    cdef Inequalities rows
    cdef object arrays
    cdef Py_ssize_t size
    cdef bint picks_one
    cdef double *lb
    cdef double *ub
    cdef const uint8_t *integer
    # Whether lowering the variable to zero may break a constraint, or change a quadratic term.
    cdef uint8_t *is_held

    def __init__(self, Inequalities rows not None, player, bint picks_one):
        cdef Py_ssize_t j, size = rows.size
        cdef const double *lb = doubles(player.lb, size)
        cdef const double *ub = doubles(player.ub, size)
        self.rows, self.size, self.picks_one = rows, size, picks_one
        self.arrays = bounds, held, integer = empty(2 * size), empty(size, uint8), player.integrality
        self.lb, self.is_held, self.integer = doubles(bounds, -1), flags(held, -1), flags(integer, size)
        self.ub = self.lb + size
        for j in range(size):
            self.lb[j] = 0.0 - _floor(-lb[j]) if self.integer[j] else lb[j]
            self.ub[j] = _floor(ub[j]) if self.integer[j] else ub[j]
            self.is_held[j] = self.lb[j] != 0
        self._hold(player.A_ub, True, False)
        self._hold(player.A_eq, False, False)
        self._hold(player.Q, False, True)

    cdef int _hold(self, matrix, bint if_negative, bint is_square) except -1:
        if matrix is None:
            return 0
        cdef Operator rows = Operator.__new__(Operator, matrix)
        cdef Py_ssize_t i, k
        for i in range(rows.rows):
            for k in range(rows.start(i), rows.start(i + 1)):
                if rows.data[k] < 0 or (rows.data[k] > 0 and not if_negative):
                    self.is_held[rows.column(i, k)] = True
                    if is_square:
                        self.is_held[i] = True
        return 0

    def limits(self, given):
        cdef Limits made = Limits.__new__(Limits)
        made.lb, made.ub = empty(self.size), empty(self.size)
        cdef const double *room = doubles(given, self.rows.count)
        cdef double *lb = doubles(made.lb, -1)
        cdef double *ub = doubles(made.ub, -1)
        memcpy(lb, self.lb, self.size * sizeof(double))
        memcpy(ub, self.ub, self.size * sizeof(double))
        if self.picks_one:
            if not self._strike(room, ub):
                return None
        elif not (self._bound(room, lb, ub) and self._keep_rows(room, lb, ub, made)):
            return None
        if made.room is None:
            self._compare(lb, ub, made)
        return made

    cdef bint _strike(self, const double *room, double *ub) noexcept:
        """Rule out each unit vector that breaks a row, and say whether one is left."""
        cdef Inequalities rows = self.rows
        cdef Py_ssize_t r, j, k
        cdef double entry
        for r in range(rows.count):
            k = rows.begin[r]
            for j in range(self.size):
                entry = 0
                if k < rows.end[r] and rows.columns[k] == rows.first + j:
                    entry, k = rows.sign[r] * rows.data[k], k + 1
                if entry - (ROUNDING * fabs(entry) if entry != rint(entry) else 0) > room[r]:
                    ub[j] = 0
        for j in range(self.size):
            if ub[j]:
                return True
        return False

    cdef bint _bound(self, const double *room, double *lb, double *ub) noexcept:
        """Apply the rows of one variable. False if bounds then cross by more than rounding."""
        cdef Inequalities rows = self.rows
        cdef Py_ssize_t r, j
        cdef double entry, limit
        for r in range(rows.count):
            if rows.end[r] - rows.begin[r] == 1:
                j = rows.columns[rows.begin[r]] - rows.first
                entry = rows.sign[r] * rows.data[rows.begin[r]]
                limit = room[r] / fabs(entry)
                limit = _floor(limit) if self.integer[j] else limit + 0.0
                if entry > 0:
                    ub[j] = fmin(ub[j], limit)
                else:
                    lb[j] = fmax(lb[j], 0.0 - limit)
        for j in range(self.size):
            if lb[j] > ub[j]:
                if self.integer[j] or lb[j] - ub[j] > FEASIBILITY * fmax(fabs(ub[j]), 1):
                    return False
                lb[j] = ub[j] = fmax(ub[j], self.lb[j])
        return True

    cdef bint _keep_rows(
        self, const double *room, const double *lb, const double *ub, Limits made
    ) except -1:
        """List the other rows, unless the bounds imply them. False if the bounds rule one out."""
        cdef Inequalities rows = self.rows
        cdef Py_ssize_t r, j, k
        cdef double entry, low, least, most, terms
        for r in range(rows.count):
            if rows.end[r] - rows.begin[r] == 1:
                continue
            least = most = terms = 0
            for k in range(rows.begin[r], rows.end[r]):
                j, entry = rows.columns[k] - rows.first, rows.sign[r] * rows.data[k]
                low = entry * (lb[j] if entry > 0 else ub[j])
                least, terms = least + low, terms + fabs(low)
                most += entry * (ub[j] if entry > 0 else lb[j])
            if least - room[r] > FEASIBILITY * terms:
                return False
            if most > room[r]:
                if made.room is None:
                    made.room = np.full(rows.count, INFINITY)
                doubles(made.room, -1)[r] = room[r]
        return True

    cdef int _compare(self, const double *lb, const double *ub, Limits made) except -1:
        cdef Py_ssize_t j, gone = 0
        for j in range(self.size):
            if lb[j] != self.lb[j] or (ub[j] != self.ub[j] and (ub[j] != 0 or self.is_held[j])):
                return 0
            gone += ub[j] != self.ub[j]
        made.is_own = True
        if not gone:
            return 0
        made.kept = empty(self.size)
        cdef double *kept = doubles(made.kept, -1)
        for j in range(self.size):
            kept[j] = ub[j] == self.ub[j]
        return 0
