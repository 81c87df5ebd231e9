"""Writes a game whose strategies can be listed as Gambit's .nfg."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import closing
from fractions import Fraction

import numpy as np

from ipgfast.documents import limits
from ipgfast.games._names import distinct
from ipgfast.joint.grid import Grid
from ipgfast.mip.solvers import Solvers
from ipgfast.model import display
from ipgfast.model.arrays import Mask, Table, Vector
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import as_fraction
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names
from ipgfast.model.structure import Structure
from ipgfast.responses.family import rules_of
from ipgfast.runtime.deadline import Deadline

_MOST_PAYOFFS = 10_000_000
#: A fraction with a larger denominator is the float itself, which its decimals give as well.
_SIMPLE_DENOMINATOR = 10**6


def game_to_nfg(game: Game) -> str:
    """In the payoff form if no strategy needs a name, and else in the outcome form."""
    structure, names = structure_of(game), Names.of(game)
    if structure.shared is not None:
        raise InvalidGameError("an .nfg file cannot hold shared constraints: save the game as JSON")
    grid = _grid(structure)
    sets, everyone = grid.sets, range(len(grid.sets))
    is_table = [len(own) == own.shape[1] and _is_identity(own) for own in sets]
    rows = np.column_stack([(grid.incentives(p)[0] + grid.passive(p)).ravel("F") for p in everyone])
    if not np.isfinite(rows).all():
        raise InvalidGameError("an .nfg file cannot hold the game: a payoff is not finite")
    players = distinct(f"player {p}" if x is None else x for p, x in enumerate(names.players))
    lines = [f"NFG 1 R {_quoted(game.name or '')} {_braced(map(_quoted, players))}"]
    comment = _quoted(" ".join(rules_of(structure).notes))
    if all(is_table) and not any(names.variables):
        lines += [_braced(str(len(own)) for own in sets), comment, ""]
        lines += map(" ".join, _spelt(rows, is_given=True))
    else:
        labels = (_braced(map(_quoted, _labels(names, p, own))) for p, own in enumerate(sets))
        outcomes, numbers = np.unique(rows, axis=0, return_inverse=True)
        lines += ["", "{", *labels, "}", comment, "", "{"]
        lines += [f'{{ "" {", ".join(own)} }}' for own in _spelt(outcomes, is_given=all(is_table))]
        lines.append("}")
        lines += [
            " ".join(map(str, own)) for own in (numbers + 1).reshape(-1, len(sets[0])).tolist()
        ]
    return "\n".join(lines) + "\n"


def _grid(structure: Structure) -> Grid:
    refusal = "an .nfg file lists every profile, but"
    for problem in structure.problems:
        player = problem.relaxed
        if player is None and problem.listed is None:
            raise InvalidGameError(f"{refusal} {problem.label} has no list of strategies")
        if player is not None and ((player.integrality == 0) & (player.lb < player.ub)).any():
            raise InvalidGameError(f"{refusal} {problem.label} has continuous variables")
    limits.check_limit(len(structure.problems), limits.MAX_AXES, "players of an .nfg file")
    with closing(Solvers("auto", Deadline())) as solvers:
        grid = Grid.of(structure, solvers, insists=True)
    if grid is None:
        raise InvalidGameError(f"{refusal} this game has too many strategies: save it as JSON")
    limits.check_limit(len(grid.shape) * math.prod(grid.shape), _MOST_PAYOFFS, "payoffs to write")
    return grid


def _is_identity(rows: Table) -> bool:
    return bool((rows.diagonal() == 1).all()) and np.count_nonzero(rows) == len(rows)


def _labels(names: Names, p: int, strategies: Table) -> list[str]:
    """A strategy's variables that are not zero, as a summary has them."""
    variables = display.variable_names(names, p, strategies.shape[1])
    are_flags = bool(np.isin(strategies, (0, 1)).all())
    return distinct(
        " ".join(variables[j] + f"={x[j]:.12g}" * (not are_flags) for j in x.nonzero()[0].tolist())
        or "none"
        for x in strategies
    )


def _spelt(rows: Table, *, is_given: bool) -> list[list[str]]:
    """What each value was meant to be. Those that the user gave come back to the last bit."""
    values, places = np.unique(rows, return_inverse=True)
    listed = values.tolist()
    if not is_given:  # sums such as 0.1 + 0.2
        shortened = np.array([float(f"{value:.12g}") for value in listed])
        listed = np.where(_are_near(shortened, values), shortened, values).tolist()
    words = np.array(list(map(_decimal, listed)), object)
    for i in np.flatnonzero(_may_be_fractions(values)).tolist():
        meant = as_fraction(listed[i])
        is_kept = float(meant) == listed[i] or not is_given
        if is_kept and meant.denominator <= _SIMPLE_DENOMINATOR and Fraction(words[i]) != meant:
            words[i] = str(meant)
    return list(words[places].reshape(rows.shape).tolist())


def _decimal(value: float) -> str:
    return str(int(value)) if value.is_integer() else np.format_float_positional(value)


def _may_be_fractions(values: Vector) -> Mask:
    """By the denominators of their continued fractions, which is far quicker than `as_fraction`."""
    rest, found = values % 1, np.zeros(len(values), bool)
    before, denominators = np.zeros(len(values)), np.ones(len(values))
    with np.errstate(all="ignore"):
        while (is_open := (denominators <= _SIMPLE_DENOMINATOR) & ~found).any():
            found |= is_open & _are_near(np.rint(values * denominators) / denominators, values)
            whole, rest = np.divmod(1 / rest, 1)
            before, denominators = denominators, whole * denominators + before
    return np.asarray(found & (values % 1 != 0))


def _are_near(first: Vector, second: Vector) -> Mask:
    return np.asarray(abs(first - second) <= 2 * np.spacing(abs(second)))


def _quoted(text: str) -> str:
    """Gambit keeps a backslash as it is, so one is doubled only where it would escape."""
    return '"' + re.sub(r'("|\\(?=["\\]|\Z))', r"\\\1", text) + '"'


def _braced(words: Iterable[str]) -> str:
    return " ".join(["{", *words, "}"])
