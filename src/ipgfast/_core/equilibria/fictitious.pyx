# cython: binding=False
"""Fictitious play among players who all have kernels."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp, memcpy

from ipgfast._core.finite.cache cimport Cache
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator, Strategy
from ipgfast._core.regret.profile cimport Profile
from ipgfast._core.responses.kernel cimport INFEASIBLE, Kernel


def play(Cache cache not None, list kernels, Profile start not None, int turns, int calm):
    cdef CompiledPayoffs payoffs = cache.payoffs
    cdef Py_ssize_t p, size, repeats = 0, width = start.width
    cdef int turn
    cdef list latest = [None] * payoffs.players
    cdef Strategy reply
    cdef double *means = <double *>PyMem_Malloc(3 * width * sizeof(double))
    if means == NULL:
        raise MemoryError
    cdef double *x = means + 2 * width
    try:
        memcpy(means, start.means(0), width * sizeof(double))
        for turn in range(turns):
            for p in range(payoffs.players):
                if not _reply(payoffs, <Kernel?>kernels[p], p, means, means + width, x):
                    return None
                size, reply = payoffs.size(p), <Strategy>latest[p]
                # With this weight, each reply counts in proportion to its turn.
                _move_toward(means + payoffs.starts[p], x, size, 2.0 / (turn + 3))
                repeats += 1
                if reply is None or memcmp(reply.x, x, size * sizeof(double)) != 0:
                    latest[p] = reply = payoffs.blank(p)
                    memcpy(reply.x, x, size * sizeof(double))
                    cache.add(payoffs.prepared(reply))
                    repeats = 0
            if repeats >= calm * payoffs.players:
                break
    finally:
        PyMem_Free(means)
    return dict.fromkeys(latest, 1.0)


cdef void _move_toward(double *mean, const double *x, Py_ssize_t size, double weight) noexcept:
    cdef Py_ssize_t i
    for i in range(size):
        mean[i] += weight * (x[i] - mean[i])


cdef bint _reply(
    CompiledPayoffs payoffs, Kernel kernel, Py_ssize_t p, const double *means, double *objective,
    double *x,
) except -1:
    """Writes a good reply to the means, unless a payoff may overflow."""
    cdef Operator interaction
    cdef Py_ssize_t i, k, size = payoffs.size(p)
    cdef double largest = DBL_MAX / (size + 1)
    memcpy(objective, payoffs.linear_terms(p), size * sizeof(double))
    for k, interaction in (<dict>payoffs.interactions[p]).items():
        interaction.add_transposed(means + payoffs.starts[k], objective)
    for i in range(size):
        if not fabs(objective[i]) < largest:
            return False
    return kernel.best(objective, -INFINITY, x) != INFEASIBLE
