"""Tells the text formats apart."""

from __future__ import annotations

import re
from typing import Final

from ipgfast.io.graphs.numbered import is_wmd
from ipgfast.io.published.knapsack_text import item_width
from ipgfast.io.text import Lines, as_number
from ipgfast.model.errors import InvalidGameError

GRAPHS: Final = ("kidney", "wmd", "csv")
#: Payoff tables in CSV, which nothing tells from an edge list or from each other.
SHEETS: Final = ("bimatrix", "zero-sum", "profiles")
FORMATS: Final = ("json", "npy", "knapsack", *GRAPHS, "nfg", "gam", *SHEETS)

_DATA_LINE = re.compile(r"^[^\S\n]*([^#\s].*)", re.M)


def detect(text: str, suffix: str) -> str:
    """The content decides where it can, and otherwise the file's suffix."""
    if re.match(r"\s*[{\[]", text) or suffix == ".json":
        return "json"
    first = _DATA_LINE.search(text)
    gambit = re.match(r"([NE]FG)(\s+\d|\s*$)", first[1]) if first else None
    if suffix == ".efg" or (gambit and gambit[1] == "EFG"):
        raise InvalidGameError("this is a game tree (.efg): export it from Gambit as .nfg")
    if gambit or suffix in (".nfg", ".gam"):
        return "nfg" if gambit else suffix[1:]
    if is_wmd(text) or suffix == ".wmd":
        return "wmd"
    if suffix in (".csv", ".tsv"):
        return "csv"
    if suffix in (".mps", ".lp"):
        raise InvalidGameError(
            "an MPS or LP file holds one player, not a game: read it with Player.from_file"
        )
    found = _DATA_LINE.finditer(text)
    head = Lines.of("\n".join(line[1] for _, line in zip(range(3), found, strict=False))).texts
    if not head:
        raise InvalidGameError("the file has only comments")
    counts = [as_number(word) for word in head[0].split(maxsplit=2)]
    if len(counts) == 2 and counts[0] is not None and counts[1] is not None:
        return _knapsack_or_kidney(counts[0], counts[1], [line.split() for line in head[1:]])
    if re.search(r"[,;|\t]", head[0]):
        return "csv"
    line = text.count("\n", 0, first.start() if first else 0) + 1
    raise InvalidGameError(
        f"line {line}: no format begins with {head[0]!r:.60}; if the file is right, give its "
        f"format: {', '.join(FORMATS)}"
    )


def may_be_payoffs(text: str) -> bool:
    """Whether a CSV file has an empty corner, a pair of numbers in a cell, or the word."""
    return bool(re.search(r'\A[,;\t]|["(]-?[\d.]+, ?-?[\d.]+[")]|payoff', text[:2000], re.I))


def _knapsack_or_kidney(first: float, second: float, rows: list[list[str]]) -> str:
    """Both begin with two counts. Then come a capacity a player and wide rows, or arcs."""
    widths = [len(row) for row in rows]
    if not rows or widths[0] != first:
        wide = len(widths) == 2 and (widths[1] > 3 or widths[0] == 1)
        return "knapsack" if wide else "kidney"
    if len(rows) == 2:
        return "knapsack" if widths[1] > 3 or widths[1] == item_width(widths[0]) else "kidney"
    if widths[0] not in (2, 3) or second > 1:
        return "knapsack"
    if second == 0:
        return "kidney" if all(as_number(word) == -1 for word in rows[0]) else "knapsack"
    raise InvalidGameError(
        "this may be a kidney graph with one arc, or a knapsack game that is cut short: "
        "give its format, 'kidney' or 'knapsack'"
    )
