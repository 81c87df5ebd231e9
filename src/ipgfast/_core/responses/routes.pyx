# distutils: sources = csrc/responses/routes.c
"""Reads equations as one unit of flow through a network, and finds its best path."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.stdint cimport int32_t, uint8_t

from ipgfast._core.poll cimport IPG_OK, ipg_error, reacquire, release_for


cdef extern from "responses/routes.h" nogil:
    ctypedef struct ipg_network:
        int32_t nodes, arcs, source, sink
        const int32_t *tails
        const int32_t *heads

    ipg_error ipg_best_route(const ipg_network *, const double *, double *, int *)


cdef int32_t root(int32_t[::1] parents, int32_t i) noexcept:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


cdef inline void join(int32_t[::1] parents, int32_t i, int32_t k) noexcept:
    i, k = root(parents, i), root(parents, k)
    parents[max(i, k)] = min(i, k)


cdef class Routes:
    cdef ipg_network network
    cdef int32_t[:, ::1] ends

    @staticmethod
    def of(rows, const double[::1] supplies, const uint8_t[::1] is_open):
        cdef const int32_t[::1] starts = rows.indptr, columns = rows.indices
        cdef const double[::1] entries = rows.data
        if rows.shape != (supplies.shape[0], is_open.shape[0]):
            raise ValueError("rows must have a supply each, and a column for each flag")
        if not 0 < min(rows.shape) <= max(rows.shape) < 2**29:
            return None
        # The last node stands for the row that the others imply, which may have been left out.
        cdef int32_t i, j, k, side, last = supplies.shape[0], arcs = is_open.shape[0]
        # Row i is literal 2i as it is and 2i + 1 negated. An arc's two literals are its entries +1.
        cdef int32_t[:, ::1] literals = np.full((2, arcs), -1, np.int32)
        cdef int32_t[::1] parents = np.arange(2 * last, dtype=np.int32)
        for i in range(last):
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                if not is_open[j]:
                    continue
                if abs(entries[k]) != 1 or literals[1, j] >= 0:
                    return None
                side = literals[0, j] >= 0
                literals[side, j] = 2 * i + (entries[k] < 0)
                if side:  # exactly one of them holds
                    join(parents, literals[0, j], literals[1, j] ^ 1)
                    join(parents, literals[0, j] ^ 1, literals[1, j])

        cdef int32_t[2] terminals = [-1, -1]
        for i in range(last):
            if root(parents, 2 * i) == root(parents, 2 * i + 1):
                return None
            if supplies[i] != 0:
                side = root(parents, 2 * i + (supplies[i] < 0)) & 1
                if abs(supplies[i]) != 1 or terminals[side] >= 0:
                    return None
                terminals[side] = i

        cdef Routes self = Routes()
        self.ends = np.full((2, arcs), last, np.int32)
        for j in range(arcs):
            for k in range(2):
                if literals[k, j] >= 0:
                    self.ends[root(parents, literals[k, j]) & 1, j] = literals[k, j] // 2
            if not is_open[j]:
                self.ends[0, j] = -1
        self.network.nodes, self.network.arcs = last + 1, arcs
        self.network.source = last if terminals[0] < 0 else terminals[0]
        self.network.sink = last if terminals[1] < 0 else terminals[1]
        self.network.tails, self.network.heads = &self.ends[0, 0], &self.ends[1, 0]
        return self

    def best(self, const double[::1] gains):
        if not 0 < gains.shape[0] == self.network.arcs:
            raise ValueError("gains must have an entry for each arc")
        path = np.zeros(gains.shape[0])
        cdef double[::1] x = path
        cdef int found = 0
        cdef PyThreadState *state = release_for(gains.shape[0])
        cdef ipg_error error = ipg_best_route(&self.network, &gains[0], &x[0], &found)
        reacquire(state)
        if error != IPG_OK:
            raise MemoryError
        return path if found else None
