"""Best responses in turn from many starts, in a lifted game. It proves nothing."""

from __future__ import annotations

from typing import Self

import numpy as np

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.pure.terms.responses import LiftedResponses
from ipgfast.equilibria.turns import take_turns
from ipgfast.model.arrays import Vector

#: About nanoseconds for a response, and for each of the player's variables.
_RESPONSE_WORK, _VARIABLE_WORK = 700_000, 2_000
#: The share halves once the work since the last success is this much more than that before it.
_HALF_LIFE, _LEAST_SHARE = 5 * 10**7, 0.05


class Walks:
    """The first walk starts from nothing, and later ones after some players are shaken."""

    def __init__(self, ledger: Ledger, responses: LiftedResponses) -> None:
        self._ledger, self._responses, joint = ledger, responses, ledger.joint
        self._generator = np.random.default_rng(ledger.run.seed)
        self._due = self._spent = self._last_success = 0
        self._work = _RESPONSE_WORK + _VARIABLE_WORK * joint.starts[-1] // len(joint.blocks)
        self._last: Vector | None = responses.start

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        responses = ledger.responses
        return cls(ledger, responses) if isinstance(responses, LiftedResponses) else None

    @property
    def share(self) -> float:
        idle = (self._spent - self._last_success) / (_HALF_LIFE + self._last_success)
        return max(1 / (1 + idle), _LEAST_SHARE)

    def advance(self, work: int) -> None:
        ledger, responses = self._ledger, self._responses
        self._due += work
        while self._spent < self._due and not ledger.is_settled:
            best, order = ledger.best, self._generator.permutation(len(responses.players)).tolist()
            walk = take_turns(ledger.run, self._start(), 2, order)
            self._spent += self._work * (2 * len(order) + (walk.responses if walk else 0))
            if walk is not None and responses.is_profile(x := responses.end_of(walk)):
                self._last = x
                if ledger.seeks_least or (
                    walk.moves and ledger.objective.value(x) > ledger.threshold
                ):
                    ledger.offer(x)
            if ledger.best is not best:
                self._last_success = self._spent

    def _start(self) -> list[Vector] | None:
        """A player who moves follows the objective's slopes, or their own, under heavy noise."""
        ledger, draw = self._ledger, self._generator
        near = ledger.best if ledger.best is not None and draw.random() < 0.7 else self._last
        if near is None:
            return None
        share, noise, objectives = draw.random(), 10 ** (1.5 * draw.random() - 1), []
        for p in self._responses.players:
            slopes = self._responses.objective(p, near)
            size = noise * (abs(slopes).mean() or 1.0) if len(slopes) else 0.0
            shaken = slopes + size * draw.standard_normal(len(slopes))
            objectives.append(shaken if draw.random() < max(share, 0.3) else None)
        return ledger.joint.profile(self._responses.guess(objectives, near))
