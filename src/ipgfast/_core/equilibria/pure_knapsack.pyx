# distutils: sources = csrc/equilibria/pure_knapsack.c
"""Bindings of the search for pure equilibria of knapsack games."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "equilibria/pure_knapsack.h" nogil:
    enum: IPG_PURE_MAX_PLAYERS

    ctypedef struct ipg_pure_game:
        int players, items
        const int *capacities
        const int *weights
        const uint64_t *allowed
        const double *profits
        const double *values
        const double *eps
        const double *prices
        double step

    ctypedef struct ipg_pure_list:
        int wanted, found
        uint8_t *states
        double *values
        int64_t budget

    ipg_error ipg_pure_knapsack(const ipg_pure_game *, ipg_pure_list *, ipg_poll *)


MAX_PLAYERS = IPG_PURE_MAX_PLAYERS


def best_equilibria(
    const int[::1] capacities,
    const int[:, ::1] weights,
    const uint64_t[::1] allowed,
    const double[:, :, ::1] profits,
    const double[:, ::1] values,
    const double[::1] eps,
    const double[::1] prices,
    double step,
    int wanted,
    int64_t budget,
    check,
    list found,
):
    cdef int items = <int>weights.shape[0], players = <int>weights.shape[1]
    if not (0 < players <= IPG_PURE_MAX_PLAYERS and items > 0 and wanted > 0):
        raise ValueError("the game or the list is of a size that the kernel cannot take")
    if not (
        players == capacities.shape[0] == eps.shape[0] == prices.shape[0] == profits.shape[2]
        and items == allowed.shape[0] == profits.shape[0] == values.shape[0]
        and 1 << players == profits.shape[1] == values.shape[1]
    ):
        raise ValueError("the arrays' shapes do not agree")
    states, objectives = np.empty((wanted, items), dtype=np.uint8), np.empty(wanted)
    cdef uint8_t[:, ::1] state_view = states
    cdef double[::1] objective_view = objectives
    cdef ipg_pure_game game = ipg_pure_game(
        players, items, &capacities[0], &weights[0, 0], &allowed[0], &profits[0, 0, 0],
        &values[0, 0], &eps[0], &prices[0], step,
    )
    cdef ipg_pure_list best = ipg_pure_list(
        wanted, 0, &state_view[0, 0], &objective_view[0], budget
    )
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_pure_knapsack(&game, &best, &watch.poll)
    found.extend(states[np.argsort(-objectives[: best.found], kind="stable")])
    watch.finish(error)
    return best.budget >= 0
