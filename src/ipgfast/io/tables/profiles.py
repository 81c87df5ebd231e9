"""A finite game in CSV with a row a profile: each player's strategy, and each one's payoff."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import product

import numpy as np

from ipgfast.documents import limits
from ipgfast.games._finite import table_game
from ipgfast.games._names import distinct
from ipgfast.io.graphs.csv_table import CsvTable, fit
from ipgfast.io.tables.payoffs import is_numeric, read_cells
from ipgfast.io.tables.sheet import check_labels, read_sheet
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game

_PAYOFF = ("payoff", "utility", "profit", "reward", "gain", "score")
#: Words of a header that are no part of a player's name.
_ROLES = re.compile(rf"(?i)(?<![a-z])({'|'.join(_PAYOFF)}|strategy|action|choice)s?(?![a-z])")
_WORD = re.compile(r"\d+|[^\W\d_]+|[^\w\s]")


def read_profiles(text: str, name: str) -> Game:
    sheet = read_sheet(text)
    if not sheet.rows[0][0] and all(len(row) > 1 for row in sheet.rows):  # pandas' index
        sheet = CsvTable([row[1:] for row in sheet.rows], sheet.lines, sheet.separator)
    width, has_header = len(sheet.rows[0]), not any(map(is_numeric, sheet.rows[0]))
    if width % 2:
        raise InvalidGameError(
            f"line {sheet.lines[0]}: expected a column for each player's strategy and one for each "
            f"player's payoff, with a row a profile, but there are {width} columns"
        )
    limits.check_limit(width // 2, limits.MAX_AXES, "players of a table")
    header = check_labels(sheet.rows[0], sheet.lines[:1] * width) if has_header else [""] * width
    body = sheet.after(int(has_header))
    if not body.rows:
        raise InvalidGameError(f"line {sheet.lines[0]}: the table has a header, but no payoffs")
    body.check_width(width)
    choices, payoffs = _columns(header, body, sheet.lines[0])
    labels, places = _places(body, choices)
    cells = [cell for j in payoffs for cell in body.cells(j, "payoff")]
    values = read_cells(cells, body.lines * len(payoffs), sheet.separator)
    tables = values.reshape(len(payoffs), -1)[:, np.argsort(places)]
    shape, names = list(map(len, labels)), [_player(header[j]) for j in choices]
    players = [own if given else None for given, own in zip(names, distinct(names), strict=True)]
    return table_game([own.reshape(shape) for own in tables], players, labels, name)


def _columns(header: Sequence[str], body: CsvTable, line: int) -> tuple[list[int], list[int]]:
    """Those of the strategies, and those of the payoffs in the same order of players."""
    everyone, players = range(len(header)), len(header) // 2
    if any(fit(cell, ("cost", "loss")) for cell in header):
        raise InvalidGameError(f"line {line}: players maximise, so give payoffs and not costs")
    named = [j for j in everyone if fit(header[j], _PAYOFF)]
    numeric = [j for j, cell in enumerate(body.rows[0]) if is_numeric(cell)]
    payoffs = next(own for own in (named, numeric, everyone[players:]) if len(own) == players)
    choices = [j for j in everyone if j not in payoffs]
    words = [_WORD.findall(_player(cell).casefold()) for cell in header]
    for part in slice(None), slice(-1, None), slice(1):  # as in s1 and u1, or A move and A total
        earners = {tuple(words[j][part]): j for j in payoffs}
        if sorted(earners) == sorted(choosers := [tuple(words[j][part]) for j in choices]):
            return choices, [earners[own] for own in choosers]
    return choices, list(payoffs)


def _player(cell: str) -> str:
    return _ROLES.sub("", cell).strip(" _-.:()").removeprefix("of ").removesuffix("'s")


def _places(body: CsvTable, columns: Sequence[int]) -> tuple[list[list[str]], list[int]]:
    """Each player's strategies as they first appear, and each row's place in the table."""
    chosen = [body.labels(j, "strategy") for j in columns]
    labels = [list(dict.fromkeys(own)) for own in chosen]
    lines: dict[tuple[int | str, ...], int] = {}
    for profile, line in zip(zip(*chosen, strict=True), body.lines, strict=True):
        if lines.setdefault(profile, line) != line:
            raise InvalidGameError(f"line {line}: the same profile as on line {lines[profile]}")
    if len(lines) < math.prod(map(len, labels)):
        missing = next(profile for profile in product(*labels) if profile not in lines)
        raise InvalidGameError(f"no row has the profile {missing!r:.200}")
    places = {profile: i for i, profile in enumerate(product(*labels))}
    return list(map(distinct, labels)), [places[profile] for profile in lines]
