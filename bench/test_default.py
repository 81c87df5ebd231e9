"""The default solve: against a mere check by Gurobi, against the paper's method, and at scale."""

import multiprocessing
import resource
import statistics
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

import ipgfast
from bench.families import multi_knapsack
from bench.paper_games import paper_games
from ipgfast import games

LIMIT = 60


def timed(function, *arguments, **options):
    started = time.perf_counter()
    answer = function(*arguments, **options)
    return time.perf_counter() - started, answer


def gurobi_check(gurobipy, environment, game, result):
    """Build and solve one zero-gap model a player. Returns the largest regret."""
    means, regret = [strategy.mean for strategy in result.strategies], 0.0
    for player, mean in zip(game.players, means, strict=True):
        profits = player.c + sum(m.diagonal() * means[k] for k, m in player.interactions.items())
        with gurobipy.Model(env=environment) as model:
            x = model.addVars(player.size, vtype="B", obj=profits.tolist())
            row = gurobipy.LinExpr(player.A_ub[0].tolist(), list(x.values()))
            model.addLConstr(row, "<", player.b_ub[0])
            model.ModelSense = -1
            model.optimize()
            regret = max(regret, model.ObjVal - profits @ mean)
    return regret


@pytest.mark.suite("default")
def test_solving_against_checking(report):
    gurobipy = pytest.importorskip("gurobipy")
    solving, checking = [], []
    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0, "MIPGapAbs": 0}) as environment:
        for _ in range(9):
            fresh = paper_games()
            seconds, results = timed(list, map(ipgfast.solve, fresh))
            solving.append(seconds)
            pairs = zip(fresh, results, strict=True)
            seconds, regrets = timed(list, (gurobi_check(gurobipy, environment, *p) for p in pairs))
            checking.append(seconds)
            assert all(result.status == "equilibrium" for result in results)
            assert max(regrets) < 1e-7
    ours, theirs = statistics.median(solving), statistics.median(checking)
    report(
        "The paper's 70 knapsack games (median of 9 passes; the target ratio is 0.15)",
        ["default solve, ms", "Gurobi's check, ms", "ratio"],
        [[1e3 * ours, 1e3 * theirs, ours / theirs]],
    )
    assert ours <= 0.15 * theirs


@pytest.mark.suite("default")
def test_against_the_papers_method_in_python(report):
    pytest.importorskip("gurobipy")
    baseline = {"method": "msgm", "search": "pns-python", "backend": "gurobi", "time_limit": 5}
    everything, rows = paper_games(), []
    ipgfast.solve(everything[0], **baseline)
    list(map(ipgfast.solve, everything))  # loads what either side needs
    for first in range(0, len(everything), 10):
        group = everything[first : first + 10]
        ours = sum(timed(ipgfast.solve, game)[0] for game in group)
        runs = [timed(ipgfast.solve, game, **baseline) for game in group]
        theirs, solved = sum(s for s, _ in runs), sum(r.status == "equilibrium" for _, r in runs)
        size = f"{len(group[0].players)} × {group[0].players[0].size}"
        rows.append([size, 1e3 * ours, 1e3 * theirs, solved, theirs / ours])
    report(
        "Ten paper games a row: the default, and Python m-SGM with Gurobi (stopped at 5 s a game)",
        ["players × items", "default, ms", "Python m-SGM, ms", "it solved", "ratio"],
        rows,
    )


@pytest.mark.suite("default")
def test_players_without_a_kernel(report):
    backends = ["highs", "scip", *(["gurobi"] if find_spec("gurobipy") else [])]
    rows = []
    for players, items in ((2, 20), (2, 40), (3, 30)):
        group = [multi_knapsack(players, items, seed) for seed in range(5)]
        for backend in backends:
            ours = [ipgfast.solve(game, backend=backend) for game in group]
            plain = {"method": "sgm", "search": "lemke", "time_limit": LIMIT}
            theirs = [ipgfast.solve(game, backend=backend, **plain) for game in group]
            assert all(result.status == "equilibrium" for result in ours)
            total, other = (sum(r.stats.seconds for r in runs) for runs in (ours, theirs))
            share = sum(result.stats.response_seconds for result in ours) / total
            rows.append([f"{players} × {items}", backend, total, share, other, other / total])
    report(
        "Five games a row with three knapsack rows over integers 0 to 3",
        ["players × items", "back end", "default, s", "in responses", "SGM, s", "ratio"],
        rows,
    )


def solve_seeds(players, items, seeds):
    """Runs in a process of its own, so that its peak memory is that of these games."""
    ipgfast.solve(games.random_knapsack(2, 500))
    made = (games.random_knapsack(players, items, seed=seed) for seed in range(seeds))
    results = (ipgfast.solve(game, time_limit=LIMIT) for game in made)
    runs = [(result.stats.seconds, result.status == "equilibrium") for result in results]
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return runs, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(players, items, seeds):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        runs, megabytes = pool.apply(solve_seeds, (players, items, seeds))
    seconds, solved = zip(*runs, strict=True)
    return sum(solved), statistics.median(seconds), max(seconds), megabytes


@pytest.mark.suite("scale")
def test_large_knapsack_games(report):
    sizes = [(2, 1000, 30), (2, 3000, 30), (3, 1000, 30), (5, 200, 30), (10, 50, 30)]
    sizes += [(2, 10_000, 10), (2, 30_000, 3), (3, 10_000, 3), (10, 1000, 5), (20, 1000, 3)]
    sizes += [(14, 50, 5), (20, 100, 1)]
    report(
        f"Random knapsack games, seeds from 0, stopped at {LIMIT} s",
        ["players × items", "games", "solved", "median, s", "slowest, s", "peak, MB"],
        [[f"{m} × {n:,}", seeds, *measure(m, n, seeds)] for m, n, seeds in sizes],
    )


@pytest.mark.suite("scale")
def test_plot_time_against_size():
    """Draws docs/images/scaling.png."""
    figure = pytest.importorskip("matplotlib.figure").Figure(figsize=(8, 3.2), layout="constrained")
    by_items, by_players = figure.subplots(1, 2, sharey=True)

    def median(players, items):
        made = (games.random_knapsack(players, items, seed=seed) for seed in range(9))
        return statistics.median(ipgfast.solve(g, time_limit=10).stats.seconds for g in made)

    counts = [10, 30, 100, 300, 1000, 3000, 10_000]
    for players in (2, 3):
        times = [median(players, items) for items in counts]
        by_items.loglog(counts, times, marker="o", label=f"{players} players")
    counts = [2, 3, 5, 7, 10]
    for items in (20, 100):
        times = [median(players, items) for players in counts]
        by_players.semilogy(counts, times, marker="o", label=f"{items} items")
    by_items.set(xlabel="items", ylabel="median seconds")
    by_players.set(xlabel="players")
    for axes in (by_items, by_players):
        axes.legend(frameon=False)
        axes.grid(alpha=0.3)
    path = Path(__file__).parents[1] / "docs" / "images" / "scaling.png"
    figure.savefig(path, dpi=100, metadata={"Software": None})
    assert path.stat().st_size > 0
