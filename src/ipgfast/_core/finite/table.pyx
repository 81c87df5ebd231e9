# cython: binding=False
# distutils: sources = csrc/finite/bimatrix.c csrc/finite/basis.c
"""A game in which every player picks one variable, so that its matrices are its payoff table."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pystate cimport PyThreadState
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from ipgfast._core.buffers cimport doubles, indices
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll, reacquire, release_for
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator, Strategy
from ipgfast._core.regret.profile cimport Profile, vector_of
from ipgfast._core.responses.choices cimport Groups
from ipgfast._core.vector cimport ipg_vector_kernels


cdef extern from "finite/bimatrix.h" nogil:
    ctypedef struct ipg_bimatrix:
        int sizes[2]
        const double *own[2]
        const double *tables[2]

    ipg_error ipg_lemke_howson(
        const ipg_bimatrix *, uint64_t, const ipg_vector_kernels *, ipg_poll *, double *,
        int64_t *, int *,
    )


cdef object empty = np.empty, zeros = np.zeros, intp = np.dtype(np.intp)

# Rows that are transposed together, so that each line of the cache is written once.
cdef Py_ssize_t BAND = 16


def count_choices(list kernels):
    cdef Py_ssize_t total = 0
    for kernel in kernels:
        if type(kernel) is not Groups or not (<Groups>kernel).is_one():
            return 0
        total += (<Groups>kernel).size
    return total


def mutual_best_replies(CompiledPayoffs payoffs not None):
    if payoffs.players != 2:
        return None
    cdef Py_ssize_t i, j, mine = payoffs.size(0), theirs = payoffs.size(1), longest = max(mine, theirs)
    cdef double *gains = <double *>PyMem_Malloc(longest * sizeof(double) + theirs * sizeof(Py_ssize_t))
    if gains == NULL:
        raise MemoryError
    cdef Py_ssize_t *replies = <Py_ssize_t *>(gains + longest)
    try:
        for j in range(theirs):
            replies[j] = -1
        for i in range(mine):
            j = _best_reply(payoffs, 1, i, gains)
            if replies[j] < 0:
                replies[j] = _best_reply(payoffs, 0, j, gains)
            if replies[j] == i:
                return {_unit(payoffs, 0, i): 1.0, _unit(payoffs, 1, j): 1.0}
        return None
    finally:
        PyMem_Free(gains)


cdef Py_ssize_t _best_reply(
    CompiledPayoffs payoffs, Py_ssize_t p, Py_ssize_t choice, double *gains
) except -1:
    cdef Operator matrix = payoffs.interaction(p, 1 - p)
    cdef Py_ssize_t k, best = 0, size = payoffs.size(p)
    cdef const double *own = payoffs.linear_terms(p)
    cdef const double *row = gains
    if matrix is not None and matrix.starts == NULL:
        row = matrix.data + choice * size
    else:
        memset(gains, 0, size * sizeof(double))
        if matrix is not None:
            for k in range(matrix.starts[choice], matrix.starts[choice + 1]):
                gains[matrix.indices[k]] = matrix.data[k]
    cdef double most = own[0] + row[0]
    for k in range(1, size):
        best = k if own[k] + row[k] > most else best
        most = max(most, own[k] + row[k])
    return best


def lemke_howson(CompiledPayoffs payoffs not None, uint64_t seed, check):
    cdef ipg_bimatrix game
    cdef Operator matrix
    cdef int p, found
    cdef int64_t pivots
    for p in range(2):
        matrix = payoffs.interaction(p, 1 - p) if payoffs.players == 2 else None
        if matrix is None or matrix.starts != NULL:
            return None, 0
        game.sizes[p], game.tables[p] = matrix.columns, matrix.data
        game.own[p] = payoffs.linear_terms(p)
    cdef Watch watch = Watch.__new__(Watch, check)
    cdef double *probabilities = <double *>PyMem_Malloc((matrix.rows + matrix.columns) * sizeof(double))
    if probabilities == NULL:
        raise MemoryError
    cdef PyThreadState *state = release_for(20 * matrix.entries)
    cdef ipg_error error = ipg_lemke_howson(
        &game, seed, payoffs.kernels, &watch.poll, probabilities, &pivots, &found
    )
    reacquire(state)
    try:
        watch.finish(error)
        return (_played(payoffs, probabilities) if found else None), pivots
    finally:
        PyMem_Free(probabilities)


def whole_game(CompiledPayoffs payoffs not None, check):
    cdef Py_ssize_t p, k, players = payoffs.players, n = payoffs.starts[players]
    offsets, own, table = empty(players + 1, intp), empty(n), zeros((n, n))
    cdef Py_ssize_t *starts = indices(offsets, players + 1)
    cdef double *linear = doubles(own, n)
    cdef double *entries = doubles(table, n * n)
    cdef Operator matrix
    cdef PyThreadState *state
    for p in range(players + 1):
        starts[p] = payoffs.starts[p]
    for p in range(players):
        memcpy(linear + starts[p], payoffs.linear_terms(p), payoffs.size(p) * sizeof(double))
        for k, matrix in (<dict>payoffs.interactions[p]).items():
            state = release_for(matrix.entries)
            _write_transposed(matrix, entries + starts[p] * n + starts[k], n)
            reacquire(state)
            if state != NULL:
                check()
    return offsets, own, table


cdef void _write_transposed(Operator matrix, double *out, Py_ssize_t stride) noexcept nogil:
    cdef Py_ssize_t i, j, k, low = 0, high, columns = matrix.columns
    cdef const double *data = matrix.data
    if matrix.starts != NULL:
        for i in range(matrix.rows):
            for k in range(matrix.starts[i], matrix.starts[i + 1]):
                out[matrix.indices[k] * stride + i] = data[k]
        return
    while low < matrix.rows:
        high = min(low + BAND, matrix.rows)
        for j in range(columns):
            for i in range(low, high):
                out[j * stride + i] = data[i * columns + j]
        low = high


def all_means(Profile profile not None):
    return vector_of(profile.means(0), profile.width)


def choices_played(CompiledPayoffs payoffs not None, probabilities):
    return _played(payoffs, doubles(probabilities, payoffs.starts[payoffs.players]))


cdef dict _played(CompiledPayoffs payoffs, const double *weights):
    cdef Py_ssize_t p, i
    cdef dict played = {}
    for p in range(payoffs.players):
        for i in range(payoffs.size(p)):
            if weights[i] != 0:
                played[_unit(payoffs, p, i)] = weights[i]
        weights += payoffs.size(p)
    return played


cdef Strategy _unit(CompiledPayoffs payoffs, Py_ssize_t p, Py_ssize_t i):
    cdef Strategy strategy = payoffs.blank(p)
    memset(strategy.x, 0, strategy.size * sizeof(double))
    strategy.x[i] = 1
    return payoffs.prepared(strategy)
