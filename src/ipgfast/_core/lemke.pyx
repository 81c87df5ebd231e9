# distutils: sources = csrc/lemke.c csrc/basis.c csrc/vector.c
"""Bindings of complementary pivoting."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t

from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels


cdef extern from "lemke.h" nogil:
    ctypedef struct ipg_polymatrix:
        int players
        const ptrdiff_t *offsets
        const double *own
        const double *payoffs

    ctypedef enum ipg_lemke_outcome:
        IPG_LEMKE_EQUILIBRIUM
        IPG_LEMKE_RAY
        IPG_LEMKE_TOO_LONG
        IPG_LEMKE_UNSTABLE

    ctypedef struct ipg_lemke_path:
        double *probabilities
        uint8_t *basic
        int warm
        int64_t max_pivots
        int64_t pivots
        ipg_lemke_outcome outcome

    ipg_error ipg_lemke(
        const ipg_polymatrix *, ipg_lemke_path *, const ipg_vector_kernels *, ipg_poll *
    )


EQUILIBRIUM = IPG_LEMKE_EQUILIBRIUM
RAY = IPG_LEMKE_RAY
TOO_LONG = IPG_LEMKE_TOO_LONG
UNSTABLE = IPG_LEMKE_UNSTABLE


def instruction_set():
    return ipg_choose_kernels().name.decode()


def follow_path(
    const Py_ssize_t[::1] offsets,
    const double[::1] own,
    const double[:, ::1] payoffs,
    double[::1] probabilities,
    uint8_t[::1] basic,
    bint warm,
    int64_t max_pivots,
    check,
):
    cdef Py_ssize_t n = offsets[offsets.shape[0] - 1]
    if not (
        own.shape[0] == payoffs.shape[0] == payoffs.shape[1] == n
        and probabilities.shape[0] == basic.shape[0] == n
    ):
        raise ValueError("the arrays disagree on the number of strategies")
    cdef ipg_polymatrix game = ipg_polymatrix(
        <int>offsets.shape[0] - 1, <const ptrdiff_t *>&offsets[0], &own[0], &payoffs[0, 0]
    )
    cdef ipg_lemke_path path
    path.probabilities = &probabilities[0]
    path.basic = &basic[0]
    path.warm = warm
    path.max_pivots = max_pivots
    cdef const ipg_vector_kernels *kernels = ipg_choose_kernels()
    cdef Watch watch = Watch(check)
    cdef ipg_error error
    with nogil:
        error = ipg_lemke(&game, &path, kernels, &watch.poll)
    watch.finish(error)
    return <int>path.outcome, path.pivots
