"""A player from an MPS or LP file, with interactions given by variable name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.io.files import FilePath, as_path, naming, read_bytes, split_name
from ipgfast.io.modelling.algebra import build_game, fold_range_slacks
from ipgfast.io.modelling.statement import NOBODY, Part, Statement
from ipgfast.io.programs.draft import Draft, unsupported
from ipgfast.io.programs.lp import read_lp
from ipgfast.io.programs.mps import looks_like_mps, read_mps
from ipgfast.io.text import decode, is_decoded
from ipgfast.model.arrays import Sparse, Vector, as_vector
from ipgfast.model.checks import (
    Opponent,
    as_variable_names,
    by_opponent,
    check_choice,
    player_label,
)
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import changed
from ipgfast.model.player import Player

#: Gurobi and Pyomo write a constant as a multiple of a variable that is fixed at one.
_CONSTANTS = ("Constant", "ONE_VAR_CONSTANT")
#: CPLEX declares its code page in a comment.
_LATIN = re.compile(r"[\\*] ?ENCODING=ISO-8859-1$", re.M)
#: SCIP turns a constraint that the format lacks into a comment, or only counts it.
_COUNTED = re.compile(r"^[\\*]   Constraints      : ([0-9]{1,12})$", re.M)
_LEFT_OUT = re.compile(r"^[\\*] +\[(\w+)\] <.*>:", re.M)


def player_from_file(
    path: FilePath,
    name: str | None,
    interactions: Mapping[Any, Mapping[tuple[str, str], float]] | None,
    externalities: Mapping[Any, Mapping[str, float]] | None,
    opponents: Mapping[Any, Any] | None,
    sense: str | None,
    format: str | None,
    encoding: str | None,
) -> Player:
    who = as_path(path) if name is None else player_label(name)
    for value, what, choices in (
        (sense, "sense", ("max", "min")),
        (format, "format", ("mps", "lp")),
    ):
        if value is not None:
            check_choice(value, what, choices)
    with naming(path):
        alone = _read_player(path, name, sense, format, encoding)
    pairs = by_opponent(interactions, f"{who}: interactions")
    singles = by_opponent(externalities, f"{who}: externalities")
    sources = by_opponent(opponents, f"{who}: opponents")
    theirs = {k: _opponent_names(sources, k, who, encoding) for k in pairs | singles}
    own = _positions(alone.variable_names or ())
    matrices = {
        k: _matrix(terms, theirs[k], own, f"{who}: interactions[{k!r}]")
        for k, terms in pairs.items()
    }
    vectors = {
        k: _vector(terms, theirs[k], f"{who}: externalities[{k!r}]") for k, terms in singles.items()
    }
    return changed(alone, interactions=matrices, externalities=vectors)


def _read_player(
    path: FilePath,
    name: str | None = None,
    sense: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> Player:
    """The program in the file, with no opponent."""
    draft = _draft(read_bytes(path), split_name(path)[1], format, encoding)
    variables, rows, objective = draft.variables(), draft.rows(), draft.objective
    used = {i for i, value in objective.linear if value}
    used.update(i for product in objective.products if product[2] for i in product[:2])
    rows, artificial = fold_range_slacks(rows, variables, used)
    for i in [i for i, variable in enumerate(variables.names) if variable in _CONSTANTS]:
        if variables.lb[i] == variables.ub[i] == 1 or variables.names[i] == "ONE_VAR_CONSTANT":
            variables.lb[i] = variables.ub[i] = 1  # Pyomo may fix it by a row instead
            artificial.add(i)
    columns = [i for i in range(len(variables.names)) if i not in artificial]
    minimize = not draft.maximize if sense is None else sense == "min"
    part = Part(name, columns, [variables.names[i] for i in columns], objective, minimize)
    homes = np.full(len(rows.names), NOBODY)
    player = build_game(Statement(variables, rows, [part], homes), None).players[0]
    assert isinstance(player, Player)
    return player


def _draft(data: bytes, suffix: str, format: str | None, encoding: str | None) -> Draft:
    text = decode(data, encoding)
    if encoding is None and _LATIN.match(text) and not is_decoded(text):
        text = decode(data, "latin-1")
    if found := _LEFT_OUT.search(text):
        raise unsupported(f"SCIP's {found[1]} constraints", text.count("\n", 0, found.start()) + 1)
    if format is None:
        format = "mps" if suffix == ".mps" or (suffix != ".lp" and looks_like_mps(text)) else "lp"
    draft = read_mps(text) if format == "mps" else read_lp(text)
    if (found := _COUNTED.search(text)) and int(found[1]) > len(draft.limits):
        raise InvalidGameError(
            f"the heading counts {found[1]} constraints, and the file has {len(draft.limits)}: "
            "SCIP leaves out those that the format lacks. If none matters, delete that comment"
        )
    return draft


def _positions(names: Iterable[str]) -> dict[str, int]:
    return {name: i for i, name in enumerate(names)}


def _opponent_names(
    sources: Mapping[Opponent, Any], k: Opponent, who: str, encoding: str | None
) -> dict[str, int]:
    """A matrix has a row for each of the opponent's variables, so their order must be known."""
    what, source = f"{who}: opponents[{k!r}]", sources.get(k)
    if isinstance(source, str | PathLike):
        with naming(source):
            source = _read_player(source, encoding=encoding)
    if isinstance(source, Player | CustomPlayer):
        source = source.variable_names
    if not isinstance(source, Iterable) or isinstance(source, set | frozenset):
        raise InvalidGameError(
            f"{what} must say which variables that opponent has: give their file, their Player "
            "with variable_names, or the names in order"
        )
    names = list(source)
    return _positions(as_variable_names(names, len(names), what) or ())


def _matrix(terms: Any, theirs: dict[str, int], own: dict[str, int], what: str) -> Sparse:
    values = _coefficients(terms, what, "(opponent's variable, own variable)")
    places = np.zeros((2, len(values)), dtype=np.intp)
    for t, key in enumerate(terms):
        if not isinstance(key, tuple) or len(key) != 2:
            raise InvalidGameError(
                f"{what}: {key!r} is not a pair (opponent's variable, own variable)"
            )
        places[0, t] = _position(key[0], theirs, what, "the opponent's")
        places[1, t] = _position(key[1], own, what, "this player's")
    return sparse.csr_array((values, tuple(places)), shape=(len(theirs), len(own)))


def _vector(terms: Any, theirs: dict[str, int], what: str) -> Vector:
    values, vector = _coefficients(terms, what, "the opponent's variables"), np.zeros(len(theirs))
    vector[[_position(name, theirs, what, "the opponent's") for name in terms]] = values
    return vector


def _coefficients(terms: Any, what: str, keys: str) -> Vector:
    if not isinstance(terms, Mapping):
        raise InvalidGameError(f"{what} must be a dict from {keys} to numbers")
    return as_vector(list(terms.values()), what, len(terms))


def _position(name: Any, positions: dict[str, int], what: str, whose: str) -> int:
    if name not in positions:
        known = ", ".join(list(positions)[:6]) + (", ..." if len(positions) > 6 else "")
        raise InvalidGameError(f"{what}: {name!r} is not among {whose} variables ({known})")
    return positions[name]
