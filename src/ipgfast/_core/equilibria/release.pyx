# distutils: sources = csrc/equilibria/release.c csrc/mip/simplex/factor.c
"""Binding of the pivoting method for a relaxed game with many rows."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from ipgfast._core.buffers cimport doubles, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "equilibria/release.h" nogil:
    ctypedef struct ipg_lines:
        int32_t *starts
        int32_t *indices
        double *entries

    ctypedef struct ipg_conditions:
        int variables, size
        ipg_lines columns
        const double *constants
        const double *lower
        const double *upper

    ipg_error ipg_release_all(const ipg_conditions *, uint64_t, int64_t *, ipg_poll *, double *, int *)


def release_all(columns, constants, lower, upper, start, uint64_t seed, int64_t work, check):
    cdef int found, size = len(constants), variables = len(start)
    if columns.shape != (size, size) or variables > size:
        raise ValueError("the arrays disagree on the numbers of variables and rows")
    cdef ipg_lines lines = ipg_lines(
        int32s(columns.indptr, size + 1), int32s(columns.indices, -1), doubles(columns.data, -1)
    )
    cdef ipg_conditions conditions = ipg_conditions(
        variables, size, lines, doubles(constants, size), doubles(lower, size), doubles(upper, size)
    )
    answer = start.copy()
    cdef double *point = doubles(answer, variables)
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_release_all(&conditions, seed, &work, &watch.poll, point, &found)
    watch.finish(error)
    return (answer if found else None), work
