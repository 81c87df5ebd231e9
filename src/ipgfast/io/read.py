"""`read` and `read_result`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ipgfast.io.files import naming, read_bytes, split_name
from ipgfast.io.formats import FORMATS, GRAPHS, SHEETS, detect, may_be_payoffs
from ipgfast.io.graphs.edge_list import read_edge_list
from ipgfast.io.graphs.graph import Graph
from ipgfast.io.graphs.kidney import kidney_game
from ipgfast.io.graphs.numbered import read_kidney_text, read_wmd
from ipgfast.io.graphs.owners import assign_owners
from ipgfast.io.json.game import game_from_json
from ipgfast.io.json.result import result_from_json
from ipgfast.io.published.knapsack_text import read_knapsack
from ipgfast.io.published.npy import MAGIC, read_npy
from ipgfast.io.tables.gam import read_gam
from ipgfast.io.tables.matrix import read_matrix
from ipgfast.io.tables.nfg import read_nfg
from ipgfast.io.tables.profiles import read_profiles
from ipgfast.io.text import decode
from ipgfast.model.checks import check_choice, check_count
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Result


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    owners: int | Iterable[Any] | Mapping[Any, Any] | str | PathLike[str] | None = None,
    max_cycle: int | None = None,
    first_pair: int | None = None,
    weighted: bool = True,
    altruists: Iterable[Any] | None = None,
    cycle_limit: int | None = None,
    copies: bool | None = None,
    encoding: str | None = None,
) -> Game:
    """Read a game from a file, which may be compressed. docs/formats.md describes the formats.

    Parameters
    ----------
    format
        ``"json"``, ``"nfg"``, ``"gam"``, ``"npy"``, ``"knapsack"``, or for a kidney graph
        ``"kidney"``, ``"wmd"`` or ``"csv"``. By default the content and the suffix tell. A payoff
        table in CSV is read only as ``"bimatrix"`` (two payoffs a cell), ``"zero-sum"`` (one) or
        ``"profiles"`` (a row a profile, with each player's strategy and then each one's payoff).
    owners
        For a kidney graph: how many owners share the pairs in equal runs (by default two), a list
        with each pair's owner, a dict from the file's pairs, or the name of a file of owners.
    max_cycle
        For a kidney graph: the most pairs in a cycle, by default 3.
    first_pair
        For a kidney graph whose arcs do not show it: whether the pairs count from 0 or from 1.
    weighted
        For a kidney graph: ``False`` ignores the weights, so that payoffs count transplants.
    altruists
        For a kidney graph: the donors without a patient, besides those that the file names so.
    cycle_limit
        As in `games.kidney_exchange`.
    copies
        For knapsack text with one more last column: ``True`` reads it as how many players can take
        the item, and ``False`` ignores it. Such a file is refused without this choice.
    encoding
        Needed only if names are in neither UTF-8 nor UTF-16.

    Raises
    ------
    InvalidGameError
        If the file is missing, unreadable or malformed. The message gives the line or the key.
    """
    with naming(path):
        data = read_bytes(path)
    _check_options(format, first_pair, weighted, copies)
    name, suffix = split_name(path)
    # A number that overflows becomes infinite, and the model's own checks then name it.
    with naming(path), np.errstate(over="ignore", invalid="ignore"):
        if format is None and (data.startswith(MAGIC) or suffix == ".npy"):
            format = "npy"
        text = "" if format == "npy" else decode(data, encoding)
        format = format or detect(text, suffix)
        if copies and format != "knapsack":
            raise InvalidGameError(f"copies is for knapsack text, and this is a {format} file")
        if format in GRAPHS:
            graph = _read_graph(text, format, weighted)
            given = {"max_cycle": max_cycle, "cycle_limit": cycle_limit, "name": name}
            options = {key: value for key, value in given.items() if value is not None}
            owned = assign_owners(graph, owners, first_pair, encoding)
            return kidney_game(
                graph, owned, weighted, () if altruists is None else altruists, **options
            )
        unused = {"owners": owners, "max_cycle": max_cycle, "first_pair": first_pair}
        unused |= {"altruists": altruists, "weighted": None if weighted else False}
        for option, value in unused.items():
            if value is not None:
                raise InvalidGameError(
                    f"{option} is for kidney graphs, and this is a {format} file"
                )
        if format == "json":
            return game_from_json(text, cycle_limit)
        if format in ("nfg", "gam", *SHEETS):
            return _read_table(text, format, name)
        return read_npy(data, name) if format == "npy" else read_knapsack(text, name, copies)


def read_result(path: str | PathLike[str], game: Game | None = None) -> Result | CorrelatedResult:
    """Read a result that ``result.write`` saved.

    It can be printed, verified, and passed as ``start``. Its status and regrets are what the file
    says: only `verify` checks them.

    Parameters
    ----------
    game
        Becomes ``result.game``, which plots and ``exact`` need. Its sizes must fit the result.
    """
    if game is not None and not isinstance(game, Game):
        raise InvalidGameError(f"game must be a Game, not a {type(game).__name__}")
    with naming(path):
        return result_from_json(decode(read_bytes(path)), game)


def _read_table(text: str, format: str, name: str) -> Game:
    if format in ("bimatrix", "zero-sum"):
        return read_matrix(text, name, has_pairs=format == "bimatrix")
    return {"nfg": read_nfg, "gam": read_gam, "profiles": read_profiles}[format](text, name)


def _read_graph(text: str, format: str, weighted: bool) -> Graph:
    if format != "csv":
        return read_wmd(text) if format == "wmd" else read_kidney_text(text)
    if not may_be_payoffs(text):
        return read_edge_list(text, weighted)
    hint = f"read as a kidney graph; a payoff table needs its format: {', '.join(SHEETS)}"
    try:
        graph = read_edge_list(text, weighted)
    except InvalidGameError as error:
        raise InvalidGameError(f"{error} ({hint})") from None
    return replace(graph, notes=(*graph.notes, f"The file was {hint}.")) if graph.notes else graph


def _check_options(format: object, first_pair: Any, weighted: object, copies: object) -> None:
    if format is not None:
        check_choice(format, "format", FORMATS)
    if first_pair is not None:
        check_count(first_pair, "first_pair", 0)
        if first_pair > 1:
            raise InvalidGameError(f"first_pair must be 0 or 1, not {first_pair}")
    if not isinstance(weighted, bool):
        raise InvalidGameError(f"weighted must be True or False, not {weighted!r}")
    if not isinstance(copies, bool | None):
        raise InvalidGameError(f"copies must be True or False, not {copies!r}")
