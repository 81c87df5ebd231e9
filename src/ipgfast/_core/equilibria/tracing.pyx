# distutils: sources = csrc/equilibria/tracing.c csrc/equilibria/oracle_game.c csrc/finite/basis.c csrc/common/vector.c
"""Bindings of the paths that best responses trace through a whole game."""

cimport cython
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np

from ipgfast._core.buffers cimport doubles, indices, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator
from ipgfast._core.responses.kernel cimport INFEASIBLE, PROVEN, UNPROVEN, Kernel
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "equilibria/tracing.h":
    ctypedef struct ipg_oracle_game:
        int players
        const ptrdiff_t *offsets
        const double *linear
        void (*interact)(void *, int, const double *, double *) noexcept
        int (*respond)(void *, int, const double *, double, double *, double *) noexcept
        void *context

    ctypedef enum ipg_tracing_outcome:
        IPG_TRACING_ARRIVED
        IPG_TRACING_CROWDED

    ctypedef struct ipg_tracing_path:
        const double *prior
        int stand_ins
        int64_t max_pivots
        int slots
        size_t width
        double *points
        int *owners
        double *probabilities
        int64_t pivots, responses, work
        ipg_tracing_outcome outcome

    ipg_error ipg_average_play(const ipg_oracle_game *, int, double, double *, double *, ipg_poll *)
    ipg_error ipg_trace(
        const ipg_oracle_game *, ipg_tracing_path *, const ipg_vector_kernels *, ipg_poll *
    )


cdef object empty = np.empty

# Slots at first, beside those for stand-ins, and the most numbers that all may hold.
cdef Py_ssize_t SPARE_SLOTS = 64, SLOTS_A_PLAYER = 14, MOST_ENTRIES = 1 << 22


@cython.final
cdef class Tracer:
    """It keeps the GIL, which the responders need at every step."""

    cdef ipg_oracle_game game
    cdef CompiledPayoffs payoffs
    cdef list responders, shortcuts, sizes
    cdef object offsets, linear
    cdef Watch watch
    cdef const ipg_vector_kernels *kernels
    cdef Py_ssize_t slots
    cdef readonly int64_t pivots, responses, work

    def __cinit__(
        self, CompiledPayoffs payoffs not None, linear, list kernels, list responders, check
    ):
        self.payoffs, self.linear, self.shortcuts, self.responders = payoffs, linear, kernels, responders
        self.offsets = np.array(payoffs.offsets, dtype=np.intp)
        self.sizes = np.diff(self.offsets).tolist()
        if min(self.sizes) < 1 or not len(kernels) == len(responders) == payoffs.players:
            raise ValueError("each player needs a variable and a responder")
        self.slots = SPARE_SLOTS + SLOTS_A_PLAYER * payoffs.players
        self.watch, self.kernels = Watch(check), ipg_choose_kernels(max(self.slots, *self.sizes))
        self.game = ipg_oracle_game(
            <int>payoffs.players, <const ptrdiff_t *>indices(self.offsets, payoffs.players + 1),
            doubles(linear, sum(self.sizes)), _interact, _respond, <void *>self,
        )

    @property
    def has_room(self):
        return self.slots * (self.slots + len(self.linear)) <= MOST_ENTRIES

    def average_play(self, means, int steps, double damping):
        cdef Py_ssize_t n = len(self.linear)
        average = empty(n)
        self.responses += steps * <int64_t>self.game.players
        self.watch.finish(
            ipg_average_play(
                &self.game, steps, damping, doubles(means, n), doubles(average, n), &self.watch.poll
            )
        )
        return average

    def trace(self, prior, int64_t max_pivots, stand_ins=()):
        cdef ipg_tracing_path path
        cdef Py_ssize_t held = sum(map(len, stand_ins)), slots = self.slots + held
        if stand_ins and (len(stand_ins) != self.game.players or not all(map(len, stand_ins))):
            raise ValueError("each player needs a stand-in, or none")
        path.prior, path.max_pivots = doubles(prior, len(self.linear)), max_pivots
        path.stand_ins, path.slots, path.width = <int>held, <int>slots, max(self.sizes)
        points, weights, owners = empty((slots, path.width)), empty(slots), empty(slots, np.int32)
        for p, own in enumerate(stand_ins):
            held -= len(own)
            points[held : held + len(own), : self.sizes[p]] = own
            owners[held : held + len(own)] = p
        path.points, path.probabilities = doubles(points, -1), doubles(weights, slots)
        path.owners = <int *>int32s(owners, slots)
        cdef ipg_error error = ipg_trace(&self.game, &path, self.kernels, &self.watch.poll)
        self.pivots += path.pivots
        self.responses += path.responses
        self.work += path.work
        self.watch.finish(error)
        if path.outcome == IPG_TRACING_CROWDED:
            self.slots *= 2
        if path.outcome != IPG_TRACING_ARRIVED:
            return None
        played = [(owners == p) & (weights > 0) for p in range(self.game.players)]
        return [(points[own, :size], weights[own]) for own, size in zip(played, self.sizes)]

    cdef int _answer(
        self, int p, const double *objective, double target, double *x, double *cost
    ) except -1:
        cdef Py_ssize_t n = self.game.offsets[p + 1] - self.game.offsets[p]
        cdef Kernel kernel = self.shortcuts[p]
        cost[0] = 0
        cdef int finding = INFEASIBLE if kernel is None else kernel.best(objective, target, x)
        if finding == PROVEN or (finding == UNPROVEN and self.kernels.dot(n, objective, x) > target):
            return 0
        given = empty(n)
        memcpy(doubles(given, n), objective, n * sizeof(double))
        response = self.responders[p](given, target)
        memcpy(x, doubles(response[0], n), n * sizeof(double))
        if self.payoffs.quadratic[p] is not None:
            cost[0] = self.kernels.dot(n, objective, x) - <double>response[1]
        return 0


cdef void _interact(void *context, int p, const double *x, double *objective) noexcept:
    cdef Tracer tracer = <Tracer>context
    cdef Operator interaction
    cdef int k
    for k in range(tracer.game.players):
        interaction = tracer.payoffs.interaction(k, p)
        if interaction is not None:
            interaction.add_transposed(x, objective + tracer.game.offsets[k])


cdef int _respond(
    void *context, int p, const double *objective, double target, double *x, double *cost
) noexcept:
    cdef Tracer tracer = <Tracer>context
    try:
        return tracer._answer(p, objective, target, x, cost)
    except BaseException as error:
        tracer.watch.raised = error
        return 1
