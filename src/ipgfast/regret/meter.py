"""All players' best responses to a profile, each measured against that player's eps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from types import MappingProxyType
from typing import TypeVar

import numpy as np

from ipgfast._core.regret.moves import Move, MoveMeter
from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.mip.response import Responder
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy, Rows, spelt_out
from ipgfast.model.structure import Structure
from ipgfast.model.terms.curves import UndefinedLoad
from ipgfast.model.tolerances import RELATIVE_EPS, SCIP_EPS
from ipgfast.regret.offsets import without_offsets
from ipgfast.responses.custom import CustomResponder
from ipgfast.responses.family import FamilyRules, rules_of
from ipgfast.responses.kernels import knapsack
from ipgfast.responses.leeway import Leeway
from ipgfast.responses.select import is_slow, responder_for
from ipgfast.responses.shapes import Shape, shape_of
from ipgfast.responses.shared import SharedResponder
from ipgfast.runtime.call import Call
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.options import thread_count
from ipgfast.runtime.player_pool import PlayerPool

T = TypeVar("T")

_Opened = tuple[dict[int, Responder], list[Shape]]
_GENERAL_RESPONDER, _NO_COMPLETION = FamilyRules.responder, FamilyRules.completion


class RegretMeter(MoveMeter):
    """Finds best responses to profiles, and measures each as a `Move`. It decides nothing."""

    __slots__ = (  # quicker to fill than a dict
        "__dict__", "_deadline", "_has_ended", "_options", "_solvers", "custom", "rules",
        "slow", "structure",
    )  # fmt: skip

    _opened: _Opened | None = None
    _pool: PlayerPool | None = None
    _last_mixed: tuple[Profile, tuple[MixedStrategy, ...]] | None = None
    #: What a deviation can gain at most, for each move that SCIP has left without a proof.
    _ceilings: Mapping[Move, float] = MappingProxyType({})
    _completions: Mapping[int, Callable[[Vector], Vector]] = MappingProxyType({})
    #: The slow responders of custom players whose terms are linear in their own variables.
    sloped: Mapping[int, Responder] = MappingProxyType({})
    #: The players with constraints whom a shared row binds. Profiles must then be pure.
    bound: Mapping[int, SharedResponder] = MappingProxyType({})

    def __init__(self, given: Structure, solvers: Solvers | None, call: Call) -> None:
        """Without ``solvers``, it opens those of the call's options when they are first needed."""
        self.structure = structure = without_offsets(given)
        options, self.rules = call.options, rules_of(structure)
        MoveMeter.__init__(
            self, structure.problems, given.problems, call.eps, options.well_supported
        )
        self._solvers, self._options, self._has_ended = solvers, options, False
        self._deadline = deadline = (solvers or call).deadline
        #: The players who have no constraints, or a payoff that is more than `Matrices`.
        self.custom: dict[int, CustomResponder] = {}
        #: The players whose responses may take long.
        self.slow: list[int] = []
        kind = type(self.rules)
        is_general = kind.responder is _GENERAL_RESPONDER and kind.completion is _NO_COMPLETION
        may_use_kernels = is_general and (solvers or options).backend == "auto"
        if structure.shared is not None or not (
            may_use_kernels and self._find_kernels(knapsack._MAX_STATES, deadline.check)
        ):
            self._open()

    @property
    def solvers(self) -> Solvers:
        if self._solvers is None:
            options, threads = self._options, thread_count(self._options.threads)
            self._solvers = Solvers(options.backend, self._deadline, threads, options.gurobi_env)
            if self._has_ended:  # a job that was left behind at a limit must take no licence
                self._solvers.close()
        return self._solvers

    @property
    def responders(self) -> dict[int, Responder]:
        """Those of the players who are neither custom nor `bound`."""
        return (self._opened or self._open())[0]

    @property
    def shapes(self) -> list[Shape]:
        """What the kernels make of each strategy set."""
        return (self._opened or self._open())[1]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()

    def end(self) -> None:
        """Close the threads, and the solvers for good."""
        self.close()
        self._has_ended = True
        if self._solvers is not None:
            self._solvers.close()

    def strategy(self, p: int, values: Vector) -> Strategy:
        """Prepare a feasible point for the kernels. The array must not change afterwards."""
        strategy = self.compiled.strategy(p, values)
        if p in self.custom:
            strategy.own = self._problems[p].payoff.own(values[None], self._deadline.check).item()
        return strategy

    def playable(self, p: int, values: Vector) -> Strategy:
        """The same, after completing the point if the game's family asks for that."""
        complete = self._completions.get(p)
        return self.strategy(p, values if complete is None else complete(values))

    def strategies(self, p: int, rows: Table | Rows) -> list[Strategy]:
        if p in self.custom:
            return [self.strategy(p, x) for x in spelt_out(rows)]
        return self.compiled.strategies(p, rows)

    def playables(self, p: int, rows: Table | Rows) -> list[Strategy]:
        if p not in self._completions:
            return self.strategies(p, rows)
        return [self.playable(p, x) for x in spelt_out(rows)]

    def profile(self, mixed: Sequence[MixedStrategy]) -> Profile:
        strategies = [s for p, own in enumerate(mixed) for s in self.strategies(p, own._rows)]
        return Profile(self.compiled, strategies, [w for own in mixed for w in own.probabilities])

    def mixed(self, profile: Profile) -> tuple[MixedStrategy, ...]:
        """The same tuple for the same profile, so that terms can share what they derive from it."""
        if (last := self._last_mixed) is None or last[0] is not profile:
            last = self._last_mixed = profile, _mixed_like(profile, last)
        return last[1]

    def alone(self, p: int, target: float = math.inf) -> Vector:
        """The player's best strategy when every opponent's variables are zero."""
        matrices = self._problems[p].payoff.matrices
        with self.responding:
            if matrices is not None:
                return self.responders[p].maximize(matrices.c, target).strategy
            return self.custom[p].alone()

    def objective(self, profile: Profile, p: int) -> Vector | None:
        """What a unit of each variable pays. A custom player must be `sloped` to have that."""
        if p in self.sloped:
            with suppress(UndefinedLoad):
                return self._problems[p].payoff.slopes(self.mixed(profile))
        return None if p in self.custom else profile.objective(p)

    def respond(self, profile: Profile, p: int, early: bool = False) -> Move:
        """A best response. With ``early``, a solver may stop at its first deviation."""
        return self.respond_all(profile, early, (p,))[0]

    def side_by_side(self, task: Callable[[int], T], players: Sequence[int]) -> list[T]:
        """What the task gives for each player, on threads where that pays."""
        if self._pool is None:
            self._pool = PlayerPool(thread_count(self._options.threads), self._deadline)
        return self._pool.map(task, players)

    def measure(self, profile: Profile, strategy: Strategy, proven: bool = False) -> Move:
        """What a given strategy gains against the profile."""
        p = strategy.player
        if p not in self.custom:
            return MoveMeter.measure(self, profile, strategy, proven)
        if profile.supports[p] == [strategy]:
            standing = self.standing(profile, p)
            return self.move(strategy, standing, standing, proven)
        mixed = self.mixed(profile)
        both = self._expected(p, np.concatenate([mixed[p].support, strategy.values[None]]), mixed)
        standing = self._custom_standing(p, mixed, both[:, :-1])
        return self.move(strategy, (both.item(0, -1), both.item(1, -1)), standing, proven)

    def standing(self, profile: Profile, p: int) -> tuple[float, float]:
        """The value that a deviation has to beat, and the player's payoff scale."""
        if p in self.custom:
            mixed = self.mixed(profile)
            return self._custom_standing(p, mixed, self._expected(p, mixed[p].support, mixed))
        return MoveMeter.standing(self, profile, p)

    def _custom_standing(
        self, p: int, mixed: Sequence[MixedStrategy], expected: Table
    ) -> tuple[float, float]:
        value, terms = (expected @ mixed[p].probabilities).tolist()
        value = float(expected[0].min()) if self.well_supported else value
        return value, self.custom[p].scale(mixed, terms)

    def regret_bounds(self, questions: Sequence[tuple[Profile, int]]) -> list[tuple[float, float]]:
        """For each profile and player: a gain that no deviation exceeds, and the player's eps.

        It is for when time has run out, and takes only a moment more.
        """
        from ipgfast.mip.ceiling import SECONDS, Ceiling

        deadline, ceilings, answers = Deadline(SECONDS), {}, []
        for profile, p in questions:
            player, value, scale, most = self._problems[p].constraints, 0.0, 0.0, math.inf
            with suppress(TimeLimitReached):
                value, scale = self.standing(profile, p)
            if player is not None and p not in self.custom:
                if p in self.bound:
                    ceilings[p] = Ceiling(self.bound[p].player_beside(point_of(profile)), deadline)
                elif p not in ceilings:
                    ceilings[p] = Ceiling(player, deadline)
                most = ceilings[p].above(profile.objective(p), profile.mean(p))
            answers.append((max(most - value, 0.0), self.tolerance(scale)))
        return answers

    def regrets(
        self, profile: Profile, proven: Mapping[int, Move]
    ) -> tuple[Vector, Vector, tuple[str, ...]]:
        """Regrets and eps, with bounds for those who have no move, and their note."""
        rest = [p for p in self.players if p not in proven]
        bounds = iter(self.regret_bounds([(profile, p) for p in rest]) if rest else ())
        pairs = [(m.gain, m.eps) if (m := proven.get(p)) else next(bounds) for p in self.players]
        regrets, eps = np.array(pairs, float).T.copy()
        notes = bounds_note(self.structure, rest)
        for p, move in proven.items():
            if move in self._ceilings:
                regrets[p] = self._ceilings[move]
                label = self._problems[p].label
                notes += (f"The regret is an upper bound for {label}: SCIP certifies no less.",)
        return regrets, eps, notes

    def payoffs(self, profile: Profile) -> Vector:
        """The whole expected payoffs, by the terms as the user gave them."""
        payoffs = profile.given_values()
        mixed = self.mixed(profile) if self._incomplete else ()
        for payoff in self._incomplete:
            if payoff.p in self.custom:
                payoffs[payoff.p] = payoff.value(mixed, self._deadline.check)
            else:
                payoffs[payoff.p] += payoff.passive_value(mixed)
        return payoffs

    def _responder_over(self, p: int, player: Player) -> Responder:
        """The responder that p would have with these constraints and this ``Q``."""
        problem, solvers = self._problems[p]._replace(constraints=player), self.solvers
        shape = shape_of(player) if solvers.backend == "auto" else None
        return responder_for(problem, shape, self.rules, solvers, self._eps)

    @property
    def _eps(self) -> float | None:
        return None if self._options.eps is None else float(self._options.eps)

    def _open(self) -> _Opened:
        """Make the responders. That waits if all have a kernel: a small solve takes less time."""
        solvers, shared = self.solvers, self.structure.shared
        responders: dict[int, Responder] = {}
        bound: dict[int, SharedResponder] = {}
        sloped: dict[int, Responder] = {}
        shapes: list[Shape] = [None] * len(self.players)
        for p, problem in enumerate(self._problems):
            if (player := problem.constraints) is not None:
                if solvers.backend == "auto":
                    shapes[p] = shape_of(player)
                if shared is not None and shared.binds[p].any():
                    leeway = Leeway(shared, p, self.structure.blocks[p])
                    opener = partial(self._responder_over, p)
                    bound[p] = SharedResponder(player, leeway, opener, solvers.backend)
                else:
                    responders[p] = responder_for(
                        problem, shapes[p], self.rules, solvers, self._eps
                    )
            if player is None or problem.payoff.matrices is None:
                if (own := responders.pop(p, None)) and is_slow(own) and problem.payoff.is_linear:
                    sloped[p] = own
                linear = own or bound.get(p)
                self.custom[p] = CustomResponder(self.structure, p, solvers, linear, self._eps)
        self.bound, self.sloped = bound, sloped
        completions = enumerate(map(self.rules.completion, self._problems))
        self._completions = {p: complete for p, complete in completions if complete}
        self.slow += [p for p, responder in responders.items() if is_slow(responder)] + [*sloped]
        self.slow += [p for p in bound if shapes[p] is None and p not in self.custom]
        self._named = [responders.get(p) or self.custom.get(p) or bound[p] for p in self.players]
        self._opened = responders, shapes
        return self._opened

    def _expected(self, p: int, mine: Table, mixed: Sequence[MixedStrategy]) -> Table:
        return self._problems[p].payoff.expected(mine, mixed, self._deadline.check)

    def answered(
        self, strategy: Strategy, worth: tuple[float, float], played: tuple[float, float]
    ) -> Move:
        """The move of a custom player's last response. SCIP's is proven if its bound decides."""
        if (doubt := self.custom[strategy.player].doubt) is None:
            return self.move(strategy, worth, played, True)
        (value, terms), (standing, scale) = worth, played
        scale = max(scale, doubt.scale)
        against = standing, scale * SCIP_EPS / RELATIVE_EPS if self._eps is None else scale
        move, most = (
            self.move(strategy, (value, terms), against, False),
            value + doubt.gap - standing,
        )
        if doubt.gap <= SCIP_EPS * scale if move.deviates else most <= move.eps:
            return self.move(strategy, (value, terms), against, True)
        self._ceilings = {**self._ceilings, move: max(most, move.gain)}
        return move

    def _respond_rest(
        self, profile: Profile, early: bool, asked: Sequence[int], moves: list[Move | None]
    ) -> list[Move]:
        solved = {}
        if self.slow:
            slow = [p for p in asked if p in self.slow]
            answers = self.side_by_side(lambda p: self._respond(profile, p, early), slow)
            solved = dict(zip(slow, answers, strict=True))
        known = zip(asked, moves, strict=True)
        return [move or solved.get(p) or self._respond(profile, p, early) for p, move in known]

    def _respond(self, profile: Profile, p: int, early: bool) -> Move:
        if (objective := self.objective(profile, p)) is None:
            best = self.custom[p].best_response(self.mixed(profile))
            value, terms = self._expected(p, best[None], self.mixed(profile))[:, 0]
            return self.answered(self.strategy(p, best), (value, terms), self.standing(profile, p))
        if p in self.bound:
            best = self.bound[p].respond(point_of(profile), objective, profile.mean(p))
            return MoveMeter.measure(self, profile, self.strategy(p, best), True)
        value, scale = self.standing(profile, p)
        target, hint = value + self.tolerance(scale) if early else math.inf, profile.supports[p][0]
        responder = self.sloped.get(p) or self.responders[p]
        x, _, proven = responder.maximize(objective, target, hint.values)
        move = self.measure(profile, self.playable(p, x), proven)
        # A gain that passed the target by mere rounding proves nothing either way.
        return move if proven or move.deviates or not early else self._respond(profile, p, False)


def _mixed_like(
    profile: Profile, earlier: tuple[Profile, tuple[MixedStrategy, ...]] | None
) -> tuple[MixedStrategy, ...]:
    """Between pure profiles, those who have not moved keep their objects."""
    if earlier is None or max(*profile.support_sizes(), *earlier[0].support_sizes()) > 1:
        return profile.mixed()
    both = zip(profile.supports, earlier[0].supports, earlier[1], strict=True)
    return tuple(
        [old if now is then else MixedStrategy._pure(now.values) for (now,), (then,), old in both]
    )


def point_of(profile: Profile) -> Vector:
    """The strategies of a pure profile, one after another."""
    return np.concatenate([only.values for (only,) in profile.supports])


def bounds_note(structure: Structure, players: Sequence[int]) -> tuple[str, ...]:
    """The note of a result whose regrets for these players are only bounds."""
    if not players:
        return ()
    who = ", ".join(structure.labels[p] for p in players)
    if len(players) == len(structure.problems):
        who = "every player"
    return (f"The regret is an upper bound for {who}: no best response was proven in time.",)
