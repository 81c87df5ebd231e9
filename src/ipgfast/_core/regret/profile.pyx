# cython: binding=False
"""A mixed profile, and what it makes each player's variables worth."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.tuple cimport PyTuple_New
from libc.math cimport fabs
from libc.string cimport memcpy, memset

import numpy as np

from ipgfast._core.buffers cimport doubles, frozen
from ipgfast._core.objects cimport assembled, put
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator, Patches, Strategy

from ipgfast.model.strategy import MixedStrategy

cdef object empty = np.empty

# The rows of the table, each with an entry for every variable of every player.
cdef enum:
    MEAN
    MEAN_MAGNITUDE
    OBJECTIVE
    OBJECTIVE_MAGNITUDE
    ROWS


cdef object vector_of(const double *entries, Py_ssize_t size):
    vector = empty(size)
    memcpy(doubles(vector, size), entries, size * sizeof(double))
    return vector


@cython.final
@cython.no_gc
@cython.freelist(4)
cdef class Profile:
    def __init__(self, CompiledPayoffs payoffs not None, strategies, probabilities):
        cdef list listed = [<Strategy?>strategy for strategy in strategies]
        weights = np.fromiter(probabilities, np.float64)
        if len(listed) != len(weights):
            raise ValueError("each strategy needs a probability")
        self.of(payoffs, listed, doubles(weights, len(listed)))

    def __dealloc__(self):
        PyMem_Free(self.entries)

    cdef Profile of(self, CompiledPayoffs payoffs, list strategies, const double *probabilities):
        cdef Py_ssize_t i, p, players = payoffs.players, count = len(strategies)
        cdef Strategy strategy
        self.payoffs, self.width = payoffs, payoffs.starts[players]
        self.entries = <double *>PyMem_Malloc(
            (ROWS * self.width + count) * sizeof(double) + (players + 2) * sizeof(Py_ssize_t)
        )
        if self.entries == NULL:
            raise MemoryError
        self.weights = self.entries + ROWS * self.width
        self.firsts = <Py_ssize_t *>(self.weights + count)
        memset(self.entries, 0, OBJECTIVE * self.width * sizeof(double))
        # A counting sort by player: each of `ends` moves up from the player's first place.
        cdef Py_ssize_t *ends = self.firsts + 1
        memset(self.firsts, 0, (players + 2) * sizeof(Py_ssize_t))
        for i in range(count):
            if probabilities[i] > 0:
                payoffs.size((<Strategy>strategies[i]).player)
                ends[(<Strategy>strategies[i]).player + 1] += 1
        for p in range(players):
            ends[p + 1] += ends[p]
        self.strategies = [None] * ends[players]
        for i in range(count):
            if probabilities[i] > 0:
                strategy = <Strategy>strategies[i]
                self.strategies[ends[strategy.player]] = strategy
                self.weights[ends[strategy.player]] = probabilities[i]
                ends[strategy.player] += 1
        for p in range(players):
            self._average(p)
        for p in range(players):
            self._price(p)
        if payoffs.given is not None:
            self.given = (<Profile>Profile.__new__(Profile)).of(
                payoffs.given, strategies, probabilities
            )
        return self

    @property
    def supports(self):
        cdef Py_ssize_t p
        if self.listed_supports is None:
            self.listed_supports = [
                self.strategies[self.firsts[p] : self.firsts[p + 1]]
                for p in range(self.payoffs.players)
            ]
        return self.listed_supports

    @property
    def probabilities(self):
        cdef Py_ssize_t k, p
        if self.listed_weights is None:
            self.listed_weights = [
                [self.weights[k] for k in range(self.firsts[p], self.firsts[p + 1])]
                for p in range(self.payoffs.players)
            ]
        return self.listed_weights

    def mixed(self):
        cdef Py_ssize_t p, first, end
        cdef list made = []
        for p in range(self.payoffs.players):
            first, end = self.firsts[p], self.firsts[p + 1]
            fields = {
                "_rows": self.payoffs.rows(p, self.strategies[first:end]),
                "probabilities": frozen(vector_of(self.weights + first, end - first)),
            }
            made.append(assembled(MixedStrategy, fields))
        return tuple(made)

    cdef int _average(self, Py_ssize_t p) except -1:
        cdef double *mean = self._row(MEAN, p)
        cdef double *magnitude = self._row(MEAN_MAGNITUDE, p)
        cdef Strategy strategy
        cdef Patches shared = None
        cdef double probability, shared_weight = 0
        cdef Py_ssize_t i, k, size = self.payoffs.size(p)
        for k in range(self.firsts[p], self.firsts[p + 1]):
            strategy, probability = <Strategy>self.strategies[k], self.weights[k]
            if strategy.patches is None:
                self.payoffs.kernels.axpy(size, probability, strategy.x, mean)
                for i in range(size if strategy.has_negatives else 0):
                    magnitude[i] -= 2 * probability * min(strategy.x[i], 0)
                continue
            if strategy.patches is not shared and shared is not None:
                self.payoffs.kernels.axpy(size, shared_weight, shared.base.x, mean)
                shared_weight = 0
            shared, shared_weight = strategy.patches, shared_weight + probability
            strategy.add_patch(probability, mean)
        if shared is not None:
            self.payoffs.kernels.axpy(size, shared_weight, shared.base.x, mean)
        self.payoffs.kernels.axpy(size, 1, mean, magnitude)
        return 0

    cdef int _price(self, Py_ssize_t p) except -1:
        cdef double *objective = self._row(OBJECTIVE, p)
        cdef double *magnitude = self._row(OBJECTIVE_MAGNITUDE, p)
        cdef const double *c = self.payoffs.linear_terms(p)
        cdef Operator interaction
        cdef Py_ssize_t i, k
        for i in range(self.payoffs.size(p)):
            objective[i] = c[i]
            magnitude[i] = fabs(c[i])
        for k, interaction in (<dict>self.payoffs.interactions[p]).items():
            interaction.add_transposed(self._row(MEAN, k), objective)
            interaction.add_magnitudes(self._row(MEAN_MAGNITUDE, k), magnitude)
        return 0

    cdef const double *means(self, Py_ssize_t p) except NULL:
        return self._row(MEAN, p)

    def mean(self, Py_ssize_t p):
        cdef const double *entries = self.means(p)
        return vector_of(entries, self.payoffs.size(p))

    cdef const double *linear_terms(self, Py_ssize_t p) except NULL:
        return self._row(OBJECTIVE, p)

    def objective(self, Py_ssize_t p):
        cdef const double *entries = self.linear_terms(p)
        return vector_of(entries, self.payoffs.size(p))

    cpdef tuple support_sizes(self):
        cdef Py_ssize_t p
        sizes = PyTuple_New(self.payoffs.players)
        for p in range(self.payoffs.players):
            put(sizes, p, self.firsts[p + 1] - self.firsts[p])
        return sizes

    def value(self, Py_ssize_t p):
        return self.played(p).value

    def given_values(self):
        cdef Profile given = self if self.given is None else self.given
        values = empty(self.payoffs.players)
        cdef double *entries = doubles(values, self.payoffs.players)
        cdef Py_ssize_t p
        for p in range(self.payoffs.players):
            entries[p] = given.played(p).value + 0.0
        return values

    def evaluate(self, Strategy strategy not None):
        cdef Worth worth = self.worth(strategy)
        return worth.value, worth.magnitude

    cdef Worth played(self, Py_ssize_t p) except *:
        cdef Strategy strategy
        cdef Py_ssize_t k
        cdef const double *objective = self._row(OBJECTIVE, p)
        cdef const double *weights = self._row(OBJECTIVE_MAGNITUDE, p)
        cdef Py_ssize_t n = self.payoffs.size(p)
        cdef double value = self.payoffs.kernels.dot(n, objective, self._row(MEAN, p))
        cdef double scale = self.payoffs.kernels.dot(n, weights, self._row(MEAN_MAGNITUDE, p))
        if self.payoffs.quadratic[p] is not None:
            for k in range(self.firsts[p], self.firsts[p + 1]):
                strategy = <Strategy>self.strategies[k]
                value -= self.weights[k] * strategy.quadratic
                scale += self.weights[k] * strategy.quadratic_magnitude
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
