# cython: binding=False
"""The payoff cache: the sampled strategies, and what each of them pays against every other."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pystate cimport PyThreadState
from cpython.tuple cimport PyTuple_New
from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from ipgfast._core.buffers cimport doubles, flags, indices
from ipgfast._core.objects cimport put
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator, Patches, Strategy
from ipgfast._core.poll cimport reacquire, release_for
from ipgfast._core.regret.profile cimport Profile
from ipgfast._core.vector cimport ipg_vector_kernels

cdef object empty = np.empty, intp = np.dtype(np.intp), uint8 = np.dtype(np.uint8)

cdef Py_ssize_t FIRST_CAPACITY = 32
# The deadline is checked for every strategy longer than SHORT, and now and then for the others.
cdef Py_ssize_t SHORT = 200, FILLS_BETWEEN_CHECKS = 16


@cython.final
cdef class Cache:
    def __cinit__(self, CompiledPayoffs payoffs not None, check):
        cdef Py_ssize_t p, longest = 1
        for p in range(payoffs.players):
            longest = max(longest, payoffs.size(p))
        self.payoffs, self.check = payoffs, check
        self.earned = <double *>PyMem_Malloc(2 * longest * sizeof(double))
        if self.earned == NULL:
            raise MemoryError
        self.conceded = self.earned + longest
        self.held = [[] for _ in range(payoffs.players)]
        self.members = [[] for _ in range(payoffs.players)]
        self.free_slots = []

    def __dealloc__(self):
        PyMem_Free(self.earned)

    cdef int _reserve(self, Py_ssize_t capacity) except -1:
        if capacity <= self.capacity:
            return 0
        capacity = max(capacity, FIRST_CAPACITY, self.capacity + self.capacity // 2)
        table = empty((capacity, capacity))
        if self.used:
            table[: self.used, : self.used] = self.table[: self.used, : self.used]
        self.entries, self.table, self.capacity = doubles(table, -1), table, capacity
        return 0

    cpdef tuple sizes(self):
        cdef Py_ssize_t p
        sizes = PyTuple_New(self.payoffs.players)
        for p in range(self.payoffs.players):
            put(sizes, p, len(<list>self.members[p]))
        return sizes

    cpdef list strategies(self):
        cdef list own, everyone = []
        for own in self.members:
            everyone.extend(own)
        return everyone

    def filled(self, Py_ssize_t player):
        return [strategy for strategy in self.held[player] if (<Strategy>strategy).slot >= 0]

    cpdef Strategy hold(self, Strategy new):
        cdef Strategy known
        for known in <list>self.held[new.player]:
            if known.fingerprint == new.fingerprint and (known is new or known.equals(new)):
                return known
        (<list>self.held[new.player]).append(new)
        return new

    cpdef Strategy add(self, Strategy new):
        cdef Strategy held = self.hold(<Strategy?>new)
        return held if self._admit(held) else None

    cdef bint _admit(self, Strategy held) except -1:
        if held.member:
            return False
        held.member, held.idle = True, -1
        (<list>self.members[held.player]).append(held)
        return True

    def adopt(self, dict played):
        cdef Strategy strategy
        cdef Py_ssize_t i
        for strategy in self.strategies():
            strategy.probability, strategy.basic = 0, False
        for new, probability in played.items():
            strategy = self.hold(<Strategy?>new)
            self._admit(strategy)
            strategy.probability += <double>probability
            strategy.basic = strategy.probability > 0
        cdef list members = self.strategies()
        cdef double *weights = <double *>PyMem_Malloc(len(members) * sizeof(double))
        if weights == NULL:
            raise MemoryError
        try:
            for i, strategy in enumerate(members):
                weights[i] = strategy.probability
            return (<Profile>Profile.__new__(Profile)).of(self.payoffs, members, weights)
        finally:
            PyMem_Free(weights)

    def tables(self):
        return tuple([self.payoffs.rows(p, own) for p, own in enumerate(self.members)])

    cpdef remove(self, Strategy strategy, bint forget=False):
        (<list>self.members[strategy.player]).remove(strategy)
        strategy.probability, strategy.basic, strategy.member = 0, False, False
        if forget:
            (<list>self.held[strategy.player]).remove(strategy)
            if strategy.slot >= 0:
                self.free_slots.append(strategy.slot)
            strategy.slot = -1

    def age(self, Py_ssize_t patience):
        cdef Strategy strategy
        cdef list own, stale = []
        for own in self.members:
            for strategy in own:
                strategy.idle = 0 if strategy.basic else strategy.idle + 1
                if strategy.idle > patience:
                    stale.append(strategy)
        for strategy in stale:
            self.remove(strategy, True)

    cpdef fill(self, Strategy new):
        cdef Py_ssize_t k
        if self.used % FILLS_BETWEEN_CHECKS == FILLS_BETWEEN_CHECKS - 1 or new.size > SHORT:
            self.check()
        if self.free_slots:
            new.slot = self.free_slots.pop()
        else:
            self._reserve(self.used + 1)
            new.slot = self.used
            self.used += 1
        cdef Strategy dense = new.dense()
        for k in range(self.payoffs.players):
            self._meet(new, dense, k)

    cdef int _meet(self, Strategy new, Strategy dense, Py_ssize_t k) except -1:
        """Fill the new strategy's row and column for player k's strategies."""
        cdef Operator mine = self.payoffs.interaction(new.player, k)
        cdef Operator theirs = self.payoffs.interaction(k, new.player)
        cdef Strategy other
        cdef PyThreadState *state = release_for(0 if mine is None else mine.entries)
        if mine is not None:
            mine.times(dense, self.earned)
        if theirs is not None:
            memset(self.conceded, 0, theirs.columns * sizeof(double))
            theirs.add_transposed(dense.x, self.conceded)
        reacquire(state)
        cdef const ipg_vector_kernels *kernels = self.payoffs.kernels
        cdef Patches shared = None
        cdef Strategy base
        cdef double earned = 0, conceded = 0
        for other in <list>self.held[k]:
            if other.slot < 0:
                continue
            if other.patches is None or other.patches is not shared:
                shared = other.patches
                base = other if shared is None else shared.base
                earned = 0 if mine is None else base.dot(kernels, self.earned)
                conceded = 0 if theirs is None else base.dot(kernels, self.conceded)
            self.entries[new.slot * self.capacity + other.slot] = earned + (
                0 if shared is None or mine is None else other.dot_patch(self.earned)
            )
            self.entries[other.slot * self.capacity + new.slot] = conceded + (
                0 if shared is None or theirs is None else other.dot_patch(self.conceded)
            )
        return 0

    def pack(self):
        cdef list strategies = self.strategies()
        cdef Py_ssize_t n = len(strategies), players = self.payoffs.players
        numbers, own, payoffs = empty(players + 1 + n, intp), empty(n), empty((n, n))
        self.pack_into(strategies, indices(numbers, -1), doubles(own, n), doubles(payoffs, n * n))
        return numbers[: players + 1], own, payoffs

    cdef int pack_into(
        self, list strategies, Py_ssize_t *numbers, double *own, double *payoffs
    ) except -1:
        cdef Py_ssize_t i, j, n = len(strategies)
        cdef Py_ssize_t *slots = numbers + self.payoffs.players + 1
        cdef Strategy strategy
        numbers[0] = 0
        for j in range(self.payoffs.players):
            numbers[j + 1] = numbers[j] + len(<list>self.members[j])
        self._reserve(n)
        for i, strategy in enumerate(strategies):
            if strategy.slot < 0:
                self.fill(strategy)
            slots[i], own[i] = strategy.slot, strategy.own
        cdef const double *row
        cdef PyThreadState *state = release_for(n * n)
        for i in range(n):
            row = self.entries + slots[i] * self.capacity
            for j in range(n):
                payoffs[i * n + j] = row[slots[j]]
        reacquire(state)
        return 0

    def vertex(self):
        cdef list strategies = self.strategies()
        probabilities, basic = empty(len(strategies)), empty(len(strategies), uint8)
        self.write_vertex(strategies, doubles(probabilities, -1), flags(basic, -1))
        return probabilities, basic

    cdef int write_vertex(self, list strategies, double *probabilities, uint8_t *basic) except -1:
        cdef Py_ssize_t i
        cdef Strategy strategy
        for i, strategy in enumerate(strategies):
            probabilities[i], basic[i] = strategy.probability, strategy.basic
        return 0

    def likeliest_first(self, Profile previous, excluded):
        cdef Py_ssize_t p, i
        cdef list own, orders = []
        cdef dict played = {}
        for p, own in enumerate(self.members):
            if previous is not None:
                played = dict(zip(previous.supports[p], previous.probabilities[p]))
            ranked = [(-played[own[i]], i) for i in range(len(own)) if own[i] in played]
            ranked.sort()
            order = [i for _, i in ranked] + [i for i in range(len(own)) if own[i] not in played]
            orders.append([i for i in order if own[i] not in excluded] if excluded else order)
        return orders

    def move_to(self, probabilities, basic=None):
        cdef list strategies = self.strategies()
        cdef Py_ssize_t n = len(strategies)
        cdef uint8_t *marks = NULL if basic is None else flags(basic, n)
        return self.read_vertex(strategies, doubles(probabilities, n), marks)

    cdef Profile read_vertex(self, list strategies, double *probabilities, uint8_t *basic):
        cdef Py_ssize_t i
        cdef Strategy strategy
        for i, strategy in enumerate(strategies):
            strategy.probability = probabilities[i]
            strategy.basic = probabilities[i] > 0 if basic == NULL else basic[i]
        return (<Profile>Profile.__new__(Profile)).of(self.payoffs, strategies, probabilities)
