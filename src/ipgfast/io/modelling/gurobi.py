"""Games from one gurobipy model, and each player's variables and payoff."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.algebra import build_game, fold_range_slacks
from ipgfast.io.modelling.constraints import Rows
from ipgfast.io.modelling.statement import NOBODY, Part, Polynomial, Statement, Variables
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.formulas.nodes import Node
from ipgfast.model.game import Game

try:
    import gurobipy as gp

    from ipgfast.io.modelling.gurobi_nonlinear import (
        INFINITE,
        ordered_sets,
        polynomial,
        restrictions,
        tree,
    )
except ImportError as error:
    raise SolverError("Game.from_gurobi needs gurobipy: pip install 'ipgfast[gurobi]'") from error

_MINIMIZES = {gp.GRB.MAXIMIZE: False, gp.GRB.MINIMIZE: True, "max": False, "min": True}


def game_from_gurobi(model: Any, players: Any, name: str | None, binds: Any) -> Game:
    if not isinstance(model, gp.Model):
        raise InvalidGameError(f"model must be a gurobipy model, not a {type(model).__name__}")
    if isinstance(players, str) or not isinstance(players, Iterable):
        raise InvalidGameError("players must be a list or a dict of pairs (variables, payoff)")
    try:
        model.update()
        listed = model.getVars()
        named = players.items() if isinstance(players, Mapping) else ((None, p) for p in players)
        parts = [_part(p, *player, listed) for p, player in enumerate(named)]
        variables = _variables(model, listed)
        owned = {i for part in parts for i in part.columns}
        rows, _ = fold_range_slacks(_rows(model), variables, owned)
        others = restrictions(model), list(ordered_sets(model))
        name = (model.ModelName or None) if name is None else name
    except gp.GurobiError as error:
        raise InvalidGameError(f"Gurobi cannot read the model: {error}") from None
    homes = np.full(len(rows.names), NOBODY)
    return build_game(Statement(variables, rows, parts, homes, *others), name, binds)


def _variables(model: Any, listed: list[Any]) -> Variables:
    names, kinds = model.getAttr("VarName", listed), np.array(model.getAttr("VType", listed), "U1")
    unusual = ~np.isin(kinds, ["B", "I", "C"])
    if unusual.any():
        raise InvalidGameError(
            f"variable {names[unusual.argmax()]!r} is semi-continuous or semi-integer; "
            "model it with a binary variable"
        )
    lb, ub = (_with_infinities(model.getAttr(bound, listed)) for bound in ("LB", "UB"))
    binary = kinds == "B"
    lb[binary], ub[binary] = np.maximum(lb[binary], 0), np.minimum(ub[binary], 1)
    return Variables(names, lb, ub, kinds != "C")


def _rows(model: Any) -> Rows:
    constraints = model.getConstrs()
    shape = len(constraints), model.NumVars
    matrix = sparse.csr_array(model.getA() if all(shape) else shape)
    limits = _with_infinities(model.getAttr("RHS", constraints))
    senses = np.array(model.getAttr("Sense", constraints), "U1")
    lower, upper = np.where(senses == "<", -np.inf, limits), np.where(senses == ">", np.inf, limits)
    return Rows(model.getAttr("ConstrName", constraints), matrix, lower, upper)


def _with_infinities(values: list[float]) -> Vector:
    array = np.array(values, dtype=np.float64)
    return np.where(abs(array) >= INFINITE, np.copysign(np.inf, array), array)


def _part(p: int, name: Any, given: Any, listed: list[Any]) -> Part:
    name = None if name is None else str(name)
    who = f"player {p if name is None else repr(name)}"
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise InvalidGameError(f"{who} must be (variables, payoff) or (variables, cost, 'min')")
    sense = given[2] if len(given) == 3 else "max"
    if not isinstance(sense, int | str) or sense not in _MINIMIZES:
        raise InvalidGameError(f"{who}: the sense must be 'max' or 'min', not {sense!r:.40}")
    columns = [_column(variable, listed, who) for variable in _flatten(given[0], who)]
    names = [listed[i].VarName for i in columns]
    return Part(name, columns, names, _objective(given[1], listed, who), _MINIMIZES[sense])


def _flatten(variables: Any, who: str) -> Iterator[Any]:
    if isinstance(variables, gp.Var):
        yield variables
    elif isinstance(variables, gp.MVar):
        yield from variables.reshape(-1).tolist()
    elif isinstance(variables, Iterable) and not isinstance(variables, str):
        for entry in variables.values() if isinstance(variables, Mapping) else variables:
            yield from _flatten(entry, who)
    else:
        raise InvalidGameError(f"{who}: the variables include a {type(variables).__name__}")


def _column(variable: Any, listed: list[Any], who: str) -> int:
    i: int = variable.index
    if not 0 <= i < len(listed) or not variable.sameAs(listed[i]):
        raise InvalidGameError(f"{who} uses a variable that is not in this model")
    return i


def _objective(payoff: Any, listed: list[Any], who: str) -> Polynomial | Node:
    def column(variable: Any) -> int:
        return _column(variable, listed, f"the payoff of {who}")

    if getattr(payoff, "shape", None) is not None and hasattr(payoff, "item"):
        if np.prod(payoff.shape) != 1:
            raise InvalidGameError(f"the payoff of {who} has shape {payoff.shape}: sum it")
        payoff = payoff.item()
    if isinstance(payoff, Real):
        return Polynomial(float(payoff))
    if hasattr(payoff, "_to_array_repr"):  # an NLExpr, which has no public way to be read
        return tree(payoff._to_array_repr(), column)
    if not isinstance(payoff, gp.Var | gp.LinExpr | gp.QuadExpr):
        raise InvalidGameError(f"the payoff of {who} is a {type(payoff).__name__}, no expression")
    return polynomial(payoff, column)
