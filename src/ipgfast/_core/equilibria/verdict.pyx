# cython: binding=False
"""What the verdict does in every round."""

from libc.math cimport INFINITY

import numpy as np

from ipgfast._core.buffers cimport doubles, frozen
from ipgfast._core.finite.cache cimport Cache
from ipgfast._core.objects cimport assembled
from ipgfast._core.regret.moves cimport Move, certify, largest_gain
from ipgfast._core.regret.profile cimport Profile

from ipgfast.model.result import Result

cdef object empty = np.empty


cdef class RoundVerdict:
    cdef readonly object _run
    cdef readonly tuple best, last
    cdef readonly bint has_accepted
    cdef Cache cache
    cdef double least

    def __init__(self, run):
        self._run, self.cache, self.least = run, run.sample.cache, INFINITY

    def offer(self, Profile profile not None):
        self.last = profile, ()

    def accepts(self, Profile profile not None, moves, *, bint last=False):
        return self._end_round(profile, moves, last)

    def grows(self, Profile profile not None, moves):
        cdef Move move
        cdef bint grew = False
        if self._end_round(profile, moves, False):
            return False
        for move in moves:  # a strategy that is there already can gain only by rounding
            grew |= move.deviates and self.cache.add(move.strategy) is not None
        return grew

    def prefers(self, Profile profile not None, moves):
        if not certify(profile.payoffs.players, moves):
            return False
        self.best = self.last = profile, moves
        self.has_accepted = True
        return True

    cdef bint _end_round(self, Profile profile, moves, bint last) except -1:
        cdef double regret = largest_gain(moves)
        cdef bint accepted = certify(profile.payoffs.players, moves)
        self.last, self.has_accepted = (profile, moves), accepted
        if accepted or regret <= self.least:
            self.best, self.least = self.last, regret
        self._run.record(profile.support_sizes(), regret, last=last or accepted)
        return accepted

    def _accepted_result(self, dict fields not None):
        cdef Profile profile = self.best[0]
        cdef Py_ssize_t players = profile.payoffs.players
        cdef Move move
        regrets, eps = empty(players), empty(players)
        cdef double *gains = doubles(regrets, players)
        cdef double *tolerances = doubles(eps, players)
        for move in self.best[1]:
            if move.proven and not move.deviates:
                gains[move.strategy.player], tolerances[move.strategy.player] = move.gain, move.eps
        fields["strategies"], fields["bound"] = profile.mixed(), None
        fields["payoffs"] = frozen(self._run.meter.payoffs(profile))
        fields["regrets"], fields["eps"] = frozen(regrets), frozen(eps)
        return assembled(Result, fields)
