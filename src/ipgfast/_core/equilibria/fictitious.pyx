# cython: binding=False
"""Fictitious play among players who all have kernels."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ipgfast._core.finite.cache cimport Cache
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Operator, Strategy
from ipgfast._core.regret.profile cimport Profile
from ipgfast._core.responses.kernel cimport INFEASIBLE, Kernel


def play(Cache cache not None, list kernels, Profile start not None, int turns):
    cdef CompiledPayoffs payoffs = cache.payoffs
    cdef Py_ssize_t p, i, width = start.width
    cdef int turn
    cdef list latest = [None] * payoffs.players
    cdef Strategy reply
    cdef double weight
    cdef double *mean
    cdef double *means = <double *>PyMem_Malloc(2 * width * sizeof(double))
    if means == NULL:
        raise MemoryError
    try:
        memcpy(means, start.means(0), width * sizeof(double))
        for turn in range(turns):
            weight = 2.0 / (turn + 3)  # so that each reply counts in proportion to its turn
            for p in range(payoffs.players):
                reply = _reply(payoffs, <Kernel?>kernels[p], p, means, means + width)
                if reply is None:
                    return None
                mean = means + payoffs.starts[p]
                for i in range(reply.size):
                    mean[i] += weight * (reply.x[i] - mean[i])
                latest[p] = reply
                cache.add(reply)
    finally:
        PyMem_Free(means)
    return dict.fromkeys(latest, 1.0)


cdef Strategy _reply(
    CompiledPayoffs payoffs, Kernel kernel, Py_ssize_t p, const double *means, double *objective
):
    """A good reply to the means, or None if a payoff overflows."""
    cdef Strategy reply = payoffs.blank(p)
    cdef Operator interaction
    cdef Py_ssize_t i, k
    cdef double total = 0
    memcpy(objective, payoffs.linear_terms(p), reply.size * sizeof(double))
    for k, interaction in (<dict>payoffs.interactions[p]).items():
        interaction.add_transposed(means + payoffs.starts[k], objective)
    for i in range(reply.size):
        total += fabs(objective[i])
    if not total < INFINITY or kernel.best(objective, -INFINITY, reply.x) == INFEASIBLE:
        return None
    return payoffs.prepared(reply)
