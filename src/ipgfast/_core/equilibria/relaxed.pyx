# distutils: sources = csrc/equilibria/relaxed.c csrc/equilibria/mixture.c csrc/responses/knapsack.c csrc/finite/lemke.c csrc/finite/basis.c csrc/common/vector.c
"""Bindings of the relaxed knapsack game: its equilibrium, and that as mixtures of strategies."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "equilibria/relaxed.h" nogil:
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


cdef extern from "equilibria/mixture.h" nogil:
    ctypedef struct ipg_fractional_point:
        int items
        const double *target
        const double *weights
        double capacity
        int full
        uint64_t seed

    ipg_error ipg_nearest_mixture(
        const ipg_fractional_point *, const ipg_vector_kernels *, ipg_poll *, double *, double *,
        int *,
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
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(n * m)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_relaxed_equilibrium(
            &game, seed, &steps, kernels, &watch.poll, &shares[0, 0], &prices[0]
        )
    watch.finish(error)
    return None if steps < 0 else answer


def nearest_mixture(
    const double[::1] target,
    const double[::1] weights,
    double capacity,
    bint full,
    uint64_t seed,
    check,
):
    cdef int count, items = <int>target.shape[0]
    if not 0 < items == weights.shape[0]:
        raise ValueError("the arrays disagree on the number of items")
    cdef ipg_fractional_point problem = ipg_fractional_point(
        items, &target[0], &weights[0], capacity, full, seed
    )
    answer = np.empty((items + 2, items)), np.empty(items + 2)
    cdef double[:, ::1] points = answer[0]
    cdef double[::1] probabilities = answer[1]
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(items)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_nearest_mixture(
            &problem, kernels, &watch.poll, &points[0, 0], &probabilities[0], &count
        )
    watch.finish(error)
    return answer[0][:count], answer[1][:count]
