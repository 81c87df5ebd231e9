# distutils: sources = csrc/finite/lemke.c csrc/finite/basis.c csrc/common/vector.c
"""Bindings of complementary pivoting."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pystate cimport PyThreadState
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint64_t

from ipgfast._core.buffers cimport doubles, flags, indices
from ipgfast._core.finite.cache cimport Cache
from ipgfast._core.poll cimport Stopwatch, Watch, ipg_error, ipg_poll, reacquire, release_for
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "finite/lemke.h" nogil:
    ctypedef struct ipg_polymatrix:
        int players
        const ptrdiff_t *offsets
        const double *own
        const double *payoffs

    ctypedef enum ipg_lemke_outcome:
        IPG_LEMKE_EQUILIBRIUM
        IPG_LEMKE_RAY
        IPG_LEMKE_TOO_LONG
        IPG_LEMKE_UNSTABLE

    ctypedef struct ipg_lemke_path:
        double *probabilities
        uint8_t *basic
        int warm
        int64_t max_pivots, restart_after
        uint64_t seed
        int64_t pivots
        ipg_lemke_outcome outcome

    ipg_error ipg_lemke(
        const ipg_polymatrix *, ipg_lemke_path *, const ipg_vector_kernels *, ipg_poll *
    )


EQUILIBRIUM = <int>IPG_LEMKE_EQUILIBRIUM
RAY = <int>IPG_LEMKE_RAY
TOO_LONG = <int>IPG_LEMKE_TOO_LONG
UNSTABLE = <int>IPG_LEMKE_UNSTABLE


def instruction_set():
    return ipg_choose_kernels(<size_t>-1).name.decode()


def follow_path(
    finite, start, int64_t max_pivots, check, int64_t restart_after=0, uint64_t seed=0
):
    offsets, own, payoffs = finite
    probabilities, basic = start
    cdef int players = len(offsets) - 1
    cdef const Py_ssize_t *starts = indices(offsets, players + 1)
    cdef Py_ssize_t n = starts[players]
    cdef ipg_polymatrix game = ipg_polymatrix(
        players, <const ptrdiff_t *>starts, doubles(own, n), doubles(payoffs, n * n)
    )
    cdef ipg_lemke_path path
    path.probabilities, path.basic = doubles(probabilities, n), flags(basic, n)
    path.warm, path.max_pivots, path.restart_after, path.seed = False, max_pivots, restart_after, seed
    _follow(&game, &path, check)
    return <int>path.outcome, path.pivots


@cython.final
cdef class WarmPath:
    cdef Cache cache
    cdef object counts
    cdef Stopwatch searching
    cdef int64_t pivots_a_strategy

    def __cinit__(
        self, Cache cache not None, int64_t pivots_a_strategy, counts, Stopwatch searching not None
    ):
        self.cache, self.pivots_a_strategy = cache, pivots_a_strategy
        self.counts, self.searching = counts, searching

    def follow(self):
        cdef Cache cache = self.cache
        cdef list strategies = cache.strategies()
        cdef Py_ssize_t n = len(strategies), players = cache.payoffs.players
        cdef double *own = <double *>PyMem_Malloc(
            (n + 2) * n * sizeof(double) + (players + 1 + n) * sizeof(Py_ssize_t) + n
        )
        if own == NULL:
            raise MemoryError
        cdef double *payoffs = own + 2 * n
        cdef Py_ssize_t *numbers = <Py_ssize_t *>(payoffs + n * n)
        cdef ipg_polymatrix game = ipg_polymatrix(<int>players, <ptrdiff_t *>numbers, own, payoffs)
        cdef ipg_lemke_path path
        path.probabilities, path.basic = own + n, <uint8_t *>(numbers + players + 1 + n)
        path.warm, path.max_pivots = True, self.pivots_a_strategy * n
        self.searching.start()
        try:
            cache.pack_into(strategies, numbers, own, payoffs)
            cache.write_vertex(strategies, path.probabilities, path.basic)
            _follow(&game, &path, cache.check)
            self.counts.pivots += path.pivots
            if path.outcome != IPG_LEMKE_EQUILIBRIUM:
                return None
            return cache.read_vertex(strategies, path.probabilities, path.basic)
        finally:
            PyMem_Free(own)
            self.searching.stop()


cdef int _follow(const ipg_polymatrix *game, ipg_lemke_path *path, check) except -1:
    cdef int64_t n = game.offsets[game.players]
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(n)
    cdef Watch watch = Watch.__new__(Watch, check)
    cdef PyThreadState *state = release_for(n * n * n)
    cdef ipg_error error = ipg_lemke(game, path, kernels, &watch.poll)
    reacquire(state)
    return watch.finish(error)
