"""`mixed_equilibria`: distinct equilibria from seeded starts and player orders."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ipgfast.equilibria.nash.methods import find_nash
from ipgfast.equilibria.nash.subroutines import Sizes, Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Vector
from ipgfast.model.checks import check_count
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.structure import Problem
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.deadline import TimeLimitReached
from ipgfast.runtime.options import Callback, Options

#: Probabilities that differ by less are the same: far above rounding, and below what matters.
_SAME_PROBABILITY = 1e-6
#: The same for continuous variables, as a share of their size. Where first-order conditions do not
#: pin them down, eps leaves them as vague as its square root.
_SAME_POINT = 1e-3
#: Every support is tried in a sampled game of up to this many strategies.
_ENUMERABLE = 12
#: Rounds in which a start follows its order of players, before the faster default takes over.
_ORDERED_ROUNDS = 20

CUT_SHORT = "The search for further equilibria ended before it had tried every start."


def mixed_equilibria(
    game: Game,
    *,
    starts: int = 30,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> list[Result]:
    """Distinct Nash equilibria, pure or mixed, in order of falling welfare.

    The game may have others. Each result has the status ``"equilibrium"``. The time limit is for
    the whole search, which then returns what it has: perhaps nothing. Ctrl-C raises
    `KeyboardInterrupt`, with that list as the exception's ``result``.

    Parameters
    ----------
    starts
        How many times to solve the game. The first is a plain `solve`.
    max_iterations, callback
        An iteration is one start.
    backend, eps, time_limit, seed, threads, progress, gurobi_env
        As in `solve`.

    Examples
    --------
    >>> sexes = ipgfast.games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    >>> [round(result.welfare, 6) for result in ipgfast.mixed_equilibria(sexes)]
    [5.0, 5.0, 2.4]
    """
    check_count(starts, "starts", 1)
    structure_of(game).refuse_shared("mixed_equilibria")
    with Run(game, Options.among(locals())) as run:
        search = _Multistart(run)
        return until_limit(lambda: search.run(starts), lambda *_: search.ranked(CUT_SHORT))


class _Multistart:
    def __init__(self, run: Run) -> None:
        self._run, self._rng = run, np.random.default_rng(run.seed)
        self._found: list[Result] = []
        #: Strategies known to be feasible, a collection a player.
        self._pool: list[dict[bytes, Vector]] = [{} for _ in run.meter.players]

    def ranked(self, *notes: str) -> list[Result]:
        ranked = sorted(self._found, key=lambda result: -result.welfare)
        return [replace(result, notes=result.notes + notes) for result in ranked]

    def run(self, starts: int) -> list[Result]:
        for number in range(starts):
            self._attempt(number, last=number + 1 == starts)
        return self.ranked()

    def _attempt(self, number: int, last: bool) -> None:
        kinds = self._between, self._from_random_start, self._in_random_order
        result = kinds[number % len(kinds)]() if number else self._solve(seed=self._run.seed)
        if result.status == Status.ITERATION_LIMIT:
            result = self._solve(start=result)
        if result.status == Status.TIME_LIMIT:
            raise TimeLimitReached
        for pool, rows in zip(self._pool, result.sample, strict=True):
            pool.update((x.tobytes(), x) for x in rows)
        if result.status == Status.EQUILIBRIUM and not any(
            _same(self._run.problems, result, known) for known in self._found
        ):
            self._found.append(result)
        sizes = tuple([len(own.probabilities) for own in result.strategies])
        self._run.record(sizes, float(result.regrets.max()), last=last)

    def _from_random_start(self) -> Result:
        return self._solve(start=self._random_profile())

    def _in_random_order(self) -> Result:
        order = self._rng.permutation(len(self._pool)).tolist()
        return self._solve(
            method="sgm",
            search="lemke",
            start=self._random_profile(),
            subroutines=Subroutines(player_order=lambda *_: order),
            max_iterations=_ORDERED_ROUNDS,
        )

    def _between(self) -> Result:
        """Try large supports on the strategies of two equilibria.

        Pivoting, like best-response dynamics, misses the equilibria that lie between others.
        """
        if len(self._found) < 2:
            return self._from_random_start()
        pair = self._rng.choice(len(self._found), 2, replace=False)
        owns = zip(*(self._found[i].strategies for i in pair), strict=True)
        unions = [np.unique(np.vstack([a.support, b.support]), axis=0) for a, b in owns]
        start = [MixedStrategy(rows, self._rng.dirichlet(np.ones(len(rows)))) for rows in unions]
        if sum(map(len, unions)) > _ENUMERABLE:
            return self._solve(start=start)
        subroutines = Subroutines(sort_sizes=_largest_first)
        return self._solve(method="sgm", start=start, subroutines=subroutines, max_iterations=1)

    def _random_profile(self) -> list[Vector]:
        return [self._random_strategy(p) for p in self._run.meter.players]

    def _random_strategy(self, p: int) -> Vector:
        """A listed strategy, or a best response: to random prices, or to random known opponents."""
        meter, rng, problem = self._run.meter, self._rng, self._run.problems[p]
        if problem.listed is not None:
            return np.array(problem.listed[rng.integers(len(problem.listed))])
        known = [list(pool.values())[rng.integers(len(pool))] for pool in self._pool]
        profile = meter.profile([MixedStrategy._pure(x) for x in known])
        with suppress(UnboundedPayoffError):
            if (matrices := problem.payoff.matrices) is None:
                return meter.respond(profile, p).strategy.values
            prices = profile.objective(p)
            spread = 2 * max(abs(prices).max(initial=0), abs(matrices.c).max(initial=0)) or 1.0
            noise = spread * rng.random() * rng.standard_normal(problem.size)
            # A start need not be optimal, but a solver's first feasible point is always the same.
            return meter.responders[p].maximize(prices + noise).strategy
        return known[p]

    def _solve(
        self, seed: int | None = None, max_iterations: int | None = None, **how: Any
    ) -> Result:
        run, drawn = self._run, int(self._rng.integers(2**31))
        run.deadline.check()
        options = run.options._replace(
            time_limit=run.deadline.remaining(),
            max_iterations=max_iterations,
            seed=drawn if seed is None else seed,
            callback=None,
            progress=False,
        )
        with Run(run.game, options, run.solvers.licences) as inner:
            return find_nash(inner, **how)


def _largest_first(limits: Sizes, _: Sizes | None) -> Sequence[Sizes]:
    return sorted(itertools.product(*(range(1, n + 1) for n in limits)), key=sum, reverse=True)


def _same(problems: Sequence[Problem], one: Result, other: Result) -> bool:
    for problem, a, b in zip(problems, one.strategies, other.strategies, strict=True):
        is_fractional = bool((a.support % 1).any() or (b.support % 1).any())
        is_continuous = problem.has_continuous or (problem.best_response and is_fractional)
        if not (_same_mean(a, b) if is_continuous else _same_distribution(a, b)):
            return False
    return True


def _same_mean(a: MixedStrategy, b: MixedStrategy) -> bool:
    size = np.maximum(np.maximum(abs(a.mean), abs(b.mean)), 1)
    return bool((abs(a.mean - b.mean) <= _SAME_POINT * size).all())


def _same_distribution(a: MixedStrategy, b: MixedStrategy) -> bool:
    differences: dict[bytes, float] = {}
    for mixed, sign in ((a, 1), (b, -1)):
        for x, weight in zip(mixed.support + 0.0, mixed.probabilities.tolist(), strict=True):
            differences[x.tobytes()] = differences.get(x.tobytes(), 0.0) + sign * weight
    return max(map(abs, differences.values())) <= _SAME_PROBABILITY
