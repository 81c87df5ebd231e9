"""``ipgfast info``."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from ipgfast.cli.exits import Exit
from ipgfast.cli.files import load_game, reading_options, to_json
from ipgfast.model.arrays import Vector
from ipgfast.model.display import player_name
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.model.result import Names
from ipgfast.model.text import counted, printable
from ipgfast.responses.program import symmetric_quadratic


def run(arguments: Namespace) -> Exit:
    game = load_game(arguments.game, reading_options(arguments))
    family = game._family
    facts = {
        "name": game.name,
        "family": None if family is None else family.name,
        "players": [_facts(game, p) for p in range(len(game.players))],
        "notes": () if family is None else family.notes,
    }
    print(to_json(facts) if arguments.json else _text(game, facts), end="")
    return Exit.OK


def _facts(game: Game, p: int) -> dict[str, Any]:
    player = game.players[p]
    assert isinstance(player, Player)  # no file holds a custom player
    whole = player.integrality.astype(bool)
    binary = int(np.count_nonzero(whole & (player.lb >= 0) & (player.ub <= 1)))
    return {
        "name": player.name,
        "variables": player.size,
        "binary": binary,
        "integer": int(whole.sum()) - binary,
        "continuous": int((~whole).sum()),
        "constraints": _length(player.b_ub) + _length(player.b_eq),
        "quadratic": symmetric_quadratic(player) is not None,
        "opponents": list(game._matrices[p]),
    }


def _length(limits: Vector | None) -> int:
    return 0 if limits is None else len(limits)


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
    lines += [f"note: {printable(note)}" for note in facts["notes"]]
    return "\n".join(lines) + "\n"
