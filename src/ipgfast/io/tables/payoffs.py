"""Payoffs as the tables spell them: decimals and fractions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ipgfast.io.graphs.csv_table import CsvTable
from ipgfast.io.text import number
from ipgfast.model.arrays import Vector
from ipgfast.model.errors import InvalidGameError

_FRACTION = re.compile(r"([-+\N{MINUS SIGN}]?[0-9]{1,300}) ?/ ?([0-9]{1,300})")
#: A cell that is meant as one number, whether or not it is a valid one.
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,/'’\s]*+([eE][-+]?\d+)?")
_DECIMALS = re.compile(r"[-+.0-9eE\s]*")
#: The characters that are split into words at a time.
_CHUNK = re.compile(r".{1,1000000}\S*", re.S)


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def payoff(word: str, line: int) -> float:
    if (parts := _FRACTION.fullmatch(word)) is None:
        return number(word, line)
    if not int(parts[2]):
        raise InvalidGameError(f"line {line}: {word:.40} divides by zero")
    return int(parts[1].replace("\N{MINUS SIGN}", "-")) / int(parts[2])


def read_run(text: str, line: int, count: int, what: str) -> Vector:
    """Exactly so many numbers between spaces, in a text that begins on that line of its file."""
    parts, found, last = [np.empty(0)], 0, line + text.rstrip().count("\n")
    for chunk in _CHUNK.finditer(text):
        parts.append(_numbers(chunk[0], line))
        line, found = line + chunk[0].count("\n"), found + len(parts[-1])
        if found > count:
            raise InvalidGameError(
                f"line {last}: the file goes on after the {count:,} {what} that its header promises"
            )
    if found < count:
        raise InvalidGameError(
            f"the file is truncated: its header promises {count:,} {what}, but it ends at line "
            f"{last}, with {found:,}"
        )
    return np.concatenate(parts)


def read_cells(cells: Sequence[str], lines: Sequence[int], separator: str | None) -> Vector:
    """Cells of a CSV file, whose decimal mark is the one that they show beyond doubt."""
    values = np.array(
        [payoff(c, n) if "/" in c else 0.0 for c, n in zip(cells, lines, strict=True)]
    )
    plain = [i for i, cell in enumerate(cells) if "/" not in cell]
    column = CsvTable([[cells[i]] for i in plain], [lines[i] for i in plain], separator)
    values[plain] = column.numbers(0, "payoff")
    return values


def _numbers(text: str, line: int) -> Vector:
    if _DECIMALS.fullmatch(text):
        with suppress(ValueError):
            if np.isfinite(values := np.array(text.split(), float)).all():
                return values
    rows = enumerate(text.split("\n"), line)
    return np.array([payoff(word, n) for n, row in rows for word in row.split()])
