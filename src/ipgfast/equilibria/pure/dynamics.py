"""Best-response dynamics with restarts: a search that finds equilibria, and proves nothing."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ipgfast._core.equilibria.dynamics import Slopes, Walker
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.replies import Replies
from ipgfast.joint.program import Joint
from ipgfast.model.arrays import Indices, Sparse, Vector
from ipgfast.model.terms.forms import Form

#: A walk ends after this many rounds without a calmer one, or now and then after more.
_PATIENCE = (3, 3, 6, 3, 3, 6, 12, 40)
#: Work for the Python around a walk, and for each variable of a profile that is checked.
_ATTEMPT_WORK, _CHECK_WORK = 80_000, 300
#: A walk may run this far beyond its turn, since a first one often ends the search.
_OVERDRAFT = 10**8
#: The share halves once the work since the last success is this much more than that before it.
_HALF_LIFE = 2 * 10**8
_LEAST_SHARE = 0.03


class Dynamics:
    """Each walk starts near the incumbent, near where the last one circled, or afresh."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._generator = np.random.default_rng(ledger.run.seed)
        self._due = self._attempts = self._last_success = 0
        self._is_circling, self._lead = False, ledger.lead

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        """Where a payoff peaks between vertices, the dynamics only ever come close."""
        compiled = ledger.run.meter.compiled
        is_inexact = compiled.is_curved or (ledger.lists and compiled.has_continuous)
        return None if is_inexact or not ledger.joint.size else cls(ledger)

    @property
    def share(self) -> float:
        idle = (self._due - self._last_success) / (_HALF_LIFE + self._last_success)
        most = 1.0 if self._ledger.best is None or self._ledger.seeks_least else 0.3
        return max(most / (1 + idle), _LEAST_SHARE)

    def advance(self, work: int) -> None:
        ledger, walker = self._ledger, self._walker
        self._due += work
        while walker.spent < self._due and not ledger.is_settled:
            ledger.run.deadline.check()
            best = ledger.best
            if not walker.is_paused:
                self._restart(walker)
            self._follow(walker)
            walker.spent += _ATTEMPT_WORK
            if ledger.best is not best:
                self._last_success = walker.spent

    @cached_property
    def _replies(self) -> Replies:
        return Replies(self._ledger)

    @cached_property
    def _walker(self) -> Walker:
        ledger, joint = self._ledger, self._ledger.joint

        def reply(p: int, objective: Vector, slack: float) -> Vector | None:
            strategy, work = self._replies.better(p, objective, walker.point, slack)
            walker.spent += work
            return strategy

        seed = int(self._generator.integers(2**62))
        slopes, kernels = (_own_slopes(joint), _gradient(ledger.objective)), self._replies.kernels
        walker = Walker(joint.starts, *slopes, kernels, reply, seed, joint.deadline.check)
        return walker

    def _restart(self, walker: Walker) -> None:
        draw, ledger = self._generator.random, self._ledger
        noise, altruism = 10 ** (1.7 * draw() - 1), 0.0
        if not ledger.is_indifferent and draw() < 0.5:
            altruism = min(1.3 * draw(), 1.0)
        if not self._attempts:
            walker.unrest[:], noise, altruism = 1, 0.0, float(not ledger.is_indifferent)
        elif ledger.lead and draw() < (0.1 if ledger.lead is self._lead else 1):
            self._lead, choice = ledger.lead, self._generator.choice
            drawn = [choice(own.support, p=own.probabilities) for own in ledger.lead]
            walker.place(np.concatenate(drawn))
            return
        elif self._is_circling and draw() < 0.85:
            walker.place(walker.point.copy())
            walker.kick(noise, 0.0, 1)
            return
        else:
            near = ledger.best if draw() < 0.7 else None
            walker.place(walker.point.copy() if near is None else near)
            walker.unrest[:] = 1 if near is None else len(near) ** -draw()
        walker.kick(noise, altruism, 1 + 2 * (altruism > 0))

    def _follow(self, walker: Walker) -> None:
        ledger = self._ledger
        patience = _PATIENCE[(self._attempts - 1) % len(_PATIENCE)]
        self._is_circling = not walker.walk(self._slacks(), patience, self._due + _OVERDRAFT)
        if walker.is_paused:
            return
        self._attempts += 1
        x = walker.point.copy()
        is_worth = not self._is_circling or (ledger.seeks_least and ledger.best is None)
        if not (is_worth and ledger.objective.value(x) > ledger.threshold):
            return
        if self._replies.is_profile(x) and not ledger.has_seen(x):
            walker.spent += _CHECK_WORK * len(x) + self._replies.check_work
            ledger.offer(x)

    def _slacks(self) -> Vector:
        """The gains that do not move a player. The walk itself allows for rounding."""
        ledger, best = self._ledger, self._ledger.best
        slacks = np.array(ledger.slacks)
        if ledger.is_relative:
            if best is None and ledger.seeks_least:
                return np.zeros(len(slacks))
            x = self._walker.point if best is None else best
            sizes = np.abs([payoff.value(x) for payoff in ledger.responses.payoffs])
            return np.array(np.minimum(slacks, min(ledger.ratio, 1e9) * sizes))
        is_wide = slacks > ledger.responses.slacks
        if best is None and ledger.seeks_least:
            is_wide[:] = False
        return np.where(is_wide, slacks, ledger.run.eps or 0.0)


def _own_slopes(joint: Joint) -> Slopes:
    """What each variable earns its owner, but for the owner's own quadratic terms."""
    players = range(len(joint.blocks))
    linear = np.concatenate([joint.incentives[p].linear[joint.blocks[p]] for p in players])
    parts = map(joint.interactions, players)
    theirs, mine, weights = map(np.concatenate, zip(*parts, strict=True))
    return Slopes(linear, _effects(theirs, mine, weights, joint.size))


def _gradient(form: Form) -> Slopes:
    causes, effects = np.append(form.left, form.right), np.append(form.right, form.left)
    weights, size = np.tile(form.weights, 2), len(form.linear)
    return Slopes(form.linear, _effects(causes, effects, weights, size))


def _effects(causes: Indices, effects: Indices, weights: Vector, size: int) -> Sparse:
    return sparse.csr_array((weights, (causes, effects)), shape=(size, size))
