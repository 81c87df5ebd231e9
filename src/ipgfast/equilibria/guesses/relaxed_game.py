"""The linear relaxation of a game whose players have few rows, and its equilibria."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipgfast._core.equilibria.relaxed import relaxed_equilibrium
from ipgfast._core.responses.knapsack import in_whole_units
from ipgfast.model.arrays import (
    Entries,
    Mask,
    Table,
    Vector,
    nonzeros,
    symmetric_part,
    to_dense,
    whole_range,
)
from ipgfast.model.player import Player, tight_bounds
from ipgfast.model.structure import Structure

#: A step of the search takes time with the cube of all players' rows together.
_MOST_ROWS = 64
#: No mixture fills more of one player's rows.
_MOST_ROWS_EACH = 8
#: The most variables that may interact as one item, beyond one for each player.
_SPARE_VARIABLES = 30
#: Variables × the size of an item, which is how many numbers the search holds, twice over.
_MOST_ENTRIES = 10_000_000


class Polytope(NamedTuple):
    """A strategy set, with finite bounds."""

    lb: Vector
    ub: Vector
    integer: Mask
    #: A line for each variable, and a column for each row. In whole numbers where it can be.
    weights: Table
    capacities: Vector
    equations: Mask


class Optimum(NamedTuple):
    """A player's part in an equilibrium of the relaxation."""

    point: Vector
    #: Whether each row has a price.
    priced: Mask
    #: For each row, the unused capacity that would cost, or move, as much as the payoff scale.
    worth: Vector
    #: How many variables are strictly between their bounds.
    split: int


class RelaxedGame:
    """Variables are shares of their ranges, and payoffs and rows are in units of their own size."""

    def __init__(self, structure: Structure, sets: Sequence[Polytope], largest_item: int) -> None:
        self.sets, self._blocks, self._largest_item = sets, structure.blocks, largest_item
        #: Whether a search has shown that too many variables interact as one item.
        self.is_entangled = False
        terms, width = structure.matrices or [], max(1, *[len(own.capacities) for own in sets])
        self._lb = lb = np.concatenate([own.lb for own in sets])
        self._ranges = ranges = np.concatenate([own.ub for own in sets]) - lb
        self._owners = owners = np.arange(len(sets)).repeat([len(own.lb) for own in sets])
        self._c = np.concatenate([own.c for own in terms])
        self._terms = interactions_of(structure)
        targets, sources, effects, _ = self._terms
        values = (self._c + self._terms @ lb) * ranges
        effects = effects * ranges[targets] * ranges[sources]
        sizes = abs(values) + np.bincount(targets, abs(effects), len(lb)) / len(sets)
        self._payoff_units = _unit(np.array([sizes[block].mean() for block in self._blocks]))
        units = self._payoff_units[owners]
        weights, capacities = np.zeros((len(lb), width)), np.ones((len(sets), width))
        equations, self._row_units = np.zeros(capacities.shape, np.uint8), []
        for p, (own, block) in enumerate(zip(sets, self._blocks, strict=True)):
            rows, scaled = len(own.capacities), own.weights * ranges[block, None]
            unit = _unit(abs(scaled).mean(axis=0))
            weights[block, :rows] = scaled / unit
            capacities[p, :rows] = (own.capacities - own.lb @ own.weights) / unit
            equations[p, :rows] = own.equations
            self._row_units.append(unit)
        if not effects.all():
            targets, sources, effects = (a[effects != 0] for a in (targets, sources, effects))
        self._arrays = (
            owners, values / units, weights, capacities, equations,
            targets, sources, effects / units[targets],
        )  # fmt: skip

    @classmethod
    def of(cls, structure: Structure) -> RelaxedGame | None:
        """``None`` unless payoffs are linear and sparse, and strategy sets bounded by few rows."""
        problems = structure.problems
        variables = sum(own.size for own in problems)
        largest_item = min(len(problems) + _SPARE_VARIABLES, _MOST_ENTRIES // max(variables, 1))
        rows = max([_rows_of(own.constraints) for own in problems if own.constraints], default=0)
        if rows > _MOST_ROWS_EACH or rows * len(problems) > _MOST_ROWS:
            return None
        if not (players := linear_players(structure, largest_item)):
            return None
        sets = [found for own in players if (found := polytope_of(own)) is not None]
        return cls(structure, sets, largest_item) if len(sets) == len(players) else None

    def equilibrium(self, seed: int, check: Callable[[], object]) -> list[Optimum]:
        """Each player's part, or nothing if the search is lost."""
        found, self.is_entangled = relaxed_equilibrium(
            self._arrays, self._largest_item, seed, check
        )
        if found is None or not all(np.isfinite(array).all() for array in found):
            return []
        shares, prices = found[0].clip(0, 1), abs(found[1])
        point = self._lb + shares * self._ranges
        size, inside = abs(point), (shares > 0) & (shares < 1)
        terms = size * (abs(self._c) + abs(self._terms) @ size)
        scales = np.bincount(self._owners, terms) / self._payoff_units
        optima = []
        for block, units, own, scale in zip(
            self._blocks, self._row_units, prices, scales, strict=True
        ):
            price = own[: len(units)]
            worth = scale * units / np.maximum(price, 0.5)
            optima.append(Optimum(point[block], price > 0, worth, int(inside[block].sum())))
        return optima


def linear_players(structure: Structure, most_neighbours: int) -> list[Player]:
    """All players, if all are linear programs with so few interactions a variable; or none."""
    terms, problems = structure.matrices, structure.problems
    players = [own.constraints for own in problems if own.constraints and own.size]
    if terms is None or len(players) < len(problems):
        return []
    if any(symmetric_part(own.Q) is not None for own in terms):
        return []
    entries = sum(nonzeros(matrix) for own in terms for matrix in own.interactions.values())
    return players if entries <= most_neighbours * sum(own.size for own in players) else []


def interactions_of(structure: Structure) -> Entries:
    """What all players' variables add to the value of each, which has a row."""
    blocks = structure.blocks
    placed = [
        (matrix, blocks[k].start, block.start)
        for own, block in zip(structure.matrices or [], blocks, strict=True)
        for k, matrix in own.interactions.items()
    ]
    return Entries.placed(placed, (blocks[-1].stop, blocks[-1].stop)).transposed()


def _rows_of(player: Player) -> int:
    return sum(len(limits) for limits in (player.b_ub, player.b_eq) if limits is not None)


def polytope_of(player: Player) -> Polytope | None:
    """``None`` if neither bounds nor single rows keep every variable finite."""
    (lb, ub), integer = tight_bounds(player), player.integrality.view(bool)
    rows = []
    for matrix, limits, equal in (
        (player.A_ub, player.b_ub, False),
        (player.A_eq, player.b_eq, True),
    ):
        if matrix is not None and limits is not None:
            given = zip(to_dense(matrix), limits.tolist(), strict=True)
            rows += [(*_whole(*row, integer), equal) for row in given if row[1] < np.inf]
    if not np.isfinite(ub - lb).all():
        for row, limit, equal in rows:
            for sign in (1, -1) if equal else (1,):
                lb, ub = _implied_bounds(sign * row, sign * limit, lb, ub)
        lb, ub = np.where(integer, whole_range(lb, ub), (lb, ub))
        if not np.isfinite(ub - lb).all():
            return None
    weights = np.array([row[0] for row in rows]).reshape(len(rows), player.size).T
    capacities, equations = np.array([row[1] for row in rows]), [row[2] for row in rows]
    return Polytope(lb, ub, integer, weights, capacities, np.array(equations, bool))


def _whole(row: Vector, limit: float, integer: Mask) -> tuple[Vector, float]:
    """The row in whole numbers, if it can be, with a limit that whole points can reach."""
    largest = abs(row).argmax()
    whole = in_whole_units(np.ascontiguousarray(row), 0)[0]
    if not row[largest] or (whole % 1).any():
        return row, limit
    limit *= whole[largest] / row[largest]
    if row[~integer].any():
        return whole, limit
    return whole, whole_range(np.zeros(1), np.array([limit]))[1].item()


def _implied_bounds(row: Vector, limit: float, lb: Vector, ub: Vector) -> tuple[Vector, Vector]:
    """Those that are infinite become what the row allows when all else is at its lightest."""
    lightest = np.where(row > 0, lb, np.where(row < 0, ub, 0))
    if not np.isfinite(lightest).all():
        return lb, ub
    farthest = lightest + (limit - row @ lightest) / np.where(row == 0, 1, row)
    lower = np.where((row < 0) & np.isinf(lb), farthest, lb)
    return lower, np.where((row > 0) & np.isinf(ub), farthest, ub)


def _unit(magnitudes: Vector) -> Vector:
    """The power of two at or above each magnitude, so that dividing by it is exact."""
    return np.ldexp(1.0, np.frexp(magnitudes)[1])
