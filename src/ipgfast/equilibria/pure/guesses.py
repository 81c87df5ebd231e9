"""The default method of `solve` as a search: what it finds is often pure, or nearly so."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Self

import numpy as np

from ipgfast.equilibria.nash.methods import find_nash
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.equilibria.run import Run
from ipgfast.model.errors import SolverError, UnboundedPayoffError
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.runtime.options import Options

#: What a round costs for each player, by a kernel and otherwise, and for each variable.
_QUICK_WORK, _SLOW_WORK, _VARIABLE_WORK = 50_000, 3_000_000, 2_000
#: It waits until it can afford so many rounds, and gives up after so many.
_FEWEST_ROUNDS, _MOST_ROUNDS = 30, 2_000


class Guesses:
    """Starts again with more rounds each turn. A mixed answer becomes the ledger's lead."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.share = ledger, 0.5
        players, slow = len(ledger.run.problems), len(ledger.run.meter.slow)
        self._round = players * _QUICK_WORK + slow * _SLOW_WORK + ledger.joint.size * _VARIABLE_WORK

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        run = ledger.run
        is_inexact = ledger.lists and run.meter.compiled.has_continuous
        is_plain = ledger.joint.structure is run.structure and run.structure.shared is None
        return cls(ledger) if is_plain and not is_inexact else None

    def advance(self, work: int) -> None:
        ledger, rounds = self._ledger, min(work // self._round, _MOST_ROUNDS)
        if rounds < _FEWEST_ROUNDS:
            return
        result = self._solve(rounds)
        if result is None or result.status != Status.ITERATION_LIMIT or rounds == _MOST_ROUNDS:
            self.share = 0.0
        if result is not None and result.is_pure:
            ledger.offer(np.concatenate([own.support[0] for own in result.strategies]))
        elif result is not None and result.strategies:
            ledger.lead = result.strategies

    def _solve(self, rounds: int) -> Result | None:
        """``None`` where it fails, since an exact search may still have an answer."""
        outer = self._ledger.run
        left = outer.deadline.remaining()
        options = Options(
            outer.options.backend, None, None if left == math.inf else left, rounds, outer.seed,
            outer.options.threads, progress=False,
        )  # fmt: skip
        inner = Run(outer.game, options, outer.solvers.licences)
        with suppress(SolverError, UnboundedPayoffError), inner as run:
            return find_nash(run)
        return None
