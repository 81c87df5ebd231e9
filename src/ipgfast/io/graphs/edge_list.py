"""Kidney graphs as CSV edge lists."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipgfast.io.graphs.csv_table import HEAD, CsvTable, as_label, find_columns, fit
from ipgfast.io.graphs.graph import ALTRUIST, Graph, Label
from ipgfast.io.text import as_number
from ipgfast.model.errors import InvalidGameError

_SOURCES = (
    "source", "from", "donor", "giver", "u", "i", "src", "tail", "origin",
    "spender", "donneur", "donante", "donatore", "dador", "doador",
)  # fmt: skip
_TARGETS = (
    "target", "to", "patient", "recipient", "candidate", "receiver", "recip", "v", "j", "dst",
    "dest", "head", "destination",
    "empfanger", "empfaenger", "receveur", "receptor", "recetor", "paciente", "ricevente",
)  # fmt: skip
_WEIGHTS = ("weight", "w", "score", "value", "utility", "gewicht", "poids", "peso")
_DIGITS = re.compile(r"([0-9]{1,100})")


class _Layout(NamedTuple):
    """The rows of arcs, the columns to read, and a note if those had to be assumed."""

    body: CsvTable
    source: int
    target: int
    weight: int | None
    notes: tuple[str, ...]


def read_edge_list(text: str, weighted: bool) -> Graph:
    table = CsvTable.of(text)
    if table.separator is None:
        table = replace(table, rows=[row[0].split() or row for row in table.rows])
    body, source, target, weight, notes = _by_name(table, weighted) or _by_position(table)
    if not body.rows:
        raise InvalidGameError(f"the file ends at line {table.lines[-1]}, before any arc")
    ends = body.labels(source, "donor's pair"), body.labels(target, "patient's pair")
    named = sorted({*ends[0], *ends[1]}, key=_natural_order)
    places = {pair: i for i, pair in enumerate(named)}
    arcs = np.array([[places[pair] for pair in column] for column in ends], dtype=np.intp).T
    weights = None
    if weight is not None:
        with suppress(*() if weighted else (InvalidGameError,)):  # then they only hint at altruists
            weights = body.numbers(weight, "weight")
    altruists = tuple(pair for pair in named if ALTRUIST.match(str(pair)))
    lines = np.array(body.lines, dtype=np.intp)
    return Graph(named, arcs, weights, lines, altruists=altruists, notes=notes)


def _by_name(table: CsvTable, weighted: bool) -> _Layout | None:
    """Under a header that names the columns of both pairs."""
    for start, (header, line) in enumerate(zip(table.rows[:HEAD], table.lines, strict=False), 1):
        sources, targets = find_columns(header, _SOURCES), find_columns(header, _TARGETS)
        readings = [(u, v) for u in sources[:3] for v in targets[:3] if u != v]
        if not readings:
            continue
        body, (source, target) = table.after(start), readings[0]
        if _is_arc(header, body, (source, target)):
            return None
        if len(readings) > 1:
            raise InvalidGameError(
                f"line {line}: {','.join(header)!r:.80} has several columns for the donor or the "
                "patient. Call only those that hold the pairs 'source' and 'target'"
            )
        body.check_width(len(header))
        others = [i for i, name in enumerate(header) if name and i not in (source, target)]
        found = [others[i] for i in find_columns([header[i] for i in others], _WEIGHTS)]
        is_open = weighted and len(found) != 1 and body.rows
        for i in (found or others) if is_open else ():
            if all(i < len(row) and _is_number(row[i]) for row in body.rows[:HEAD]):
                raise InvalidGameError(
                    f"line {line}: is the column {header[i]!r:.40} the weight? If so call only it "
                    "'weight'; if not remove it, or read with weighted=False"
                )
        weight = found[0] if found else None
        roles = (source, _SOURCES), (target, _TARGETS), (weight if weighted else None, _WEIGHTS)
        is_clear = all(i is None or fit(header[i], names) > 1 for i, names in roles)
        notes = () if is_clear else (_assumed(header, source, target, weight),)
        return _Layout(body, source, target, weight, notes)
    return None


def _by_position(table: CsvTable) -> _Layout:
    """Two pairs and perhaps a weight, under titles and a header that we know at most in part."""
    rows, start = table.rows, 0
    while start < len(rows) - 1 and len(rows[start]) == 1 and not _is_number(rows[start][0]):
        start += 1
    first, second = rows[start], rows[min(start + 1, len(rows) - 1)]
    has_header = not any(map(_is_number, first)) and not _is_arc(
        first, table.after(start + 1), (0, 1)
    )
    if has_header and (len(second) > len(first) or not any(map(_is_number, second))):
        raise InvalidGameError(
            f"line {table.lines[start]}: is {','.join(first)!r:.60} a header or an arc? "
            "Begin the file with the header source,target"
        )
    body = table.after(start + has_header)
    body.check_width(3)
    weight = 2 if any(len(row) == 3 for row in body.rows) else None
    if not has_header:
        columns = "source,target,weight" if weight else "source,target"
        note = f"The file has no header. It was read as a kidney graph with the columns {columns}."
        return _Layout(body, 0, 1, weight, (note,))
    header = [*first, "", ""][:3]
    if weight is not None:
        weight = next(iter(find_columns(header, _WEIGHTS)), weight)
    source, target = [i for i in range(3) if i != weight][:2]
    lean = [fit(header[i], _SOURCES) - fit(header[i], _TARGETS) for i in (source, target)]
    if lean[0] < lean[1]:
        source, target = target, source
    return _Layout(body, source, target, weight, (_assumed(header, source, target, weight),))


def _assumed(header: list[str], source: int, target: int, weight: int | None) -> str:
    return (
        f"The file was read as a kidney graph, with the donor's pair in {header[source]!r:.40}"
        + ("" if weight is None else f", the weight in {header[weight]!r:.40}")
        + f" and the patient's in {header[target]!r:.40}. "
        "Columns called source and target leave no doubt."
    )


def _is_arc(row: list[str], rest: CsvTable, columns: tuple[int, int]) -> bool:
    """Whether the row's cells are pairs that later rows name too."""
    names = {row[i] for i in columns if i < len(row)}
    return any(i < len(other) and other[i] in names for other in rest.rows for i in columns)


def _is_number(cell: str) -> bool:
    return isinstance(as_label(cell), int) or as_number(cell.replace(",", ".")) is not None


def _natural_order(pair: Label) -> tuple[bool, list[Label], str]:
    """Numbers, and then names with ``P2`` before ``P10``, so the order of rows does not matter."""
    if isinstance(pair, int):
        return False, [pair], ""
    return True, [int(part) if i % 2 else part for i, part in enumerate(_DIGITS.split(pair))], pair
