"""``ipgfast info``."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ipgfast.cli.exits import Exit
from ipgfast.cli.files import load_game, reading_options, to_json
from ipgfast.io.json.terms import kind_of
from ipgfast.model.arrays import symmetric_part
from ipgfast.model.custom import CustomPlayer
from ipgfast.model.display import player_name
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names
from ipgfast.model.player import Player
from ipgfast.model.structure import Problem
from ipgfast.model.terms.matrices import Quadratic
from ipgfast.model.text import counted, printable
from ipgfast.responses.family import rules_of

#: The text lists this many shared constraints, and defined variables. The JSON has them all.
_MOST_SHARED = 10
#: What the players of a congestion or network formation game share.
_PARTS = ("nodes", "arcs", "resources")


def run(arguments: Namespace) -> Exit:
    game = load_game(arguments.game, reading_options(arguments))
    structure = structure_of(game)
    family = rules_of(structure)
    shared_out = family.parameters if family.name in ("congestion", "network_formation") else {}
    facts = {
        "name": game.name,
        "family": family.name,
        "resources": {key: len(family.parameters[key]) for key in _PARTS if key in shared_out},
        "players": list(map(_facts, game.players, structure.problems)),
        "shared": _shared_facts(game),
        "defined": structure.defined.every_name if structure.defined else (),
        "notes": family.notes,
    }
    print(to_json(facts) if arguments.json else _text(game, facts), end="")
    return Exit.OK


def _facts(player: Player | CustomPlayer, problem: Problem) -> dict[str, Any]:
    if isinstance(player, Player):
        whole, lb, ub = player.integrality.astype(bool), player.lb, player.ub
        rows = sum(len(b) for b in (player.b_ub, player.b_eq) if b is not None)
        rows += len(problem.nonlinear.conditions.listed) if problem.nonlinear else 0
    else:
        assert problem.listed is not None  # no file holds a function
        whole, lb, ub, rows = problem.integer, problem.listed.min(0), problem.listed.max(0), 0
    binary, terms = int(np.count_nonzero(whole & (lb >= 0) & (ub <= 1))), problem.payoff.incentives
    return {
        "name": player.name,
        "variables": player.size,
        "binary": binary,
        "integer": int(whole.sum()) - binary,
        "continuous": int((~whole).sum()),
        "constraints": rows,
        "strategies": None if problem.listed is None else len(problem.listed),
        "quadratic": any(type(t) is Quadratic and symmetric_part(t.Q) is not None for t in terms),
        "nonlinear": not problem.payoff.is_linear,
        "terms": list(map(kind_of, player.terms)),
        "opponents": sorted({k for term in terms for k in term.opponents}),
    }


def _player_line(own: dict[str, Any]) -> str:
    kinds = [f"{own[key]} {key}" for key in ("binary", "integer", "continuous") if own[key]]
    choice = counted(own["constraints"], "constraint")
    if own["strategies"] is not None:
        choice = f"a list of {own['strategies']}"
    shape = next((key for key in ("nonlinear", "quadratic") if own[key]), "linear")
    terms = " and ".join(counted(n, f"{kind} term") for kind, n in Counter(own["terms"]).items())
    return (
        f"{counted(own['variables'], 'variable')} ({', '.join(kinds) or 'none'}), {choice}, "
        f"{shape} payoff{terms and f' with {terms}'}, {counted(len(own['opponents']), 'opponent')}"
    )


def _shared_facts(game: Game) -> list[dict[str, Any]]:
    """Each shared constraint's rows, who appears in them, and whom they bind."""
    structure, facts, end = structure_of(game), [], 0
    if (rows := structure.shared) is None:
        return []
    owners = np.repeat(np.arange(len(game.players)), [own.size for own in game.players])
    for constraint in game.shared:
        first, end = end, end + len(constraint.lb)
        columns = rows.matrix.indices[rows.matrix.indptr[first] : rows.matrix.indptr[end]]
        facts.append({
            "name": constraint.name,
            "rows": end - first,
            "players": np.unique(owners[columns]).tolist(),
            "binds": np.flatnonzero(rows.binds[:, first:end].any(axis=1)).tolist(),
        })  # fmt: skip
    return facts


def _shared_lines(names: Names, facts: list[dict[str, Any]]) -> Iterator[str]:
    for k, own in enumerate(facts[:_MOST_SHARED]):
        title = k if own["name"] is None else printable(own["name"])
        bound = ", ".join(player_name(names, p) for p in own["binds"]) or "nobody"
        yield (
            f"shared constraint {title}: {counted(own['rows'], 'row')} over "
            f"{counted(len(own['players']), 'player')}"
            + f", binding {bound}"
            * (own["binds"] != own["players"])
        )
    if len(facts) > _MOST_SHARED:
        yield f"... and {counted(len(facts) - _MOST_SHARED, 'more shared constraint')}"


def _text(game: Game, facts: dict[str, Any]) -> str:
    kind = "game" if facts["family"] is None else f"{facts['family'].replace('_', ' ')} game"
    title = "" if game.name is None else f"{printable(game.name)}: "
    lines = [f"{title}a {kind} of {counted(len(game.players), 'player')}"]
    if resources := facts["resources"]:
        lines[0] += ", on " + " and ".join(counted(n, kind[:-1]) for kind, n in resources.items())
    names = Names.of(game)
    lines += [f"{player_name(names, p)}: {_player_line(x)}" for p, x in enumerate(facts["players"])]
    lines += _shared_lines(names, facts["shared"])
    if defined := facts["defined"]:
        rest = f" and {len(defined) - _MOST_SHARED} more" * (len(defined) > _MOST_SHARED)
        lines.append(f"defined variables: {printable(', '.join(defined[:_MOST_SHARED]))}{rest}")
    lines += [f"note: {printable(note)}" for note in facts["notes"]]
    return "\n".join(lines) + "\n"
