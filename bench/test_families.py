"""The paper's lot-sizing and kidney exchange tables, and custom players with and without Numba."""

import json
import time
from collections import defaultdict

import numpy as np
import pytest

from ipgfast import CustomPlayer, Game, games, social_optimum, solve, verify
from tests.shared import SHARED

EPS = 1e-6
FIELDS = ("intercepts", "slopes", "setup_costs", "unit_costs")
#: Maximising the potential is a MIQP over all firms. A game that takes longer counts as unsolved.
POTENTIAL_SECONDS = 3


def published(name):
    path = SHARED / "instances" / f"{name}.jsonl"
    return list(map(json.loads, path.read_text().splitlines())) if path.exists() else []


def timed(function, *arguments, **options):
    started = time.perf_counter()
    answer = function(*arguments, **options)
    return answer, time.perf_counter() - started


def solve_all(listed, **options):
    results = [solve(game, progress=False, **options) for game in listed]
    assert all(result.status == "equilibrium" for result in results)
    return results


def averages(results, players=3):
    """The columns `AVERAGES`, with the sample sizes of the first few players."""
    sizes = np.mean([result.stats.sample_sizes[:players] for result in results], axis=0)
    return [
        1e3 * np.mean([result.stats.seconds for result in results]),
        np.mean([result.stats.iterations for result in results]),
        " / ".join(f"{size:.1f}" for size in sizes),
        np.mean([result.stats.backtracks for result in results]),
        sum(result.is_pure for result in results),
    ]


AVERAGES = ["ms", "iterations", "sample sizes", "backtracks", "pure"]


def lot_sizing_groups():
    """The games of each row of the paper's table: the published ones, or else ten generated."""
    groups = defaultdict(list)
    for data in published("lot-sizing"):
        shape = np.shape(data["setup_costs"])
        groups[shape].append(games.lot_sizing(*(data[field] for field in FIELDS)))
    for shape in [(firms, periods) for firms in (2, 3) for periods in (10, 20, 50, 100)]:
        drawn = [games.random_lot_sizing(*shape, seed=seed) for seed in range(10)]
        yield shape, "published" if groups[shape] else "generated", groups[shape] or drawn


@pytest.mark.suite("lot-sizing")
def test_lot_sizing_table(report):
    solve_all([games.random_lot_sizing(2, 5)], method="msgm")
    rows = [
        [*shape, source, method, *averages(solve_all(listed, method=method, eps=EPS))]
        for shape, source, listed in lot_sizing_groups()
        for method in ("msgm", "sgm", "auto")
    ]
    report(
        "Lot-sizing: means of ten games", ["firms", "periods", "games", "method", *AVERAGES], rows
    )


@pytest.mark.suite("lot-sizing")
def test_lot_sizing_by_the_potential(report):
    options = {"method": "potential", "eps": EPS, "time_limit": POTENTIAL_SECONDS}
    rows = []
    for shape, source, listed in lot_sizing_groups():
        results = [solve(game, progress=False, **options) for game in listed]
        seconds = [r.stats.seconds for r in results if r.status == "equilibrium"]
        rows.append([*shape, source, 1e3 * np.mean(seconds) if seconds else None, len(seconds)])
    title = f"Lot-sizing: maximising the potential, within {POTENTIAL_SECONDS} s a game"
    report(title, ["firms", "periods", "games", "ms", "solved of 10"], rows)


@pytest.mark.suite("lot-sizing")
def test_lot_sizing_totals(report):
    def generated(count, *shapes):
        return [games.random_lot_sizing(*s, seed=seed) for s in shapes for seed in range(count)]

    data = published("lot-sizing")
    batches = {
        "published": lambda: [games.lot_sizing(*(d[field] for field in FIELDS)) for d in data],
        "2 and 3 firms × 10, 20, 50": lambda: generated(
            10, *((firms, periods) for firms in (2, 3) for periods in (10, 20, 50))
        ),
        "3 firms × 1,000": lambda: generated(1, (3, 1000)),
        "3 firms × 100,000": lambda: generated(1, (3, 100_000)),
        "10 firms × 1,000": lambda: generated(1, (10, 1000)),
    }
    rows = []
    for title, build in batches.items():
        listed, building = timed(build)
        if listed:
            rows.append([title, len(listed), building, timed(solve_all, listed, eps=EPS)[1]])
    report("Lot-sizing: default solve, total seconds", ["games", "count", "build", "solve"], rows)


@pytest.mark.suite("lot-sizing")
def test_lot_sizing_through_a_solver(report, without_gurobi):
    rows = []
    for shape, source, listed in lot_sizing_groups():
        if shape[1] <= 20:
            results = solve_all([Game(game.players) for game in listed[:3]], eps=EPS)
            assert all(verify(g, r, eps=EPS) for g, r in zip(listed[:3], results, strict=True))
            capped = [games.random_lot_sizing(*shape, seed=s, capacity=12) for s in range(3)]
            rows.append([*shape, f"{source}, bare matrices", *averages(results)])
            rows.append([*shape, "generated, capacity 12", *averages(solve_all(capped, eps=EPS))])
    title = "Lot-sizing by MIQP without Gurobi: means of three games"
    report(title, ["firms", "periods", "games", *AVERAGES], rows)


def kidney_groups():
    for pairs, count in ((20, 50), (40, 50), (80, 50), (200, 10)):
        yield f"{pairs} pairs", [games.random_kidney_exchange(pairs, seed=s) for s in range(count)]
    if pools := published("kidney"):
        halves = [games.kidney_exchange(p["arcs"], np.arange(50) // 25) for p in pools]
        yield "Canada, halves", halves
        owners = [np.repeat(list(p["provinces"]), list(p["provinces"].values())) for p in pools]
        yield (
            "Canada, provinces",
            list(map(games.kidney_exchange, (p["arcs"] for p in pools), owners)),
        )


@pytest.mark.suite("kidney")
def test_kidney_table(report, without_gurobi):
    solve_all([games.random_kidney_exchange(20)], method="msgm")
    welfare, work = [], []
    for title, listed in kidney_groups():
        optimum = 1e3 * np.mean([timed(social_optimum, game)[1] for game in listed])
        for method in ("msgm", "sgm", "auto"):
            results = solve_all(listed, method=method, eps=0)
            reports = list(map(games.kidney_report, results))
            # The share of its payoff that a country would lose by going alone.
            losses = np.array([(r.gains / np.maximum(r.payoffs, 1))[:2] for r in reports])
            ratio = np.mean([r.ratio for r in reports])
            welfare.append([title, method, optimum, ratio, *losses.mean(axis=0)])
            slowest = 1e3 * max(result.stats.seconds for result in results)
            work.append([title, method, len(listed), slowest, *averages(results, players=2)])
    columns = ["social optimum ms", "price of equilibrium", "A's decrease", "B's decrease"]
    report("Kidney exchange: mean welfare", ["pools", "method", *columns], welfare)
    columns = ["pools", "method", "solved", "slowest ms", *AVERAGES]
    report("Kidney exchange without Gurobi: mean work", columns, work)


def campaign_cost(x):
    total = 0.0
    for spent in x:
        total -= 0.02 * spent**1.5
    return total


def campaign_votes(x, y):
    """A contest in each district, of which the later ones count for more."""
    total = 0.0
    for i in range(len(x)):
        total += (1 + i) * x[i] ** 3 / (x[i] ** 3 + y[i] ** 3)
    return total


def campaign(strategies, own, interaction):
    rng = np.random.default_rng(0)
    budgets = [30 * rng.dirichlet(np.ones(6), strategies) for _ in range(2)]
    return Game(
        CustomPlayer(6, own=own, interactions={1 - p: interaction}, strategies=budgets[p])
        for p in range(2)
    )


@pytest.mark.suite("numba")
def test_numba_against_plain_functions(report):
    numba = pytest.importorskip("numba")
    compiled = numba.njit(campaign_cost), numba.njit(campaign_votes)
    game, compiling = timed(campaign, 2, *compiled)
    solve_all([game])
    rows = []
    for strategies, options in (
        (300, {"method": "direct", "search": "lemke"}),
        (100, {}),
        (1000, {}),
        (5000, {}),
    ):
        (plain,) = solve_all([campaign(strategies, campaign_cost, campaign_votes)], **options)
        (fast,) = solve_all([campaign(strategies, *compiled)], **options)
        assert fast.payoffs == pytest.approx(plain.payoffs)
        seconds = plain.stats.seconds, fast.stats.seconds
        method = options.get("method", "auto")
        rows.append([strategies, method, fast.stats.iterations, *seconds, seconds[0] / seconds[1]])
    title = f"Custom players (compiling took {compiling:.1f} s, once)"
    report(title, ["strategies", "method", "iterations", "plain s", "Numba s", "ratio"], rows)
