"""Games from Pyomo models that have a block a player."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.algebra import build_game
from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.statement import (
    NOBODY,
    Part,
    Polynomial,
    Restriction,
    Statement,
    Variables,
)
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.game import Game

try:
    import pyomo.environ as pyo
    from pyomo.common.collections import ComponentMap
    from pyomo.core.base.block import BlockData
    from pyomo.core.base.component import ActiveComponent
    from pyomo.repn import generate_standard_repn

    from ipgfast.io.modelling.pyomo_nonlinear import KINDS, NESTED, Reader, sides_of
except ImportError as error:
    raise SolverError("Game.from_pyomo needs Pyomo: pip install 'ipgfast[pyomo]'") from error

#: Every other active component, such as a logical constraint, restricts the variables.
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix, *KINDS)


def game_from_pyomo(model: Any, players: Any, name: str | None, binds: Any) -> Game:
    if not isinstance(model, BlockData):
        raise InvalidGameError(f"model must be a Pyomo model, not a {type(model).__name__}")
    if not model.is_constructed():
        raise InvalidGameError("model is abstract: pass model.create_instance(...)")
    _check_components(model)
    blocks = _blocks(model, players)
    columns = _Columns()
    reader = Reader(columns.__getitem__)
    parts = [_part(player, block, columns, reader) for player, block in blocks]
    homes = ComponentMap(
        (own, p)
        for p, (_, block) in enumerate(blocks)
        for own in block.component_data_objects((pyo.Constraint, *KINDS), active=True)
    )
    linear, restrictions, ordered_sets = [], [], []
    for own in model.component_data_objects(pyo.Constraint, active=True):
        lower, expression, upper = sides_of(own)
        if (body := _polynomial(expression, f"constraint {own.name!r}", 1, columns)) is not None:
            linear.append((own, lower, body, upper))
        else:
            condition, subject = reader.condition(own), reader.subject(own)
            restrictions.append(Restriction(condition, homes.get(own, NOBODY), subject))
    for own in model.component_data_objects(KINDS, active=True):
        if own.ctype is pyo.SOSConstraint:
            ordered_sets.append(reader.ordered_set(own, homes.get(own, NOBODY)))
        else:
            restrictions += reader.disjunctive(own, homes.get(own, NOBODY))
    if name is None and model.name != "unknown":  # what Pyomo calls a model without a name
        name = str(model.name).strip("'")
    home = np.array([homes.get(own, NOBODY) for own, *_ in linear], dtype=np.intp)
    statement = Statement(
        columns.variables(), _rows(linear, len(columns)), parts, home, restrictions, ordered_sets,
        lambda row: reader.subject(linear[row][0]),
    )  # fmt: skip
    return build_game(statement, name, binds)


class _Columns:
    """Numbers the variables as they are met."""

    def __init__(self) -> None:
        self._numbers = ComponentMap()
        self._bounds: list[tuple[float, float]] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, variable: Any) -> int:
        if variable not in self._numbers:
            self._numbers[variable] = len(self._bounds)
            self._bounds.append(_bounds(variable))
        return int(self._numbers[variable])

    def variables(self) -> Variables:
        listed = list(self._numbers)
        lb, ub = np.array(self._bounds, dtype=np.float64).reshape(-1, 2).T
        whole = ~((lb == ub) & (lb != np.floor(lb)))  # Pyomo lets a fixed value leave the domain
        integer = np.array([v.is_integer() for v in listed], dtype=bool) & whole
        return Variables([v.name for v in listed], lb, ub, integer)


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        if variable.value is None:
            raise InvalidGameError(f"variable {variable.name!r} is fixed, but has no value")
        return variable.value, variable.value
    if not variable.is_integer() and not variable.is_continuous():
        raise InvalidGameError(
            f"variable {variable.name!r} has the domain {variable.domain}, which is not a range "
            "of real or of whole numbers"
        )
    try:
        lb, ub = variable.bounds
    except ValueError as error:
        raise InvalidGameError(f"variable {variable.name!r} has no valid bounds: {error}") from None
    return -np.inf if lb is None else lb, np.inf if ub is None else ub


def _check_components(model: Any) -> None:
    for component in model.component_objects(active=True, descend_into=NESTED):
        if not isinstance(component, ActiveComponent) or component.ctype in _UNDERSTOOD:
            continue
        if any(entry.active for entry in component.values()):
            raise InvalidGameError(
                f"{component.name!r} is a {component.ctype.__name__}; only algebraic constraints, "
                "ordered sets and disjunctions are taken, so transform it into those first"
            )


def _blocks(model: Any, players: Any) -> list[tuple[str, Any]]:
    """Each player's name and block."""
    if players is None:
        tops = model.component_data_objects(pyo.Block, active=True, descend_into=False)
        players = [block for block in tops if _has_choices(block)]
        if not players:
            raise InvalidGameError("model has no blocks with variables: give each player a Block")
    elif isinstance(players, BlockData):
        players = [players]
    elif isinstance(players, pyo.Block):
        players = [block for block in players.values() if block.active]
    if isinstance(players, str) or not isinstance(players, Iterable):
        raise InvalidGameError(f"players must be a list or a dict of blocks, not {players!r:.60}")
    blocks = list(players.values() if isinstance(players, Mapping) else players)
    inside = {id(block) for block in model.block_data_objects(active=True)}
    for p, block in enumerate(blocks):
        if id(block) not in inside:
            raise InvalidGameError(f"players: entry {p} is not one active block of this model")
    names = players if isinstance(players, Mapping) else [block.name for block in blocks]
    return list(zip(map(str, names), blocks, strict=True))


def _has_choices(block: Any) -> bool:
    """A block of sets and parameters alone holds data, and is no player."""
    return any(True for _ in block.component_data_objects((pyo.Var, pyo.Objective), active=True))


def _part(name: str, block: Any, columns: _Columns, reader: Reader) -> Part:
    objectives = list(block.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        found = ", ".join(repr(objective.name) for objective in objectives[:5]) or "none"
        hint = "; if the block is no player, leave it out of players" * (not objectives)
        raise InvalidGameError(f"player {name!r} needs one active objective, and has {found}{hint}")
    objective = objectives[0]
    own = list(block.component_data_objects(pyo.Var, active=True, descend_into=NESTED))
    prefix, where = f"{block.name}.", f"objective {objective.name!r}"
    return Part(
        name,
        [columns[variable] for variable in own],
        [variable.name.removeprefix(prefix) for variable in own],
        _polynomial(objective.expr, where, 2, columns) or reader.node(objective.expr, where),
        minimize=objective.is_minimizing(),
    )


def _rows(linear: list[tuple[Any, float, Polynomial, float]], size: int) -> Rows:
    names, limits, indices, values, ends = [], [], [], [], [0]
    for constraint, low, body, high in linear:
        names.append(constraint.name)
        limits.append((low, high, body.constant))
        indices += [i for i, _ in body.linear]
        values += [value for _, value in body.linear]
        ends.append(len(indices))
    matrix = sparse.csr_array(
        (np.array(values, dtype=np.float64), np.array(indices, dtype=np.intp), ends),
        shape=(len(names), size),
    )
    lower, upper, constants = np.array(limits, dtype=np.float64).reshape(-1, 3).T
    with np.errstate(invalid="ignore"):  # an infinite constant is refused with its row's name
        return Rows(names, matrix, lower, upper).shifted(constants, abs(constants))


def _polynomial(expression: Any, where: str, degree: int, columns: _Columns) -> Polynomial | None:
    """If it is one of that degree. Pyomo puts in the values of parameters and fixed variables."""
    try:
        terms = generate_standard_repn(expression, quadratic=degree == 2)
        if terms.nonlinear_expr is not None:
            return None
        pairs = zip(terms.linear_vars, terms.linear_coefs, strict=True)
        linear = [(columns[v], float(a)) for v, a in pairs]
        pairs = zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True)
        products = [(columns[v], columns[w], float(a)) for (v, w), a in pairs]
        constant = float(terms.constant)
    except (ArithmeticError, AttributeError, TypeError, ValueError) as error:
        raise InvalidGameError(f"{where} cannot be evaluated: {error}") from None
    return Polynomial(constant, linear, products)
