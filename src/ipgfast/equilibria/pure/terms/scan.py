"""Pure equilibria of a game with any terms, from a table of every profile."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.pure.selection import Goal, Outcomes
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.turns import pure_profile
from ipgfast.joint.grid import Grid
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.terms.curves import UndefinedLoad
from ipgfast.model.tolerances import RELATIVE_EPS, ROUNDING

#: A table does not show what cancels within a term, so the scale is taken to be this much more.
_HIDDEN = 64


class Scan(Outcomes):
    """The tables only rule profiles out. The meter checks the others, best first."""

    def __init__(self, run: Run, goal: Goal, grid: Grid) -> None:
        super().__init__(run, goal)
        self._grid, self._bound = grid, math.inf
        self._candidates: Iterator[tuple[int, float]] | None = None
        _ = grid.feasible  # shared rows that no profile meets are an error here and now

    def _next(self) -> Result:
        self._candidates = self._candidates or self._ranked()
        for number, bound in self._candidates:
            self._bound = bound
            if (checked := self._check(number)) is not None:
                profile, moves = checked
                is_last = not any(move.deviates for move in moves)
                self._record(moves, is_last)
                if is_last:
                    value = self._shown(self._bound)
                    return self._outcome(profile, moves, Status.PRECISION_LIMIT, value, value)
        return self._outcome(None, (), Status.NO_PURE_EQUILIBRIUM, self._shown(-math.inf))

    def _bound_so_far(self) -> float | None:
        return self._shown(self._bound)

    def _ranked(self) -> Iterator[tuple[int, float]]:
        grid, weights = self._grid, self._goal.weights
        is_candidate, objective = np.ones(grid.shape, bool) & grid.feasible, np.zeros(grid.shape)
        for p in self._run.meter.players:
            values, best, slack = self._choices(p)
            is_candidate &= values >= best - slack
            if weights is not None and weights[p]:
                objective += weights[p] * (values + grid.passive(p))
        numbers = np.flatnonzero(is_candidate)
        numbers = numbers[np.argsort(-objective.flat[numbers], kind="stable")]
        return zip(numbers, objective.flat[numbers], strict=True)

    def _choices(self, p: int) -> tuple[Table, Table, float]:
        """What p gets, at least what a best response gets, and a gain that is surely above eps."""
        grid, meter = self._grid, self._run.meter
        values, size = grid.incentives(p)
        for number in 0, values.size - 1:
            if meter.structure.problems[p].listed is None:
                with suppress(UndefinedLoad):  # the profile may break a shared row
                    profile = pure_profile(meter, grid.profile(number))
                    size = max(size, meter.standing(profile, p)[1])
        scale = size if meter.structure.problems[p].listed is None else min(size, np.ptp(values))
        best = values.max(axis=p, keepdims=True, where=grid.open_to(p), initial=-np.inf)
        return values, best, meter.tolerance(_HIDDEN * scale) + ROUNDING * _HIDDEN * size

    def _check(self, number: int) -> tuple[Profile, list[Move]] | None:
        """``None`` if rounding has let a profile pass that breaks a shared row."""
        self._run.deadline.check()
        if not self._grid.is_profile(strategies := self._grid.profile(number)):
            return None
        profile = pure_profile(self._run.meter, strategies)
        return profile, self._run.meter.respond_all(profile)

    def _record(self, moves: list[Move], is_last: bool) -> None:
        self._run.record((1,) * len(moves), max(move.gain for move in moves), last=is_last)


class NearestScan(Scan):
    """The tables give a floor for each profile's regret, and the meter checks the lowest."""

    _nearest: tuple[Profile, list[Move]] | None = None
    _least, _floor = math.inf, 0.0

    def _next(self) -> Result:
        floors = self._floors().ravel()
        numbers = np.flatnonzero(np.broadcast_to(self._grid.feasible, self._grid.shape))
        first = floors[numbers].argmin()
        self._measure(numbers[first : first + 1], floors)
        numbers = np.delete(numbers, first)
        if self._nearest is not None:
            numbers = numbers[floors[numbers] < self._least]
        self._measure(numbers[np.argsort(floors[numbers], kind="stable")], floors)
        return self._so_far(
            Status.LEAST_REGRET if self._least else Status.PRECISION_LIMIT, self._least
        )

    def _unfinished(self, status: Status, in_haste: bool) -> Result:
        return replace(self._so_far(status, min(self._floor, self._least)), status=status)

    def _so_far(self, status: Status, bound: float) -> Result:
        profile, moves = self._nearest or (None, ())
        return self._outcome(
            profile, moves, status, bound, None if profile is None else self._least
        )

    def _floors(self) -> Table:
        floors = np.zeros(self._grid.shape)
        for p in self._run.meter.players:
            values, best, slack = self._choices(p)
            gains = best - values
            gains[gains <= slack] = 0.0
            if self._goal.is_relative:
                sizes = abs(best + self._grid.passive(p))
                with np.errstate(divide="ignore"):
                    np.divide(gains, sizes, out=gains, where=gains > 0)
            np.maximum(floors, gains, out=floors)
        return floors

    def _measure(self, numbers: Indices, floors: Vector) -> None:
        for number in numbers:
            self._floor = float(floors[number])
            if self._nearest is not None and self._floor >= self._least * (1 - RELATIVE_EPS):
                return
            if (checked := self._check(number)) is not None:
                regret = self._regret(*checked)
                if regret < self._least or self._nearest is None:
                    self._nearest, self._least = checked, regret
                self._record(checked[1], self._floor >= self._least * (1 - RELATIVE_EPS))

    def _regret(self, profile: Profile, moves: list[Move]) -> float:
        meter = self._run.meter
        gains = np.array([move.gain if move.deviates else 0.0 for move in moves])
        if self._goal.is_relative:
            payoffs = meter.payoffs(profile)
            for p in np.flatnonzero(gains).tolist():
                size, terms = abs(payoffs[p] + gains[p]), meter.standing(profile, p)[1] + gains[p]
                gains[p] = math.inf if size <= ROUNDING * terms else gains[p] / size
        return float(gains.max())
