# distutils: sources = csrc/equilibria/relaxed.c csrc/equilibria/items.c csrc/equilibria/fills.c csrc/equilibria/mixture.c csrc/finite/lemke.c csrc/finite/basis.c csrc/common/vector.c
"""Bindings of the relaxed game: its equilibrium, and that as mixtures of strategies."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint64_t

import numpy as np

from ipgfast._core.buffers cimport doubles, flags, indices
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "equilibria/relaxed.h" nogil:
    ctypedef struct ipg_relaxed_game:
        size_t players, width, variables, terms
        const ptrdiff_t *owners
        const double *values
        const double *weights
        const double *capacities
        const uint8_t *equations
        const ptrdiff_t *targets
        const ptrdiff_t *sources
        const double *effects

    ctypedef enum ipg_relaxed_outcome:
        IPG_RELAXED_FOUND
        IPG_RELAXED_LOST
        IPG_RELAXED_ENTANGLED

    ipg_error ipg_relaxed_equilibrium(
        const ipg_relaxed_game *, size_t, uint64_t, const ipg_vector_kernels *, ipg_poll *,
        double *, double *, ipg_relaxed_outcome *,
    )


cdef extern from "equilibria/fills.h" nogil:
    enum: IPG_MOST_ITEMS

    ctypedef struct ipg_fill_problem:
        size_t items, rows
        const double *target
        const double *weights
        const double *grains
        uint64_t seed

    ctypedef struct ipg_fill_requests:
        size_t count
        const double *rooms
        const ptrdiff_t *wanted
        double rarity

    ipg_error ipg_fill(
        const ipg_fill_problem *, const ipg_fill_requests *, ipg_poll *, uint64_t *, ptrdiff_t *
    )


cdef extern from "equilibria/mixture.h" nogil:
    ipg_error ipg_nearest_mixture(
        size_t, const double *, size_t, const uint64_t *, double, const ipg_vector_kernels *,
        ipg_poll *, uint64_t *, double *, size_t *,
    )


MOST_ITEMS = IPG_MOST_ITEMS


cdef const ptrdiff_t *_below(array, Py_ssize_t length, Py_ssize_t end) except NULL:
    cdef const Py_ssize_t *entries = indices(array, length)
    cdef Py_ssize_t k
    for k in range(length):
        if not 0 <= entries[k] < end:
            raise ValueError("an index is out of range")
    return <const ptrdiff_t *>entries


def relaxed_equilibrium(arrays, size_t largest_item, uint64_t seed, check):
    owners, values, weights, capacities, equations, targets, sources, effects = arrays
    cdef Py_ssize_t players, width, n = len(values), terms = len(effects)
    players, width = capacities.shape
    cdef ipg_relaxed_game game = ipg_relaxed_game(
        players, width, n, terms, _below(owners, n, players), doubles(values, n),
        doubles(weights, n * width), doubles(capacities, players * width),
        flags(equations, players * width), _below(targets, terms, n), _below(sources, terms, n),
        doubles(effects, terms),
    )
    answer = np.empty(n), np.empty((players, width))
    cdef double *shares = doubles(answer[0], n)
    cdef double *prices = doubles(answer[1], players * width)
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(n)
    cdef Watch watch = Watch(check)
    cdef ipg_relaxed_outcome outcome
    cdef ipg_error error
    with nogil:
        error = ipg_relaxed_equilibrium(
            &game, largest_item, seed, kernels, &watch.poll, shares, prices, &outcome
        )
    watch.finish(error)
    return (answer if outcome == IPG_RELAXED_FOUND else None), outcome == IPG_RELAXED_ENTANGLED


def fills(target, weights, grains, rooms, wanted, double rarity, uint64_t seed, check):
    cdef Py_ssize_t k, total = 0, items = len(target), rows = len(grains), count = len(wanted)
    if items > IPG_MOST_ITEMS or not 1 <= rarity < 2.0**64:
        raise ValueError("too many items, or a rarity out of range")
    cdef ipg_fill_problem problem = ipg_fill_problem(
        items, rows, doubles(target, items), doubles(weights, items * rows), doubles(grains, rows), seed
    )
    cdef ipg_fill_requests requests = ipg_fill_requests(
        count, doubles(rooms, count * rows), _below(wanted, count, 2**30), rarity
    )
    for k in range(count):
        total += requests.wanted[k]
    answer = np.empty(total + 1, np.uint64), np.empty(count, np.intp)
    cdef uint64_t[::1] roundings = answer[0]
    cdef ptrdiff_t *found = <ptrdiff_t *>indices(answer[1], count)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_fill(&problem, &requests, &watch.poll, &roundings[0], found)
    watch.finish(error)
    total = 0
    for k in range(count):
        total += found[k]
    return answer[0][:total], answer[1]


def nearest_mixture(target, const uint64_t[::1] pool, double tolerance, check):
    cdef size_t count, items = len(target)
    if not 0 < items <= IPG_MOST_ITEMS or not pool.shape[0]:
        raise ValueError("no items, too many, or an empty pool")
    cdef const double *shares = doubles(target, items)
    answer = np.empty(items + 1, np.uint64), np.empty(items + 1)
    cdef uint64_t[::1] points = answer[0]
    cdef double *probabilities = doubles(answer[1], items + 1)
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels(items)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_nearest_mixture(
            items, shares, pool.shape[0], &pool[0], tolerance, kernels, &watch.poll, &points[0],
            probabilities, &count,
        )
    watch.finish(error)
    return answer[0][:count], answer[1][:count]
