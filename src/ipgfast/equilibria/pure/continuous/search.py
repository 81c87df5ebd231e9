"""The exact search for games with continuous variables: the integers first, and then the rest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from ipgfast.equilibria.pure.continuous.choices import Choices
from ipgfast.equilibria.pure.continuous.conditions import Conditions
from ipgfast.equilibria.pure.continuous.desk import Desk
from ipgfast.equilibria.pure.continuous.inexact import MOST_RATIO, best_within, least_regret
from ipgfast.equilibria.pure.continuous.peaks import Unresolved
from ipgfast.equilibria.pure.continuous.sieve import Sieve
from ipgfast.equilibria.pure.continuous.subgames import CONTINUUM, Subgames
from ipgfast.equilibria.pure.continuous.variational import guess, relax, settle
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.mip.numerics import HUGE
from ipgfast.model.arrays import Vector
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.solver_thread import SolverThread

#: A smaller eps, as a share of each payoff's scale, is within the tolerances of a global solver.
_LEAST_EPS = 1e-7
#: The sieve's, in about nanoseconds. After that it shares the work evenly with branch and cut.
_HEAD_START = 3 * 10**8
#: About nanoseconds for the guesses, which cannot pause, times the squared number of integers.
_GUESS_WORK = 2000
_EXACT = (
    "This eps is too small to search by, so only profiles were considered whose continuous "
    "variables are exactly best for their integers."
)


class ContinuousSearch:
    """It guesses, then finds the exact equilibria, and then what else the ledger wants.

    Each stage is a generator that pauses now and then, on the solver's thread.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.share = 1.0
        self._ledger, self._thread = ledger, SolverThread(ledger.run.deadline)
        self._steps = self._search()
        #: Work that the other searches get first, where no shared row has a price to prefer.
        self._wait, shared = 0, ledger.joint.shared
        if shared is not None and shared.integer[shared.matrix.indices].all():
            self._wait = _GUESS_WORK * int(shared.integer.sum()) ** 2
        #: Whatever counts its work.
        self._workers: list[Desk | Conditions | Choices] = []

    def advance(self, work: int) -> None:
        self._wait -= work
        if self._wait <= 0:
            self._thread.run(partial(self._advance, work))

    def _advance(self, work: int) -> None:
        end = self._work() + work
        for _ in self._steps:
            self._thread.check()
            if self._ledger.is_settled or self._work() >= end:
                return
        self.share = 0.0

    def _work(self) -> int:
        return sum(worker.work for worker in self._workers)

    def _search(self) -> Iterator[None]:
        ledger = self._ledger
        start = self._any_profile()
        self._desk = desk = Desk(ledger, self._thread)
        game, conditions = desk.game, Conditions(desk.game, self._thread)
        self._workers += [desk, conditions]
        self._start, eps = start / game.units, ledger.run.eps or 0.0
        is_exact = eps <= _LEAST_EPS * game.scales.min()
        if not ledger.lists:
            yield from self._guess(conditions)
        is_narrowed = is_exact and eps > ROUNDING * game.scales.min() and not ledger.seeks_least
        if is_narrowed and (ledger.lists or not ledger.is_indifferent):
            ledger.note(_EXACT)
        is_last = is_exact and not ledger.seeks_least
        if is_exact or (ledger.is_indifferent and not ledger.lists):
            for _ in self._sweep(Subgames(desk, conditions).resolve, conditions, is_last):
                if is_narrowed and ledger.is_settled and ledger.best is None:
                    ledger.note(_EXACT)
                yield
        if ledger.seeks_least:
            desk.refute(start)
            yield from self._sweep(partial(least_regret, desk), None, False)
            if not self._has_doubts:
                ledger.raise_floor(
                    min(ledger.least, MOST_RATIO) if ledger.is_relative else ledger.least
                )
        elif not is_exact:
            if ledger.lists:
                ledger.note(CONTINUUM)
            yield from self._sweep(partial(best_within, desk), None, True)

    def _any_profile(self) -> Vector:
        responses = self._ledger.responses
        if responses.start is not None:
            return responses.start
        program = self._ledger.joint.program
        x = np.zeros(program.size).clip(program.lb, program.ub)
        activity = program.rows @ x
        if (program.row_lower <= activity).all() and (activity <= program.row_upper).all():
            return x
        for p, block in enumerate(self._ledger.joint.blocks):
            x[block] = responses.reply(p, 0.0 * x[block], x, -math.inf, None)
        return x

    def _guess(self, conditions: Conditions) -> Iterator[None]:
        """With shared rows, no other search gets a turn before common prices have been tried."""
        desk, game, shared = self._desk, self._desk.game, self._ledger.joint.shared
        if shared is None:
            yield from guess(desk, conditions, self._start)
        else:
            is_priced = game.free[shared.matrix.indices].any()
            common = Conditions(game, self._thread, common=True) if is_priced else conditions
            guesses = guess(desk, common, self._start)
            list(islice(guesses, None if is_priced else len(game.scales)))
            if game.integer.any() and not desk.has_equilibrium:
                relax(desk, self._start)
            yield
            if not desk.has_equilibrium:
                yield from guesses
                yield from settle(desk, conditions, self._start)
        yield

    def _sweep(
        self,
        resolve: Callable[[Vector], Iterator[None]],
        conditions: Conditions | None,
        is_last: bool,
    ) -> Iterator[None]:
        """Resolve each choice of the integers. Only the last sweep bounds what is wanted."""
        desk, game = self._desk, self._desk.game
        bounds = (game.lb, game.ub) if conditions is None else game.rational_bounds
        reach, open_bound = np.maximum(*map(np.abs, bounds)), -math.inf
        bound = most if (most := desk.objective.magnitude(reach)) < HUGE else math.inf

        def tighten(left: float) -> None:
            if is_last:
                self._ledger.tighten(desk.unscaled(max(left, open_bound)))

        tighten(bound)
        self._has_doubts = False
        for batch, rest in self._batches(conditions, bounds):
            for i, v in enumerate(batch, 1):
                desk.is_bounding, mine = False, bound
                try:
                    for _ in resolve(v):
                        if desk.is_bounding:
                            mine = min(mine, desk.peaks.bound + 1e-6 * (1 + abs(desk.peaks.bound)))
                        tighten(max(mine, rest) if i == len(batch) else bound)
                        yield
                except Unresolved:
                    open_bound, self._has_doubts = max(open_bound, mine), True
            if rest == -math.inf and not self._ledger.run.history:
                # Without any candidate, the cause may be an unbounded payoff, which is an error.
                self._ledger.responses.deviations(self._start * game.units)
            tighten(bound := min(bound, rest))
            yield

    def _batches(
        self, conditions: Conditions | None, bounds: tuple[Vector, Vector]
    ) -> Iterator[tuple[list[Vector], float]]:
        """Choices of the integers, with a bound for those that are still to come."""
        desk, game = self._desk, self._desk.game
        if not (game.lb < game.ub)[game.integer].any():
            yield [self._start], -math.inf
            return
        sieve = None if conditions is None else Sieve.of(desk, conditions)
        sifted, seen = iter(()) if sieve is None else sieve.choices(), set[bytes]()
        choices, bound = None, math.inf
        while bound > -math.inf:
            spent = _HEAD_START + (0 if choices is None else choices.work)
            if sieve is not None and (sieve.work < spent or sieve.total_work < 2 * spent):
                if (batch := next(sifted, None)) is None:
                    batch, bound = [], -math.inf
            else:
                if choices is None:
                    choices = Choices(game, desk.pool, bounds, desk.objective, self._thread)
                    self._workers.append(choices)
                batch = choices.more(desk.floor, self._gains(conditions is not None) / game.scales)
                bound = choices.bound
            batch = [v for v in batch if game.choice(v) not in seen]
            seen.update(map(game.choice, batch))
            yield batch, bound

    def _gains(self, is_exact: bool) -> Vector:
        """What a wanted profile may leave each player, beyond rounding."""
        ledger = self._ledger
        gains = np.full(len(ledger.slacks), ledger.run.eps or 0.0)
        if ledger.seeks_least and not is_exact:
            gains = np.maximum(gains, ledger.slacks if ledger.is_relative else ledger.least)
        return gains
