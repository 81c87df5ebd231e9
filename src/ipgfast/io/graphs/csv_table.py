"""Tables as spreadsheets save them: any separator, quotes, titles, and decimal commas."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ipgfast.io.graphs.graph import Label
from ipgfast.io.text import as_number, check_decoded, number
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError

#: A header is looked for this far down, and the separator is judged on this many lines.
HEAD = 30
# A comma is last, because it may be the decimal mark of a file that has another separator.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?', re.I)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_FILLER = (
    "(?:id|ids|idx|index|no|nr|num|number|code|key|name|label|pair|node|vertex|edge|arc|of){0,3}"
)
#: A thousand and more, or one and a bit?
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
#: A space or an apostrophe between digits can only group thousands.
_GROUPING = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")
_SPACE = " \t\xa0\ufeff\u200b"


@dataclass(frozen=True)
class CsvTable:
    """The rows that have content, without empty cells at their ends."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None

    @classmethod
    def of(cls, text: str) -> CsvTable:
        lines = text.split("\n")
        if declared := _DECLARED.fullmatch(lines[0].strip(" ")):  # Excel's own hint
            lines[0] = ""
        lines = ["" if line.lstrip().startswith("#") else line + "\n" for line in lines]
        separator = declared[1] if declared and declared[1] in _SEPARATORS else _separator(lines)
        reader = csv.reader(lines, delimiter=separator or "\t", skipinitialspace=True)
        rows, numbers, start = [], [], 1
        try:
            for cells in reader:
                row = [cell.strip(_SPACE) for cell in cells]
                while row and not row[-1]:
                    row.pop()
                if row:
                    if row[-1].endswith("\n") and reader.line_num == len(lines):
                        raise csv.Error("a quotation mark is never closed")
                    rows.append(row)
                    numbers.append(start)
                start = reader.line_num + 1
        except csv.Error as error:
            raise InvalidGameError(f"line {start}: {error}") from None
        if not rows:
            raise InvalidGameError("the file has no rows")
        while not any(row[0] for row in rows):
            rows = [row[1:] for row in rows]
        return cls(rows, numbers, separator)

    def after(self, start: int) -> CsvTable:
        """The rows from ``start`` on. A repeat of the header just above them is left out."""
        header = self.rows[start - 1] if start else None
        kept = [i for i in range(start, len(self.rows)) if self.rows[i] != header]
        return CsvTable([self.rows[i] for i in kept], [self.lines[i] for i in kept], self.separator)

    def check_width(self, width: int) -> None:
        for row, line in zip(self.rows, self.lines, strict=True):
            if len(row) > width:
                raise InvalidGameError(f"line {line}: {len(row)} cells, where {width} are expected")

    def cells(self, column: int, what: str) -> list[str]:
        cells = [row[column] if column < len(row) else "" for row in self.rows]
        if "" in cells:
            line = self.lines[cells.index("")]
            raise InvalidGameError(f"line {line}: the {what} is missing, in column {column + 1}")
        return cells

    def labels(self, column: int, what: str) -> list[Label]:
        cells = self.cells(column, what)
        known: dict[str, Label] = {}
        for cell, line in zip(cells, self.lines, strict=True):
            if cell not in known:
                check_decoded(cell, line)
                known[cell] = as_label(cell)
        return [known[cell] for cell in cells]

    def numbers(self, column: int, what: str) -> Vector:
        """The decimal mark is the one that the column shows beyond doubt."""
        cells = self.cells(column, what)
        lines = dict(zip(reversed(cells), reversed(self.lines), strict=True))
        marks = {m for m in ".," for cell in lines if m in cell and not _AMBIGUOUS.fullmatch(cell)}
        if not marks and self.separator != ";":
            marks = {"."}
        values = {}
        for cell in dict.fromkeys(cells):
            if _AMBIGUOUS.fullmatch(cell) and marks != {cell[-4]}:
                raise InvalidGameError(
                    f"line {lines[cell]}: {cell} may have a decimal mark or a thousands separator; "
                    "write it with no separator, or with a fourth decimal"
                )
            bare = _GROUPING.sub("", cell)
            value = as_number(bare.replace(",", ".") if marks == {","} else bare)
            values[cell] = number(cell, lines[cell]) if value is None else value
        return np.array([values[cell] for cell in cells], dtype=np.float64)


def as_label(cell: str) -> Label:
    """A whole number however it is spelt, and otherwise the text."""
    if cell.isascii() and cell.isdigit() and len(cell) <= 100:
        return int(cell)
    value = as_number(re.sub(r",(00?)$", r".\1", cell))
    if value is not None and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return unicodedata.normalize("NFC", cell)


def find_columns(header: Sequence[str], names: Collection[str]) -> list[int]:
    """The columns that fit the names best. Case, punctuation and a plural make no difference."""
    fits = [fit(cell, names) for cell in header]
    best = max(fits, default=0)
    return [i for i, own in enumerate(fits) if own and own == best]


def fit(cell: str, names: Collection[str]) -> int:
    """3 for a name, 2 with words such as ``ID``, 1 among other words, and otherwise 0."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    words = [word.lower() for word in _WORD.findall(plain)]
    if "".join(words) in names:
        return 3
    long = "|".join(name for name in names if len(name) > 1)
    if re.fullmatch(f"{_FILLER}({long})s?{_FILLER}", "".join(words)):
        return 2
    return int(any(re.fullmatch(f"({long})s?(id)?", word) for word in words))


def _separator(lines: list[str]) -> str | None:
    """The one that is on the most lines, outside quotes and not as padding."""
    seen: Counter[str] = Counter()
    for line in islice(filter(str.strip, lines), HEAD):
        bare = "x".join(line.split('"')[::2]).strip()
        bare = re.sub(r"(?<=[;|,])\s+", "", bare)
        seen.update(mark for mark in _SEPARATORS if mark in bare)
    return max(_SEPARATORS, key=seen.__getitem__) if seen else None
