# distutils: sources = csrc/responses/packing.c csrc/responses/packing_lp.c
"""Bindings of the set-packing kernel."""

from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "responses/packing.h" nogil:
    ctypedef struct ipg_packing:
        int32_t rows, columns
        const int32_t *starts
        const int32_t *members
        const double *profits
        double step, gap

    ipg_error ipg_pack(const ipg_packing *, int64_t, ipg_poll *, double *, uint8_t *, int *)


def select_columns(
    const int32_t[::1] starts, const int32_t[::1] members, int32_t rows,
    const Py_ssize_t[::1] columns,
):
    cdef Py_ssize_t k, e, entries = 0
    for k in range(columns.shape[0]):
        entries += starts[columns[k] + 1] - starts[columns[k]]
    kept_starts = np.zeros(columns.shape[0] + 1, np.int32)
    kept_members = np.empty(entries, np.int32)
    cdef int32_t[::1] ends = kept_starts, renamed = kept_members
    cdef int32_t[::1] numbers = np.full(rows, -1, np.int32)
    cdef int32_t used = 0, filled = 0
    for k in range(columns.shape[0]):
        for e in range(starts[columns[k]], starts[columns[k] + 1]):
            if numbers[members[e]] < 0:
                numbers[members[e]] = used
                used += 1
            renamed[filled] = numbers[members[e]]
            filled += 1
        ends[k + 1] = filled
    return kept_starts, kept_members, used


def fill(
    const int32_t[::1] starts, const int32_t[::1] members, int32_t rows,
    const Py_ssize_t[::1] order, double[::1] x,
):
    cdef uint8_t[::1] covered = np.zeros(rows, np.uint8)
    cdef Py_ssize_t j, k, e
    with nogil:
        for j in range(x.shape[0]):
            if x[j] != 0:
                for e in range(starts[j], starts[j + 1]):
                    covered[members[e]] = 1
        for k in range(order.shape[0]):
            j = order[k]
            for e in range(starts[j], starts[j + 1]):
                if covered[members[e]]:
                    break
            else:
                x[j] = 1
                for e in range(starts[j], starts[j + 1]):
                    covered[members[e]] = 1


def pack(
    const int32_t[::1] starts, const int32_t[::1] members, int32_t rows, const double[::1] profits,
    double[::1] x, double step, double gap, int64_t pivot_limit, check,
):
    cdef Py_ssize_t columns = profits.shape[0]
    if columns == 0 or x.shape[0] != columns or starts.shape[0] != columns + 1:
        raise ValueError("profits and x must have an entry for each column")
    cdef ipg_packing problem = ipg_packing(
        rows, <int32_t>columns, &starts[0], &members[0], &profits[0], step, gap
    )
    kept = np.empty(columns, np.uint8)
    cdef uint8_t[::1] marks = kept
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    cdef int proven
    with nogil:
        error = ipg_pack(&problem, pivot_limit, &watch.poll, &x[0], &marks[0], &proven)
    watch.finish(error)
    return None if proven else kept.view(bool)
