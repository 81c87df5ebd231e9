"""The payoff cache: what every sampled strategy pays against every other."""

cimport cython
from libc.string cimport memset

import numpy as np

from ipgfast._core.payoffs cimport Operator, Payoffs, Strategy

cdef object empty = np.empty, zeros = np.zeros, intp = np.intp

cdef Py_ssize_t FIRST_CAPACITY = 32


@cython.final
cdef class Cache:
    cdef Payoffs payoffs
    cdef readonly object table
    cdef double[:, ::1] entries
    cdef double[::1] earned, conceded
    cdef list held, free_slots
    cdef Py_ssize_t used

    def __cinit__(self, Payoffs payoffs not None):
        self.payoffs = payoffs
        self.entries = self.table = zeros((FIRST_CAPACITY, FIRST_CAPACITY))
        longest = max([(<Operator>c).columns for c in payoffs.linear]) + 1
        self.earned, self.conceded = empty(longest), empty(longest)
        self.held = [[] for _ in range(payoffs.players)]
        self.free_slots = []

    def reserve(self, Py_ssize_t capacity):
        if capacity > self.entries.shape[0]:
            table = zeros((capacity, capacity))
            table[: self.used, : self.used] = self.table[: self.used, : self.used]
            self.entries = self.table = table

    def filled(self, Py_ssize_t player):
        return [strategy for strategy in self.held[player] if (<Strategy>strategy).slot >= 0]

    def add(self, Strategy new not None):
        cdef Strategy known
        for known in <list>self.held[new.player]:
            if known.equals(new):
                return known
        (<list>self.held[new.player]).append(new)
        return new

    def fill(self, Strategy new not None):
        cdef Py_ssize_t k
        if self.free_slots:
            new.slot = self.free_slots.pop()
        else:
            if self.used == self.entries.shape[0]:
                self.reserve(self.used + self.used // 2)
            new.slot = self.used
            self.used += 1
        for k in range(self.payoffs.players):
            self._meet(new, k)

    cdef int _meet(self, Strategy new, Py_ssize_t k) except -1:
        """Fill the new strategy's row and column for player k's strategies."""
        cdef Operator mine = self.payoffs.interaction(new.player, k)
        cdef Operator theirs = self.payoffs.interaction(k, new.player)
        cdef Strategy other
        with nogil:
            if mine is not None:
                mine.times(new, &self.earned[0])
            if theirs is not None:
                memset(&self.conceded[0], 0, theirs.columns * sizeof(double))
                theirs.add_transposed(new.x, &self.conceded[0])
        for other in <list>self.held[k]:
            if other.slot < 0:
                continue
            self.entries[new.slot, other.slot] = (
                0 if mine is None else other.dot(self.payoffs.kernels, &self.earned[0])
            )
            self.entries[other.slot, new.slot] = (
                0 if theirs is None else other.dot(self.payoffs.kernels, &self.conceded[0])
            )
        return 0

    def remove(self, Strategy strategy not None):
        self.held[strategy.player].remove(strategy)
        if strategy.slot >= 0:
            self.free_slots.append(strategy.slot)
        strategy.slot = -1

    def pack(self, list members):
        cdef Py_ssize_t i = 0, j, n = sum([len(strategies) for strategies in members])
        cdef Strategy strategy
        offsets, own, payoffs = zeros(len(members) + 1, intp), empty(n), empty((n, n))
        cdef Py_ssize_t[::1] starts = offsets, slots = empty(n, intp)
        cdef double[::1] constants = own
        cdef double[:, ::1] packed = payoffs
        for j, strategies in enumerate(members):
            for strategy in <list?>strategies:
                if not 0 <= strategy.slot < self.used:
                    raise ValueError("the strategy is not in the cache")
                slots[i] = strategy.slot
                constants[i] = strategy.own
                i += 1
            starts[j + 1] = i
        cdef double[:, ::1] entries = self.entries
        with nogil:
            for i in range(n):
                for j in range(n):
                    packed[i, j] = entries[slots[i], slots[j]]
        return offsets, own, payoffs
