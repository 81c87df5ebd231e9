"""The finite game on some strategies of each player, and results made of its equilibria."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.mixed.sides import Side
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.finite.extreme.enumeration import Enumeration
from ipgfast.finite.extreme.game import RationalGame, Vertex
from ipgfast.finite.extreme.polyhedron import Limit
from ipgfast.finite.game import FiniteGame
from ipgfast.model.arrays import Table, Vector, to_dense
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import structure_of
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Exact, fractions

#: So many strategies a player are enumerated at once.
_TINY = 8
#: The sample is emptied once it has more strategies, since each result has a copy.
_MOST_SAMPLED = 40
#: The limits of a box are rounded outward to this many steps across a mean's range, since finer
#: ones would make the integers long.
_STEPS = 64


class Subgame:
    """Its payoffs are read from the game as it was given, so that decimals tie where they should.

    With a ``box`` of the means, its `vertices` leave out most of those beyond that.
    """

    def __init__(
        self,
        run: Run,
        sides: Sequence[Side],
        tables: Sequence[Table],
        box: tuple[Vector, Vector] | None = None,
    ) -> None:
        self._run, self._sides, self._tables = run, sides, tables
        self._given = structure_of(run.game)
        self._rows = [(p, x) for p, table in enumerate(tables) for x in table]
        self._names = names = [(p, x.tobytes()) for p, x in self._rows]
        self._strategy = cache(lambda i, rows=self._rows: run.meter.strategy(*rows[i]))
        points = list(map(_points, sides, tables))
        sizes, check = list(map(len, tables)), run.deadline.check
        game = RationalGame(sizes, self._exact, points, names, self._floats(), check)
        self.vertices = Enumeration(game, run.counts, [] if box is None else self._limits(*box))

    def profile(self, vertex: Vertex) -> Profile:
        strategies = list(map(self._strategy, vertex.played))
        return Profile(self._run.meter.compiled, strategies, vertex.probabilities)

    def places(self, strategies: Sequence[MixedStrategy]) -> list[int]:
        """The numbers of those of their pure strategies that it has."""
        played = {(p, x.tobytes()) for p, own in enumerate(strategies) for x in own.support + 0.0}
        return [i for i, name in enumerate(self._names) if name in played]

    def features(self, vertex: Vertex) -> Vector:
        """Everyone's expected features."""
        means = [np.zeros(side.size) for side in self._sides]
        for i, probability in zip(vertex.played, vertex.probabilities, strict=True):
            p, x = self._rows[i]
            means[p] += probability * self._sides[p].features(x[None])[0]
        return np.concatenate(means)

    def _limits(self, lower: Vector, upper: Vector) -> list[Limit]:
        limits, first = [], 0
        for side, table in zip(self._sides, self._tables, strict=True):
            features, block = side.features(table), slice(first, first := first + side.size)
            steps = _STEPS / np.maximum(np.ptp(features, axis=0), 1e-300)
            with np.errstate(over="ignore"):
                rooms = np.hstack(
                    [(features - lower[block]) * steps, (upper[block] - features) * steps]
                )
            binding = rooms[:, (rooms.min(axis=0) < -1) & (rooms.max(axis=0) > -_STEPS)]
            limits += [Limit(side.p, own) for own in np.ceil(binding.T + 1e-3).astype(int).tolist()]
        return limits

    def _floats(self) -> FiniteGame | None:
        """The payoffs, where each is one number of the game's: none is a sum that was rounded."""
        matrices = self._given.matrices
        if matrices is None or self._run.structure is not self._given:
            return None
        if not all(side.picks_one for side in self._sides) or any(
            m.Q is not None for m in matrices
        ):
            return None
        chosen = [table.argmax(axis=1) for table in self._tables]
        offsets = np.cumsum([0, *map(len, chosen)])
        payoffs = np.zeros((offsets[-1], offsets[-1]))
        for p, terms in enumerate(matrices):
            for k, matrix in terms.interactions.items():
                block = to_dense(matrix)[chosen[k]].T[chosen[p]]
                payoffs[offsets[p] : offsets[p + 1], offsets[k] : offsets[k + 1]] = block
        own = np.concatenate([m.c[which] for m, which in zip(matrices, chosen, strict=True)])
        return FiniteGame(offsets, own, payoffs)

    def _exact(self, p: int, which: slice) -> Exact:
        payoff, mine = self._given.problems[p].payoff, self._tables[p][which]
        with suppress(InvalidGameError):
            return payoff.exact_rows(mine, self._tables)
        # A term with no exact value, such as a root, is read from its floats.
        check = self._run.deadline.check
        blocks = [payoff.pair(k, mine, table, check) for k, table in enumerate(self._tables)]
        blocks[p] += payoff.own(mine, check)[:, None]
        return np.asarray(fractions(np.hstack(blocks)))


def whole_subgame(run: Run, sides: Sequence[Side]) -> Subgame | None:
    """The game itself, if it is finite or tiny, so that boxes of the means would not help."""
    tables = [side.listed for side in sides if side.listed is not None]
    if len(tables) < len(sides):
        return None
    is_tiny = sum(map(len, tables)) <= _TINY * len(sides)
    return Subgame(run, sides, tables) if is_tiny or all(side.is_finite for side in sides) else None


def _points(side: Side, table: Table) -> Table | None:
    if side.is_finite or side.spills or not side.is_discrete:
        return None
    return table[:, side.problem.integer]


def result_of(
    run: Run, checked: tuple[Profile, Sequence[Move]] | None, otherwise: Status
) -> Result:
    """The verdict on a profile with its best responses. Its supports join the sample."""
    verdict, sample = NashVerdict(run), run.sample
    for strategy in sample.strategies() if sum(sample.sizes()) > _MOST_SAMPLED else ():
        sample.remove(strategy, forget=True)
    if checked is not None:
        if not verdict.prefers(*checked):
            verdict.offer(checked[0])
        for support in checked[0].supports:
            for strategy in support:
                sample.add(strategy)
    return verdict.result(otherwise)
