"""Kidney graphs as lines of numbers: the usual ``pairs arcs`` text, and PrefLib's .wmd."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ipgfast.documents import limits
from ipgfast.io.graphs.graph import ALTRUIST, Graph
from ipgfast.io.text import Lines, as_number, count
from ipgfast.model.errors import InvalidGameError

_WMD_COUNT = re.compile(
    r"^[^\S\n]*#[^\S\n]*NUMBER[^\S\n]+(ALTERNATIVES|EDGES)[^\S\n]*:(.*)", re.I | re.M
)
_WMD_NAME = re.compile(
    r"^[^\S\n]*#[^\S\n]*ALTERNATIVE[^\S\n]+NAME[^\S\n]+([0-9]{1,9})[^\S\n]*:(.*)", re.I | re.M
)
_WMD_TYPE = re.compile(r"^[^\S\n]*#[^\S\n]*DATA[^\S\n]+TYPE[^\S\n]*:[^\S\n]*wmd", re.I | re.M)


def is_wmd(text: str) -> bool:
    head = text[: 2**16]
    return bool(_WMD_TYPE.search(head) or _WMD_COUNT.search(head))


def read_kidney_text(text: str) -> Graph:
    lines = Lines.of(text)
    header, size, promised = lines.header(pairs=limits.MAX_PAIRS, arcs=limits.MAX_LINES)
    if size == 0:
        raise InvalidGameError(f"line {header}: a pool needs at least one pair")
    body = lines[1:]
    if body and all(as_number(word) == -1 for word in body.texts[-1].split()):
        body = body[:-1]
    graph = _graph(body[:promised], size, None)
    body.check_length(promised, "arcs", header)
    if body and promised == size == len(body.texts[0].split()):
        note = "The file was read as a kidney graph, though it could be a square table of numbers."
        return replace(graph, notes=(note,))
    return graph


def read_wmd(text: str) -> Graph:
    counts: dict[str, tuple[int, int]] = {}
    for found in _WMD_COUNT.finditer(text):
        key, line = found[1].upper(), text.count("\n", 0, found.start()) + 1
        if key in counts:
            raise InvalidGameError(f"line {line}: NUMBER {key} is given a second time")
        most = limits.MAX_LINES if key == "EDGES" else limits.MAX_PAIRS
        counts[key] = count(found[2].strip().rstrip(",;"), line, key.lower(), most), line
    size = counts.get("ALTERNATIVES", (0, 0))[0]
    if size == 0:
        raise InvalidGameError("the header lacks a line '# NUMBER ALTERNATIVES:' with the pairs")
    body = Lines.of(text.replace(",", " ").replace(";", " "))
    graph = _graph(body, size, 1)
    if "EDGES" in counts:
        body.check_length(counts["EDGES"][0], "arcs", counts["EDGES"][1])
    altruists = (int(pair) for pair, name in _WMD_NAME.findall(text) if ALTRUIST.search(name))
    return replace(graph, altruists=tuple(altruists))


def _graph(body: Lines, size: int, first: int | None) -> Graph:
    if first is None and body and len(body.texts[0].split()) == 2:
        table, weights = body.table(2, "two pairs, as on the first arc's line"), None
    else:
        table = body.table(3, "two pairs and a weight")
        weights = table[:, 2]
    ends = table[:, :2]
    wrong = (ends < 0) | (ends > size) | (ends != np.floor(ends))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InvalidGameError(
            f"line {body.numbers[row]}: {ends[row, column]:g} is none of the {size} pairs"
        )
    named, places = np.unique(ends.astype(np.intp), return_inverse=True)
    return Graph(named.tolist(), places.reshape(-1, 2), weights, body.numbers, size, first)
