# distutils: sources = csrc/equilibria/pure_knapsack/tree.c csrc/equilibria/pure_knapsack/branching.c csrc/equilibria/pure_knapsack/node.c csrc/equilibria/pure_knapsack/cores.c csrc/equilibria/pure_knapsack/exchanges.c csrc/equilibria/pure_knapsack/relaxation.c csrc/equilibria/pure_knapsack/interdiction.c csrc/equilibria/pure_knapsack/allotment.c csrc/equilibria/pure_knapsack/meeting.c csrc/responses/knapsack.c
"""Bindings of the search for pure equilibria of knapsack games."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from ipgfast._core.buffers cimport doubles, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "equilibria/pure_knapsack/tree.h" nogil:
    enum: IPG_PURE_MAX_PLAYERS

    ctypedef struct ipg_pure_game:
        int players, items
        const double *capacities
        const double *weights
        const double *profits

    ctypedef struct ipg_item_tree:
        pass

    ctypedef struct ipg_tree_terms:
        const uint64_t *domains
        const double *values
        const double *spans
        const double *allowances
        int is_plain, cuts

    ctypedef struct ipg_tree_goal:
        const double *limits
        const double *slacks
        double floor

    ctypedef enum ipg_tree_outcome:
        IPG_TREE_PAUSED
        IPG_TREE_FOUND
        IPG_TREE_ENDED

    ipg_item_tree *ipg_item_tree_new(const ipg_pure_game *)
    void ipg_item_tree_free(ipg_item_tree *)
    void ipg_item_tree_start(ipg_item_tree *, const ipg_tree_terms *)
    ipg_error ipg_item_tree_advance(
        ipg_item_tree *, const ipg_tree_goal *, int64_t *, ipg_poll *, uint8_t *, ipg_tree_outcome *
    )
    double ipg_item_tree_bound(const ipg_item_tree *)


cdef extern from "equilibria/pure_knapsack/interdiction.h" nogil:
    enum: IPG_INTERDICTION_STEPS

    ctypedef struct ipg_interdiction_game:
        int items
        int capacities[2]
        const int *weights
        const double *profits
        const double *costs
        const double *earnings

    ctypedef struct ipg_interdiction:
        pass

    ctypedef enum ipg_interdiction_outcome:
        IPG_INTERDICTION_PAUSED
        IPG_INTERDICTION_FOUND
        IPG_INTERDICTION_ENDED
        IPG_INTERDICTION_FULL

    ipg_interdiction *ipg_interdiction_new(const ipg_interdiction_game *)
    void ipg_interdiction_free(ipg_interdiction *)
    ipg_error ipg_interdiction_advance(
        ipg_interdiction *, const double *, int64_t *, ipg_poll *, uint8_t *,
        ipg_interdiction_outcome *,
    )


MAX_PLAYERS, STEPS = IPG_PURE_MAX_PLAYERS, IPG_INTERDICTION_STEPS


cdef const double *_numbers(const double[::1] flat, Py_ssize_t count) except? NULL:
    if flat is None:
        return NULL
    if flat.shape[0] != count:
        raise ValueError("the arrays' shapes do not agree")
    return &flat[0]


cdef _flat(array):
    return None if array is None else np.ascontiguousarray(array, dtype=float).ravel()


@cython.final
cdef class Tree:
    cdef ipg_item_tree *tree
    cdef ipg_pure_game game
    cdef tuple arrays
    cdef Watch watch
    cdef readonly int64_t spent
    cdef readonly bint has_ended

    def __init__(self, capacities, weights, profits, check):
        cdef int players, items
        players, items = weights.shape
        if self.tree != NULL or not (0 < players <= IPG_PURE_MAX_PLAYERS and 0 < items < 65536):
            raise ValueError("the game is of a size that the kernel cannot take")
        self.arrays = _flat(capacities), _flat(weights), _flat(profits)
        self.game = ipg_pure_game(
            players,
            items,
            _numbers(self.arrays[0], players),
            _numbers(self.arrays[1], players * items),
            _numbers(self.arrays[2], players * items << players),
        )
        self.watch, self.has_ended = Watch(check), True
        self.tree = ipg_item_tree_new(&self.game)
        if self.tree == NULL:
            raise MemoryError

    def __dealloc__(self):
        ipg_item_tree_free(self.tree)

    @property
    def bound(self):
        return ipg_item_tree_bound(self.tree)

    def start(self, const uint64_t[::1] domains, values, spans, allowances, bint plain, bint cuts):
        cdef int i, players = self.game.players, columns = self.game.items << players
        if domains.shape[0] != self.game.items:
            raise ValueError("the arrays' shapes do not agree")
        for i in range(self.game.items):
            if not domains[i] or domains[i] >> ((1 << players) - 1) > 1:
                raise ValueError("a domain is empty, or has a state that does not exist")
        values, spans, allowances = _flat(values), _flat(spans), _flat(allowances)
        cdef ipg_tree_terms terms = ipg_tree_terms(
            &domains[0],
            _numbers(values, columns),
            _numbers(spans, players),
            _numbers(allowances, players * columns),
            plain,
            cuts,
        )
        ipg_item_tree_start(self.tree, &terms)
        self.has_ended = False

    def advance(self, limits, slacks, double floor, int64_t work):
        limits, slacks = _flat(limits), _flat(slacks)
        cdef ipg_tree_goal goal = ipg_tree_goal(
            _numbers(limits, self.game.players), _numbers(slacks, self.game.players), floor
        )
        states = np.empty(self.game.items, dtype=np.uint8)
        cdef uint8_t[::1] view = states
        cdef int64_t left = work
        cdef ipg_tree_outcome outcome
        cdef ipg_error error
        with nogil:
            error = ipg_item_tree_advance(
                self.tree, &goal, &left, &self.watch.poll, &view[0], &outcome
            )
        self.spent += work - left
        self.watch.finish(error)
        self.has_ended = outcome == IPG_TREE_ENDED
        return states if outcome == IPG_TREE_FOUND else None


@cython.final
cdef class Interdiction:
    cdef ipg_interdiction *search
    cdef tuple arrays
    cdef Watch watch
    cdef readonly int64_t spent
    cdef readonly bint has_ended, is_full

    def __init__(self, capacities, weights, profits, costs, earnings, check):
        cdef const int[:, ::1] whole = np.ascontiguousarray(weights, dtype=np.intc)
        cdef int items = <int>whole.shape[0]
        if self.search != NULL or not items or whole.shape[1] != 2:
            raise ValueError("the game is of a size that the kernel cannot take")
        if weights.min() < 0 or (weights > capacities).any() or not (costs >= 0).all():
            raise ValueError("a weight or a cost is out of range")
        self.arrays = whole, _flat(profits), _flat(costs), _flat(earnings)
        cdef ipg_interdiction_game game
        game.items, game.weights = items, &whole[0, 0]
        game.capacities[0], game.capacities[1] = int(capacities[0]), int(capacities[1])
        game.profits = _numbers(self.arrays[1], 2 * items)
        game.costs = _numbers(self.arrays[2], 4 * items)
        game.earnings = _numbers(self.arrays[3], 4 * items)
        self.watch, self.search = Watch(check), ipg_interdiction_new(&game)
        if self.search == NULL:
            raise MemoryError

    def __dealloc__(self):
        ipg_interdiction_free(self.search)

    def advance(self, limits, int64_t work):
        limits = _flat(limits)
        cdef const double *pair = _numbers(limits, 2)
        states = np.empty(len(self.arrays[0]), dtype=np.uint8)
        cdef uint8_t[::1] view = states
        cdef int64_t left = work
        cdef ipg_interdiction_outcome outcome
        cdef ipg_error error
        with nogil:
            error = ipg_interdiction_advance(
                self.search, pair, &left, &self.watch.poll, &view[0], &outcome
            )
        self.spent += work - left
        self.watch.finish(error)
        self.has_ended = outcome == IPG_INTERDICTION_ENDED
        self.is_full = outcome == IPG_INTERDICTION_FULL
        return states if outcome == IPG_INTERDICTION_FOUND else None


cdef extern from "equilibria/pure_knapsack/allotment.h" nogil:
    ctypedef struct ipg_allotment:
        int players, stocks
        const int32_t *starts
        const int32_t *capacities
        const int32_t *weights
        const int32_t *stock_of
        const int32_t *copies
        const double *values

    ctypedef struct ipg_allotment_request:
        double floor, margin, unit, value, bound
        int64_t work
        uint64_t seed
        double *x
        double *prices

    ipg_error ipg_allot(const ipg_allotment *, ipg_allotment_request *, ipg_poll *)


@cython.final
cdef class Allotment:
    cdef ipg_allotment problem
    cdef ipg_allotment_request request
    cdef object arrays
    cdef Watch watch
    cdef readonly object best

    def __init__(self, starts, capacities, weights, stock_of, copies, values, uint64_t seed, check):
        cdef int players = len(capacities), stocks = len(copies), size = len(values)
        self.best, prices = np.zeros(size), np.zeros(stocks)
        self.arrays, self.watch = (starts, capacities, weights, stock_of, copies, values, prices), Watch(check)
        self.problem = ipg_allotment(
            players, stocks, int32s(starts, players + 1), int32s(capacities, players),
            int32s(weights, size), int32s(stock_of, size), int32s(copies, stocks), doubles(values, size),
        )
        self.request.x, self.request.prices = doubles(self.best, size), doubles(prices, stocks)
        self.request.seed = seed

    def search(self, double floor, double margin, double unit, int64_t work):
        cdef ipg_error error
        self.request.floor, self.request.margin, self.request.unit = floor, margin, unit
        self.request.work = work
        with nogil:
            error = ipg_allot(&self.problem, &self.request, &self.watch.poll)
        self.watch.finish(error)
        return self.request.bound, self.request.work


cdef extern from "equilibria/pure_knapsack/meeting.h" nogil:
    enum: IPG_MEETING_MAX_ROWS

    ctypedef struct ipg_meeting:
        int stocks, rows
        const int32_t *starts
        const double *states
        const double *sides
        const double *prices
        double tops[2]

    ctypedef struct ipg_meeting_request:
        double floor, margin
        int tabled
        int32_t entries
        double radii[2]
        int64_t work
        int is_found
        int32_t *chosen

    ipg_error ipg_meet(const ipg_meeting *, ipg_meeting_request *, ipg_poll *)


def meet(
    starts, states, sides, prices, tops, double floor, double margin, int tabled, int32_t entries,
    radii, int64_t work, check,
):
    cdef ipg_meeting problem
    problem.stocks, problem.rows = len(starts) - 1, len(sides)
    if not (0 < problem.rows <= IPG_MEETING_MAX_ROWS and entries > 0 and tabled <= problem.stocks):
        raise ValueError("the search takes a few rows, an entry, and no more stocks than it has")
    problem.starts, problem.sides = int32s(starts, -1), doubles(sides, problem.rows)
    problem.states = doubles(states, problem.starts[problem.stocks] * (problem.rows + 3))
    problem.prices = doubles(prices, 2 * problem.rows)
    problem.tops[0], problem.tops[1] = tops
    chosen = np.empty(problem.stocks, np.int32)
    cdef ipg_meeting_request request
    request.floor, request.margin, request.tabled, request.entries = floor, margin, tabled, entries
    request.radii[0], request.radii[1] = radii
    request.work, request.chosen = work, int32s(chosen, problem.stocks)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_meet(&problem, &request, &watch.poll)
    watch.finish(error)
    return chosen if request.is_found else None, request.work
