"""The two families: how each charges for a load, and its saved form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ipgfast.documents import arrays
from ipgfast.documents.tree import Node
from ipgfast.games._congestion import saved
from ipgfast.games._congestion.resources import (
    Choices,
    Names,
    Paths,
    greatest_loads,
    load_of,
)
from ipgfast.model.arrays import Mask, Table, Vector, as_vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, with_family
from ipgfast.responses.family import FamilyRules


class NetworkFormation(FamilyRules):
    name = "network_formation"
    picture, version = "network", 2

    @classmethod
    def game(
        cls, paths: Paths, names: Names, weights: Vector, costs: Vector, name: str | None
    ) -> Game:
        _check_weights(weights)
        load = load_of(paths.uses(), weights, {-1: 0.0 - costs})
        game = Game(paths.players(load, names, costs < 0), name)
        parameters = {**paths.arguments(), "players": names, "weights": weights, "costs": costs}
        return with_family(game, cls(parameters))

    def to_json(self) -> dict[str, Any]:
        return saved.to_json(self.parameters)

    @classmethod
    def from_json(cls, node: Node, name: str | None, cycle_limit: int | None) -> Game:
        node.allow(("name", *saved.NETWORK, *saved.PLAYERS, "costs"))
        paths = saved.read_paths(node)
        names, weights = saved.read_players(node, paths)
        costs = arrays.read_repeated(node["costs"], len(paths.resources))
        with node.blamed():
            return cls.game(paths, names, weights, as_vector(costs, "costs"), name)


class Congestion(FamilyRules):
    name = "congestion"
    version = 2

    @property
    def picture(self) -> str:  # type: ignore[override]
        return "network" if "arcs" in self.parameters else "strategies"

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
        gainful: Any
        if kind == "delays":
            _check_delays(lengths, most, weights, choices.resources)
            table = _continued(table, lengths)
            payoff, gainful = 0.0 - np.pad(table, [(0, 0), (1, 0)]), (table < 0).any(axis=1)
        else:
            payoff = {k: 0.0 - own for k, own in enumerate(table.T) if own.any() or not k}
            gainful = _may_dip(table, weights.min())
        game = Game(choices.players(load_of(uses, weights, payoff), names, gainful), name)
        parameters = {**choices.arguments(), "players": names, "weights": weights, kind: rows}
        return with_family(game, cls(parameters))

    def to_json(self) -> dict[str, Any]:
        return saved.to_json(self.parameters)

    @classmethod
    def from_json(cls, node: Node, name: str | None, cycle_limit: int | None) -> Game:
        kind = "coefficients" if node.get("delays") is None else "delays"
        has_arcs = node.get("arcs") is not None
        node.allow(("name", *(saved.NETWORK if has_arcs else saved.SUBSETS), *saved.PLAYERS, kind))
        choices = saved.read_paths(node) if has_arcs else saved.read_subsets(node)
        names, weights = saved.read_players(node, choices)
        rows = saved.read_rows(node[kind], len(choices.resources))
        with node.blamed():
            return cls.game(choices, names, weights, kind, rows, name)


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
            f"the resource {resources[r]} can have {most[r]:g} users, but its row of "
            f"delays ends after {lengths[r]}"
        )


def _continued(table: Table, lengths: Any) -> Table:
    """A short row repeats its last entry."""
    columns = np.minimum(np.arange(table.shape[1]), np.maximum(lengths - 1, 0)[:, None])
    return np.take_along_axis(table, columns, axis=1)


def _may_dip(coefficients: Table, least: float) -> Mask:
    """Which polynomials may be negative at a load above the least.

    By Abel's summation, one is not if its terms at that load have no negative sum from the top.
    """
    with np.errstate(all="ignore"):
        terms = coefficients * least ** np.arange(coefficients.shape[1])
        is_safe = (terms[:, ::-1].cumsum(axis=1) >= 0).all(axis=1)
    return np.asarray(~is_safe & (coefficients < 0).any(axis=1))
