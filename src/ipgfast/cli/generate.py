"""``ipgfast generate``."""

from __future__ import annotations

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from ipgfast import games
from ipgfast.cli.exits import Exit
from ipgfast.cli.files import given
from ipgfast.io.json.game import game_to_json
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game

_GENERATORS: dict[str, Callable[..., Game]] = {
    "knapsack": games.random_knapsack,
    "lot-sizing": games.random_lot_sizing,
    "kidney": games.random_kidney_exchange,
    "critical-node": games.random_critical_node,
    "normal-form": games.random_normal_form,
    "congestion": games.random_congestion,
    "network-formation": games.random_network_formation,
}


def run(arguments: Namespace) -> Exit:
    generator = _GENERATORS[arguments.family]
    options = given(arguments, inspect.signature(generator).parameters)
    output = None if arguments.output == "-" else arguments.output
    if arguments.count is not None:
        if output is None:
            raise InvalidGameError("--count needs --output, the folder for the games")
        Path(output).mkdir(parents=True, exist_ok=True)
        for seed in range(arguments.seed, arguments.seed + arguments.count):
            game = generator(**options | {"seed": seed})
            game.write(Path(output, f"{game.name}.json"))
    elif output is None:
        sys.stdout.write(game_to_json(generator(**options)))
    else:
        generator(**options).write(output)
    return Exit.OK
