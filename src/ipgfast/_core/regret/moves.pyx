"""Measures a response against a profile, and against the player's eps."""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

from ipgfast._core.responses.knapsack cimport Knapsack
from ipgfast._core.regret.payoffs cimport Strategy
from ipgfast._core.regret.profile cimport Profile, Worth

from ipgfast.model import tolerances
from ipgfast.model.errors import InvalidGameError

cdef double RELATIVE_EPS = tolerances.RELATIVE_EPS, ROUNDING = tolerances.ROUNDING


@cython.final
cdef class Move:
    cdef readonly Strategy strategy
    cdef readonly double gain, eps
    cdef readonly bint proven, deviates


@cython.final
cdef class MoveMeter:
    cdef list labels
    cdef double eps  # negative for the default
    cdef bint well_supported

    def __cinit__(self, list labels, eps, bint well_supported):
        self.labels = labels
        self.eps = -1 if eps is None else eps
        self.well_supported = well_supported

    cpdef double tolerance(self, double scale) noexcept:
        return RELATIVE_EPS * scale if self.eps < 0 else fmax(self.eps, ROUNDING * scale)

    cdef Worth _standing(self, Profile profile, Py_ssize_t p) except *:
        cdef Worth standing = profile.played(p)
        self._check_finite(p, standing.magnitude)
        if self.well_supported:
            for strategy in profile.supports[p]:
                standing.value = fmin(standing.value, profile.worth(strategy).value)
        return standing

    def standing(self, Profile profile not None, Py_ssize_t p):
        cdef Worth standing = self._standing(profile, p)
        return standing.value, standing.magnitude

    cdef Move _move(self, Strategy strategy, Worth worth, Worth standing, bint proven):
        self._check_finite(strategy.player, worth.magnitude + standing.magnitude)
        cdef Move move = Move.__new__(Move)
        move.strategy = strategy
        move.gain = fmax(worth.value - standing.value, 0)
        move.eps = fmax(self.tolerance(standing.magnitude), ROUNDING * worth.magnitude)
        move.proven = proven
        move.deviates = move.gain > move.eps
        return move

    def move(self, Strategy strategy not None, worth, standing, bint proven):
        return self._move(
            strategy, Worth(worth[0], worth[1]), Worth(standing[0], standing[1]), proven
        )

    def measure(self, Profile profile not None, Strategy strategy not None, bint proven):
        cdef Worth standing = self._standing(profile, strategy.player)
        return self._move(strategy, profile.worth(strategy), standing, proven)

    def by_knapsacks(self, Profile profile not None, players, list kernels, bint early):
        return [self._by_knapsack(profile, p, kernels[p], early) for p in players]

    cdef Move _by_knapsack(self, Profile profile, Py_ssize_t p, Knapsack kernel, bint early):
        if kernel is None:
            return None
        cdef Worth standing = self._standing(profile, p)
        cdef double target = standing.value + self.tolerance(standing.magnitude)
        cdef bint proven
        x = kernel.best(profile.linear_terms(p), target if early else INFINITY, &proven)
        if x is None:
            return None
        cdef Strategy strategy = profile.payoffs.strategy(p, x)
        cdef Move move = self._move(strategy, profile.worth(strategy), standing, proven)
        return move if proven or (early and move.deviates) else None

    cdef int _check_finite(self, Py_ssize_t p, double magnitude) except -1:
        if not magnitude < INFINITY:
            raise InvalidGameError(
                f"{self.labels[p]}: a payoff overflows floating point; rescale the game"
            )
        return 0


def summarize(Py_ssize_t players, moves):
    cdef Move move
    cdef double regret = -INFINITY
    cdef set content = set()
    for move in moves:
        regret = fmax(regret, move.gain)
        if move.proven and not move.deviates:
            content.add(move.strategy.player)
    return (regret if regret >= 0 else INFINITY), len(content) == players
