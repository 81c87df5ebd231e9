"""How soon each entry point stops, whether memory stays flat, and what the import costs."""

import gc
import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from bench.families import dense_knapsack, multi_knapsack
from bench.further import reservoirs
from bench.multiway import three_way_knapsack
from bench.quadratic import quadratic_game
from bench.test_cutting import coverage_game
from bench.test_pure import knapsack_game
from bench.test_shared import flow_game
from ipgfast import games
from tests.stress.hard import market_split, stop, zero_sum
from tests.stress.workloads import BACKENDS, NATIVE, SOLVERS

#: Seconds that a call may go on after its time limit, or after Ctrl-C.
ALLOWED = 0.5
#: An early stop meets a call's set-up, and a late one its search.
STOPS = [("time_limit", 0.05), ("time_limit", 1.0), ("ctrl-c", 0.2), ("ctrl-c", 0.8)]

_SEARCHES = [("solve", {"method": m, "search": s})
             for m in ("sgm", "msgm") for s in ("pns", "pns-python", "lemke")]  # fmt: skip
_DIRECT = [("solve", {"method": "direct", "search": s}) for s in ("pns", "pns-python", "lemke")]
_FREE = [{"backend": "highs"}, {"backend": "scip"}]
_NAMED = [{"backend": backend} for backend in BACKENDS]


def _each(entries, options=({},)):
    return [(entry, chosen) for entry in entries.split() for chosen in options]


def _methods(names):
    return [("solve", {"method": name}) for name in names.split()]


CASES = {
    "market split": (
        market_split,
        _each("solve verify solve_correlated best_pure social_optimum", _NAMED)
        + _methods("sgm msgm direct potential half")
        + _each("pure_equilibria price_of_anarchy price_of_stability mixed_equilibria solve_many"),
    ),
    "knapsack 5 × 200": (
        partial(games.random_knapsack, 5, 200),
        _SEARCHES + _each("solve_correlated best_pure pure_equilibria price_of_anarchy"),
    ),
    "knapsack 60 × 100": (
        partial(games.random_knapsack, 60, 100),
        _methods("auto msgm") + _each("solve_correlated best_pure social_optimum mixed_equilibria"),
    ),
    "knapsack 3 × 50,000": (
        partial(games.random_knapsack, 3, 50_000, seed=5),
        _methods("auto sgm")
        + _each("solve", _FREE)
        + _each("solve_correlated best_pure social_optimum solve_many"),
    ),
    "general MIP 2 × 20,000": (
        partial(multi_knapsack, 2, 20_000, 0, rows=20),
        _each("solve verify social_optimum", _FREE) + _each("solve verify best_pure"),
    ),
    "knapsack 30 × 100, both signs": (
        partial(knapsack_game, 30, 100, 0.8, -100, 0),
        _each("best_pure nearest_pure"),
    ),
    "critical nodes, 300": (partial(games.random_critical_node, 300), _each("nearest_pure")),
    "quadratic 6 × 6": (
        partial(quadratic_game, 6, 6, 5, "concave", 2, 0),
        _each("pure_equilibria nearest_pure"),
    ),
    "coverage, 5 players": (partial(coverage_game, 5, 0.5, 0), _each("best_pure")),
    "lot-sizing 3 × 30": (partial(games.random_lot_sizing, 3, 30), _each("best_pure nearest_pure")),
    "shared arcs": (partial(flow_game, "congestion", "toll", 0), _each("solve best_pure")),
    "concave market split": (partial(market_split, bend=1e-6), _each("solve verify")),
    "dense knapsack 3 × 500": (partial(dense_knapsack, 3, 500, 0), _methods("auto")),
    "reservoirs 2 × 1,000": (partial(reservoirs, 2, 1000, 0), _methods("auto")),
    "capacitated lot-sizing 3 × 2,000": (
        partial(games.random_lot_sizing, 3, 2000, holding_cost=1, capacity=8),
        _methods("auto"),
    ),
    "zero-sum 2,000 × 2,000": (
        partial(zero_sum, 2000),
        _methods("auto") + _DIRECT + _each("solve_correlated best_pure social_optimum"),
    ),
    "lot-sizing 20 × 2,000": (
        partial(games.random_lot_sizing, 20, 2000),
        _methods("auto potential")
        + _each("solve", [{"backend": "scip"}])
        + _each("solve_correlated social_optimum"),
    ),
    "knapsack 3 × 60, complete answers": (
        partial(games.random_knapsack, 3, 60),
        [*_each("all_equilibria best_mixed"), ("solve_correlated", {"close_gap": True})],
    ),
    "zero-sum 300 × 300": (partial(zero_sum, 300), _each("all_equilibria best_mixed")),
    "market split, exactly": (market_split, [("verify", {"exact": True})]),
    "three-way knapsack 6 × 100": (
        partial(three_way_knapsack, 6, 100, 0, "chase"),
        _methods("auto msgm") + _each("best_pure social_optimum solve_correlated"),
    ),
    "shared costs, 2,000 nodes": (
        partial(games.random_network_formation, 4, 2000, weights=[4, 3, 2, 1]),
        _each("best_pure price_of_anarchy"),
    ),
    "congestion, 1,000 players": (
        partial(games.random_congestion, 1000, 100),
        _each("solve best_pure social_optimum"),
    ),
    "kidney, 600 pairs": (
        partial(games.random_kidney_exchange, 600),
        _methods("auto sgm")
        + _each("solve", _FREE)
        + _each("solve_correlated best_pure social_optimum"),
    ),
}


@pytest.mark.suite("limits")
@pytest.mark.parametrize("name", CASES)
def test_delays(name, report):
    build, calls = CASES[name]
    game, rows, late = build(), [], []
    for entry, options in calls:
        label = " ".join([entry, *(v if isinstance(v, str) else k for k, v in options.items())])
        stops = [stop(entry, game, options, after=after, by=by) for by, after in STOPS]
        rows.append([label, *map(_cell, stops)])
        late += [(label, s) for s in stops if s.delay > ALLOWED or s.ending not in _ENDINGS]
    columns = ["call", *(f"{by} at {after} s" for by, after in STOPS)]
    report(f"Milliseconds until a call stops: {name}", columns, rows)
    assert not late


_ENDINGS = ("returned", "KeyboardInterrupt")


def _cell(stopped):
    if stopped.ending not in _ENDINGS:
        return stopped.ending
    return "done before" if stopped.delay < 0 else round(1000 * stopped.delay)


@pytest.mark.suite("memory")
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat(report):
    rows = []
    for name, count in [("kernels", 10_000), *((backend, 500) for backend in SOLVERS)]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            rows.append([name, count, *fresh.submit(_resident_sizes, name, count).result()])
    columns = ["responses", "solves", "after 10%", "after 50%", "after all"]
    report("Resident megabytes over repeated solves", columns, rows)
    assert all(last < 1.03 * first for _, _, first, _, last in rows)


def _resident_sizes(name, count):
    workloads, sizes = list(NATIVE.values()) if name == "kernels" else [SOLVERS[name]], []
    for done in range(1, count + 1):
        workloads[done % len(workloads)]()
        if done in (count // 10, count // 2, count):
            gc.collect()
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            sizes.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
    return sizes


@pytest.mark.suite("import")
def test_import(report, monkeypatch, tmp_path):
    # As after an install, every module is read from bytecode. The first pass writes it.
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path))
    scripts = {
        "import numpy, scipy.sparse": "import numpy, scipy.sparse",
        "import ipgfast": "import ipgfast",
        "import ipgfast, and solve a game": (
            "import ipgfast; ipgfast.solve(ipgfast.games.random_knapsack(2, 20))"
        ),
    }
    seconds = {label: [] for label in scripts}
    for _ in range(12):
        for label, script in scripts.items():
            started = time.perf_counter()
            subprocess.run([sys.executable, "-c", script], check=True)
            seconds[label].append(time.perf_counter() - started)
    medians = {label: statistics.median(times[1:]) for label, times in seconds.items()}
    baseline = medians["import numpy, scipy.sparse"]
    rows = [[label, 1000 * median, median / baseline] for label, median in medians.items()]
    report("A new Python process (median of 11)", ["script", "ms", "ratio"], rows)
