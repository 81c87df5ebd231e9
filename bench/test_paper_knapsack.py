"""SGM and m-SGM on the paper's 70 knapsack games, on one thread."""

from itertools import groupby
from statistics import mean

import pytest

import ipgfast
from bench.paper_games import paper_games

SECONDS = 60
METHODS = {"msgm": "m-SGM", "sgm": "SGM"}


def solve_all(games, method):
    return [ipgfast.solve(game, method=method, time_limit=SECONDS, threads=1) for game in games]


def is_solved(result):
    return result.status == "equilibrium"


@pytest.fixture(scope="module")
def runs():
    """Each game, with its m-SGM and SGM results. HiGHS checks them, not the knapsack kernel."""
    games = paper_games()
    solve_all(games[:1], "msgm")  # loads the modules
    runs = list(zip(games, *(solve_all(games, method) for method in METHODS), strict=True))
    for game, *results in runs:
        for result in filter(is_solved, results):
            assert ipgfast.verify(game, result, backend="highs").is_equilibrium, game.name
    return runs


def by_shape(runs):
    """The runs of each size of game, under a name such as ``kp-2-20``."""
    groups = groupby(runs, key=lambda run: run[0].name.rpartition("-")[0])
    return {shape: list(group) for shape, group in groups}


@pytest.mark.suite("headline")
@pytest.mark.parametrize("method", METHODS)
def test_all_games(benchmark, method, runs):
    results = benchmark.pedantic(solve_all, ([game for game, *_ in runs], method), rounds=2)
    assert sum(map(is_solved, results)) >= 66


@pytest.mark.suite("headline")
def test_sgm_against_msgm(runs, report):
    rows = []
    for shape, group in {**by_shape(runs), "all": runs}.items():
        _, *results = zip(*group, strict=True)
        row = [shape, *(sum(map(is_solved, own)) for own in results)]
        for field in ("seconds", "search_seconds"):
            msgm, sgm = (sum(getattr(r.stats, field) for r in own) for own in results)
            row += [1e3 * msgm, 1e3 * sgm, sgm / msgm]
        rows.append(row)
    columns = ["games", "m-SGM solved", "SGM solved", "m-SGM ms", "SGM ms", "SGM / m-SGM"]
    searches = ["m-SGM search ms", "SGM search ms", "SGM / m-SGM"]
    report("SGM against m-SGM, both on the compiled PNS", columns + searches, rows)


def cells(result):
    """Time, sampled games, the equilibrium's supports, and the last sampled game."""
    supports = [len(strategy.probabilities) for strategy in result.strategies]
    return [
        1e3 * result.stats.seconds if is_solved(result) else str(result.status),
        result.stats.iterations,
        "pure" if result.is_pure else supports,
        list(result.stats.sample_sizes),
    ]


def mean_cells(results):
    """As in the paper, the means leave out the games that reached the limit."""
    solved = list(filter(is_solved, results))
    if not solved:
        return [None] * 4
    sizes = zip(*(result.stats.sample_sizes for result in solved), strict=True)
    return [
        1e3 * mean(result.stats.seconds for result in solved),
        mean(result.stats.iterations for result in solved),
        f"{mean(result.is_pure for result in solved):.0%} pure",
        [round(mean(own), 1) for own in sizes],
    ]


@pytest.mark.suite("paper")
def test_the_papers_table(runs, report):
    rows = []
    for shape, group in by_shape(runs).items():
        rows += [[g.name, *cells(m), m.stats.backtracks, *cells(s)] for g, m, s in group]
        _, msgm, sgm = zip(*group, strict=True)
        backtracks = mean(result.stats.backtracks for result in msgm)
        rows.append([f"{shape} mean", *mean_cells(msgm), backtracks, *mean_cells(sgm)])
    rest = ["iterations", "supports", "sample"]
    columns = ["game", "m-SGM ms", *rest, "backtracks", "SGM ms", *rest]
    report("The paper's knapsack games", columns, rows)
    _, *results = zip(*runs, strict=True)
    totals = [
        (
            name,
            sum(map(is_solved, own)),
            sum(seconds := [r.stats.seconds for r in own]),
            max(seconds),
        )
        for name, own in zip(METHODS.values(), results, strict=True)
    ]
    columns = ["method", "solved and verified", "total s", "longest s"]
    report(f"All {len(runs)} games, within {SECONDS} s each", columns, totals)
    assert totals[0][1] >= 66
