# distutils: sources = csrc/pns.c csrc/pns_dominance.c csrc/pns_refute.c csrc/pns_solve.c csrc/pns_tableau.c
"""The binding of csrc/pns.h: support enumeration for one game and one query, on one thread."""

from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from ipgfast._core.poll cimport IPG_OK, Watch, ipg_error, ipg_poll

import numpy as np


cdef extern from "pns.h" nogil:
    ctypedef struct ipg_pns_game:
        int players, size
        const int *offsets
        const int *owner
        const double *own
        const double *payoffs
        int forced
        double tie, margin, negligible, least_forced

    ctypedef struct ipg_domains:
        int *items
        int *count

    ctypedef struct ipg_pns:
        pass

    ctypedef struct ipg_pns_referee:
        int (*decide)(void *, const ipg_domains *, double *) noexcept nogil
        void *context

    ctypedef enum ipg_pns_outcome:
        IPG_PNS_FOUND
        IPG_PNS_MORE

    ipg_pns *ipg_pns_new(const ipg_pns_game *, const ipg_domains *, ipg_pns_referee, ipg_poll *)
    void ipg_pns_free(ipg_pns *)
    ipg_error ipg_pns_run(
        ipg_pns *, const int *, int64_t, int64_t, double *, int64_t *, ipg_pns_outcome *
    )


cdef int _decide(void *context, const ipg_domains *support, double *probabilities) noexcept nogil:
    with gil:
        try:
            return (<Search>context).refer(support, probabilities)
        except BaseException as error:
            (<Search>context).watch.raised = error
            return -1


cdef class Search:
    """Runs ranges of supports with the GIL released.

    ``decide(support)`` gets the supports that the kernel cannot decide, and returns probabilities
    or `None`. ``check()`` is called every few milliseconds. What either raises ends the search.
    """

    cdef ipg_pns_game game
    cdef ipg_pns *search
    cdef int *memory
    cdef int *sizes
    cdef double *probabilities
    cdef const double[::1] own
    cdef const double[:, ::1] payoffs
    cdef Watch watch
    cdef object decide
    cdef bint failed
    cdef readonly int64_t tested
    cdef readonly int64_t referred
    cdef readonly bint exhausted

    def __cinit__(self, game, orders, int forced, tolerances, decide, check):
        cdef ipg_domains candidates
        cdef ipg_pns_referee referee
        offsets = game.offsets.tolist()
        self.own, self.payoffs = game.own, game.payoffs
        cdef int players = len(offsets) - 1, size = self.own.shape[0]
        if players < 1 or len(orders) != players or offsets[0] != 0 or offsets[players] != size:
            raise ValueError("the offsets and the orders do not fit the game")
        if size < players or self.payoffs.shape[0] != size or self.payoffs.shape[1] != size:
            raise ValueError("the payoffs do not fit the game")
        self.memory = <int *>calloc(3 * <size_t>(size + players) + 1, sizeof(int))
        self.probabilities = <double *>calloc(size, sizeof(double))
        if not self.memory or not self.probabilities:
            raise MemoryError
        self.game.players, self.game.size, self.game.forced = players, size, forced
        self.game.own, self.game.payoffs = &self.own[0], &self.payoffs[0, 0]
        self.game.tie, self.game.margin, self.game.negligible, self.game.least_forced = tolerances
        self.number_strategies(offsets, self.memory, self.memory + players + 1)
        self.sizes = self.memory + players + 1 + size
        candidates.count = self.sizes + players
        candidates.items = candidates.count + players
        self.list_candidates(orders, &candidates, candidates.items + size)
        self.watch, self.decide = Watch(check), decide
        referee.decide, referee.context = _decide, <void *>self
        self.search = ipg_pns_new(&self.game, &candidates, referee, &self.watch.poll)
        if not self.search:
            raise MemoryError

    def __dealloc__(self):
        ipg_pns_free(self.search)
        free(self.memory)
        free(self.probabilities)

    cdef int number_strategies(self, list given, int *offsets, int *owner) except -1:
        cdef int p, i
        for p in range(self.game.players):
            offsets[p + 1] = given[p + 1]
            if not offsets[p] < offsets[p + 1] <= self.game.size:
                raise ValueError(f"player {p} has no strategies")
            for i in range(offsets[p], offsets[p + 1]):
                owner[i] = p
        self.game.offsets, self.game.owner = offsets, owner
        return 0

    cdef int list_candidates(self, orders, ipg_domains *candidates, int *seen) except -1:
        """Put the forced strategy first. If it is no candidate, its player gets none."""
        cdef int p, first, end, count, forced = self.game.forced
        cdef Py_ssize_t i
        cdef bint has_forced
        for p in range(self.game.players):
            first, end = self.game.offsets[p], self.game.offsets[p + 1]
            count = has_forced = first <= forced < end
            candidates.items[first] = forced
            for i in orders[p]:
                if not 0 <= i < end - first or seen[first + i]:
                    raise ValueError(f"the order of player {p} has a bad or repeated strategy: {i}")
                seen[first + i] = True
                if first + i != forced:
                    candidates.items[first + count] = first + i
                    count += 1
            candidates.count[p] = 0 if has_forced and not seen[forced] else count
        if not -1 <= forced < self.game.size:
            raise ValueError("the forced strategy is not in the game")
        return 0

    cdef int refer(self, const ipg_domains *support, double *probabilities) except -1:
        cdef int p, i
        cdef const double[::1] equilibrium
        self.referred += 1
        answer = self.decide([
            support.items[self.game.offsets[p] + i]
            for p in range(self.game.players)
            for i in range(support.count[p])
        ])
        if answer is None:
            return 0
        equilibrium = answer
        for i in range(self.game.size):
            probabilities[i] = equilibrium[i]
        return 1

    def run(self, sizes, int64_t first, int64_t count):
        """The first equilibrium with these sizes in a range of the first player's supports."""
        cdef ipg_pns_outcome outcome
        cdef ipg_error error
        cdef double[::1] view
        cdef int p, i
        if self.failed:
            raise RuntimeError("the search was interrupted")
        if len(sizes) != self.game.players or min(sizes) < 1:
            raise ValueError(f"support sizes must be positive, and one a player, not {sizes}")
        for p in range(self.game.players):
            self.sizes[p] = min(sizes[p], self.game.size + 1)
        with nogil:
            error = ipg_pns_run(
                self.search, self.sizes, first, count, self.probabilities, &self.tested, &outcome
            )
        self.failed = error != IPG_OK
        self.watch.finish(error)
        self.exhausted = outcome != IPG_PNS_MORE
        if outcome != IPG_PNS_FOUND:
            return None
        view = equilibrium = np.empty(self.game.size)
        for i in range(self.game.size):
            view[i] = self.probabilities[i]
        return equilibrium
