"""Players of any kind: the default solve without Gurobi, against a mere check of its answer.

With IPGFAST_BASELINE set to a folder that holds an earlier release, that is timed in the same run.
"""

import json
import os
import statistics
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from bench import checks
from tests.shared import SHARED, shared_file

SEEDS, LIMIT = 5, 10
COLUMNS = [
    "game", "solved", "median, s", "slowest, s", "rounds", "in responses", "MB", "check, s",
    "ratio", "to Gurobi's", "speed-up",
]  # fmt: skip


def solve_apart(module, family, players, size, limit, first_path=None):
    paths = [first_path, Path(__file__).parents[1], SHARED, os.environ.get("PYTHONPATH")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, paths)))}
    arguments = map(str, (module, family.__name__, players, size, SEEDS, limit))
    command = [sys.executable, "-m", "bench.solving", *arguments]
    return json.loads(subprocess.check_output(command, env=environment))


def checked(solver, games, runs):
    """Seconds for each game. A solver's tolerances can show a small gain that is not there."""
    pairs = zip(games, runs, strict=True)
    found = [checks.check(solver, g, list(map(np.array, r["means"])), r["bends"]) for g, r in pairs]
    assert all(gain < 1e-5 or not r["solved"] for (_, gain), r in zip(found, runs, strict=True))
    return np.array([seconds for seconds, _ in found])


def measure(module, family, players, size):
    """A row of the table. Ratios are geometric means over the seeds."""
    ours = solve_apart(module, family, players, size, LIMIT)
    runs, games = ours["runs"], [family(players, size, seed) for seed in range(SEEDS)]
    seconds = np.array([run["seconds"] for run in runs])
    checking, to_gurobi, speed_up = checked(checks.open_solver, games, runs), None, None
    if find_spec("gurobipy"):
        try:
            to_gurobi = statistics.geometric_mean(seconds / checked(checks.gurobi, games, runs))
        except import_module("gurobipy").GurobiError as error:
            assert error.errno == 10010, error  # too large for the licence
    if baseline := os.environ.get("IPGFAST_BASELINE"):
        earlier = solve_apart(module, family, players, size, LIMIT, baseline)["runs"]
        speed_up = statistics.geometric_mean([run["seconds"] for run in earlier] / seconds)
    return [
        f"{family.__name__} {players} × {size:,}", sum(run["solved"] for run in runs),
        np.median(seconds), seconds.max(), int(np.median([run["rounds"] for run in runs])),
        sum(run["responding"] for run in runs) / seconds.sum(), ours["MB"], np.median(checking),
        statistics.geometric_mean(seconds / checking), to_gurobi, speed_up,
    ]  # fmt: skip


def table(report, title, module, suite):
    rows = []
    for entry in suite:
        rows.append(measure(module, *entry))
        print(*rows[-1], flush=True)
    ratios = ([row[column] for row in rows if row[column]] for column in (8, 9, 10))
    means = [statistics.geometric_mean(known) if known else None for known in ratios]
    report(title, COLUMNS, [*rows, ["geometric mean", *[None] * 7, *means]])
    return rows, means[0]


def test_the_suite(report, monkeypatch):
    monkeypatch.syspath_prepend(shared_file("general_games.py").parent)
    suite = import_module("general_games").SUITE
    rows, ratio = table(report, "General games (the target ratio is 0.2)", "general_games", suite)
    assert ratio <= 0.2 and all(row[1] == SEEDS and row[2] <= 2 and row[6] <= 1000 for row in rows)


@pytest.mark.suite("further")
def test_further_families(report):
    suite = import_module("bench.further").FURTHER
    rows, ratio = table(report, "Further families (the target is 0.5)", "bench.further", suite)
    assert ratio <= 0.5 and all(row[1] == SEEDS for row in rows)
