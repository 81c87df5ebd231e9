"""`mixed_equilibria`: distinct equilibria from seeded starts and player orders."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ipgfast.algorithms.run import Run
from ipgfast.algorithms.solve import solve
from ipgfast.algorithms.subroutines import Sizes, Subroutines
from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import UnboundedPayoffError
from ipgfast.model.game import Game
from ipgfast.model.options import check_count
from ipgfast.model.player import Player
from ipgfast.model.result import Result, Status
from ipgfast.model.strategy import MixedStrategy

#: Probabilities that differ by less are the same: far above rounding, and below what matters.
_SAME_PROBABILITY = 1e-6
#: The same for continuous variables, as a share of their size. Where first-order conditions do not
#: pin them down, eps leaves them as vague as its square root.
_SAME_POINT = 1e-3
#: Every support is tried in a sampled game of up to this many strategies.
_ENUMERABLE = 12
#: Rounds in which a start follows its order of players, before the faster default takes over.
_ORDERED_ROUNDS = 20

_CUT_SHORT = "The search for further equilibria ended before it had tried every start."


def mixed_equilibria(
    game: Game,
    *,
    starts: int = 30,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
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
    backend, eps, time_limit, seed, threads, progress, gurobi_env
        As in `solve`.

    Examples
    --------
    >>> sexes = ipgfast.games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    >>> [round(result.welfare, 6) for result in ipgfast.mixed_equilibria(sexes)]
    [5.0, 5.0, 2.4]
    """
    check_count(starts, "starts", 1)
    with Run(
        game,
        backend=backend,
        eps=eps,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        progress=progress,
        gurobi_env=gurobi_env,
    ) as run:
        search = _Multistart(run)
        try:
            for number in range(starts):
                search.attempt(number)
        except TimeLimitReached:
            return search.ranked(_CUT_SHORT)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = search.ranked(_CUT_SHORT)
            raise
        return search.ranked()


class _Multistart:
    def __init__(self, run: Run) -> None:
        self._run, self._rng = run, np.random.default_rng(run.seed)
        self._found: list[Result] = []
        #: Strategies known to be feasible, a collection a player.
        self._pool: list[dict[bytes, Vector]] = [{} for _ in run.oracle.players]

    def ranked(self, *notes: str) -> list[Result]:
        ranked = sorted(self._found, key=lambda result: -result.welfare)
        return [replace(result, notes=result.notes + notes) for result in ranked]

    def attempt(self, number: int) -> None:
        kinds = self._between, self._from_random_start, self._in_random_order
        result = kinds[number % len(kinds)]() if number else self._solve(seed=self._run.seed)
        if result.status == Status.ITERATION_LIMIT:
            result = self._solve(start=result)
        if result.status == Status.TIME_LIMIT:
            raise TimeLimitReached
        for pool, rows in zip(self._pool, result.sample, strict=True):
            pool.update((x.tobytes(), x) for x in rows)
        if result.status == Status.EQUILIBRIUM and not any(
            _same(self._run.game, result, known) for known in self._found
        ):
            self._found.append(result)
        sizes = tuple([len(own.probabilities) for own in result.strategies])
        self._run.record(sizes, float(result.regrets.max()), last=True)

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
        return [self._random_strategy(p) for p in self._run.oracle.players]

    def _random_strategy(self, p: int) -> Vector:
        """A listed strategy, or a best response: to random prices, or to random known opponents."""
        oracle, rng, player = self._run.oracle, self._rng, self._run.game.players[p]
        if not isinstance(player, Player) and player.strategies is not None:
            return np.array(player.strategies[rng.integers(len(player.strategies))])
        known = [list(pool.values())[rng.integers(len(pool))] for pool in self._pool]
        profile = oracle.profile([MixedStrategy._pure(x) for x in known])
        with suppress(UnboundedPayoffError):
            if not isinstance(player, Player):
                return oracle.respond(profile, p).strategy.values
            prices = profile.objective(p)
            spread = 2 * max(abs(prices).max(initial=0), abs(player.c).max(initial=0)) or 1.0
            noise = spread * rng.random() * rng.standard_normal(player.size)
            # A start need not be optimal, but a solver's first feasible point is always the same.
            return oracle.responders[p].maximize(prices + noise).strategy
        return known[p]

    def _solve(self, **options: Any) -> Result:
        run = self._run
        run.deadline.check()
        options.setdefault("seed", int(self._rng.integers(2**31)))
        return solve(
            run.given,
            backend=run.backend,
            eps=run.eps,
            time_limit=run.deadline.remaining(),
            threads=run.threads,
            progress=False,
            gurobi_env=run.solvers.licences,
            **options,
        )


def _largest_first(limits: Sizes, _: Sizes | None) -> Sequence[Sizes]:
    return sorted(itertools.product(*(range(1, n + 1) for n in limits)), key=sum, reverse=True)


def _same(game: Game, one: Result, other: Result) -> bool:
    for player, a, b in zip(game.players, one.strategies, other.strategies, strict=True):
        is_continuous = (
            not player.integrality.all()
            if isinstance(player, Player)
            else player.strategies is None and bool((a.support % 1).any() or (b.support % 1).any())
        )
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
