"""Games and results by the names that the command line gives them. ``-`` is standard input."""

from __future__ import annotations

import json
import os
from argparse import Namespace
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ipgfast.io.files import StandardInput
from ipgfast.io.read import read, read_result
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import in_full
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Result

STDIN = "-"
_READING = (
    "format", "encoding", "owners", "max_cycle", "first_pair", "weighted", "altruists",
    "cycle_limit", "copies",
)  # fmt: skip


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the options that the user gave."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def reading_options(arguments: Namespace) -> dict[str, Any]:
    options = given(arguments, _READING)
    owners = options.get("owners", "")
    if owners.isdecimal():
        options["owners"] = int(owners)
    elif "," in owners and not os.path.exists(owners):
        names = [name.strip() for name in owners.split(",")]
        options["owners"] = [int(name) if name.isdecimal() else name for name in names]
    if "altruists" in options:
        options["altruists"] = [name.strip() for name in options["altruists"].split(",")]
    return options


def load_game(name: str, options: dict[str, Any]) -> Game:
    return read(StandardInput() if name == STDIN else name, **options)


def load_result(name: str, game: Game | None) -> Result | CorrelatedResult:
    return read_result(StandardInput() if name == STDIN else name, game)


def check_output(output: str, inputs: Iterable[str] = ()) -> None:
    """Refuse now what would fail after a long run, or would destroy an input."""
    path = Path(output)
    if path.is_dir() or output.endswith(("/", os.sep)):
        raise InvalidGameError(f"--output {output}: that is a folder, and a file is needed")
    if not path.parent.is_dir():
        raise InvalidGameError(f"--output {output}: there is no folder {path.parent}")
    is_device = path.exists() and not path.is_file()
    if not os.access(path if is_device else path.parent, os.W_OK):
        raise InvalidGameError(f"--output {output}: no permission to write there")
    if path.is_file() and any(os.path.isfile(name) and path.samefile(name) for name in inputs):
        raise InvalidGameError(f"--output {output} would overwrite an input")


def to_json(value: Any) -> str:
    """One line of strict JSON, in which a number that is unknown or infinite is null."""
    return json.dumps(_plain(value), allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, Fraction):
        return in_full(value)
    return None if isinstance(value, float) and not np.isfinite(value) else value
