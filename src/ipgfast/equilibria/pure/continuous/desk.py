"""What the parts of the search share: the scaled game, its objective, and the check of a point."""

from __future__ import annotations

import math
from collections.abc import Generator

from ipgfast.equilibria.pure.continuous.peaks import Peaks, Question
from ipgfast.equilibria.pure.continuous.policies import Policy
from ipgfast.equilibria.pure.continuous.pool import Pool
from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.numerics import largest, scale_for
from ipgfast.model.arrays import Vector
from ipgfast.runtime.solver_thread import SolverThread

#: Of a best response, for each player and for each variable, in about nanoseconds.
_PLAYER_WORK, _VARIABLE_WORK = 300_000, 20_000


class Desk:
    def __init__(self, ledger: Ledger, thread: SolverThread) -> None:
        self.ledger, self.thread = ledger, thread
        self.game = game = Scaled(ledger.joint, ledger.whole)
        form = game.form(ledger.objective)._replace(constant=0.0)
        self._factor = scale_for(max(largest(form.linear), largest(form.weights)), 1.0)
        #: The ledger's, over ``v`` and without its constant.
        self.objective = form.times(self._factor)
        self.peaks = Peaks(game, thread, self.refute)
        #: Whether the bound of `peaks` is one on all that the present choice of integers holds.
        self.is_bounding = False
        self.pool = Pool(game)
        #: The user's eps in each player's scale, or zero.
        self.gains = (ledger.run.eps or 0.0) / game.scales
        self._work, self._round = 0, _PLAYER_WORK * len(game.scales) + _VARIABLE_WORK * game.size
        self._latest: tuple[bytes, dict[int, Vector]] | None = None

    @property
    def work(self) -> int:
        return self._work + self.peaks.work

    @property
    def has_equilibrium(self) -> bool:
        ledger = self.ledger
        return ledger.is_settled if ledger.seeks_least else ledger.best is not None

    @property
    def floor(self) -> float:
        """What `objective` must exceed for a profile to matter."""
        ledger = self.ledger
        if ledger.lists or ledger.is_indifferent:
            return -math.inf
        return (ledger.threshold - ledger.objective.constant) * self._factor

    def unscaled(self, value: float) -> float:
        """A value of `objective`, as the ledger has it."""
        return value / self._factor + self.ledger.objective.constant

    def best(self, question: Question, known: list[Policy]) -> Generator[None, None, Vector | None]:
        """For a question about `objective`. The ledger hears what rounding leaves open."""
        self.is_bounding = True
        x = yield from self.peaks.answer(question, known)
        if x is not None and self.peaks.is_doubtful:
            self.ledger.doubts[self.ledger.key(x)] = self.unscaled(self.peaks.bound)
        return x

    def responded(self, x: Vector) -> Vector:
        """The profile after each player in turn has responded."""
        self._work += self._round
        return self.ledger.responses.rounded(x)

    def refute(self, x: Vector, *, is_listed: bool = False) -> dict[int, Vector]:
        """The deviations from a profile. An equilibrium joins a list only if it ``is_listed``."""
        ledger = self.ledger
        self._work += self._round
        if is_listed or not ledger.lists:
            deviations = ledger.judge(x)
        elif self._latest is not None and self._latest[0] == x.tobytes():
            return self._latest[1]
        else:
            deviations = ledger.responses.deviations(x)[0]
            self._latest = x.tobytes(), deviations
        for p, strategy in deviations.items():
            self.pool.add(p, strategy)
        return deviations
