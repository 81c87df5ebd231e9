# distutils: sources = csrc/finite/pns/pns.c csrc/finite/pns/columns.c csrc/finite/pns/dominance.c csrc/finite/pns/refute.c csrc/finite/pns/sieve.c csrc/finite/pns/solve.c csrc/finite/pns/sweep.c csrc/finite/pns/tableau.c csrc/finite/pns/walk.c
"""The binding of csrc/finite/pns/pns.h: support enumeration for one game and one query, on one thread."""

from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from ipgfast._core.buffers cimport doubles
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll

import numpy as np


cdef extern from "finite/pns/pns.h" nogil:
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

    ctypedef struct ipg_meter:
        int64_t work

    ctypedef struct ipg_buffer:
        void *data

    ctypedef struct ipg_lists:
        ipg_buffer items
        size_t length

    ctypedef struct ipg_sweep_result:
        ipg_lists supports, branches

    ctypedef struct ipg_walk:
        pass

    ctypedef struct ipg_pns:
        ipg_walk *walk
        const ipg_domains *undominated
        double *probabilities
        ipg_meter meter
        int64_t tested

    ctypedef struct ipg_pns_fallback:
        int (*decide)(void *, const ipg_domains *, double *) noexcept nogil
        void *context

    ipg_error ipg_pns_init(
        ipg_pns *, const ipg_pns_game *, const ipg_domains *, ipg_pns_fallback, ipg_poll *
    )
    void ipg_pns_free(ipg_pns *)
    ipg_error ipg_pns_decide(ipg_pns *, const ipg_domains *, int *)
    ipg_error ipg_pns_walk(ipg_pns *, int64_t, int *)
    ipg_error ipg_pns_sweep(ipg_pns *, const int *, int, int64_t, const ipg_sweep_result **)
    ipg_error ipg_walk_start(ipg_walk *, const int *, int64_t, int64_t)
    bint ipg_walk_is_over(const ipg_walk *)


cdef int _decide(void *context, const ipg_domains *support, double *probabilities) noexcept nogil:
    with gil:
        try:
            return (<Kernel>context).refer(support, probabilities)
        except BaseException as error:
            (<Kernel>context).watch.raised = error
            return -1


cdef list _unpack(const ipg_lists *lists):
    cdef const int *items = <const int *>lists.items.data
    cdef list unpacked = [], current = []
    cdef size_t at
    for at in range(lists.length):
        if items[at] >= 0:
            current.append(items[at])
        else:
            unpacked.append(current)
            current = []
    return unpacked


cdef class Kernel:
    """One thread's search. Each method releases the GIL, and an error ends its use."""

    cdef ipg_pns_game game
    cdef ipg_pns search
    cdef int *memory
    cdef int *numbers  # room for an argument: a number for each variable
    cdef ipg_domains lists
    cdef object own, payoffs
    cdef Watch watch
    cdef object fallback
    cdef readonly int64_t referred

    def __cinit__(self, game, orders, int forced, tolerances, fallback, check):
        cdef ipg_pns_fallback callback
        cdef ipg_error error
        offsets = game.offsets.tolist()
        self.own, self.payoffs = game.own, game.payoffs
        cdef int players = len(offsets) - 1, size = len(self.own)
        if players < 1 or len(orders) != players or offsets[0] != 0 or offsets[players] != size:
            raise ValueError("the offsets and the orders do not fit the game")
        if size < players or self.payoffs.shape != (size, size):
            raise ValueError("the payoffs do not fit the game")
        if not -1 <= forced < size:
            raise ValueError("the forced strategy is not in the game")
        self.memory = <int *>calloc(4 * <size_t>size + 2 * players + 1, sizeof(int))
        if not self.memory:
            raise MemoryError
        self.game.players, self.game.size, self.game.forced = players, size, forced
        self.game.own, self.game.payoffs = doubles(self.own, size), doubles(self.payoffs, -1)
        self.game.tie, self.game.margin, self.game.negligible, self.game.least_forced = tolerances
        self.number_strategies(offsets, self.memory, self.memory + players + 1)
        self.lists.count = self.memory + players + 1 + size
        self.lists.items = self.lists.count + players
        self.numbers = self.lists.items + size
        self.fill_lists(orders)
        self.watch, self.fallback = Watch(check), fallback
        callback.decide, callback.context = _decide, <void *>self
        with nogil:
            error = ipg_pns_init(&self.search, &self.game, &self.lists, callback, &self.watch.poll)
        self.watch.finish(error)

    def __dealloc__(self):
        ipg_pns_free(&self.search)
        free(self.memory)

    @property
    def tested(self):
        return self.search.tested

    @property
    def work(self):
        return self.search.meter.work

    @property
    def is_over(self):
        return ipg_walk_is_over(self.search.walk)

    def undominated(self):
        if not self.search.undominated:
            return None
        return [self.search.undominated.count[p] for p in range(self.game.players)]

    def start(self, sizes, int64_t first, int64_t count):
        cdef ipg_error error
        cdef int p
        if len(sizes) != self.game.players or min(sizes) < 1:
            raise ValueError(f"support sizes must be positive, and one a player, not {sizes}")
        for p in range(self.game.players):
            self.numbers[p] = min(sizes[p], self.game.size + 1)
        with nogil:
            error = ipg_walk_start(self.search.walk, self.numbers, first, count)
        self.watch.finish(error)

    def walk(self, int64_t budget):
        cdef ipg_error error
        cdef int found = 0
        with nogil:
            error = ipg_pns_walk(&self.search, budget, &found)
        self.watch.finish(error)
        return self.equilibrium() if found else None

    def sweep(self, list zeros, int64_t budget):
        cdef const ipg_sweep_result *result = NULL
        cdef ipg_error error
        cdef int at, count = len(zeros), variables = 2 * self.game.size
        if not self.search.undominated:
            return [], []
        if count > variables or not all([0 <= variable < variables for variable in zeros]):
            raise ValueError("the branch is not one of this game")
        for at in range(count):
            self.numbers[at] = zeros[at]
        with nogil:
            error = ipg_pns_sweep(&self.search, self.numbers, count, budget, &result)
        self.watch.finish(error)
        return _unpack(&result.supports), _unpack(&result.branches)

    def decide(self, support):
        cdef ipg_error error
        cdef int found = 0
        if len(support) != self.game.players:
            raise ValueError("the support does not fit the game")
        if not self.fill_lists(support):
            return None
        with nogil:
            error = ipg_pns_decide(&self.search, &self.lists, &found)
        self.watch.finish(error)
        return self.equilibrium() if found else None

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

    cdef int fill_lists(self, lists) except -1:
        """Put the forced strategy first; its player gets none without it. False if any has none."""
        cdef int p, first, end, count, forced = self.game.forced
        cdef int *seen = <int *>memset(self.numbers, 0, self.game.size * sizeof(int))
        cdef Py_ssize_t i
        cdef bint has_forced, is_whole = True
        for p in range(self.game.players):
            first, end = self.game.offsets[p], self.game.offsets[p + 1]
            count = has_forced = first <= forced < end
            self.lists.items[first] = forced
            for i in lists[p]:
                if not 0 <= i < end - first or seen[first + i]:
                    raise ValueError(f"the order of player {p} has a bad or repeated strategy: {i}")
                seen[first + i] = True
                if first + i != forced:
                    self.lists.items[first + count] = first + i
                    count += 1
            self.lists.count[p] = 0 if has_forced and not seen[forced] else count
            is_whole &= self.lists.count[p] > 0
        return is_whole

    cdef int refer(self, const ipg_domains *support, double *probabilities) except -1:
        cdef int p, i
        self.referred += 1
        answer = self.fallback([
            support.items[self.game.offsets[p] + i]
            for p in range(self.game.players)
            for i in range(support.count[p])
        ])
        if answer is None:
            return 0
        memcpy(probabilities, doubles(answer, self.game.size), self.game.size * sizeof(double))
        return 1

    cdef object equilibrium(self):
        probabilities = np.empty(self.game.size)
        memcpy(doubles(probabilities, -1), self.search.probabilities, self.game.size * sizeof(double))
        return probabilities
