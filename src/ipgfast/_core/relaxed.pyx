# distutils: sources = csrc/relaxed.c csrc/lemke.c csrc/basis.c csrc/vector.c
"""Bindings of the search for an equilibrium of a relaxed knapsack game."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "relaxed.h" nogil:
    ctypedef struct ipg_item_game:
        int players, items
        const double *values
        const double *interactions
        const double *weights
        const double *capacities

    ipg_error ipg_relaxed_equilibrium(
        const ipg_item_game *, uint64_t, int64_t *, const ipg_vector_kernels *, ipg_poll *,
        double *, double *,
    )


def relaxed_equilibrium(
    const double[:, ::1] values,
    const double[:, :, ::1] interactions,
    const double[:, ::1] weights,
    const double[::1] capacities,
    uint64_t seed,
    int64_t steps,
    check,
):
    cdef Py_ssize_t n = values.shape[0], m = values.shape[1]
    if not (
        0 < n == interactions.shape[0] == weights.shape[0]
        and 0 < m == interactions.shape[1] == interactions.shape[2]
        and m == weights.shape[1] == capacities.shape[0]
    ):
        raise ValueError("the arrays disagree on the numbers of items and players")
    cdef ipg_item_game game = ipg_item_game(
        <int>m, <int>n, &values[0, 0], &interactions[0, 0, 0], &weights[0, 0], &capacities[0]
    )
    answer = np.empty((n, m)), np.empty(m)
    cdef double[:, ::1] shares = answer[0]
    cdef double[::1] prices = answer[1]
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels()
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_relaxed_equilibrium(
            &game, seed, &steps, kernels, &watch.poll, &shares[0, 0], &prices[0]
        )
    watch.finish(error)
    return None if steps < 0 else answer
