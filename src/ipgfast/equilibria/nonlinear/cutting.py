"""Pure equilibria by cutting planes on SCIP, where payoffs or constraints are expressions.

Each deviation that is known gives an inequality that every equilibrium meets: the player gets at
least what that deviation would get. These are the equilibrium inequalities of Dragotto and
Scatamacchia, with expressions in place of linear payoffs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.nash.first_order import VAGUE
from ipgfast.equilibria.nonlinear.settling import Rest, settle
from ipgfast.equilibria.nonlinear.slopes import slope_conditions
from ipgfast.equilibria.pure.selection import Goal, Outcomes
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import pure_profile
from ipgfast.joint.errors import NoProgram
from ipgfast.joint.nonlinear import WholeGame
from ipgfast.mip.nonlinear.cases import CUT
from ipgfast.mip.nonlinear.maximum import Peak
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InfeasibleSharedError
from ipgfast.model.formulas.conditions import Condition
from ipgfast.model.formulas.nodes import number, substituted
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.tolerances import SCIP_EPS
from ipgfast.regret.meter import point_of

#: "Best" holds to the first share of the objective's addends. Without all first-order conditions
#: it is the second: a payoff is flat at its peak, so inequalities leave the root of a tolerance.
_MARGIN, _WIDE_MARGIN = 1e-5, 1e-3
#: Nodes of one search, and the most searches, where continuous variables could make either endless.
_NODES, _SEARCHES = 20_000, 200
#: SCIP cannot bound a ratio in several variables any nearer to 0 / 0.
_CLEARANCE = 1e-4
#: An inequality for the best equilibrium allows this share of the player's default eps.
_SLACK = 0.01


class Cutting(Outcomes):
    """``refusal`` is raised for what inequalities cannot decide: shared rows, or least regret."""

    _best: Rest | None = None
    _notes: tuple[str, ...] = ()
    _value, _bound = -math.inf, math.inf

    def __init__(self, run: Run, goal: Goal, whole: WholeGame, refusal: NoProgram) -> None:
        super().__init__(run, goal)
        self._whole, self._refusal = whole, refusal
        self._objective = number(0) if goal.weights is None else whole.weighted(goal.weights)
        self._is_continuous = bool(whole.region.program.is_continuous.any())
        self._slopes: list[Condition] = []
        self._share = _WIDE_MARGIN if self._is_continuous else SCIP_EPS
        self._cuts: dict[tuple[int, bytes], Condition] = {}

    def _next(self) -> Result:
        self._typical = self._start()
        self._settle(self._typical)
        if self._best is None and (self._goal.is_nearest or self._run.structure.shared):
            raise self._refusal
        if self._best is not None and self._goal.weights is None:
            return self._found(Status.PRECISION_LIMIT)
        if self._is_continuous and self._run.eps is None:
            self._slopes, is_complete = slope_conditions(self._whole)
            self._share = _MARGIN if is_complete else _WIDE_MARGIN
        for searches in count(1):
            least = self._value + self._margin()
            peak = self._master(least)
            self._bound = min(self._bound, max(peak.bound, least))
            self._run.show_gap(None if self._best is None else self._value, self._bound)
            if peak.bound <= least:
                break
            is_spent = self._is_continuous and searches >= _SEARCHES
            if is_spent or peak.nearby is None or not self._learns_from(peak.nearby):
                return self._unfinished(Status.PRECISION_LIMIT, False)
            if self._best is not None and self._goal.weights is None:
                break
        if self._best is None:
            result = self._outcome(None, (), Status.NO_PURE_EQUILIBRIUM, self._shown(-math.inf))
            return replace(result, notes=(*result.notes, *self._notes))
        return self._found(Status.PRECISION_LIMIT)

    def _master(self, least: float) -> Peak:
        """The best profile that meets the inequalities and is worth that much."""
        cuts = [*self._cuts.values(), *self._slopes]
        if self._best is not None:
            cuts.append(Condition("", self._objective, least, math.inf))
        maximizer = self._whole.maximizer("the objective", cuts)
        maximizer.nodes, maximizer.clearance = _NODES, _CLEARANCE
        peak = maximizer.maximize(self._objective, self._typical, self._scale(), self._share / 4)
        if maximizer.faces.cleared:
            self._notes = (
                f"The search leaves out tiny values above zero of {min(maximizer.faces.cleared)}.",
            )
        return peak

    def _start(self) -> Vector:
        if self._run.structure.shared is None:
            return np.concatenate([self._run.meter.alone(p) for p in self._run.meter.players])
        if (point := self._whole.maximize(number(0), "the objective").point) is None:
            raise InfeasibleSharedError("no profile meets the shared constraints")
        return point

    def _learns_from(self, x: Vector) -> bool:
        """Whether the profile, which need not be quite feasible, leads to a cut or an incumbent."""
        before, meter = (len(self._cuts), self._value), self._run.meter
        profile = pure_profile(meter, self._whole.profile(x))
        self._record(profile, meter.respond_all(profile))
        if self._whole.region.admits(x):
            self._settle(x, rounds=1)
        return (len(self._cuts), self._value) != before

    def _settle(self, x: Vector, **limits: int) -> None:
        if (rest := settle(self._run, self._whole, x, self._record, **limits)) is None:
            return
        value = float(Tape([self._objective]).values([point_of(rest.profile)])[0])
        if self._best is None or value > self._value + self._margin() / 2:
            self._best, self._value, self._typical = rest, value, point_of(rest.profile)
            for move in rest.moves:
                self._add_cut(move)
        is_last = self._goal.weights is None
        self._run.record((1,) * len(rest.moves), max(own.gain for own in rest.moves), last=is_last)

    def _record(self, profile: Profile, moves: Sequence[Move]) -> None:
        for move in moves:
            if move.gain > self._slack(move):
                self._add_cut(move)
        self._run.record((1,) * len(profile.supports), max(own.gain for own in moves), last=False)

    def _add_cut(self, move: Move) -> None:
        p, deviation = move.strategy.player, move.strategy.values
        payoff, start = self._whole.incentives[p], self._whole.blocks[p].start
        values = {(0, start + j): number(own) for j, own in enumerate(deviation)}
        body = payoff - substituted(payoff, values.get)
        self._cuts.setdefault(
            (p, deviation.tobytes()), Condition(CUT, body, -self._slack(move), math.inf)
        )

    def _slack(self, move: Move) -> float:
        return move.eps * (_SLACK if self._run.eps is None and self._is_continuous else 1.0)

    def _margin(self) -> float:
        return 0.0 if self._best is None else self._share * self._scale()

    def _scale(self) -> float:
        return self._whole.scale(self._objective, self._typical)

    def _unfinished(self, status: Status, in_haste: bool) -> Result:
        """The incumbent is an equilibrium, but that status would say that it is the best."""
        if self._best is None:
            return super()._unfinished(status, in_haste)
        return replace(self._found(status), status=status)

    def _bound_so_far(self) -> float | None:
        return 0.0 if self._goal.is_nearest else self._shown(self._bound)

    def _found(self, otherwise: Status) -> Result:
        assert self._best is not None
        profile, moves, is_root = self._best
        attained = 0.0 if self._goal.is_nearest else self._shown(self._value)
        result = self._outcome(profile, moves, otherwise, self._bound_so_far(), attained)
        notes = [] if is_root else [VAGUE]
        if self._goal.weights is not None and self._is_continuous and self._bound < math.inf:
            open_by = self._bound - self._value
            notes.append(
                f"SCIP leaves it open whether another is better, by at most {open_by:.2g}."
            )
        return replace(result, notes=(*result.notes, *notes, *self._notes))
