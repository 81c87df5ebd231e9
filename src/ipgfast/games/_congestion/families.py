"""The two families: how each charges for a load, and its saved form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ipgfast.games._congestion.resources import Paths, Subsets, greatest_loads, load_of
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, with_family
from ipgfast.model.text import counted
from ipgfast.responses.family import FamilyRules

Choices: TypeAlias = Subsets | Paths
Names: TypeAlias = Sequence[str | None]


class NetworkFormation(FamilyRules):
    name = "network_formation"

    @classmethod
    def game(
        cls, paths: Paths, names: Names, weights: Vector, costs: Vector, name: str | None
    ) -> Game:
        _check_weights(weights)
        load = load_of(paths.uses(), weights, {-1: 0.0 - costs})
        game = Game(paths.players(load, names, costs < 0), name)
        parameters = {"choices": paths, "names": names, "weights": weights, "costs": costs}
        return with_family(game, cls(parameters))


class Congestion(FamilyRules):
    name = "congestion"

    @classmethod
    def game(
        cls,
        choices: Choices,
        names: Names,
        weights: Vector,
        kind: str,
        rows: Sequence[Vector],
        name: str | None,
    ) -> Game:
        """The rows are of the ``kind`` "delays" or "coefficients"."""
        _check_weights(weights)
        uses, lengths = choices.uses(), np.array(list(map(len, rows)))
        most = greatest_loads(uses, weights)
        table = np.zeros((len(rows), max(lengths.max(), 1)))
        table[np.arange(table.shape[1]) < lengths[:, None]] = np.concatenate(rows)
        payoff: Any
        if kind == "delays":
            _check_delays(lengths, most, weights, choices.resources)
            table = _continued(table, lengths)
            payoff, gainful = 0.0 - np.pad(table, [(0, 0), (1, 0)]), (table < 0).any(axis=1)
        else:
            payoff = {k: 0.0 - own for k, own in enumerate(table.T) if own.any() or not k}
            gainful = _dips(table, weights.min(), most)
        game = Game(choices.players(load_of(uses, weights, payoff), names, gainful), name)
        parameters = {"choices": choices, "names": names, "weights": weights, kind: rows}
        return with_family(game, cls(parameters))


def _check_weights(weights: Vector) -> None:
    if (weights <= 0).any():
        p = weights.argmin()
        raise InvalidGameError(f"weights must be positive, but weights[{p}] is {weights[p]:g}")


def _check_delays(lengths: Any, most: Vector, weights: Vector, resources: Sequence[str]) -> None:
    if (weights != np.rint(weights)).any():
        raise InvalidGameError(
            "delays are by number of users, so weights must be whole: give coefficients instead"
        )
    if (is_short := lengths < most).any():
        r = int(is_short.argmax())
        raise InvalidGameError(
            f"the resource {resources[r]} can have {counted(int(most[r]), 'user')}, but its row of "
            f"delays ends after {lengths[r]}"
        )


def _continued(table: Table, lengths: Any) -> Table:
    """A short row repeats its last entry."""
    columns = np.minimum(np.arange(table.shape[1]), np.maximum(lengths - 1, 0)[:, None])
    return np.take_along_axis(table, columns, axis=1)


def _dips(coefficients: Table, least: float, most: Vector) -> Mask:
    """Which polynomials are negative at some load from the least to their greatest."""
    dips = np.zeros(len(coefficients), bool)
    for r in np.flatnonzero((coefficients < 0).any(axis=1) & (most > 0)):
        delay = np.polynomial.Polynomial(coefficients[r])
        turns = delay.trim().deriv().roots().real.clip(least, most[r])
        dips[r] = delay(np.append(turns, [least, most[r]])).min() < 0
    return dips
