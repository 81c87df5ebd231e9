# distutils: sources = csrc/finite/multiway/mixture.c csrc/finite/multiway/payoffs.c csrc/finite/multiway/loads.c csrc/finite/multiway/newton.c csrc/finite/multiway/curve.c csrc/finite/multiway/paths.c csrc/finite/multiway/supports.c csrc/finite/multiway/dominance.c csrc/common/vector.c
"""Bindings of the searches of a finite game whose terms join any number of players."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport doubles, indices
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels

from ipgfast.model.terms.sampled import Cells, Factors


cdef extern from "finite/multiway/multiway.h" nogil:
    ctypedef enum ipg_term_kind:
        IPG_CELLS
        IPG_FACTORS
        IPG_LOADING

    ctypedef struct ipg_term:
        ipg_term_kind kind
        int player, count
        const int *opponents
        ptrdiff_t width
        const double *mine
        const double **theirs
        int per_unit

    ctypedef struct ipg_multiway:
        int players, count
        const ptrdiff_t *offsets
        const double *own
        const double *pairs
        const ipg_term *terms
        int (*worth)(
            void *, int, ptrdiff_t, const double *, ptrdiff_t, const double *, double *
        ) noexcept nogil
        void *context

    ctypedef struct ipg_mixture:
        pass

    ctypedef struct ipg_finding:
        double *probabilities
        double error
        int64_t steps, budget
        uint64_t seed

    const double IPG_SHARP
    ipg_mixture *ipg_mixture_open(const ipg_multiway *, const ipg_vector_kernels *)
    void ipg_mixture_close(ipg_mixture *)
    ipg_error ipg_follow_paths(ipg_mixture *, int, ipg_finding *, ipg_poll *)
    ipg_error ipg_try_supports(
        ipg_mixture *, const int *, const int *, const int *, int, ipg_finding *, ipg_poll *
    )


SHARP = IPG_SHARP

cdef object empty = np.empty, contiguous = np.ascontiguousarray, float64 = np.dtype(np.float64)


cdef object _table(const double *entries, Py_ssize_t rows, Py_ssize_t width):
    table = empty((rows, width))
    memcpy(doubles(table, rows * width), entries, rows * width * sizeof(double))
    return table


cdef int _worth(
    void *context, int term, ptrdiff_t owns, const double *own, ptrdiff_t totals,
    const double *others, double *out,
) noexcept nogil:
    with gil:
        try:
            (<Kernel>context).ask_curve(term, owns, own, totals, others, out)
        except BaseException as error:
            (<Kernel>context).watch.raised = error
            return 1
    return 0


@cython.final
cdef class Kernel:
    cdef ipg_multiway game
    cdef ipg_mixture *mixture
    cdef ipg_term *terms
    cdef const double **theirs
    cdef int *numbers
    cdef list kept, curves
    cdef Watch watch
    cdef uint64_t seed
    cdef public int64_t budget

    def __cinit__(self, game, uint64_t seed, int64_t budget, check):
        offsets, own, pairs, terms = game
        cdef int players = len(offsets) - 1, count = len(terms), t
        cdef Py_ssize_t links = sum([len(term.opponents) for term in terms]), used = 0
        self.kept, self.curves = [offsets], [None] * count
        self.watch, self.seed, self.budget = Watch.__new__(Watch, check), seed, budget
        self.game.players, self.game.count = players, count
        self.game.offsets = <const ptrdiff_t *>indices(offsets, players + 1)
        cdef Py_ssize_t n = self.game.offsets[players]
        self.terms = <ipg_term *>PyMem_Calloc(count + 1, sizeof(ipg_term))
        self.theirs = <const double **>PyMem_Calloc(links + 1, sizeof(double *))
        # The room for `try_supports`, and then the terms' opponents.
        self.numbers = <int *>PyMem_Calloc(2 * players + n + links, sizeof(int))
        if self.terms == NULL or self.theirs == NULL or self.numbers == NULL:
            raise MemoryError
        self.game.own = self.keep(own, n)
        if pairs is not None:
            self.game.pairs = self.keep(pairs.T, n * n)
        for t in range(count):
            self.read(t, terms[t], self.numbers + 2 * players + n + used, self.theirs + used)
            used += self.terms[t].count
        self.game.terms, self.game.worth, self.game.context = self.terms, _worth, <void *>self
        self.mixture = ipg_mixture_open(&self.game, ipg_choose_kernels(n))
        if self.mixture == NULL:
            raise MemoryError

    def __dealloc__(self):
        ipg_mixture_close(self.mixture)
        PyMem_Free(self.terms)
        PyMem_Free(self.theirs)
        PyMem_Free(self.numbers)

    cdef const double *keep(self, array, Py_ssize_t length) except NULL:
        array = contiguous(array, float64)
        self.kept.append(array)
        return doubles(array, length)

    cdef Py_ssize_t strategies(self, Py_ssize_t p) except -1:
        if not 0 <= p < self.game.players:
            raise IndexError("no such player")
        return self.game.offsets[p + 1] - self.game.offsets[p]

    cdef int read(self, int t, joined, int *opponents, const double **theirs) except -1:
        cdef ipg_term *term = self.terms + t
        player, others, sampled = joined
        term.player, term.count, term.opponents, term.theirs = player, len(others), opponents, theirs
        cdef Py_ssize_t k, own = self.strategies(term.player), cells = own
        for k in range(term.count):
            opponents[k] = others[k]
        if type(sampled) is Cells:
            for k in range(term.count):
                cells *= self.strategies(opponents[k])
            term.kind = IPG_CELLS
            term.mine = self.keep(sampled.values.transpose(*range(1, term.count + 1), 0), cells)
            return 0
        term.width = sampled.mine.shape[1]
        for k in range(term.count):
            theirs[k] = self.keep(sampled.theirs[k], self.strategies(opponents[k]) * term.width)
        if type(sampled) is Factors:
            term.kind, term.mine = IPG_FACTORS, self.keep(sampled.mine.T, own * term.width)
        else:
            term.kind, term.mine = IPG_LOADING, self.keep(sampled.mine, own * term.width)
            term.per_unit, self.curves[t] = sampled.curve.per_unit, sampled.curve
        return 0

    cdef int ask_curve(
        self, int t, Py_ssize_t owns, const double *own, Py_ssize_t totals, const double *others,
        double *out,
    ) except -1:
        cdef Py_ssize_t width = self.terms[t].width, entries = owns * totals * width
        self.watch.check()
        worth = self.curves[t].worth(_table(own, owns, width)[:, None], _table(others, totals, width))
        worth = contiguous(worth, float64)
        memcpy(out, doubles(worth, entries), entries * sizeof(double))
        return 0

    cdef ipg_finding begin(self, probabilities) except *:
        cdef double *entries = doubles(probabilities, self.game.offsets[self.game.players])
        return ipg_finding(entries, 0, 0, self.budget, self.seed)

    cdef tuple end(self, ipg_finding *finding, ipg_error error):
        self.budget, self.seed = finding.budget, finding.seed
        self.watch.finish(error)
        return finding.error, finding.steps

    def follow_paths(self, probabilities, bint warm):
        cdef ipg_finding finding = self.begin(probabilities)
        cdef ipg_error error
        with nogil:
            error = ipg_follow_paths(self.mixture, warm, &finding, &self.watch.poll)
        return self.end(&finding, error)

    def try_supports(self, probabilities, sizes, orders, int forced):
        cdef ipg_finding finding = self.begin(probabilities)
        cdef int players = self.game.players, p, a, i
        cdef int *lengths = self.numbers + players
        cdef int *candidates = lengths + players
        for p in range(players):
            self.numbers[p], lengths[p] = sizes[p], len(orders[p])
            for a, i in enumerate(orders[p]):
                if i < 0 or max(a, i) >= self.strategies(p):
                    raise IndexError("no such strategy")
                candidates[self.game.offsets[p] + a] = self.game.offsets[p] + i
        if forced >= self.game.offsets[players]:
            raise IndexError("no such strategy")
        cdef ipg_error error
        with nogil:
            error = ipg_try_supports(
                self.mixture, self.numbers, candidates, lengths, forced, &finding, &self.watch.poll
            )
        return self.end(&finding, error)
