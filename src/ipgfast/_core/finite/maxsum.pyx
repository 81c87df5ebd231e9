# distutils: sources = csrc/finite/maxsum.c
"""Bindings of the search for a profile with a large sum of pairwise terms."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "finite/maxsum.h" nogil:
    ctypedef struct ipg_maxsum:
        ptrdiff_t players
        const ptrdiff_t *offsets
        const double *single
        const double *pair

    ipg_error ipg_maxsum_climb(
        const ipg_maxsum *, ptrdiff_t, ptrdiff_t *, const ptrdiff_t *, double, double *, ipg_poll *
    )
    ipg_error ipg_maxsum_search(
        const ipg_maxsum *, double, int64_t, ptrdiff_t, ptrdiff_t *, ptrdiff_t *, ipg_poll *
    )


cdef class MaxSum:
    cdef ipg_maxsum problem
    cdef object arrays, check

    def __cinit__(
        self,
        const Py_ssize_t[::1] offsets not None,
        const double[::1] single not None,
        const double[:, ::1] pair not None,
        check,
    ):
        cdef Py_ssize_t p, players = offsets.shape[0] - 1
        if players < 1 or offsets[0] != 0:
            raise ValueError("the offsets must start at zero, and describe a player")
        for p in range(players):
            if offsets[p + 1] <= offsets[p]:
                raise ValueError("every player needs a choice")
        if not offsets[players] == single.shape[0] == pair.shape[0] == pair.shape[1]:
            raise ValueError("the arrays disagree on the number of choices")
        self.arrays, self.check = (offsets, single, pair), check
        self.problem = ipg_maxsum(players, <const ptrdiff_t *>&offsets[0], &single[0], &pair[0, 0])

    def climb(self, Py_ssize_t[:, ::1] profiles, const Py_ssize_t[::1] held, double step):
        cdef Py_ssize_t c, p, count = profiles.shape[0]
        if not count or held.shape[0] != count or profiles.shape[1] != self.problem.players:
            raise ValueError("the profiles have the wrong shape")
        for c in range(count):
            for p in range(self.problem.players):
                if not self.problem.offsets[p] <= profiles[c, p] < self.problem.offsets[p + 1]:
                    raise ValueError("a profile holds a choice that is not the player's")
        values = np.empty(count)
        cdef double[::1] out = values
        cdef Watch watch = Watch(self.check)
        cdef ipg_error error
        with nogil:
            error = ipg_maxsum_climb(
                &self.problem, count, <ptrdiff_t *>&profiles[0, 0], <const ptrdiff_t *>&held[0],
                step, &out[0], &watch.poll,
            )
        watch.finish(error)
        return values

    def search(self, double threshold, Py_ssize_t capacity, int64_t patience):
        if capacity < 1:
            raise ValueError("there must be room for a profile")
        profiles = np.empty((capacity, self.problem.players), np.intp)
        cdef Py_ssize_t[:, ::1] out = profiles
        cdef ptrdiff_t found = 0
        cdef Watch watch = Watch(self.check)
        cdef ipg_error error
        with nogil:
            error = ipg_maxsum_search(
                &self.problem, threshold, patience, capacity, <ptrdiff_t *>&out[0, 0], &found,
                &watch.poll,
            )
        watch.finish(error)
        return profiles[:found]
