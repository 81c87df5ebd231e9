"""``game.write``."""

from __future__ import annotations

from ipgfast.io.files import FilePath, split_name, write_json, write_text
from ipgfast.io.json.game import game_to_json
from ipgfast.model.game import Game


def write_game(game: Game, path: FilePath) -> None:
    if split_name(path)[1] == ".nfg":
        from ipgfast.io.tables.nfg_writer import game_to_nfg

        write_text(path, game_to_nfg(game))
    else:
        write_json(path, game_to_json(game))
