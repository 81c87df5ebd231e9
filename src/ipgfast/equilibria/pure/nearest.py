"""The pure profile whose largest regret is least, sought from above and from below."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.race import Race, Search
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.pure.select import searches_for
from ipgfast.equilibria.run import Run
from ipgfast.joint.ranges import deviation_magnitude, step_of
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector
from ipgfast.model.terms.forms import Form
from ipgfast.model.tolerances import RELATIVE_EPS, ROUNDING

#: The first level above zero is this share of the least regret so far.
_FIRST_LEVEL = 0.2
#: Each further level is this many times the last, and none is above this share of that regret.
_GROWTH, _LAST_LEVEL = 1.6, 0.8


class NearestLedger(Ledger):
    """A profile is wanted while it would have less regret than `best`, so the slacks shrink.

    Only an equilibrium stays wanted: any other profile is ruled out by its own deviations.
    """

    seeks_least = True

    def __init__(self, run: Run, responses: JointResponses, whole: Program, relative: bool) -> None:
        super().__init__(run, responses, whole)
        self.is_relative, self.ratio = relative, math.inf
        #: The largest regret at `best`, and a number that no profile's is below.
        self.least, self.floor = math.inf, 0.0
        self._nearest: Vector | None = None
        self._gains = [2 * self._magnitude(p, form) for p, form in enumerate(self.joint.incentives)]
        self.slacks = self.slacks_for(math.inf)

    @property
    def best(self) -> Vector | None:
        return self._nearest

    @property
    def is_settled(self) -> bool:
        return super().is_settled or (self._nearest is not None and self._is_floor_reached())

    def raise_floor(self, regret: float) -> None:
        """No profile has less regret."""
        self.floor = max(self.floor, regret)
        self._show()

    def slacks_for(self, regret: float) -> list[float]:
        """Gains that no player exceeds at an equilibrium, or at a profile with less regret."""
        slacks = []
        for p, form in enumerate(self.joint.incentives):
            # A tie is one within the rounding at `best`. That at a loose bound may be far more.
            size = 0.0 if self._nearest is None else form.magnitude(np.abs(self._nearest))
            if self.is_relative and regret < math.inf:
                gain = regret and regret * self._best_payoffs[p]
            else:
                gain = regret
            gain = gain * (1 - RELATIVE_EPS) - ROUNDING * size
            if self._steps[p] and gain < math.inf:
                gain = min(gain, (math.floor(gain / self._steps[p]) + 0.01) * self._steps[p])
            slacks.append(max(min(gain, self._gains[p]), self.responses.slacks[p]))
        return slacks

    def measure(self, x: Vector) -> tuple[dict[int, Vector], Vector, float]:
        """Keep the profile if it is the nearest. Gives its deviations, regrets and largest gain."""
        answers = self.responses.moves(x)
        deviations = {p: strategy for p, (strategy, move) in enumerate(answers) if move.deviates}
        regrets = np.array([move.gain if move.deviates else 0.0 for _, move in answers])
        for p in deviations if self.is_relative else ():
            payoff, gain = self.responses.payoffs[p], regrets[p]
            size = abs(payoff.value(x) + gain)
            is_zero = size <= ROUNDING * (payoff.magnitude(np.abs(x)) + gain)
            regrets[p] = math.inf if is_zero else gain / size
        if regrets.max() < self.least or self._nearest is None:
            self._nearest, self.least = x, float(regrets.max())
            self.ratio = self.least * (1 - RELATIVE_EPS)
            self.slacks = list(map(min, self.slacks, self.slacks_for(self.least)))
            self._show()
        return deviations, regrets, max(move.gain for _, move in answers)

    def _examine(self, x: Vector) -> tuple[dict[int, Vector], float]:
        deviations, _, gain = self.measure(x)
        return deviations, gain

    def _magnitude(self, p: int, form: Form) -> float:
        return deviation_magnitude(form, self.joint, self.whole, p)

    def _is_floor_reached(self) -> bool:
        if self.floor >= self.least * (1 - RELATIVE_EPS):
            return True
        return not self.is_relative and self.floor > max(self.slacks)

    def _show(self) -> None:
        self.run.show_gap(None if self._nearest is None else self.least, self.floor)

    @cached_property
    def _best_payoffs(self) -> list[float]:
        """No best response has a payoff of greater size."""
        payoffs = enumerate(self.responses.payoffs)
        return [self._magnitude(p, form) + abs(form.constant) for p, form in payoffs]

    @cached_property
    def _steps(self) -> list[float]:
        return [step_of(form, self.whole) for form in self.joint.incentives]


class _Level(Ledger):
    """Wants any profile with less regret than ``level``, or an equilibrium."""

    def __init__(self, main: NearestLedger, level: float) -> None:
        super().__init__(main.run, main.responses, main.whole)
        self._main, self.level = main, level
        if level:
            self.is_relative, self.ratio = main.is_relative, level
            self.slacks = main.slacks_for(level)

    def _examine(self, x: Vector) -> tuple[dict[int, Vector], float]:
        deviations, regrets, gain = self._main.measure(x)
        most = self.level * (1 - RELATIVE_EPS)
        return {p: deviations[p] for p in deviations if regrets[p] >= most}, gain


class _Rising:
    """Rules out ever higher levels of regret, from zero. A low level is searched far sooner."""

    def __init__(self, main: NearestLedger) -> None:
        self._main = main
        self._open(0.0)
        self._is_at_zero = True

    @property
    def share(self) -> float:
        return float(self._is_at_zero or self._next_level() > 0)

    def advance(self, work: int) -> None:
        main, level = self._main, self._ledger.level
        if self._ledger.is_settled or (level and level >= main.least):
            self._open(self._next_level())
        if not self._race.turn(work):
            self._is_at_zero = False
        if self._ledger.is_settled:
            self._is_at_zero = False
            if self._ledger.best is None:
                main.raise_floor(self._ledger.level)

    def _open(self, level: float) -> None:
        self._ledger = _Level(self._main, level)
        self._race = Race(self._ledger, searches_for(self._ledger))

    def _next_level(self) -> float:
        """Zero if the search from above is as good."""
        main = self._main
        level = max(_FIRST_LEVEL * main.least, _GROWTH * main.floor)
        return level if level <= _LAST_LEVEL * main.least < math.inf else 0.0


def nearest_searches(ledger: NearestLedger) -> list[Search]:
    searches = searches_for(ledger)
    is_quick = any(search.share == math.inf for search in searches)
    if is_quick or ledger.joint.program.is_continuous.any():
        return searches
    return [*searches, _Rising(ledger)]
