"""``ipgfast info``."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from ipgfast.cli.exits import Exit
from ipgfast.cli.files import load_game, reading_options, to_json
from ipgfast.model.arrays import symmetric_part
from ipgfast.model.display import player_name
from ipgfast.model.game import Game, structure_of
from ipgfast.model.outcome import Names
from ipgfast.model.structure import Problem
from ipgfast.model.text import counted, printable
from ipgfast.responses.family import rules_of

#: The text lists this many shared constraints, and defined variables. The JSON has them all.
_MOST_SHARED = 10


def run(arguments: Namespace) -> Exit:
    game = load_game(arguments.game, reading_options(arguments))
    structure = structure_of(game)
    family = rules_of(structure)
    facts = {
        "name": game.name,
        "family": family.name,
        "players": list(map(_facts, structure.problems)),
        "shared": _shared_facts(game),
        "defined": structure.defined.names if structure.defined else (),
        "notes": family.notes,
    }
    print(to_json(facts) if arguments.json else _text(game, facts), end="")
    return Exit.OK


def _facts(problem: Problem) -> dict[str, Any]:
    player = problem.constraints
    assert player is not None  # no file holds a custom player
    whole = player.integrality.astype(bool)
    binary = int(np.count_nonzero(whole & (player.lb >= 0) & (player.ub <= 1)))
    return {
        "name": player.name,
        "variables": player.size,
        "binary": binary,
        "integer": int(whole.sum()) - binary,
        "continuous": int((~whole).sum()),
        "constraints": sum(len(b) for b in (player.b_ub, player.b_eq) if b is not None),
        "quadratic": symmetric_part(player.Q) is not None,
        "opponents": problem.payoff.opponents,
    }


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
    for p, own in enumerate(facts["players"]):
        kinds = [f"{own[key]} {key}" for key in ("binary", "integer", "continuous") if own[key]]
        lines.append(
            f"{player_name(Names.of(game), p)}: {counted(own['variables'], 'variable')} "
            f"({', '.join(kinds) or 'none'}), {counted(own['constraints'], 'constraint')}, "
            f"{'quadratic' if own['quadratic'] else 'linear'} payoff, "
            f"{counted(len(own['opponents']), 'opponent')}"
        )
    lines += _shared_lines(Names.of(game), facts["shared"])
    if defined := facts["defined"]:
        rest = f" and {len(defined) - _MOST_SHARED} more" * (len(defined) > _MOST_SHARED)
        lines.append(f"defined variables: {printable(', '.join(defined[:_MOST_SHARED]))}{rest}")
    lines += [f"note: {printable(note)}" for note in facts["notes"]]
    return "\n".join(lines) + "\n"
