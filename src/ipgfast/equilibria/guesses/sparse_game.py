"""The linear relaxation of a sparse game whose players have many rows, and its equilibria."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ipgfast._core.equilibria.release import release_all
from ipgfast.equilibria.guesses.relaxed_game import interactions_of, linear_players
from ipgfast.mip.numerics import power_of_two
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Entries, Indices, Vector
from ipgfast.model.structure import Structure

#: How many of the others' variables bear on a variable, on average.
_MOST_NEIGHBOURS = 32
#: A mean this near a bound differs from it by the rounding of probabilities.
_ON_BOUND = 1e-12


class SparseGame:
    """All players' optimality conditions, with variables, rows and payoffs in their own units."""

    def __init__(self, structure: Structure, programs: Sequence[Program]) -> None:
        terms, self._blocks, self.programs = structure.matrices or [], structure.blocks, programs
        lb = np.concatenate([own.lb for own in programs])
        ub = np.concatenate([own.ub for own in programs])
        limits = np.concatenate([own.row_upper for own in programs])
        floors = np.concatenate([own.row_lower for own in programs])
        n, size = len(lb), len(lb) + len(limits)
        self._units = units = power_of_two(ub - lb)
        firsts = np.cumsum([0] + [len(own.row_upper) for own in programs]).tolist()
        placed = zip(programs, firsts, self._blocks, strict=False)
        rows, users, weights, _ = Entries.placed(
            [(own.rows, first, block.start) for own, first, block in placed], (len(limits), n)
        )
        weights = weights * units[users]
        row_units = power_of_two(_means(rows, abs(weights), len(limits)))
        weights = weights / row_units[rows]
        targets, sources, effects, _ = interactions_of(structure)
        values = np.concatenate([own.c for own in terms]) * units
        effects = effects * units[sources] * units[targets]
        owners = np.arange(len(terms)).repeat([own.size for own in programs])
        sizes = abs(values) + _means(targets, abs(effects), n)
        payoff_units = power_of_two(_means(owners, sizes, len(terms)))[owners]
        self._columns = Entries(
            np.concatenate([sources, users, n + rows]),
            np.concatenate([targets, n + rows, users]),
            np.concatenate([-effects / payoff_units[targets], weights, -weights]),
            (size, size),
        ).to_sparse()
        # A row without a limit has a slack without bounds.
        sides = np.where(np.isfinite(limits), limits, 0)
        self._constants = np.append(values / payoff_units, sides / row_units)
        self._lower = np.append(lb / units, (sides - limits) / row_units)
        self._upper = np.append(ub / units, (sides - floors) / row_units)

    @classmethod
    def of(cls, structure: Structure) -> SparseGame | None:
        """``None`` unless payoffs are linear and sparse, and the vertices may be strategies."""
        players = linear_players(structure, _MOST_NEIGHBOURS)
        programs = [Program.of(own, "") for own in players]
        return cls(structure, programs) if programs and all(map(_may_be_hull, programs)) else None

    def equilibrium(
        self, means: Sequence[Vector], seed: int, work: int, check: Callable[[], object]
    ) -> tuple[list[Vector], int]:
        """Each player's point, or nothing if the search gave up; and the work spent."""
        arrays = self._columns, self._constants, self._lower, self._upper
        start = np.concatenate(means) / self._units
        for bounds in self._lower[: len(start)], self._upper[: len(start)]:
            start = np.where(abs(start - bounds) < _ON_BOUND, bounds, start)
        point, spent = release_all(*arrays, start, seed, work, check)
        return [] if point is None else [(point * self._units)[own] for own in self._blocks], spent


def _may_be_hull(program: Program) -> bool:
    """Rows that weigh whole numbers unequally nearly always leave fractional vertices."""
    rows, columns, weights, (count, _) = Entries.of(program.rows)
    uneven = abs(weights) > (1 + 1e-9) * _means(rows, abs(weights), count)[rows]
    return not (np.bincount(rows, uneven, count)[rows] * program.integer[columns]).any()


def _means(groups: Indices, values: Vector, count: int) -> Vector:
    members = np.bincount(groups, None, count).clip(1)
    return np.asarray(np.bincount(groups, values, count) / members)
