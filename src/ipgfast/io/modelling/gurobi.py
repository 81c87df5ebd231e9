"""Games from one gurobipy model, and each player's variables and payoff."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.io.modelling.algebra import Part, Polynomial, Variables, build_game, fold_range_slacks
from ipgfast.io.modelling.constraints import Rows
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.game import Game

try:
    import gurobipy as gp
except ImportError as error:
    raise SolverError("Game.from_gurobi needs gurobipy: pip install 'ipgfast[gurobi]'") from error

#: Gurobi treats a bound or a right-hand side of this size as infinite.
_INFINITE = 1e20
_MINIMIZES = {gp.GRB.MAXIMIZE: False, gp.GRB.MINIMIZE: True, "max": False, "min": True}


def game_from_gurobi(model: Any, players: Any, name: str | None, binds: Any) -> Game:
    if not isinstance(model, gp.Model):
        raise InvalidGameError(f"model must be a gurobipy model, not a {type(model).__name__}")
    if isinstance(players, str) or not isinstance(players, Iterable):
        raise InvalidGameError("players must be a list or a dict of pairs (variables, payoff)")
    try:
        model.update()
        _check_linear(model)
        listed = model.getVars()
        named = players.items() if isinstance(players, Mapping) else ((None, p) for p in players)
        parts = [_part(p, *player, listed) for p, player in enumerate(named)]
        variables = _variables(model, listed)
        owned = {i for part in parts for i in part.columns}
        rows, _ = fold_range_slacks(_rows(model), variables, owned)
        name = (model.ModelName or None) if name is None else name
    except gp.GurobiError as error:
        raise InvalidGameError(f"Gurobi cannot read the model: {error}") from None
    return build_game(variables, rows, parts, None, name, binds)


def _check_linear(model: Any) -> None:
    others = [f"quadratic constraint {c.QCName or 0!r}" for c in model.getQConstrs()[:1]]
    others += [f"general constraint {c.GenConstrName or 0!r}" for c in model.getGenConstrs()[:1]]
    for ordered_set in model.getSOSs()[:1]:
        members = ", ".join(variable.VarName for variable in model.getSOS(ordered_set)[1])
        others.append(f"the SOS constraint on {members:.80}")
    if others:
        raise InvalidGameError(f"{others[0]} is not linear; only linear constraints are taken")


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
    return np.where(abs(array) >= _INFINITE, np.copysign(np.inf, array), array)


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
    return Part(name, columns, names, _polynomial(given[1], listed, who), _MINIMIZES[sense])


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


def _polynomial(payoff: Any, listed: list[Any], who: str) -> Polynomial:
    if getattr(payoff, "shape", None) is not None and hasattr(payoff, "item"):
        if np.prod(payoff.shape) != 1:
            raise InvalidGameError(f"the payoff of {who} has shape {payoff.shape}: sum it")
        payoff = payoff.item()
    if isinstance(payoff, Real):
        return Polynomial(float(payoff))
    if isinstance(payoff, getattr(gp, "NLExpr", ())):  # from gurobipy 12 on
        raise InvalidGameError(
            f"the payoff of {who} must be of degree two at most, but is {payoff!s:.300}"
        )
    if not isinstance(payoff, gp.Var | gp.LinExpr | gp.QuadExpr):
        raise InvalidGameError(f"the payoff of {who} is a {type(payoff).__name__}, no expression")
    whole = gp.QuadExpr() + payoff
    linear = whole.getLinExpr()

    def column(variable: Any) -> int:
        return _column(variable, listed, f"the payoff of {who}")

    return Polynomial(
        linear.getConstant(),
        [(column(linear.getVar(t)), linear.getCoeff(t)) for t in range(linear.size())],
        [
            (column(whole.getVar1(t)), column(whole.getVar2(t)), whole.getCoeff(t))
            for t in range(whole.size())
        ],
    )
