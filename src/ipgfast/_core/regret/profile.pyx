"""A mixed profile, and what it makes each player's variables worth."""

cimport cython
from libc.math cimport fabs, fmin

import numpy as np

from ipgfast._core.buffers cimport doubles
from ipgfast._core.regret.payoffs cimport Operator, CompiledPayoffs, Strategy

cdef object zeros = np.zeros

# The rows of the table, each with an entry for every variable of every player.
cdef enum:
    MEAN
    MEAN_MAGNITUDE
    OBJECTIVE
    OBJECTIVE_MAGNITUDE
    ROWS


@cython.final
cdef class Profile:
    def __cinit__(self, CompiledPayoffs payoffs not None, strategies, probabilities):
        cdef Strategy strategy
        cdef double probability
        cdef Py_ssize_t p
        self.payoffs = payoffs
        self.width = payoffs.offsets[payoffs.players]
        self.table = zeros(ROWS * self.width + 1)
        self.entries = doubles(self.table, -1)
        self.supports = [[] for p in range(payoffs.players)]
        self.probabilities = [[] for p in range(payoffs.players)]
        cdef list listed = list(strategies), weights = list(probabilities)
        if len(listed) != len(weights):
            raise ValueError("each strategy needs a probability")
        for p, strategy in enumerate(listed):
            probability = weights[p]
            if probability > 0:
                (<list>self.supports[strategy.player]).append(strategy)
                (<list>self.probabilities[strategy.player]).append(probability)
        for p in range(payoffs.players):
            self._average(p)
        for p in range(payoffs.players):
            self._price(p)
        if payoffs.given is not None:
            self.given = Profile(payoffs.given, listed, weights)

    cdef double *_row(self, Py_ssize_t row, Py_ssize_t p) except NULL:
        if not 0 <= p < self.payoffs.players:
            raise IndexError("no such player")
        return self.entries + row * self.width + <Py_ssize_t>self.payoffs.offsets[p]

    cdef Py_ssize_t _size(self, Py_ssize_t p) noexcept:
        return (<Operator>self.payoffs.linear[p]).columns

    cdef int _average(self, Py_ssize_t p) except -1:
        cdef double *mean = self._row(MEAN, p)
        cdef double *magnitude = self._row(MEAN_MAGNITUDE, p)
        cdef Strategy strategy
        cdef double probability
        cdef Py_ssize_t i, k
        for k, strategy in enumerate(<list>self.supports[p]):
            probability = self.probabilities[p][k]
            self.payoffs.kernels.axpy(strategy.size, probability, strategy.x, mean)
            for i in range(strategy.size if strategy.has_negatives else 0):
                magnitude[i] -= 2 * probability * fmin(strategy.x[i], 0)
        self.payoffs.kernels.axpy(self._size(p), 1, mean, magnitude)
        return 0

    cdef int _price(self, Py_ssize_t p) except -1:
        cdef double *objective = self._row(OBJECTIVE, p)
        cdef double *magnitude = self._row(OBJECTIVE_MAGNITUDE, p)
        cdef const double *c = self.payoffs.linear_terms(p)
        cdef Operator interaction
        cdef Py_ssize_t i, k
        for i in range(self._size(p)):
            objective[i] = c[i]
            magnitude[i] = fabs(c[i])
        for k, interaction in (<dict>self.payoffs.interactions[p]).items():
            interaction.add_transposed(self._row(MEAN, k), objective)
            interaction.add_magnitudes(self._row(MEAN_MAGNITUDE, k), magnitude)
        return 0

    cdef object _view(self, Py_ssize_t row, Py_ssize_t p):
        cdef Py_ssize_t start = self._row(row, p) - self.entries
        return self.table[start : start + self._size(p)]

    def mean(self, Py_ssize_t p):
        return self._view(MEAN, p)

    cdef const double *linear_terms(self, Py_ssize_t p) except NULL:
        return self._row(OBJECTIVE, p)

    cpdef objective(self, Py_ssize_t p):
        return self._view(OBJECTIVE, p)

    def support_sizes(self):
        return tuple([len(<list>support) for support in self.supports])

    def value(self, Py_ssize_t p):
        return self.played(p).value

    def evaluate(self, Strategy strategy not None):
        cdef Worth worth = self.worth(strategy)
        return worth.value, worth.magnitude

    cdef Worth played(self, Py_ssize_t p) except *:
        cdef Strategy strategy
        cdef Py_ssize_t k
        cdef const double *objective = self._row(OBJECTIVE, p)
        cdef const double *weights = self._row(OBJECTIVE_MAGNITUDE, p)
        cdef Py_ssize_t n = self._size(p)
        cdef double value = self.payoffs.kernels.dot(n, objective, self._row(MEAN, p))
        cdef double scale = self.payoffs.kernels.dot(n, weights, self._row(MEAN_MAGNITUDE, p))
        if self.payoffs.quadratic[p] is not None:
            for k, strategy in enumerate(<list>self.supports[p]):
                value -= <double>self.probabilities[p][k] * strategy.quadratic
                scale += <double>self.probabilities[p][k] * strategy.quadratic_magnitude
        scale = max(scale, <double>self.payoffs.floors[p])
        if self.given is not None:
            scale = min(scale, self.given.played(p).magnitude)
        return Worth(value, scale)

    cdef Worth worth(self, Strategy strategy) except *:
        cdef const double *objective = self._row(OBJECTIVE, strategy.player)
        cdef const double *weights = self._row(OBJECTIVE_MAGNITUDE, strategy.player)
        cdef double magnitude = 0
        cdef Py_ssize_t i
        if strategy.has_negatives:
            for i in range(strategy.size):
                magnitude += weights[i] * fabs(strategy.x[i])
        else:
            magnitude = strategy.dot(self.payoffs.kernels, weights)
        return Worth(
            strategy.dot(self.payoffs.kernels, objective) - strategy.quadratic,
            magnitude + strategy.quadratic_magnitude,
        )
