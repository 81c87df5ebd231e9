"""Measures a response against a profile, and against the player's eps."""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

from ipgfast._core.knapsack cimport Knapsack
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
    cdef dict responders
    cdef list completions, kernels
    cdef double eps  # negative for the default
    cdef bint well_supported

    def __cinit__(self, tuple labels, dict responders, list completions, eps, bint well_supported):
        self.labels, self.responders, self.completions = labels, responders, completions
        self.kernels = [
            getattr(responders.get(p), "plain_kernel", None) for p in range(len(labels))
        ]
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

    def respond_all(self, Profile profile not None, players, bint early):
        return [self.respond(profile, p, early) for p in players]

    cpdef Reply respond(self, Profile profile, Py_ssize_t p, bint early):
        cdef Worth standing = self._standing(profile, p)
        cdef double target = INFINITY
        if early:
            target = standing.value + self.tolerance(standing.magnitude)
        cdef Knapsack kernel = self.kernels[p]
        cdef Reply reply
        cdef bint proven
        # For a small game, going through the responder would cost more than the kernel does.
        x = None if kernel is None else kernel.best(profile.linear_terms(p), target, &proven)
        if x is not None:
            reply = self._measure(profile, p, x, standing, proven)
            if proven or (early and reply.deviates):
                return reply
        hint = (<Strategy>profile.supports[p][0]).values
        x, _, proven = self.responders[p].maximize(profile.objective(p), target, hint)
        reply = self._measure(profile, p, x, standing, proven)
        if early and not proven and not reply.deviates:
            # A gain that passed the target by mere rounding proves nothing either way.
            return self.respond(profile, p, False)
        return reply

    cdef Reply _measure(self, Profile profile, Py_ssize_t p, x, Worth standing, bint proven):
        complete = self.completions[p]
        cdef Strategy strategy = profile.payoffs.strategy(p, x if complete is None else complete(x))
        return self._reply(strategy, profile.worth(strategy), standing, proven)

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
