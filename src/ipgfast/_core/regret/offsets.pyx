# cython: binding=False
"""Finds the multiples of a player's equations in their payoff terms."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, ceil, fabs, fma, log10, pow, rint
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

from ipgfast._core.buffers cimport doubles
from ipgfast._core.regret.payoffs cimport Operator

from ipgfast.model.terms.matrices import Externality, Interaction, Linear
from ipgfast.model.terms.multiway import Tensor

cdef object empty = np.empty

# An equation dominates if all its variables have the same multiple of it, to within this share.
cdef double SPREAD = 2.0 ** -6
# It does too if its best two are this close, which eps would hide; or equal, and this large.
cdef double HIDDEN = 2.0 ** -24, LARGE = 2.0 ** 20
# The share of an entry that may be the rounding of the user's own arithmetic.
cdef double BLUR = 2.0 ** -50


@cython.final
cdef class Equations:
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

    def __dealloc__(self):
        PyMem_Free(self.weights)

    cdef int _allocate(self, Py_ssize_t size, Py_ssize_t rows, Py_ssize_t entries) except -1:
        cdef Py_ssize_t j
        self.size = size
        cdef Py_ssize_t numbers = entries + rows + size, integers = numbers + rows + 1
        self.weights = <double *>PyMem_Malloc(numbers * sizeof(double) + integers * sizeof(int32_t))
        if self.weights == NULL:
            raise MemoryError
        self.columns = <int32_t *>(self.weights + numbers)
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
            for k in range(given.start(i), given.start(i + 1)):
                j = given.column(i, k)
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
            top, second = max(entry, top), max(second, min(entry, top))
        if top - second > HIDDEN * fabs(top) or (top == second and fabs(top) < LARGE):
            return 0
        for k in range(begin, end):
            entry = row[self.columns[k]]
            if entry == 0 and row == self.row:  # a sparse matrix has no room for it
                return 0
            if not self.are_apart and fabs(entry - top) > (1 + SPREAD) * fabs(entry):
                return 0
        return top / weight


cdef Equations _equations_of(player, bint has_shared):
    cdef Py_ssize_t j, fixed = 0, size = player.size
    cdef const double *lb = doubles(player.lb, size)
    cdef const double *ub = doubles(player.ub, size)
    for j in range(size):
        fixed += lb[j] == ub[j] != 0
    rows = player.A_eq
    if not fixed and rows is None:
        return None
    cdef Operator given = Operator.__new__(Operator, empty((0, size)) if rows is None else rows)
    cdef Equations made = Equations.__new__(Equations)
    made._allocate(size, given.rows + fixed, given.entries + fixed)
    if given.rows:
        made._add_rows(given, doubles(player.b_eq, given.rows), lb, ub)
    for j in range(size):
        if lb[j] == ub[j] != 0:
            made.columns[made.starts[made.count]] = j
            made.weights[made.starts[made.count]] = 1
            made._close(made.starts[made.count] + 1, lb[j])
    made.are_apart = player.A_ub is None and not has_shared
    for j in range(made.starts[made.count]):
        made.are_apart &= made.row[made.columns[j]] == 0
        made.row[made.columns[j]] = 1
    memset(made.row, 0, size * sizeof(double))
    return made


cdef double _less(double entry, double multiple, double weight) noexcept:
    """The difference, without the rounding that the entry had: 1000.83 − 1000 is 0.83."""
    cdef double left = fma(-multiple, weight, entry), blur = BLUR * max(fabs(entry), fabs(left))
    if left == 0 or (entry == rint(entry) and left == rint(left)):
        return left
    cdef double steps = pow(10, -ceil(log10(1e3 * blur))), decimal = rint(left * steps) / steps
    return decimal if fabs(decimal - left) <= blur else left


def dominating_equations(tuple problems, bint has_shared):
    cdef list equations = [
        None if (own := problem.constraints) is None else _equations_of(own, has_shared)
        for problem in problems
    ]
    if any(equations):
        for problem, own in zip(problems, equations):
            for term in problem.payoff.terms:
                if type(term) is Linear and _dominate(own, term.c):
                    return equations
                if type(term) is Interaction and _dominate(own, term.matrix):
                    return equations
                if type(term) is Tensor and own and _dominate(own, _rows_of(term)):
                    return equations
                if type(term) is Externality and _dominate(equations[term.opponent], term.vector):
                    return equations
    return None


cdef bint _dominate(Equations equations, matrix) except -1:
    return equations is not None and equations._scan(Operator.__new__(Operator, matrix), NULL)


cdef _rows_of(tensor):
    return tensor.values.reshape(-1, tensor.values.shape[len(tensor.opponents)])
