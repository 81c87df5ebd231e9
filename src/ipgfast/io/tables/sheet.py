"""What the payoff tables in CSV share: where the table begins, and its labels."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from ipgfast.io.graphs.csv_table import CsvTable
from ipgfast.io.text import check_decoded


def read_sheet(text: str) -> CsvTable:
    """The table below any titles. If it has no separator, spaces are one."""
    table = CsvTable.of(text)
    rows = table.rows if table.separator else [row[0].split() for row in table.rows]
    width, start = len(rows[-1]), 0
    while width > 1 and _is_title(rows[start], width):
        start += 1
    rows = rows[start:]
    while not any(row[0] for row in rows):
        rows = [row[1:] for row in rows]
    return CsvTable(rows, table.lines[start:], table.separator)


def check_labels(cells: Sequence[str], lines: Sequence[int]) -> list[str]:
    for cell, line in zip(cells, lines, strict=True):
        check_decoded(cell, line)
    return [unicodedata.normalize("NFC", cell) for cell in cells]


def _is_title(row: Sequence[str], width: int) -> bool:
    filled = list(filter(None, row))
    return len(filled) == 1 and len(row) < width and any(map(str.isalpha, filled[0]))
