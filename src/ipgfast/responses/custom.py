"""Payoffs and best responses of a player who is given by functions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ipgfast.model.arrays import Table, Vector, as_vector
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.deadline import Deadline, TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.names import Opponent
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.responses.terms import Term, reported

#: How many payoffs of listed strategies a player remembers between rounds: 64 MB.
_REMEMBERED_ENTRIES = 2**23
#: A user's response is called wrong only if it falls this far short, since it may well come from a
#: numerical optimiser.
_SHORTFALL = 1e-6


class CustomResponder:
    name = "custom"

    def __init__(self, game: Game, p: int, deadline: Deadline) -> None:
        player, label = game.players[p], game._labels[p]
        assert isinstance(player, CustomPlayer)
        self._game, self._p, self._player, self._deadline = game, p, player, deadline
        own = player.own
        self._own = None if own is None else Term(own, f"{label}: own", deadline, own=True)
        self._terms = {
            k: Term(function, f"{label}: the interaction with {game._labels[k]}", deadline)
            for k, function in game._functions[p].items()
        }
        #: What the listed strategies get from an opponent's strategy, least recently used first.
        self._columns: dict[tuple[int, bytes], Vector] = {}

    def own(self, x: Vector) -> float:
        return float(self._own_values(x[None])[0])

    def pair(self, k: int, mine: Table, theirs: Table) -> Table:
        """What each of this player's rows gets from each of opponent k's rows."""
        return self._terms[k].table(mine, theirs)

    def expected(self, mine: Table, profile: Sequence[MixedStrategy]) -> tuple[Vector, Vector]:
        """What each row gets against the opponents, and the sum of its terms' magnitudes."""
        values = self._own_values(mine)
        magnitudes = abs(values)
        for k in self._terms:
            block = self.pair(k, mine, profile[k].support)
            values += block @ profile[k].probabilities
            magnitudes += abs(block) @ profile[k].probabilities
        return values, magnitudes

    def spread(self, profile: Sequence[MixedStrategy]) -> float:
        """How far apart the listed strategies' payoffs lie. Infinite where that is not known."""
        if self._player.strategies is not None:
            with suppress(TimeLimitReached):
                return float(np.ptp(self._listed_values(self._player.strategies, profile)))
        return math.inf

    def best_response(self, profile: Sequence[MixedStrategy]) -> Vector:
        """A profile of zeros asks what the player does alone, and need not be feasible."""
        self._deadline.check()
        alone = not any(strategy.support.any() for strategy in profile)
        if alone:
            profile = [MixedStrategy._pure(_absence(player)) for player in self._game.players]
        if self._player.strategies is not None:
            return self._scan(self._player.strategies, profile)
        assert self._player.best_response is not None
        what = f"{self._game._labels[self._p]}: best_response"
        with reported(what):
            answer = self._player.best_response(Opponents(self._game, self._p, profile))
        size = self._player.size
        is_scalar = np.isscalar(answer) or getattr(answer, "shape", None) == ()
        if answer is None or (is_scalar and size != 1):
            raise InvalidGameError(f"{what} must return {size} numbers, not {answer!r}")
        response = as_vector(answer, f"{what}'s answer", size)
        if not alone:
            self._check_not_beaten(response, profile, what)
        return response

    def _own_values(self, mine: Table) -> Vector:
        return np.zeros(len(mine)) if self._own is None else self._own.table(mine)[:, 0]

    def _check_not_beaten(self, x: Vector, profile: Sequence[MixedStrategy], what: str) -> None:
        """A poor response would hide deviations. This catches those that are known to be poor."""
        played = profile[self._p].support
        values, magnitudes = self.expected(np.vstack([played, x]), profile)
        if values.max() - values[-1] > _SHORTFALL * max(magnitudes.max(), 1):
            raise InvalidGameError(
                f"{what} is not exact, or does not match the payoff terms: its answer {x} earns "
                f"{values[-1]:.9g}, but {played[values.argmax()]} earns {values.max():.9g}"
            )

    def _scan(self, listed: Table, profile: Sequence[MixedStrategy]) -> Vector:
        try:
            return np.array(listed[self._listed_values(listed, profile).argmax()])
        except TimeLimitReached:
            raise TimeLimitReached(np.array(listed[0])) from None

    def _listed_values(self, listed: Table, profile: Sequence[MixedStrategy]) -> Vector:
        values = self._listed_own_values.copy()
        for k in self._terms:
            for y, weight in zip(profile[k].support, profile[k].probabilities, strict=True):
                self._deadline.check()
                values += weight * self._column(listed, k, y)
        return values

    @cached_property
    def _listed_own_values(self) -> Vector:
        assert self._player.strategies is not None
        return self._own_values(self._player.strategies)

    def _column(self, listed: Table, k: int, y: Vector) -> Vector:
        key = k, y.tobytes()
        column = self._columns.pop(key, None)
        if column is None:
            column = self.pair(k, listed, y[None])[:, 0]
        if self._columns and len(self._columns) * (len(listed) + len(y)) > _REMEMBERED_ENTRIES:
            del self._columns[next(iter(self._columns))]
        self._columns[key] = column
        return column


class Opponents(Mapping[Opponent, MixedStrategy]):
    """Looks up by index or by name. Iteration meets each opponent once, by index."""

    def __init__(self, game: Game, p: int, profile: Sequence[MixedStrategy]) -> None:
        self._indices: dict[Opponent, int] = {k: k for k in range(len(profile)) if k != p}
        self._strategies = {
            k: MixedStrategy._trusted(mixed.support.copy(), mixed.probabilities.copy())
            for k, mixed in enumerate(profile)
            if k != p
        }
        for k in self._strategies:
            if (name := game.players[k].name) is not None:
                self._indices[name] = k

    def __getitem__(self, opponent: Opponent) -> MixedStrategy:
        return self._strategies[self._indices[opponent]]

    def __iter__(self) -> Iterator[Opponent]:
        return iter(self._strategies)

    def __len__(self) -> int:
        return len(self._strategies)

    def __repr__(self) -> str:
        return repr(self._strategies)


def _absence(player: Player | CustomPlayer) -> Vector:
    """Zeros, or the nearest that the bounds or the list allow: a term may be undefined at zero."""
    if isinstance(player, Player):
        return np.zeros(player.size).clip(player.lb, player.ub)
    if player.strategies is None:
        return np.zeros(player.size)
    nearest: Vector = player.strategies[abs(player.strategies).sum(axis=1).argmin()]
    return nearest
