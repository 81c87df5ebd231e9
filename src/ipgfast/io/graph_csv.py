"""Kidney graphs as CSV edge lists."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ipgfast.io.csv_table import HEAD, CsvTable, as_label, find_column
from ipgfast.io.graph import Graph, Label
from ipgfast.io.text import as_number
from ipgfast.model.errors import InvalidGameError

_SOURCES = ("source", "from", "donor", "u", "i", "src", "tail", "origin")
_TARGETS = ("target", "to", "patient", "recipient", "v", "j", "dst", "head", "destination")
_WEIGHTS = ("weight", "weights", "w", "score", "value", "utility")
_DIGITS = re.compile(r"([0-9]{1,100})")


def read_edge_list(text: str, weighted: bool) -> Graph:
    table = CsvTable.of(text)
    if table.separator is None:
        table = replace(table, rows=[row[0].split() or row for row in table.rows])
    body, source, target, weight = _by_name(table, weighted) or _by_position(table)
    if not body.rows:
        raise InvalidGameError(f"the file ends at line {table.lines[-1]}, before any arc")
    ends = body.labels(source, "donor's pair"), body.labels(target, "patient's pair")
    named = sorted({*ends[0], *ends[1]}, key=_natural_order)
    places = {pair: i for i, pair in enumerate(named)}
    arcs = np.array([[places[pair] for pair in column] for column in ends], dtype=np.intp).T
    weights = body.numbers(weight, "weight") if weighted and weight is not None else None
    return Graph(named, arcs, weights, np.array(body.lines, dtype=np.intp))


def _by_name(table: CsvTable, weighted: bool) -> tuple[CsvTable, int, int, int | None] | None:
    """The rows under a header that names its columns, and the columns to read."""
    for start, header in enumerate(table.rows[:HEAD], 1):
        source, target = find_column(header, _SOURCES), find_column(header, _TARGETS)
        if source is None or target is None or source == target:
            continue
        body = table.after(start)
        if _is_arc(header, body, (source, target)):
            return None
        body.check_width(len(header))
        others = [i for i, name in enumerate(header) if name and i not in (source, target)]
        found = find_column([header[i] for i in others], _WEIGHTS)
        for i in others if weighted and found is None and body.rows else ():
            if all(i < len(row) and _is_number(row[i]) for row in body.rows[:HEAD]):
                raise InvalidGameError(
                    f"line {table.lines[start - 1]}: is the column {header[i]!r:.40} the weight? "
                    "If so call it 'weight'; if not remove it, or read with weighted=False"
                )
        return body, source, target, None if found is None else others[found]
    return None


def _by_position(table: CsvTable) -> tuple[CsvTable, int, int, int | None]:
    """Two pairs and perhaps a weight, under titles and a header in words that we do not know."""
    rows, start = table.rows, 0
    while start < len(rows) - 1 and len(rows[start]) == 1 and not _is_number(rows[start][0]):
        start += 1
    first, second = rows[start], rows[min(start + 1, len(rows) - 1)]
    if not any(map(_is_number, first)) and not _is_arc(first, table.after(start + 1), (0, 1)):
        if len(second) > len(first) or not any(map(_is_number, second)):
            raise InvalidGameError(
                f"line {table.lines[start]}: is {','.join(first)!r:.60} a header or an arc? "
                "Begin the file with the header source,target"
            )
        start += 1
    body = table.after(start)
    body.check_width(3)
    return body, 0, 1, 2 if any(len(row) == 3 for row in body.rows) else None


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
