"""The polyhedron whose complementary vertices are the extreme equilibria, in exact arithmetic.

A point gives each strategy a probability, and a loss against a value of its player's. Neither is
negative. It is an equilibrium if no strategy has both.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.finite.extreme import POSITIVE, ZERO, Vertices
from ipgfast.finite.extreme.game import RationalGame, Vertex

#: The operations between two pauses of a search: about ten milliseconds.
SLICE = 10_000_000

_Part: TypeAlias = tuple[list[int], list[int], list[list[int]]]


class Limit(NamedTuple):
    """A whole number for each strategy of a player, whose expectation must not be negative."""

    player: int
    numbers: list[int]


class Polyhedron:
    """It runs one `search` at a time, within the limits. Questions about a vertex ignore both."""

    def __init__(self, game: RationalGame, limits: Sequence[Limit] = ()) -> None:
        self._game, self._size, self._limits = game, len(game.owners), limits

    def search(
        self, playable: Iterable[int] | None = None, best: Iterable[int] = ()
    ) -> Iterator[Vertex | None]:
        """The vertices that play only the first strategies, and have the second as best responses.

        ``None`` marks a pause. With means, a vertex may come again, and need not be extreme.
        """
        self._main.start(self._face(playable, best))
        return self._vertices(self._main)

    def is_on_continuum(self, vertex: Vertex) -> bool:
        """Whether a segment of equilibria begins at it."""
        if vertex.played == vertex.best_responses and not self._game.has_means:
            return False
        self._spare.start(self._face(vertex.best_responses, vertex.played))
        return any(other and other.key != vertex.key for other in self._vertices(self._spare))

    def is_extreme(self, vertex: Vertex) -> bool:
        """Whether it lies on no line in the space of means that keeps its best responses."""
        playable = [i for p in range(len(self._game.blocks)) for i in self._playable(vertex, p)]
        return (
            playable == vertex.played
            or self._spare.start(self._face(playable, vertex.best_responses))[1]
        )

    @cached_property
    def _main(self) -> Vertices:
        return self._kernel(self._limits)

    @cached_property
    def _spare(self) -> Vertices:
        return self._kernel(())

    def _kernel(self, limits: Sequence[Limit]) -> Vertices:
        game, players = self._game, list(range(len(self._game.blocks)))
        halves = [([0], [1]), ([1], [0])] if len(players) == 2 else [(players, players)]
        parts = [self._part(replying, mixing, limits) for replying, mixing in halves]
        units = [int(abs(gains).max()).bit_length() for gains in game.gains]
        return Vertices(game.owners, units, parts, len(limits), game.check)

    def _vertices(self, kernel: Vertices) -> Iterator[Vertex | None]:
        pause = kernel.work + SLICE
        while not kernel.is_over:
            self._game.check()
            if (found := kernel.next(pause - kernel.work)) is not None:
                yield self._game.vertex(*found)
                pause -= SLICE // 200  # what Python does with it
            if kernel.work > pause:
                yield None
                pause = kernel.work + SLICE

    def _face(self, playable: Iterable[int] | None, best: Iterable[int]) -> NDArray[np.uint8]:
        decisions = np.zeros(2 * self._size, np.uint8)
        if playable is not None:
            decisions[: self._size] = ZERO
            decisions[list(playable)] = 0
        decisions[[self._size + i for i in best]] = ZERO
        return decisions

    def _part(self, replying: list[int], mixing: list[int], limits: Sequence[Limit]) -> _Part:
        """The equations that join some players' losses to some players' probabilities.

        They are solved for all losses but each player's first, and for each first probability.
        """
        game, size = self._game, self._size
        firsts = [game.offsets[k] for k in mixing]
        others = [i for k in mixing for i in range(game.offsets[k] + 1, game.offsets[k + 1])]
        their_firsts = [game.offsets[game.owners[i]] for i in others]
        nonbasic = others + [size + game.offsets[p] for p in replying]
        basic: list[int] = []
        rows: list[list[int]] = []

        def add(variables: Iterable[int], linear: NDArray[np.object_], p: int | None) -> None:
            """Rows that are linear in all probabilities, plus player p's first loss."""
            basic.extend(variables)
            slopes = (linear[:, others] - linear[:, their_firsts]).tolist()
            losses = [int(p == q) for q in replying]
            rows.extend(
                [a, *b, *losses] for a, b in zip(linear[:, firsts].sum(axis=1), slopes, strict=True)
            )

        for p in replying:
            game.check()
            block, losses = game.blocks[p], -game.gains[p][1:]
            if p not in mixing:  # what does not depend on the opponent joins what does
                losses[:, game.blocks[mixing[0]]] += losses[:, [block.start]]
            add(range(size + block.start + 1, size + block.stop), losses, p)
        for k in mixing:
            block, points = game.blocks[k], game.points[k]
            numbered = [(block.start, [1] + [0] * (block.stop - block.start - 1))]
            numbered += [
                (2 * size + n, own.numbers) for n, own in enumerate(limits) if own.player == k
            ]
            means = [] if points is None else points.T.tolist()
            numbered += [(2 * size + len(limits) + k, mean) for mean in means]
            linear = np.zeros((len(numbered), size), object)
            linear[:, block] = np.array([numbers for _, numbers in numbered], object)
            add([variable for variable, _ in numbered], linear, None)
        return basic, nonbasic, rows

    def _playable(self, vertex: Vertex, p: int) -> list[int]:
        """Player p's strategies that are in some mixture with the vertex's mean."""
        game, points = self._game, self._game.points[p]
        played = [i for i in vertex.played if game.owners[i] == p]
        tied = [i for i in vertex.best_responses if game.owners[i] == p]
        if points is None:
            return played
        *mean, denominator = cast(tuple[int, ...], vertex.key[p])
        table = points[[i - game.offsets[p] for i in tied]]
        # Where the mean is as low or as high as it can be, so is every strategy in the mixture.
        errors = table * denominator - np.array(mean, object)
        is_at_end = (errors >= 0).all(axis=0) | (errors <= 0).all(axis=0)
        kept = np.flatnonzero((errors[:, is_at_end] == 0).all(axis=1))
        if (tied := [tied[at] for at in kept]) == played:
            return played
        # Its rows are the errors of the mean and of the sum, as losses that are held at zero.
        columns = table[kept].T.tolist()
        rows = [[-a, *(denominator * x for x in row)] for a, row in zip(mean, columns, strict=True)]
        rows.append([-1] + [1] * len(tied))
        size = max(len(tied), len(rows))
        part = list(range(size, size + len(rows))), list(range(len(tied))), rows
        mixtures = Vertices([0] * size, [0], [part], 0, game.check)

        def can_play(at: int) -> bool:
            decisions = np.repeat(np.array([0, ZERO], np.uint8), size)
            decisions[at] = POSITIVE
            return mixtures.start(decisions)[0]

        return [i for at, i in enumerate(tied) if i in played or can_play(at)]
