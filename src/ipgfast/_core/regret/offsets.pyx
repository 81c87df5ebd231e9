"""Finds the multiples of a player's equations in their payoff terms."""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, fma, log10, pow, rint
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

from ipgfast._core.buffers cimport doubles, int32s
from ipgfast._core.regret.payoffs cimport Operator

cdef object empty = np.empty, int32 = np.dtype(np.int32)

# An equation dominates if all its variables have the same multiple of it, to within this share.
cdef double SPREAD = 2.0 ** -6
# It does too if its best two are this close, which eps would hide; or equal, and this large.
cdef double HIDDEN = 2.0 ** -24, LARGE = 2.0 ** 20
# The share of an entry that may be the rounding of the user's own arithmetic.
cdef double BLUR = 2.0 ** -50


@cython.final
cdef class Equations:
    cdef object numbers, integers
    cdef Py_ssize_t size, count
    # Whether the equations are all that binds the player, and share no variable.
    cdef bint are_apart
    # The equations in compressed rows, without the fixed variables, and a row of a matrix.
    cdef double *weights
    cdef double *sides
    cdef double *row
    cdef int32_t *starts
    cdef int32_t *columns
    # For each variable, a linked list of the equations that begin with it.
    cdef int32_t *first
    cdef int32_t *following

    @staticmethod
    def of(player):
        cdef Py_ssize_t j, fixed = 0, size = player.size
        cdef const double *lb = doubles(player.lb, size)
        cdef const double *ub = doubles(player.ub, size)
        for j in range(size):
            fixed += lb[j] == ub[j] != 0
        if not fixed and player.A_eq is None:
            return None
        cdef Operator given = Operator(empty((0, size)) if player.A_eq is None else player.A_eq)
        cdef Equations self = Equations.__new__(Equations)
        self._allocate(size, given.rows + fixed, given.entries + fixed)
        if given.rows:
            self._add_rows(given, doubles(player.b_eq, given.rows), lb, ub)
        for j in range(size):
            if lb[j] == ub[j] != 0:
                self.columns[self.starts[self.count]] = j
                self.weights[self.starts[self.count]] = 1
                self._close(self.starts[self.count] + 1, lb[j])
        self.are_apart = player.A_ub is None
        for j in range(self.starts[self.count]):
            self.are_apart &= self.row[self.columns[j]] == 0
            self.row[self.columns[j]] = 1
        memset(self.row, 0, size * sizeof(double))
        return self

    cdef int _allocate(self, Py_ssize_t size, Py_ssize_t rows, Py_ssize_t entries) except -1:
        cdef Py_ssize_t j
        self.size = size
        self.numbers = empty(entries + rows + size + 1)
        self.integers = empty(entries + 2 * rows + size + 1, int32)
        self.weights, self.columns = doubles(self.numbers, -1), int32s(self.integers, -1)
        self.sides, self.following = self.weights + entries, self.columns + entries
        self.row, self.first = self.sides + rows, self.following + rows
        self.starts = self.first + size
        self.starts[0] = 0
        for j in range(size):
            self.row[j], self.first[j] = 0, -1
        return 0

    cdef void _add_rows(
        self, Operator given, const double *sides, const double *lb, const double *ub
    ) noexcept:
        cdef Py_ssize_t i, j, k, end
        cdef double side
        for i in range(given.rows):
            side, end = sides[i], self.starts[self.count]
            for k in range(_start(given, i), _start(given, i + 1)):
                j = _column(given, i, k)
                if lb[j] == ub[j]:
                    side -= given.data[k] * lb[j]
                elif given.data[k] != 0:
                    self.columns[end], self.weights[end] = j, given.data[k]
                    end += 1
            self._close(end, side)

    cdef void _close(self, Py_ssize_t end, double side) noexcept:
        """End an equation at this entry. An empty one is dropped."""
        if end == self.starts[self.count]:
            return
        cdef int32_t j = self.columns[self.starts[self.count]]
        self.following[self.count], self.first[j] = self.first[j], self.count
        self.sides[self.count] = side
        self.count += 1
        self.starts[self.count] = end

    def strip(self, matrix):
        if not self._scan(Operator(matrix), NULL):
            return None
        matrix = matrix.copy()
        cdef Operator smaller = Operator(matrix)
        amounts = np.zeros(smaller.rows)
        self._scan(smaller, doubles(amounts, -1))
        return matrix, amounts

    cdef bint _scan(self, Operator matrix, double *amounts) noexcept:
        """Whether any row is dominated. With ``amounts``, every row is stripped in place."""
        cdef Py_ssize_t i, k, e
        cdef double *data = <double *>matrix.data
        cdef bint found = False
        for i in range(matrix.rows):
            if matrix.starts == NULL:
                for e in range(self.count):
                    found |= self._strip(e, data + i * self.size, amounts, i)
            else:
                for k in range(matrix.starts[i], matrix.starts[i + 1]):
                    self.row[matrix.indices[k]] = data[k]
                for k in range(matrix.starts[i], matrix.starts[i + 1]):
                    e = self.first[matrix.indices[k]]
                    while e >= 0:
                        found |= self._strip(e, self.row, amounts, i)
                        e = self.following[e]
                for k in range(matrix.starts[i], matrix.starts[i + 1]):
                    if amounts != NULL:
                        data[k] = self.row[matrix.indices[k]]
                    self.row[matrix.indices[k]] = 0
            if found and amounts == NULL:
                break
        return found

    cdef bint _strip(self, Py_ssize_t e, double *row, double *amounts, Py_ssize_t i) noexcept:
        cdef double multiple = self._common(e, row) or self._best(e, row)
        cdef Py_ssize_t k
        if multiple == 0 or not fabs(multiple * self.sides[e]) < INFINITY:
            return False
        if amounts != NULL:
            amounts[i] += multiple * self.sides[e]
            for k in range(self.starts[e], self.starts[e + 1]):
                row[self.columns[k]] = _less(row[self.columns[k]], multiple, self.weights[k])
        return True

    cdef double _common(self, Py_ssize_t e, const double *row) noexcept:
        """The least of the variables' multiples if they are all alike, so that no entry grows."""
        cdef Py_ssize_t k
        cdef double ratio, least = row[self.columns[self.starts[e]]] / self.weights[self.starts[e]]
        for k in range(self.starts[e], self.starts[e + 1]):
            ratio = row[self.columns[k]] / self.weights[k]
            if not fabs(ratio - least) < SPREAD * fabs(least):
                return 0
            least = ratio if fabs(ratio) < fabs(least) else least
        return least

    cdef double _best(self, Py_ssize_t e, const double *row) noexcept:
        """Of a sum that is fixed: the best variable's multiple, if that hides its lead.

        Entries that are far worse may grow, but only where no other row can force them into play.
        """
        cdef Py_ssize_t k, begin = self.starts[e], end = self.starts[e + 1]
        cdef double entry, top = -INFINITY, second = -INFINITY, weight = self.weights[begin]
        for k in range(begin, end):
            entry = row[self.columns[k]]
            if self.weights[k] != weight:
                return 0
            if entry > second:
                top, second = max(entry, top), min(entry, top)
        if top - second > HIDDEN * fabs(top) or (top == second and fabs(top) < LARGE):
            return 0
        for k in range(begin, end):
            entry = row[self.columns[k]]
            if entry == 0 and row == self.row:  # a sparse matrix has no room for it
                return 0
            if not self.are_apart and fabs(entry - top) > (1 + SPREAD) * fabs(entry):
                return 0
        return top / weight


cdef double _less(double entry, double multiple, double weight) noexcept:
    """The difference, without the rounding that the entry had: 1000.83 − 1000 is 0.83."""
    cdef double left = fma(-multiple, weight, entry), blur = BLUR * max(fabs(entry), fabs(left))
    if left == 0 or (entry == rint(entry) and left == rint(left)):
        return left
    cdef double steps = pow(10, -ceil(log10(1e3 * blur))), decimal = rint(left * steps) / steps
    return decimal if fabs(decimal - left) <= blur else left


cdef inline Py_ssize_t _start(Operator matrix, Py_ssize_t i) noexcept:
    return i * matrix.columns if matrix.starts == NULL else matrix.starts[i]


cdef inline Py_ssize_t _column(Operator matrix, Py_ssize_t i, Py_ssize_t k) noexcept:
    return k - i * matrix.columns if matrix.starts == NULL else matrix.indices[k]
