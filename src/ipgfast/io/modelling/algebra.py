"""Turns one algebraic model, whose variables are shared out among players, into a game.

The Pyomo, gurobipy and MPS readers only translate into a `Statement`, so that all of them
accept and refuse the same things.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, Final

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.constraints import Rows, feasible_set, without_implied_sides
from ipgfast.io.modelling.definitions import Definitions
from ipgfast.io.modelling.elimination import eliminated
from ipgfast.io.modelling.nonlinear import Expressions, unowned
from ipgfast.io.modelling.shared import Binding, Layout, bindings, shared_constraints
from ipgfast.io.modelling.statement import NOBODY, Polynomial, Statement, Variables
from ipgfast.io.modelling.switches import with_switches
from ipgfast.model.arrays import Entries, Indices, Mask, Sparse, Vector, as_matrix, as_vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.conditions import Condition, NonlinearPlayer
from ipgfast.model.formulas.nodes import Node
from ipgfast.model.game import Game, with_defined
from ipgfast.model.player import Player
from ipgfast.model.shared import SharedConstraint
from ipgfast.model.shared.defined import Defined
from ipgfast.model.tolerances import LAST_PLACES

#: The owner of a constraint that joins players.
_SEVERAL: Final = -2


def build_game(statement: Statement, name: str | None, binds: Any = None) -> Game:
    if not statement.parts:
        raise InvalidGameError("players is empty: a game needs at least one player")
    is_restricted = statement.restrictions or statement.ordered_sets
    if is_restricted:
        statement = with_switches(eliminated(statement))
    model, expressions = _Model(statement), None
    bound = model.substitute(binds)
    owners = model.row_owners()
    if is_restricted or any(isinstance(part.objective, Node) for part in statement.parts):
        own_rows = model.rows.take(owners != _SEVERAL)
        expressions = Expressions(statement, model.definitions, own_rows)
    players = [
        model.player(p, model.rows.take(owners == p), expressions)
        for p in range(len(statement.parts))
    ]
    game = Game(players, name, shared=model.shared(owners == _SEVERAL, bound))
    return with_defined(game, model.defined(expressions.formulas() if expressions else []))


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
    def __init__(self, statement: Statement) -> None:
        self._variables, self.rows = statement.variables, statement.rows.checked()
        self._parts, self._homes, self._labels = statement.parts, statement.homes, statement.labels
        self.definitions: Definitions | None = None
        self._fixed = self._variables.lb == self._variables.ub
        self._owner, self._position = statement.places()

    def substitute(self, binds: Any) -> list[Binding]:
        """Rid the rows and objectives of the variables that equations define.

        The bounds of such a variable become a row. An equation that ``binds`` names defines none.
        """
        variables, given = self._variables, len(self.rows.names)
        unknown = (self._owner == NOBODY) & ~self._fixed
        limited = np.flatnonzero(unknown & (np.isfinite(variables.lb) | np.isfinite(variables.ub)))
        rows = self.rows.joined(self._bounds(limited)) if len(limited) else self.rows
        bound = bindings(binds, rows.names, [part.name for part in self._parts])
        is_free = rows.lower == rows.upper
        for binding in bound:
            is_free &= ~binding.rows
        equations = np.flatnonzero(is_free)
        equations = equations[np.argsort(self._homes[equations] != NOBODY, kind="stable")]
        self._homes = np.append(self._homes, np.full(len(limited), NOBODY))
        is_bound = np.arange(len(rows.names)) >= given
        if unknown.any():
            fixed = {i: float(variables.lb[i]) for i in np.flatnonzero(self._fixed).tolist()}
            definitions = Definitions.of(rows, equations, unknown, fixed)
            self._check_definitions(definitions, rows)
            is_idle = np.append(np.zeros(given, bool), ~np.isin(limited, definitions.columns))
            is_idle[definitions.sources] = True
            rows = definitions.in_rows(rows.freed(is_idle))
            rows = without_implied_sides(rows, is_bound, variables.lb, variables.ub)
            self.definitions = definitions if len(definitions.columns) else None
        self.rows = rows
        return bound

    def row_owners(self) -> Indices:
        """A constraint belongs to whoever owns its unfixed variables, and else to its home."""
        row, column, _, (count, _) = Entries.of(self.rows.matrix)
        owner, live = self._owner[column], ~self._fixed[column]
        for entry in np.flatnonzero(live & (owner == NOBODY))[:1]:
            self._check_owned(column[entry], f"constraint {self.rows.names[row[entry]]!r}")
        owners = np.zeros(count, np.intp)  # a row of constants holds for all, or for none
        owners[row[owner != NOBODY]] = owner[owner != NOBODY]
        owners = np.where(self._homes == NOBODY, owners, self._homes)
        owners[row[live]] = owner[live]
        owners[row[live & (owner != owners[row])]] = _SEVERAL
        is_misplaced = (self._homes != NOBODY) & (owners != _SEVERAL) & (owners != self._homes)
        for entry in np.flatnonzero(live & is_misplaced[row])[:1]:
            home = self._labels[self._homes[row[entry]]]
            raise InvalidGameError(
                f"constraint {self.rows.names[row[entry]]!r} joins {home} and "
                f"{self._labels[owner[entry]]}, who owns {self._variables.names[column[entry]]!r}, "
                f"but it has no variable of {home}; move it out of their block"
            )
        return owners

    def shared(self, is_shared: Mask, bound: Sequence[Binding]) -> list[SharedConstraint]:
        if not bound and not is_shared.any():
            return []
        rows = self.rows.less(np.where(self._fixed, self._variables.lb, 0.0))
        matrix = rows.matrix @ sparse.diags_array(1.0 * ~self._fixed)
        rows = Rows(rows.names, matrix, rows.lower, rows.upper).checked()
        names, sizes = zip(*[(part.name, len(part.columns)) for part in self._parts], strict=True)
        layout = Layout(self._owner, self._position, names, sizes)
        return list(shared_constraints(rows, is_shared, layout, bound))

    def defined(self, formulas: Sequence[tuple[str, Node]]) -> Defined | None:
        if self.definitions is None and not formulas:
            return None
        everyone = np.array([i for part in self._parts for i in part.columns], dtype=np.intp)
        names, matrix, constants = [], np.empty((0, len(everyone))), np.empty(0)
        if self.definitions is not None:
            columns, _, whole, constants = self.definitions
            names = [self._variables.names[i] for i in columns.tolist()]
            matrix = as_matrix(whole[columns][:, everyone], "the defined variables", len(everyone))
            constants = as_vector(constants[columns], "the defined variables")
        every = _distinct(names + [name for name, _ in formulas])
        named = zip(every[len(names) :], (node for _, node in formulas), strict=True)
        return Defined(tuple(every[: len(names)]), matrix, constants, tuple(named))

    def player(self, p: int, rows: Rows, expressions: Expressions | None) -> Player:
        part, variables = self._parts[p], self._variables
        own = np.array(part.columns, dtype=np.intp)
        rows = rows.less(np.where(self._fixed & (self._owner != p), variables.lb, 0.0))
        rows = Rows(rows.names, rows.matrix[:, own], rows.lower, rows.upper)
        conditions: list[Condition] = []
        if expressions is not None:
            further, conditions = expressions.constraints(p)
            rows = rows.joined(further)
        if isinstance(part.objective, Node):
            assert expressions is not None
            arguments = expressions.payoff(p, part.objective)
        else:
            arguments = self._payoff(p, part.objective)
        arguments |= feasible_set(rows, variables.lb[own], variables.ub[own])
        arguments.update(
            integrality=variables.integer[own],
            name=part.name,
            variable_names=_distinct(part.variable_names),
        )
        return (
            NonlinearPlayer(conditions=conditions, **arguments)
            if conditions
            else Player(**arguments)
        )

    def _payoff(self, p: int, given: Polynomial) -> dict[str, Any]:
        """The arguments of `Player` that state the payoff."""
        part = self._parts[p]
        where, sign = f"the objective of {self._labels[p]}", -1.0 if part.minimize else 1.0
        objective = self._reduced(p, given, where)
        linear, constant = {p: np.zeros(len(part.columns))}, objective.constant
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
        matrices = self._product_matrices(objective.products, sign)
        own = matrices.pop((p, p), None)
        return {
            "c": linear.pop(p),
            "constant": sign * constant + 0.0,
            "Q": None if own is None else -(own + own.T),
            "interactions": {j: matrix for (j, k), matrix in matrices.items() if k == p},
            "externalities": linear | {pair: matrices[pair] for pair in matrices if p not in pair},
        }

    def _product_matrices(
        self, products: list[tuple[int, int, float]], sign: float
    ) -> dict[tuple[int, int], Sparse]:
        """Keyed by the owners of the two factors."""
        table = np.array(products, dtype=np.float64).reshape(-1, 3)
        left, right = table[:, :2].astype(np.intp).T
        pairs = self._owner[left] * len(self._parts) + self._owner[right]
        matrices = {}
        for pair in np.unique(pairs).tolist():
            (j, k), chosen = divmod(pair, len(self._parts)), pairs == pair
            places = self._position[left[chosen]], self._position[right[chosen]]
            shape = len(self._parts[j].columns), len(self._parts[k].columns)
            matrices[j, k] = sparse.csr_array((sign * table[chosen, 2], places), shape=shape)
        return matrices

    def _reduced(self, p: int, given: Polynomial, where: str) -> Polynomial:
        """The objective, in whose products a variable of player p comes second."""
        variables = self._variables
        if self.definitions is not None:
            given = given.substituted(self.definitions)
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
                first, second = (i, j) if owner[i] <= owner[j] else (j, i)
                reduced.products.append((first, second, coefficient))
        return reduced

    def _bounds(self, columns: Indices) -> Rows:
        variables, count = self._variables, len(columns)
        names = [f"bounds of {variables.names[i]}" for i in columns.tolist()]
        shape = count, len(variables.names)
        matrix = Entries(np.arange(count), columns, np.ones(count), shape).to_sparse()
        return Rows(names, matrix, variables.lb[columns], variables.ub[columns])

    def _check_definitions(self, definitions: Definitions, rows: Rows) -> None:
        """Each must rest on players' variables alone, and an integer's must give whole values."""
        columns, sources, matrix, constants = definitions
        integer, names = self._variables.integer, self._variables.names
        which, factors, weights, _ = Entries.of(matrix[columns])
        for entry in np.flatnonzero(self._owner[factors] == NOBODY)[:1]:
            self._check_owned(factors[entry], f"constraint {rows.names[sources[which[entry]]]!r}")
        is_fractional = _is_fractional(constants[columns])
        is_fractional[which[~integer[factors] | _is_fractional(weights)]] = True
        for k in np.flatnonzero(is_fractional & integer[columns])[:1]:
            raise InvalidGameError(
                f"variable {names[columns[k]]!r} is an integer of no player, but constraint "
                f"{rows.names[sources[k]]!r} can make it fractional, and no linear row can forbid "
                "that; make it continuous, or give it to a player"
            )

    def _check_owned(self, i: int, where: str) -> None:
        if self._owner[i] == NOBODY:
            raise unowned(self._variables.names[i], where)


def _is_fractional(values: Vector) -> Mask:
    return np.asarray(abs(values - np.rint(values)) > LAST_PLACES * abs(values))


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
