"""Collects the benchmarks' tables, and prints them at the end of the run."""

import sys
from numbers import Integral, Real

import pytest

TABLES = pytest.StashKey[list]()


@pytest.fixture
def without_gurobi(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)


@pytest.fixture(scope="session")
def report(pytestconfig):
    """``report(title, columns, rows)`` adds a table. Floats get three significant digits."""

    def add(title, columns, rows):
        cells = [[_text(value) for value in row] for row in (columns, *rows)]
        pytestconfig.stash.setdefault(TABLES, []).append((title, cells))

    return add


def pytest_terminal_summary(terminalreporter, config):
    for title, cells in config.stash.get(TABLES, []):
        terminalreporter.section(title)
        for line in _markdown(cells):
            terminalreporter.line(line)


def _text(value):
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{value:,}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _markdown(cells):
    """Aligned lines that read well in a terminal, and can be pasted into the docs."""
    count = max(map(len, cells))
    header, *rows = (row + [""] * (count - len(row)) for row in cells)
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        rest = map(str.rjust, row[1:], widths[1:])
        yield "| " + " | ".join([row[0].ljust(widths[0]), *rest]) + " |"
