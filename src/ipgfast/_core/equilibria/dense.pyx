# distutils: sources = csrc/equilibria/dense.c csrc/finite/basis.c csrc/common/vector.c
"""Bindings of the search for an equilibrium of a relaxation with dense interactions."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

import numpy as np

from ipgfast._core.buffers cimport doubles, flags
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "equilibria/dense.h" nogil:
    ctypedef struct ipg_dense_game:
        int shares, unknowns
        const double *constant
        const double *effects

    ctypedef struct ipg_dense_path:
        double *play
        int steps
        double damping
        int64_t max_pivots
        uint64_t seed
        int found
        double *solution
        uint8_t *basic
        double dimension
        int64_t pivots, work

    ipg_error ipg_dense_equilibrium(
        const ipg_dense_game *, ipg_dense_path *, const ipg_vector_kernels *, ipg_poll *
    )


def dense_equilibrium(arrays, play, int steps, double damping, int64_t max_pivots, uint64_t seed, check):
    shares, constant, effects = arrays
    cdef Py_ssize_t n = len(constant)
    if not 0 < shares <= n:
        raise ValueError("the shares are some of the unknowns")
    cdef ipg_dense_game game = ipg_dense_game(
        shares, <int>n, doubles(constant, n), doubles(effects, n * n)
    )
    cdef ipg_dense_path path
    solution, basic = np.empty(n), np.empty(n, np.uint8)
    path.play, path.solution, path.basic = doubles(play, n), doubles(solution, n), flags(basic, n)
    path.steps, path.damping, path.max_pivots, path.seed = steps, damping, max_pivots, seed
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(n)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_dense_equilibrium(&game, &path, kernels, &watch.poll)
    watch.finish(error)
    found = (solution, basic.view(bool)) if path.found else None
    return found, path.dimension, path.pivots, path.work
