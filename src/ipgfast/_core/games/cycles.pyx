# distutils: sources = csrc/games/cycles.c
"""Bindings of the enumeration of cycles."""

from libc.stdint cimport int32_t, int64_t

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "games/cycles.h" nogil:
    ctypedef struct ipg_pool:
        int32_t pairs
        const int32_t *out_starts
        const int32_t *heads
        const int32_t *in_starts
        const int32_t *tails
        const int32_t *owners

    ctypedef struct ipg_cycles:
        int64_t count, total_length
        int64_t *starts
        int32_t *arcs

    ipg_error ipg_find_cycles(const ipg_pool *, int32_t, int64_t, ipg_poll *, ipg_cycles *)


def find_cycles(arcs, owners, int32_t longest, int64_t limit, check):
    if len(arcs) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.int32)
    by_head = arcs[np.argsort(arcs[:, 1], kind="stable")]
    pairs = np.arange(len(owners) + 1)
    cdef const int32_t[::1] out_starts = np.searchsorted(arcs[:, 0], pairs).astype(np.int32)
    cdef const int32_t[::1] in_starts = np.searchsorted(by_head[:, 1], pairs).astype(np.int32)
    cdef const int32_t[::1] heads = arcs[:, 1].astype(np.int32)
    cdef const int32_t[::1] tails = by_head[:, 0].astype(np.int32)
    cdef const int32_t[::1] owned = owners.astype(np.int32)
    cdef ipg_pool pool = ipg_pool(
        len(owners), &out_starts[0], &heads[0], &in_starts[0], &tails[0], &owned[0]
    )
    cdef ipg_cycles cycles = ipg_cycles(0, 0, NULL, NULL)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_find_cycles(&pool, longest, limit, &watch.poll, &cycles)
    watch.finish(error)
    if cycles.count > limit:
        return None

    starts, members = np.zeros(cycles.count + 1, np.int64), np.empty(cycles.total_length, np.int32)
    cdef int64_t[::1] starts_view = starts
    cdef int32_t[::1] members_view = members
    if cycles.count:
        cycles.starts, cycles.arcs = &starts_view[0], &members_view[0]
        with nogil:
            error = ipg_find_cycles(&pool, longest, limit, &watch.poll, &cycles)
        watch.finish(error)
    return starts, members
