"""A two-player game in CSV, with a row and a column for each strategy and perhaps their labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ipgfast.games import normal_form
from ipgfast.io.graphs.csv_table import CsvTable
from ipgfast.io.tables.payoffs import is_numeric, read_cells
from ipgfast.io.tables.sheet import check_labels, read_sheet
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game

#: What may stand between two payoffs. A bare comma is last, because it may be a decimal mark.
_BETWEEN = [re.compile(mark) for mark in (r"[;|]", r",\s|\s,", r"\s+", ",")]
#: A quoted cell, or else a pair in brackets, whose comma separates no cells.
_BRACKETED = re.compile(r'"[^"]*"|([(\[][-+\N{MINUS SIGN}\d.,;/eE ]{3,200}[)\]])')


def read_matrix(text: str, name: str, *, has_pairs: bool) -> Game:
    """A cell has both players' payoffs, or else what the second pays the first."""
    if has_pairs:
        text = _BRACKETED.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text)
    sheet = read_sheet(text)
    has_header, has_side = _margins(sheet, _is_pair if has_pairs else is_numeric, has_pairs)
    body = sheet.after(int(has_header))
    if not body.rows or (width := len(body.rows[0])) <= has_side:
        raise InvalidGameError(f"line {sheet.lines[0]}: the table has labels, but no payoffs")
    body.check_width(width)
    columns = [body.cells(j, "payoff") for j in range(has_side, width)]
    cells, lines = [cell for own in columns for cell in own], body.lines * len(columns)
    if has_pairs:
        cells = [x for cell, line in zip(cells, lines, strict=True) for x in _pair(cell, line)]
        lines = [line for line in lines for _ in range(2)]
    values = read_cells(cells, lines, sheet.separator).reshape(len(columns), len(body.rows), -1).T
    side = check_labels(body.cells(0, "label"), body.lines) if has_side else None
    top = _top(sheet, len(columns), has_side) if has_header else None
    tables = values if has_pairs else [values[0], 0.0 - values[0]]
    return normal_form(tables, strategy_names=[_named(side), _named(top)], name=name)


def _margins(
    sheet: CsvTable, is_payoff: Callable[[str], bool], has_pairs: bool
) -> tuple[bool, bool]:
    """Whether the first row has labels, and whether the first column has."""
    (corner, *top), side = sheet.rows[0], [row[0] for row in sheet.rows[1:]]
    if not corner or (side and len(sheet.rows[1]) == len(top) + 2 and not is_payoff(corner)):
        return True, True
    if is_payoff(corner):
        return False, False
    is_top, is_side = (not any(map(is_payoff, own)) for own in (top, side))
    if is_top and is_side:
        return True, True
    if not has_pairs and not is_top and not is_side and _count_up(top) and _count_up(side):
        return True, True
    if not (is_top or is_side):
        raise InvalidGameError(
            f"line {sheet.lines[0]}: {corner!r:.40} is no payoff; if the first row and column "
            "have labels, leave that cell empty"
        )
    if not has_pairs and _count_up(side if is_top else top):
        raise InvalidGameError(
            f"line {sheet.lines[0]}: the first {'column' if is_top else 'row'} may have labels or "
            "payoffs; label both rows and columns, and leave the first cell empty"
        )
    return is_top, is_side


def _count_up(cells: Sequence[str]) -> bool:
    """Whether they are whole numbers in equal steps up from 0 or more, as labels often are."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    first, step = int(cells[0]), int(cells[1]) - int(cells[0])
    is_even = all(int(cell) == first + i * step for i, cell in enumerate(cells))
    return is_even and step > 0 and (len(cells) > 2 or (step == 1 and first <= 1))


def _top(sheet: CsvTable, count: int, has_side: bool) -> list[str]:
    """The columns' labels, after a corner that may be left out."""
    row, line = sheet.rows[0], sheet.lines[0]
    labels = row[1:] if has_side and (len(row) != count or not row[0]) else row
    if len(labels) != count or "" in labels:
        raise InvalidGameError(f"line {line}: expected a label for each of {count} columns")
    return check_labels(labels, [line] * count)


def _named(labels: list[str] | None) -> list[str] | None:
    """The numbers from 0 that pandas writes are no names."""
    return None if labels == [str(i) for i in range(len(labels or ()))] else labels


def _halves(cell: str) -> list[str]:
    bare = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
    mark = next((own for own in _BETWEEN if own.search(bare)), _BETWEEN[-1])
    return [half.strip() for half in mark.split(bare)]


def _is_pair(cell: str) -> bool:
    return len(halves := _halves(cell)) == 2 and all(map(is_numeric, halves))


def _pair(cell: str, line: int) -> list[str]:
    if len(halves := _halves(cell)) != 2:
        raise InvalidGameError(
            f'line {line}: {cell!r:.40} is not two payoffs, such as "3,1" in quotation marks or '
            "(3, 1); a table of single numbers has the format zero-sum"
        )
    return halves
