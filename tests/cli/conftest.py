import io
import sys
from typing import NamedTuple

import pytest

import ipgfast
from ipgfast.cli import main


class Ending(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_a_folder_with_a_game(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ipgfast.games.random_knapsack(2, 40, seed=3).write("game.json")


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process. The first argument is split at spaces."""

    def run(command, *more, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        return Ending(main([*command.split(), *map(str, more)]), *capsys.readouterr())

    return run
