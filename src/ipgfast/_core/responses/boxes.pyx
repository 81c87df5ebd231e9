# distutils: sources = csrc/responses/boxes/search.c csrc/responses/boxes/narrow.c csrc/responses/boxes/cuts.c csrc/responses/boxes/vertex.c csrc/responses/boxes/split.c csrc/responses/boxes/replies.c csrc/responses/boxes/setup.c
"""Bindings of the branch on boxes."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t

from ipgfast._core.buffers cimport doubles, flags, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "responses/boxes/boxes.h" nogil:
    ctypedef struct ipg_box_game:
        int players, size, row_count
        const int *starts
        const double *linear
        const double *slopes
        const double *sizes
        const double *lb
        const double *ub
        const double *lo
        const double *hi
        const double *rows
        const double *limits
        const double *blurs
        const uint8_t *binds
        const double *objective
        const double *hessian
        const double *convexities

    ctypedef struct ipg_box_wishes:
        const double *slacks
        double eps, ratio, threshold
        const double *passive
        double relative

    ctypedef enum ipg_box_outcome:
        IPG_BOXES_FOUND
        IPG_BOXES_EXHAUSTED
        IPG_BOXES_PAUSED

    ctypedef struct ipg_box_report:
        ipg_box_outcome outcome
        double *point
        double value
        int64_t work

    ctypedef struct ipg_boxes:
        pass

    ipg_boxes *ipg_boxes_open(const ipg_box_game *)
    void ipg_boxes_close(ipg_boxes *)
    void ipg_boxes_restart(ipg_boxes *)
    ipg_error ipg_boxes_next(ipg_boxes *, const ipg_box_wishes *, ipg_box_report *, ipg_poll *)
    double ipg_boxes_bound(const ipg_boxes *)
    double ipg_boxes_left(const ipg_boxes *)
    int ipg_boxes_is_exhausted(const ipg_boxes *)
    ipg_error ipg_boxes_respond(ipg_boxes *, const double *, double, ipg_box_report *, ipg_poll *)


@cython.final
cdef class BoxTree:
    cdef ipg_boxes *search
    cdef object game, check
    cdef int players, size
    cdef readonly int64_t spent

    def __cinit__(self, game, check):
        cdef int players = len(game.starts) - 1, n = len(game.linear), m = len(game.limits)
        if not (players > 0 and 0 < n <= 1024 and m <= 65536):
            raise ValueError("the game is of a size that the kernel cannot take")
        if game.starts[0] != 0 or game.starts[players] != n or (np.diff(game.starts) < 0).any():
            raise ValueError("the players' variables do not add up")
        cdef ipg_box_game view = ipg_box_game(
            players, n, m, <int *>int32s(game.starts, players + 1),
            doubles(game.linear, n), doubles(game.slopes, n * n), doubles(game.sizes, n * n),
            doubles(game.lb, n), doubles(game.ub, n), doubles(game.lo, n), doubles(game.hi, n),
            doubles(game.rows, m * n), doubles(game.limits, m),
            doubles(game.blurs, m), flags(game.binds, players * m),
            doubles(game.objective, n), doubles(game.hessian, n * n),
            doubles(game.convexities, players + 1),
        )
        self.game, self.check, self.players, self.size = game, check, players, n
        self.search = ipg_boxes_open(&view)
        if self.search == NULL:
            raise MemoryError

    def __dealloc__(self):
        ipg_boxes_close(self.search)

    @property
    def bound(self):
        return ipg_boxes_bound(self.search)

    @property
    def left(self):
        return ipg_boxes_left(self.search)

    @property
    def is_exhausted(self):
        return ipg_boxes_is_exhausted(self.search) != 0

    def restart(self):
        ipg_boxes_restart(self.search)

    def next(self, slacks, double eps, double ratio, double threshold, passive, double relative, int64_t work):
        point = np.empty(self.size)
        cdef ipg_box_wishes wishes = ipg_box_wishes(
            doubles(slacks, self.players), eps, ratio, threshold, NULL, relative
        )
        if passive is not None:
            wishes.passive = doubles(passive, self.players * (self.size + 2))
        cdef ipg_box_report report = ipg_box_report(IPG_BOXES_PAUSED, doubles(point, self.size), 0, work)
        cdef Watch watch = Watch(self.check)
        cdef ipg_error error
        with nogil:
            error = ipg_boxes_next(self.search, &wishes, &report, &watch.poll)
        self.spent += work - report.work
        watch.finish(error)
        return (point, report.value) if report.outcome == IPG_BOXES_FOUND else None

    def respond(self, linear, double target, int64_t work, best):
        if self.players != 1:
            raise ValueError("only a game of one player has a response")
        cdef const double *terms = doubles(linear, self.size)
        cdef ipg_box_report report = ipg_box_report(IPG_BOXES_PAUSED, doubles(best, self.size), 0, work)
        cdef Watch watch = Watch(self.check)
        cdef ipg_error error
        with nogil:
            error = ipg_boxes_respond(self.search, terms, target, &report, &watch.poll)
        self.spent += work - report.work
        watch.finish(error)
        return report.outcome == IPG_BOXES_EXHAUSTED
