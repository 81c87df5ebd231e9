"""Measures a response against a profile, and against the player's eps."""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

from ipgfast._core.payoffs cimport Strategy
from ipgfast._core.profile cimport Profile, Worth

from ipgfast.model import tolerances
from ipgfast.model.errors import InvalidGameError

cdef double RELATIVE_EPS = tolerances.RELATIVE_EPS, ROUNDING = tolerances.ROUNDING


@cython.final
cdef class Reply:
    cdef readonly Strategy strategy
    cdef readonly double gain, eps
    cdef readonly bint proven, deviates


@cython.final
cdef class Judge:
    cdef tuple labels
    cdef double eps  # negative for the default
    cdef bint well_supported

    def __cinit__(self, tuple labels, eps, bint well_supported):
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

    cdef Reply _reply(self, Strategy strategy, Worth worth, Worth standing, bint proven):
        self._check_finite(strategy.player, worth.magnitude + standing.magnitude)
        cdef Reply reply = Reply.__new__(Reply)
        reply.strategy = strategy
        reply.gain = fmax(worth.value - standing.value, 0)
        reply.eps = fmax(self.tolerance(standing.magnitude), ROUNDING * worth.magnitude)
        reply.proven = proven
        reply.deviates = reply.gain > reply.eps
        return reply

    def reply(self, Strategy strategy not None, worth, standing, bint proven):
        return self._reply(
            strategy, Worth(worth[0], worth[1]), Worth(standing[0], standing[1]), proven
        )

    cpdef Reply respond(self, Profile profile, Py_ssize_t p, responder, complete, bint early):
        cdef Worth standing = self._standing(profile, p)
        cdef double target = INFINITY
        if early:
            target = standing.value + self.tolerance(standing.magnitude)
        hint = (<Strategy>profile.supports[p][0]).values
        x, _, proven = responder.maximize(profile.objective(p), target, hint)
        cdef Strategy strategy = profile.payoffs.strategy(p, x if complete is None else complete(x))
        cdef Reply reply = self._reply(strategy, profile.worth(strategy), standing, proven)
        if early and not reply.proven and not reply.deviates:
            # A gain that passed the target by mere rounding proves nothing either way.
            return self.respond(profile, p, responder, complete, False)
        return reply

    cdef int _check_finite(self, Py_ssize_t p, double magnitude) except -1:
        if not magnitude < INFINITY:
            raise InvalidGameError(
                f"{self.labels[p]}: a payoff overflows floating point; rescale the game"
            )
        return 0


def summarize(Py_ssize_t players, replies):
    cdef Reply reply
    cdef double regret = -INFINITY
    cdef set content = set()
    for reply in replies:
        regret = fmax(regret, reply.gain)
        if reply.proven and not reply.deviates:
            content.add(reply.strategy.player)
    return (regret if regret >= 0 else INFINITY), len(content) == players
