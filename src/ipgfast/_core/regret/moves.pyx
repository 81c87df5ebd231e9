# cython: binding=False
"""Measures a response against a profile, and against the player's eps."""

cimport cython
from libc.math cimport INFINITY, fmax, fmin

from ipgfast._core.poll cimport Stopwatch
from ipgfast._core.regret.payoffs cimport CompiledPayoffs, Strategy
from ipgfast._core.regret.profile cimport Profile, Worth
from ipgfast._core.responses.kernel cimport INFEASIBLE, PROVEN, Kernel

from ipgfast._core.responses.choices import Groups
from ipgfast._core.responses.knapsack import Knapsack
from ipgfast.model import tolerances
from ipgfast.model.errors import InvalidGameError

cdef double RELATIVE_EPS = tolerances.RELATIVE_EPS, ROUNDING = tolerances.ROUNDING


@cython.final
@cython.no_gc
@cython.freelist(16)
cdef class Move:
    pass


cdef class MoveMeter:
    cdef readonly CompiledPayoffs compiled
    cdef readonly list kernels
    cdef readonly object players
    cdef readonly Stopwatch responding
    cdef readonly bint well_supported
    cdef readonly tuple _problems
    cdef readonly list _incomplete
    cdef public list _named
    cdef double eps  # negative for the default

    def __init__(self, tuple problems, tuple given, eps, bint well_supported):
        self._problems, self.players = problems, range(len(problems))
        as_given = None if given is problems else CompiledPayoffs(given)
        self.compiled = CompiledPayoffs(problems, as_given)
        self.kernels, self.responding = [None] * len(problems), Stopwatch.__new__(Stopwatch)
        self._incomplete, self._named = [], self.kernels
        for problem in given:
            payoff = problem.payoff
            is_custom = payoff.matrices is None or problem.constraints is None
            if is_custom or payoff.constant or payoff.passive:
                self._incomplete.append(payoff)
        self.eps = -1 if eps is None else eps
        self.well_supported = well_supported

    @property
    def backends(self):
        return tuple([answerer.name for answerer in self._named])

    def _find_kernels(self, max_states, check):
        cdef Py_ssize_t p
        cdef bint is_all = True
        for p, problem in enumerate(self._problems):
            player = problem.constraints
            if player is not None and player.Q is None and problem.payoff.matrices is not None:
                self.kernels[p] = Groups.of(player) or Knapsack.of(player, max_states, check)
            is_all &= self.kernels[p] is not None
        return is_all

    def tolerance(self, double scale):
        return self._tolerance(scale)

    cdef inline double _tolerance(self, double scale) noexcept:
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
        move.eps = fmax(self._tolerance(standing.magnitude), ROUNDING * worth.magnitude)
        move.proven = proven
        move.deviates = move.gain > move.eps
        return move

    def move(self, Strategy strategy not None, worth, standing, bint proven):
        return self._move(
            strategy, Worth(worth[0], worth[1]), Worth(standing[0], standing[1]), proven
        )

    def measure(self, Profile profile not None, Strategy strategy not None, bint proven=False):
        cdef Worth standing = self._standing(profile, strategy.player)
        return self._move(strategy, profile.worth(strategy), standing, proven)

    def deviations(self, Profile profile not None):
        return self._respond_all(profile, True, None)

    def respond_all(self, Profile profile not None, bint early=False, players=None):
        return self._respond_all(profile, early, players)

    cdef list _respond_all(self, Profile profile, bint early, players):
        asked = self.players if players is None else players
        cdef list moves
        cdef Py_ssize_t p
        self.responding.start()
        try:
            if players is None:
                moves = [self._by_kernel(profile, p, early) for p in range(self.compiled.players)]
            else:
                moves = [self._by_kernel(profile, p, early) for p in players]
            for move in moves:
                if move is None:
                    return self._respond_rest(profile, early, asked, moves)
            return moves
        finally:
            self.responding.stop()

    def alone_by_kernels(self):
        cdef list found = []
        cdef Kernel kernel
        cdef Strategy strategy
        cdef Py_ssize_t p
        self.responding.start()
        try:
            for p, kernel in enumerate(self.kernels):
                if kernel is None:
                    break
                strategy = self.compiled.blank(p)
                if kernel.best(self.compiled.linear_terms(p), INFINITY, strategy.x) != PROVEN:
                    break
                found.append(self.compiled.prepared(strategy))
        finally:
            self.responding.stop()
        return found

    cdef Move _by_kernel(self, Profile profile, Py_ssize_t p, bint early):
        cdef const double *profits = profile.linear_terms(p)
        cdef Kernel kernel = self.kernels[p]
        if kernel is None:
            return None
        cdef Worth standing = self._standing(profile, p)
        cdef double target = standing.value + self._tolerance(standing.magnitude)
        cdef Strategy strategy = self.compiled.blank(p)
        cdef int finding = kernel.best(profits, target if early else INFINITY, strategy.x)
        if finding == INFEASIBLE:
            return None
        self.compiled.prepared(strategy)
        cdef Move move = self._move(strategy, profile.worth(strategy), standing, finding == PROVEN)
        return move if move.proven or (early and move.deviates) else None

    cdef int _check_finite(self, Py_ssize_t p, double magnitude) except -1:
        if not magnitude < INFINITY:
            raise InvalidGameError(
                f"{self._problems[p].label}: a payoff overflows floating point; rescale the game"
            )
        return 0


cdef double largest_gain(moves) except -1:
    """Infinite if there are no moves."""
    cdef Move move
    cdef double regret = -INFINITY
    for move in moves:
        regret = max(regret, move.gain)
    return regret if regret >= 0 else INFINITY


cdef bint certify(Py_ssize_t players, moves) except -1:
    """Whether every player has a best response that is no deviation."""
    cdef Move move
    cdef Py_ssize_t content = 0
    for move in moves:
        content += move.proven and not move.deviates
    if content < players:
        return False
    cdef Py_ssize_t in_order = 0
    for move in moves:
        in_order += move.proven and not move.deviates and move.strategy.player == in_order
    if in_order == players:
        return True
    return len({move.strategy.player for move in moves if move.proven and not move.deviates}) == players


def summarize(Py_ssize_t players, moves):
    return largest_gain(moves), certify(players, moves)
