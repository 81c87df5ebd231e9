"""Turns one algebraic model, whose variables are shared out among players, into a game.

The Pyomo, gurobipy and MPS readers only translate into the plain data here, so that all of them
accept and refuse the same things.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows, feasible_set
from ipgfast.model.arrays import Indices, Mask, Sparse, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player

#: The owner of a variable or a constraint that was given to no player.
NOBODY: Final = -1


@dataclass(frozen=True)
class Variables:
    """Every variable of the model, which the rest refers to by position."""

    names: Sequence[str]
    lb: Vector
    ub: Vector
    integer: Mask


@dataclass
class Polynomial:
    """A constant, terms ``(i, coefficient)`` and products ``(i, j, coefficient)``."""

    constant: float = 0.0
    linear: list[tuple[int, float]] = field(default_factory=list)
    products: list[tuple[int, int, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Part:
    """One player's share of the model."""

    name: str | None
    columns: list[int]
    variable_names: list[str]
    objective: Polynomial
    minimize: bool


def build_game(
    variables: Variables, rows: Rows, parts: Sequence[Part], homes: Indices | None, name: str | None
) -> Game:
    """``homes`` says in whose part each constraint was written, if the model tells."""
    model = _Model(variables, parts)
    owners = model.row_owners(rows, homes)
    return Game([model.player(p, rows.take(owners == p)) for p in range(len(parts))], name)


def fold_range_slacks(
    rows: Rows, variables: Variables, needed: Collection[int]
) -> tuple[Rows, set[int]]:
    """Gurobi stores a range as an equation with a slack, which it names after the row.

    Returns the rows with their ranges back, and the slacks. Variables in ``needed`` stay.
    """
    columns = rows.matrix.tocsc(copy=True)
    lower, upper, slacks = rows.lower.copy(), rows.upper.copy(), set()
    for i in np.flatnonzero((np.diff(columns.indptr) == 1) & ~variables.integer).tolist():
        entry = columns.indptr[i]
        row, coefficient = columns.indices[entry], columns.data[entry]
        named = variables.names[i].removeprefix("MPS_") == f"Rg{rows.names[row]}"
        if named and i not in needed and abs(coefficient) == 1 and lower[row] == upper[row]:
            ends = coefficient * variables.lb[i], coefficient * variables.ub[i]
            lower[row], upper[row] = lower[row] - max(ends), upper[row] - min(ends)
            columns.data[entry] = 0
            slacks.add(i)
    return Rows(rows.names, sparse.csr_array(columns), lower, upper), slacks


class _Model:
    def __init__(self, variables: Variables, parts: Sequence[Part]) -> None:
        if not parts:
            raise InvalidGameError("players is empty: a game needs at least one player")
        self._variables, self._parts = variables, parts
        self._labels = [
            f"player {p if part.name is None else repr(part.name)}" for p, part in enumerate(parts)
        ]
        self._fixed = variables.lb == variables.ub
        self._owner = np.full(len(variables.names), NOBODY)
        self._position = np.zeros(len(variables.names), dtype=np.intp)
        for p, part in enumerate(parts):
            for position, i in enumerate(part.columns):
                if self._owner[i] != NOBODY:
                    raise InvalidGameError(
                        f"variable {variables.names[i]!r} is given to "
                        f"{self._labels[self._owner[i]]}, and again to {self._labels[p]}"
                    )
                self._owner[i], self._position[i] = p, position

    def row_owners(self, rows: Rows, homes: Indices | None) -> Indices:
        """A constraint is its home's, or else belongs to whoever owns its unfixed variables."""
        entries = rows.matrix.tocoo()
        owners = np.full(len(rows.names), NOBODY) if homes is None else homes.copy()
        live = ~self._fixed[entries.col] & (entries.data != 0)
        for chosen in (live, ~live):
            chosen = chosen & (owners[entries.row] == NOBODY) & (self._owner[entries.col] != NOBODY)
            owners[entries.row[chosen]] = self._owner[entries.col[chosen]]
        owners[owners == NOBODY] = 0  # only constants are left: they hold for all, or for none
        foreign = live & (self._owner[entries.col] != owners[entries.row])
        if foreign.any():
            row, i = entries.row[foreign.argmax()], entries.col[foreign.argmax()]
            where = f"constraint {rows.names[row]!r}"
            self._check_owned(i, where)
            raise InvalidGameError(
                f"{where} joins {self._labels[owners[row]]} and {self._labels[self._owner[i]]}, "
                f"who owns {self._variables.names[i]!r}; a player's constraints may involve only "
                "their own variables"
            )
        return owners

    def player(self, p: int, rows: Rows) -> Player:
        part, variables = self._parts[p], self._variables
        own = np.array(part.columns, dtype=np.intp)
        shift = rows.matrix @ np.where(self._fixed & (self._owner != p), variables.lb, 0.0)
        rows = Rows(rows.names, rows.matrix[:, own], rows.lower - shift, rows.upper - shift)
        return Player(
            **self._payoff(p),
            **feasible_set(rows, variables.lb[own], variables.ub[own]),
            integrality=variables.integer[own],
            name=part.name,
            variable_names=_distinct(part.variable_names),
        )

    def _payoff(self, p: int) -> dict[str, Any]:
        """The arguments of `Player` that state the payoff."""
        part = self._parts[p]
        where, sign = f"the objective of {self._labels[p]}", -1.0 if part.minimize else 1.0
        objective = self._reduced(p, where)
        size, constant = len(part.columns), objective.constant
        linear = {p: np.zeros(size)}
        for i, coefficient in objective.linear:
            k = int(self._owner[i])
            if k != NOBODY:
                if k not in linear:
                    linear[k] = np.zeros(len(self._parts[k].columns))
                linear[k][self._position[i]] += sign * coefficient
            elif self._fixed[i]:
                constant += coefficient * self._variables.lb[i]
            elif coefficient:
                self._check_owned(i, where)
        matrices = self._product_matrices(objective.products, size, sign)
        own = matrices.pop(p, None)
        return {
            "c": linear.pop(p),
            "constant": sign * constant + 0.0,
            "Q": None if own is None else -(own + own.T),
            "interactions": matrices,
            "externalities": linear,
        }

    def _product_matrices(
        self, products: list[tuple[int, int, float]], size: int, sign: float
    ) -> dict[int, Sparse]:
        table = np.array(products, dtype=np.float64).reshape(-1, 3)
        other, own = table[:, :2].astype(np.intp).T
        matrices = {}
        for k in np.unique(self._owner[other]).tolist():
            chosen = self._owner[other] == k
            places = self._position[other[chosen]], self._position[own[chosen]]
            shape = len(self._parts[k].columns), size
            matrices[k] = sparse.csr_array((sign * table[chosen, 2], places), shape=shape)
        return matrices

    def _reduced(self, p: int, where: str) -> Polynomial:
        """The objective, with a variable of player p second in every product."""
        given, variables = self._parts[p].objective, self._variables
        reduced = Polynomial(given.constant, list(given.linear))
        owner = self._owner.tolist()
        for i, j, coefficient in given.products:
            if owner[i] == p or (owner[j] != p and self._fixed[j]):
                i, j = j, i
            if coefficient == 0:
                continue
            if owner[j] == p and owner[i] != NOBODY:
                reduced.products.append((i, j, coefficient))
            elif self._fixed[i]:
                reduced.linear.append((j, coefficient * variables.lb[i]))
            elif i == j and variables.integer[i] and variables.lb[i] >= 0 and variables.ub[i] <= 1:
                reduced.linear.append((i, coefficient))
            else:
                self._check_owned(i, where)
                self._check_owned(j, where)
                raise InvalidGameError(
                    f"{where} has the term {variables.names[i]} * {variables.names[j]}, with no "
                    "variable of their own. It changes no incentive, so leave it out"
                )
        return reduced

    def _check_owned(self, i: int, where: str) -> None:
        if self._owner[i] == NOBODY:
            raise InvalidGameError(
                f"{where} uses the variable {self._variables.names[i]!r}, which belongs to no "
                "player; give it to one, or fix it"
            )


def _distinct(names: list[str]) -> list[str]:
    """Gurobi lets variables share a name. The later ones get a number."""
    taken, distinct = set(names), {}
    for position, name in enumerate(names):
        if name in distinct:
            name = f"{name}#{position}"
            while name in taken:
                name += "#"
        distinct[name] = position
    return list(distinct)
