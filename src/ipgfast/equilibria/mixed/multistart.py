"""`mixed_equilibria`: distinct equilibria from seeded starts and player orders."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ipgfast.equilibria.mixed.sides import Side, tabled_players
from ipgfast.equilibria.mixed.subgame import Subgame, result_of
from ipgfast.equilibria.nash.methods import find_nash
from ipgfast.equilibria.nash.subroutines import Sizes, Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Table, Vector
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
#: The subgame whose extreme equilibria are checked has up to this many strategies in all. So many
#: of them are checked, and fewer if a response takes a solver.
_MOST_ENUMERATED, _MOST_CHECKS, _MOST_SLOW_CHECKS = 24, 40, 4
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
        search = Multistart(run)
        return until_limit(lambda: search.run(starts), lambda *_: search.ranked(CUT_SHORT))


class Multistart:
    def __init__(self, run: Run) -> None:
        self._run, self._starts = run, 0
        self._found: list[Result] = []
        #: Strategies known to be feasible, a collection a player.
        self._pool: list[dict[bytes, Vector]] = [{} for _ in run.meter.players]
        #: The subgames that were enumerated, and the keys of their equilibria.
        self._seen: set[Hashable] = set()

    def ranked(self, *notes: str) -> list[Result]:
        ranked = sorted(self._found, key=lambda result: -result.welfare)
        return [replace(result, notes=result.notes + notes) for result in ranked]

    def run(self, starts: int) -> list[Result]:
        for number in range(starts):
            self.attempt()
            sizes = tuple([len(own.probabilities) for own in self._last.strategies])
            self._run.record(sizes, float(self._last.regrets.max()), last=number + 1 == starts)
        return self.ranked()

    def attempt(self, enumerates: bool = True) -> list[Result]:
        """Make the next start. Returns the equilibria that are new."""
        kinds = self._between, self._from_random_start, self._in_random_order
        kind, known = kinds[self._starts % len(kinds)], len(self._found)
        result = kind() if self._starts else self.solve(seed=self._run.seed)
        self._starts += 1
        if result.status == Status.ITERATION_LIMIT:
            result = self.solve(start=result)
        if result.status == Status.TIME_LIMIT:
            raise TimeLimitReached
        for pool, rows in zip(self._pool, result.sample, strict=True):
            pool.update((x.tobytes(), x) for x in rows + 0.0)
        self._last = result
        self._keep(result)
        if enumerates and kind == self._between and self._starts > 1 and self._sides:
            self._enumerate(self._sides)
        return self._found[known:]

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._run.seed)

    @cached_property
    def _sides(self) -> list[Side]:
        """None at all, unless the game's subgames can be enumerated."""
        structure = self._run.structure
        if not structure.is_pairwise or len(structure.problems) > _MOST_ENUMERATED // 2:
            return []
        if any(
            own.has_continuous or (own.constraints is None and own.listed is None)
            for own in structure.problems
        ):
            return []
        tabled = tabled_players(structure)
        return [Side(self._run, p, p in tabled, []) for p in self._run.meter.players]

    def _keep(self, result: Result) -> None:
        if result.status == Status.EQUILIBRIUM and not any(
            _same(self._run.problems, result, known) for known in self._found
        ):
            self._found.append(result)

    def _enumerate(self, sides: list[Side]) -> None:
        """Check the extreme equilibria of a subgame. The deviations from them join the pool."""
        run, meter, room = self._run, self._run.meter, _MOST_ENUMERATED // len(sides)
        known = [self._found[i] for i in self._rng.permutation(len(self._found))]
        tables = [self._some_strategies(side, known, room) for side in sides]
        if (key := tuple(table.tobytes() for table in tables)) in self._seen:
            return
        self._seen.add(key)
        subgame = Subgame(run, sides, tables)
        checks = _MOST_SLOW_CHECKS if meter.slow else _MOST_CHECKS
        for vertex in subgame.vertices:
            if vertex is None or not checks:  # it is left at its first pause, some milliseconds in
                break
            if vertex.key in self._seen:
                continue
            checks -= 1
            self._seen.add(vertex.key)
            profile = subgame.profile(vertex)
            if any(_same_means(sides, profile.mixed(), other) for other in self._found):
                continue
            moves = meter.respond_all(profile, early=True)
            for new in (move.strategy for move in moves if move.deviates):
                self._pool[new.player][(new.values + 0.0).tobytes()] = new.values + 0.0
            if not any(move.deviates for move in moves):
                self._keep(result_of(run, (profile, moves), Status.PRECISION_LIMIT))

    def _some_strategies(self, side: Side, known: list[Result], room: int) -> Table:
        """All of a short list. Otherwise those of known equilibria come first, and then any."""
        is_short = side.problem.listed is not None or (side.picks_one and side.problem.size <= room)
        if is_short and side.listed is not None and len(side.listed) <= room:
            return side.listed
        pool = list(self._pool[side.p].values())
        rows = [x + 0.0 for result in known for x in result.strategies[side.p].support]
        rows += [pool[i] for i in self._rng.permutation(len(pool))[:room]]
        return np.unique(list({x.tobytes(): x for x in rows}.values())[:room], axis=0)

    def _from_random_start(self) -> Result:
        return self.solve(start=self._random_profile())

    def _in_random_order(self) -> Result:
        order = self._rng.permutation(len(self._pool)).tolist()
        return self.solve(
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
            return self.solve(start=start)
        subroutines = Subroutines(sort_sizes=_largest_first)
        return self.solve(method="sgm", start=start, subroutines=subroutines, max_iterations=1)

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
            if (responder := meter.responders.get(p) or meter.custom[p].plain) is None:
                return meter.respond(profile, p).strategy.values
            prices, matrices = profile.objective(p), problem.payoff.matrices  # zeros without those
            own = prices if matrices is None else matrices.c
            spread = 2 * max(abs(prices).max(initial=0), abs(own).max(initial=0)) or 1.0
            noise = spread * rng.random() * rng.standard_normal(problem.size)
            # A start need not be optimal, but a solver's first feasible point is always the same.
            return responder.maximize(prices + noise).strategy
        return known[p]

    def solve(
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
    return sorted(product(*(range(1, n + 1) for n in limits)), key=sum, reverse=True)


def _same(problems: Sequence[Problem], one: Result, other: Result) -> bool:
    for problem, a, b in zip(problems, one.strategies, other.strategies, strict=True):
        is_fractional = bool((a.support % 1).any() or (b.support % 1).any())
        is_continuous = problem.has_continuous or (problem.best_response and is_fractional)
        if not (_same_mean(a, b) if is_continuous else _same_distribution(a, b)):
            return False
    return True


def _same_means(sides: Sequence[Side], strategies: Sequence[MixedStrategy], other: Result) -> bool:
    return all(
        _same_distribution(a, b)
        if side.is_tabled
        else abs(a.mean - b.mean).max(initial=0) <= _SAME_PROBABILITY
        for side, a, b in zip(sides, strategies, other.strategies, strict=True)
    )


def _same_mean(a: MixedStrategy, b: MixedStrategy) -> bool:
    size = np.maximum(np.maximum(abs(a.mean), abs(b.mean)), 1)
    return bool((abs(a.mean - b.mean) <= _SAME_POINT * size).all())


def _same_distribution(a: MixedStrategy, b: MixedStrategy) -> bool:
    differences: dict[bytes, float] = {}
    for mixed, sign in ((a, 1), (b, -1)):
        for x, weight in zip(mixed.support + 0.0, mixed.probabilities.tolist(), strict=True):
            differences[x.tobytes()] = differences.get(x.tobytes(), 0.0) + sign * weight
    return max(map(abs, differences.values())) <= _SAME_PROBABILITY
