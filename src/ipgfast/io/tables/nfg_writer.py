"""Writes a game whose strategies can be listed as Gambit's .nfg."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from fractions import Fraction

import numpy as np

from ipgfast.documents import limits
from ipgfast.games._names import distinct
from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model import display
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InfeasiblePlayerError, InvalidGameError
from ipgfast.model.exact import as_fraction
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names
from ipgfast.model.structure import Problem
from ipgfast.model.terms.base import unhurried
from ipgfast.model.terms.payoff import Payoff
from ipgfast.responses.family import rules_of
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.shapes import picks_one, shape_of
from ipgfast.runtime.deadline import Deadline

_MOST_PAYOFFS = 10_000_000
_MOST_STRATEGIES = 10_000
#: A fraction with a larger denominator is the float itself, which its decimals give as well.
_SIMPLE_DENOMINATOR = 10**6


def game_to_nfg(game: Game) -> str:
    """In the payoff form if no strategy needs a name, and else in the outcome form."""
    structure, names = structure_of(game), Names.of(game)
    if structure.shared is not None:
        raise InvalidGameError("an .nfg file cannot hold shared constraints: save the game as JSON")
    sets = _strategy_sets(structure.problems)
    is_table = [len(own) == own.shape[1] and _is_identity(own) for own in sets]
    rows = np.column_stack([_payoffs(own, sets).ravel("F") for own in structure.payoffs])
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


def _strategy_sets(problems: Sequence[Problem]) -> list[Table]:
    limits.check_limit(len(problems), limits.MAX_AXES, "players of an .nfg file")
    sets, room = [], _MOST_PAYOFFS // len(problems)
    with closing(Solvers("auto", Deadline(None))) as solvers:
        for problem in problems:
            sets.append(_listed(problem, min(room, _MOST_STRATEGIES), solvers))
            room //= len(sets[-1])
    return sets


def _listed(problem: Problem, room: int, solvers: Solvers) -> Table:
    refusal = f"an .nfg file lists every strategy, but {problem.label}"
    rows = problem.listed
    if (player := problem.relaxed) is not None:
        program = Program.of(player, problem.label)
        if not (program.integer | (program.lb == program.ub)).all():
            raise InvalidGameError(f"{refusal} has continuous variables")
        if not picks_one(player, shape_of(player)):
            rows = list_strategies(program, room, solvers)
        elif player.size <= room:
            rows = np.eye(player.size)
    elif rows is None:
        raise InvalidGameError(f"{refusal} has no list of them")
    if rows is None or len(rows) > room:
        raise InvalidGameError(
            f"{refusal} has too many: the limits are {_MOST_STRATEGIES:,} a player, and "
            f"{_MOST_PAYOFFS:,} payoffs in all"
        )
    if not len(rows := problem.admitted(rows)):
        raise InfeasiblePlayerError(f"{problem.label} has no feasible strategy")
    return rows


def _is_identity(rows: Table) -> bool:
    return bool((rows.diagonal() == 1).all()) and np.count_nonzero(rows) == len(rows)


def _payoffs(payoff: Payoff, sets: Sequence[Table]) -> Table:
    """With an axis for each player."""
    total = np.full([len(own) for own in sets], payoff.constant)

    def add(players: Sequence[int], values: Table) -> None:
        front = np.moveaxis(total, players, range(-len(players), 0))
        front += values

    for term in payoff.incentives:
        values = term.table(sets[payoff.p], [sets[k] for k in term.opponents], unhurried)
        add((payoff.p, *term.opponents), values)
    for term, values in payoff.spillovers(sets):
        add(term.opponents, values)
    return total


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
    values, places = np.unique(rows, return_inverse=True)
    words = np.array([_number(value, is_given) for value in values.tolist()], object)
    return list(words[places].reshape(rows.shape).tolist())


def _number(value: float, is_given: bool) -> str:
    """What the value was meant to be. One that the user gave comes back to the last bit."""
    if not value.is_integer():
        meant = as_fraction(value)
        if float(meant) == value or not is_given:
            value = float(meant)
            if meant.denominator <= _SIMPLE_DENOMINATOR and Fraction(repr(value)) != meant:
                return str(meant)
    return str(int(value)) if value.is_integer() else np.format_float_positional(value)


def _quoted(text: str) -> str:
    """Gambit keeps a backslash as it is, so one is doubled only where it would escape."""
    return '"' + re.sub(r'("|\\(?=["\\]|\Z))', r"\\\1", text) + '"'


def _braced(words: Iterable[str]) -> str:
    return " ".join(["{", *words, "}"])
