"""Gives each pair of a graph its owner, from an option or from a second file."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace
from numbers import Integral
from os import PathLike
from typing import Any, cast

from ipgfast.documents import limits
from ipgfast.io.files import naming, read_bytes
from ipgfast.io.graphs.csv_table import HEAD, CsvTable, as_label, find_columns
from ipgfast.io.graphs.graph import Graph, Label
from ipgfast.io.text import decode
from ipgfast.model.checks import check_count
from ipgfast.model.errors import InvalidGameError

#: Numbers that leave this many unused for each one used are not positions in a pool.
_SCATTER = 100
_PAIRS = ("pair", "pairs", "id", "node", "vertex")
_PEOPLE = ("patient", "recipient", "candidate", "donor")
_OWNERS = ("owner", "owners", "country", "player", "province", "region", "hospital", "centre")


def assign_owners(
    graph: Graph, owners: Any, first_pair: int | None, encoding: str | None
) -> dict[Any, Any]:
    """Every pair's owner, in the order of the pairs. A pair is called what the file calls it."""
    if first_pair is not None:
        graph = replace(graph, first=first_pair)
    if isinstance(owners, str | PathLike):
        with naming(owners):
            owners = _read_owners(decode(read_bytes(owners), encoding), graph)
    if hasattr(owners, "items"):
        return _from_mapping(graph, dict(owners.items()))
    _check_one_kind(graph)
    if owners is None or isinstance(owners, Integral):
        return _in_equal_runs(graph, 2 if owners is None else owners)
    if not isinstance(owners, Iterable) or isinstance(owners, Set | bytes):
        raise InvalidGameError(
            f"owners must be a count, a list, a dict or a file's name, not {owners!r:.60}"
        )
    listed = list(owners)
    pairs = _all_pairs(graph, len(listed))
    if len(pairs[0]) != len(listed):
        raise InvalidGameError(f"the graph has {len(pairs[0])} pairs, but owners has {len(listed)}")
    return _unambiguous(graph, pairs, listed)


def _in_equal_runs(graph: Graph, owners: Any) -> dict[Any, Any]:
    check_count(owners, "owners", 1)
    numberings = _all_pairs(graph, None)
    size = len(numberings[0])
    if size < owners:
        raise InvalidGameError(f"{size} pairs are too few for {owners} owners")
    return _unambiguous(graph, numberings, [i * int(owners) // size for i in range(size)])


def _check_one_kind(graph: Graph) -> None:
    """One mistyped number would otherwise become a pair of its own."""
    names = [pair for pair in graph.named if isinstance(pair, str)]
    if names and len(names) < len(graph.named):
        raise InvalidGameError(
            f"line {graph.line_of(names[0])}: {names[0]!r:.40} is not a whole number, as other "
            "pairs are; if it is a pair's name, give owners by pair"
        )


def _all_pairs(graph: Graph, owners: int | None) -> list[list[Label]]:
    """The pairs in order, those without arcs included, in each numbering that fits the file."""
    size, named = graph.size, graph.named
    if size is None:
        low, high = named[0], named[-1]
        if isinstance(low, str) or isinstance(high, str) or len(named) == owners:
            return [named]
        scattered = owners is None and high > min(_SCATTER * len(named), limits.MAX_PAIRS)
        if graph.first is None and (low < 0 or 2 * low > high + 1 or scattered):
            return [named]  # record numbers, not positions
        if owners is None or high > owners:
            first = (0 if low == 0 else 1) if graph.first is None else graph.first
            graph, size = replace(graph, first=first), max(high + 1 - first, 1)
        else:
            size = owners
        limits.check_limit(size, limits.MAX_PAIRS, "pairs")
    return [list(range(first, first + size)) for first in _numberings(graph, size)]


def _numberings(graph: Graph, size: int) -> list[int]:
    firsts = [1, 0] if graph.first is None else [graph.first]
    if not graph.named:
        return firsts
    low, high = cast(int, graph.named[0]), cast(int, graph.named[-1])
    fitting = [first for first in firsts if first <= low and high < first + size]
    if fitting:
        return fitting
    first = firsts[-1]
    stray = low if low < first else high
    reason = f", since line {graph.line_of(low)} has a pair 0" if len(firsts) == 2 else ""
    raise InvalidGameError(
        f"line {graph.line_of(stray)}: there is no pair {stray}; the pairs are {first} to "
        f"{first + size - 1}{reason}"
    )


def _unambiguous(graph: Graph, numberings: list[list[Label]], owners: list[Any]) -> dict[Any, Any]:
    """The owners by pair, unless they depend on where the numbering starts."""
    chosen, *others = (dict(zip(pairs, owners, strict=True)) for pairs in numberings)
    for other in others:
        for pair in graph.named:
            if str(chosen[pair]) != str(other[pair]):
                raise InvalidGameError(
                    f"line {graph.line_of(pair)}: the owner of pair {pair} depends on whether the "
                    f"pairs count from 0 or from 1, and no arc has pair 0 or {len(owners)} to "
                    "tell; give first_pair, 0 or 1"
                )
    return chosen


def _from_mapping(graph: Graph, owners: dict[Any, Any]) -> dict[Any, Any]:
    owned = {as_label(pair) if isinstance(pair, str) else pair: o for pair, o in owners.items()}
    if len(owned) < len(owners):
        raise InvalidGameError("owners names a pair twice")
    for pair in graph.named:
        if pair not in owned:
            raise InvalidGameError(f"line {graph.line_of(pair)}: pair {pair!r:.40} has no owner")
    if graph.size is None:
        numbered = all(isinstance(pair, Integral) for pair in owned)
        return dict(sorted(owned.items())) if numbered else owned
    firsts = _numberings(graph, graph.size)
    first = firsts[-1] if 0 in owned else firsts[0]
    pairs = range(first, first + graph.size)
    for pair in pairs:
        if pair not in owned:
            raise InvalidGameError(f"pair {pair} has no owner")
    if len(owned) > len(pairs):
        stray = next(pair for pair in owned if pair not in pairs)
        raise InvalidGameError(f"owners names {stray!r}, but the pairs are {first} to {pairs[-1]}")
    return {pair: owned[pair] for pair in pairs}


def _read_owners(text: str, graph: Graph) -> list[Label] | dict[Label, Label]:
    """An owner a line or all on one line, in the order of the pairs; or rows ``pair, owner``."""
    table = _split_on_spaces(CsvTable.of(text))
    if len(table.rows) == 1 and len(table.rows[0]) > 2:
        cells = table.rows[0]
        table = replace(table, rows=[[cell] for cell in cells], lines=table.lines * len(cells))
    if len(table.rows[0]) == 1 and sum(len(row) > 1 for row in table.rows) * 2 < len(table.rows):
        table.check_width(1)
        heads = [i for i, row in enumerate(table.rows[:HEAD], 1) if row[0].lower() in _OWNERS]
        return _owner_names(table.after(heads[0] if heads else 0), 0)
    body, pair, owner = _owner_columns(table)
    if not body.rows:
        raise InvalidGameError(f"the file ends at line {table.lines[-1]}, before any owner")
    owners: dict[Label, Label] = {}
    rows = zip(body.labels(pair, "pair"), _owner_names(body, owner), body.lines, strict=True)
    numbered = all(isinstance(named, int) for named in graph.named)
    for label, country, line in rows:
        if numbered and isinstance(label, str):
            raise InvalidGameError(f"line {line}: {label!r:.40} is not the number of a pair")
        if owners.setdefault(label, country) != country:
            raise InvalidGameError(f"line {line}: pair {label!r:.40} is given a second owner")
    return owners


def _owner_names(table: CsvTable, column: int) -> list[Label]:
    """A slip in typing a name would otherwise add a player."""
    names = table.labels(column, "owner")
    spellings: dict[str, Label] = {}
    for name, line in zip(names, table.lines, strict=True):
        earlier = spellings.setdefault(" ".join(str(name).casefold().split()).rstrip("."), name)
        if earlier != name:
            raise InvalidGameError(
                f"line {line}: is the owner {name!r:.40} the same as {earlier!r:.40}? Spell them "
                "alike, or make them differ in more than case"
            )
    return names


def _split_on_spaces(table: CsvTable) -> CsvTable:
    """A space separates cells only where it cannot be part of an owner's name."""
    if table.separator is not None:
        return table
    if len(table.rows) == 1:
        return replace(table, rows=[table.rows[0][0].split() or table.rows[0]])
    rows = [row[0].split(maxsplit=1) for row in table.rows]
    numbered = all(len(row) == 2 and isinstance(as_label(row[0]), int) for row in rows[1:])
    return replace(table, rows=rows) if numbered and rows[0] else table


def _owner_columns(table: CsvTable) -> tuple[CsvTable, int, int]:
    """The rows below any titles and header, and the columns of the pair and of the owner."""
    start = next(i for i, row in enumerate(table.rows) if len(row) > 1)
    header = table.rows[start]
    plain = not any(character.isdigit() for cell in header for character in cell)
    owner = next(iter(find_columns(header, _OWNERS)), None)
    others = ["" if i == owner else cell for i, cell in enumerate(header)]
    pair = next(iter(find_columns(others, _PAIRS) or find_columns(others, _PEOPLE)), None)
    if plain and pair is not None and owner is not None:
        body = table.after(start + 1)
        body.check_width(len(header))
        return body, pair, owner
    numbered = isinstance(as_label(table.rows[-1][0]), int)
    body = table.after(start + 1 if plain and numbered else start)
    body.check_width(2)
    return body, 0, 1
