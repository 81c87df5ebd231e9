"""What is known about a game's pure equilibria. Every search reads it, and adds to it."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.equilibria.run import Run
from ipgfast.joint.ranges import step_of, upper_bound
from ipgfast.mip.numerics import GAP
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.forms import Form


class Entry(NamedTuple):
    """Sorts best first, and among equals by age."""

    loss: float
    age: int
    point: Vector


class Ledger:
    """The profiles that are wanted, which here are the equilibria, and a bound on the others.

    ``whole`` is the joint program with the bounds that its rows imply. ``objective`` is maximised,
    and ``None`` takes any. With ``lists``, every equilibrium is wanted in the end.
    """

    #: Whether a profile is wanted for having less regret than any before it. See `NearestLedger`.
    seeks_least = False
    #: Whether regrets are divided by the size of the best response's payoff.
    is_relative = False
    #: The most that such a quotient may be.
    ratio = 0.0
    #: Where it `seeks_least`: the largest regret at `best`.
    least = math.inf

    def __init__(
        self,
        run: Run,
        responses: JointResponses,
        whole: Program,
        objective: Form | None = None,
        *,
        lists: bool = False,
    ) -> None:
        self.run, self.responses, self.joint, self.whole = run, responses, responses.joint, whole
        self.is_indifferent, self.lists = objective is None, lists
        self.objective = objective or Form.of_linear(np.zeros(whole.size))
        #: No wanted profile leaves a player a greater gain. They can only shrink.
        self.slacks = list(responses.slacks)
        #: The objective that a profile must exceed to matter now.
        self.threshold = -math.inf
        self.handed: list[Vector] = []
        #: A mixed profile near which there may be pure equilibria.
        self.lead: tuple[MixedStrategy, ...] = ()
        #: Caveats for the results.
        self.notes: tuple[str, ...] = ()
        #: By `key`, for the profiles at which all players face the same ones.
        self.shadow_prices: dict[bytes, Vector] = {}
        #: By `key`: how high an objective rounding leaves open beside a profile.
        self.doubts: dict[bytes, float] = {}
        self._unseen = upper_bound(self.objective, whole)
        #: Every point so far, with the deviations that rule it out, or ``None`` if it is unchecked.
        self._seen: dict[bytes, dict[int, Vector] | None] = {}
        self._unchecked: list[Entry] = []
        self._wanted: list[Entry] = []

    @property
    def best(self) -> Vector | None:
        """The best profile that is known to be wanted, and has not been handed out."""
        return self._wanted[0].point if self._wanted else None

    @property
    def bound(self) -> float:
        """No wanted profile that is still to be handed out has a higher objective."""
        tops = self._wanted[:1] + self._unchecked[:1]
        return max([self._unseen, *self.doubts.values(), *(-entry.loss for entry in tops)])

    @property
    def is_settled(self) -> bool:
        """Whether `best` is the best, or none is left."""
        return self._unseen <= self.threshold and not self._has_better_unchecked()

    def key(self, x: Vector) -> bytes:
        """What tells a point from the others."""
        return (x + 0.0).tobytes()

    def has_seen(self, x: Vector) -> bool:
        return self.key(x) in self._seen

    def offer(self, x: Vector) -> None:
        """Take a feasible profile that may be wanted. It is checked once it would be the best."""
        self.report([x], math.inf)

    def tighten(self, bound: float) -> None:
        """No wanted profile that has not been offered has a higher objective."""
        self.report([], bound)

    def report(self, points: Iterable[Vector], bound: float) -> None:
        """Offer and tighten in one step, so that a limit cannot come between the two."""
        for x in points:
            if (key := self.key(x)) not in self._seen:
                self._seen[key] = None
                heapq.heappush(self._unchecked, self._entry(x))
        self._unseen = min(self._unseen, bound)
        self.catch_up()

    def judge(self, x: Vector) -> dict[int, Vector]:
        """Offer a profile and check it now: the deviations that rule it out, by player."""
        deviations = self._seen.get(self.key(x))
        return self._check(self._entry(x)) if deviations is None else deviations

    def catch_up(self) -> None:
        """Check the profiles that may be better than `best`."""
        while self._has_better_unchecked():
            entry = self._unchecked[0]
            if self._seen[self.key(entry.point)] is None:
                self._check(entry)
            else:
                heapq.heappop(self._unchecked)
        self._show()

    def raise_floor(self, regret: float) -> None:
        """No profile has less regret. Only a ledger that seeks the least keeps that."""

    def margin(self, x: Vector) -> float:
        """By how much an objective must exceed that of ``x`` to count as higher."""
        return max(GAP * self.objective.magnitude(np.abs(x)), 0.99 * self._step)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes += (text,)

    def hand_out(self) -> Vector | None:
        """Once it is settled: the best profile, which then no longer counts."""
        if not self._wanted:
            return None
        loss, _, point = heapq.heappop(self._wanted)
        self.handed.append(point)
        self._unseen = min(self._unseen, -loss)
        self._set_threshold()
        return point

    def _entry(self, x: Vector) -> Entry:
        return Entry(-self.objective.value(x), len(self._seen), x + 0.0)

    def _has_better_unchecked(self) -> bool:
        unchecked, wanted = self._unchecked[:1], self._wanted[:1]
        return bool(unchecked) and (not wanted or unchecked[0].loss < wanted[0].loss)

    def _check(self, entry: Entry) -> dict[int, Vector]:
        """A round of the run."""
        deviations, regret = self._examine(entry.point)
        self._seen[self.key(entry.point)] = deviations
        if self._unchecked and self._unchecked[0] is entry:
            heapq.heappop(self._unchecked)
        if not deviations:
            heapq.heappush(self._wanted, entry._replace(age=len(self.run.history)))
            self._set_threshold()
        self._show()
        is_last = self.best is not None and self.is_settled
        self.run.record((1,) * len(self.slacks), regret, last=is_last)
        return deviations

    def _examine(self, x: Vector) -> tuple[dict[int, Vector], float]:
        return self.responses.deviations(x)

    def _set_threshold(self) -> None:
        self.threshold = -math.inf
        if self._wanted:
            loss, _, point = self._wanted[0]
            self.threshold = self.margin(point) - loss

    def _show(self) -> None:
        if not self.is_indifferent:
            best = self._wanted[:1]
            self.run.show_gap(-best[0].loss if best else None, self.bound)

    @cached_property
    def _step(self) -> float:
        return step_of(self.objective, self.whole)
