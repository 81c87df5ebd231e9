"""All pure equilibria of integer quadratic games."""

import itertools
import statistics
import time

import pytest

from bench.quadratic import KINDS, binary_game, cournot, quadratic_game
from ipgfast import best_pure, pure_equilibria

pytestmark = [pytest.mark.suite("quadratic"), pytest.mark.usefixtures("without_gurobi")]

COLUMNS = ("game", "games", "ended", "equilibria", "median s", "longest s")


def row(name, games, time_limit):
    seconds, ended, found = [], 0, 0
    for game in games:
        start = time.perf_counter()
        statuses = [r.status for r in pure_equilibria(game, threads=1, time_limit=time_limit)]
        seconds.append(time.perf_counter() - start)
        ended += set(statuses) <= {"equilibrium"}
        found += statuses.count("equilibrium")
    return name, len(seconds), ended, found, statistics.median(seconds), max(seconds)


@pytest.mark.parametrize("shape", [(2, 5, 5), (3, 3, 5), (2, 1, 1000), (3, 1, 100)], ids=str)
def test_all_equilibria(shape, report):
    rows = []
    for kind in KINDS:
        cases = itertools.product((0, 2, 4), range(5))
        rows.append(row(kind, (quadratic_game(*shape, kind, *case) for case in cases), 20))
    report(
        "pure_equilibria: {} x {} in [-{reach}, {reach}]".format(*shape[:2], reach=shape[2]),
        COLUMNS,
        rows,
    )
    assert max(longest for *_, longest in rows) < 2


@pytest.mark.parametrize("shape", [(6, 2), (8, 2), (10, 2), (3, 4), (4, 4), (5, 5)], ids=str)
def test_larger_games(shape, report):
    rows = [
        row(f"{kind}, {count} rows", [quadratic_game(*shape, 5, kind, count, 0)], 10)
        for kind, count in itertools.product(KINDS, (0, 2))
    ]
    report("pure_equilibria: {} x {} in [-5, 5], limit 10 s".format(*shape), COLUMNS, rows)


def test_binary_players(report):
    rows = [
        row(f"{players} x {items}", (binary_game(players, items, s) for s in range(3)), 20)
        for players, items in ((2, 10), (2, 15), (3, 10), (2, 20))
    ]
    report("pure_equilibria: binary quadratic players, limit 20 s", COLUMNS, rows)


def test_cournot(report):
    rows = [row(f"{firms} firms", [cournot(firms, 990, 1000)], 20) for firms in (3, 6, 8)]
    report("pure_equilibria: whole outputs from 0 to 1,000", COLUMNS, rows)
    assert rows[0][3] == 6
    assert best_pure(cournot(3, 990, 1000)).welfare == 184_016
