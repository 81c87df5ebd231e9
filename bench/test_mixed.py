"""`all_equilibria` against QuantEcon, and `best_mixed` on knapsack games.

IPGFAST_SECONDS sets the limit of a game, which is 60 s otherwise.
"""

import os
import statistics
import time

import numpy as np
import pytest

from bench.paper_games import paper_data
from ipgfast import all_equilibria, best_mixed, games, verify

pytestmark = [pytest.mark.suite("mixed"), pytest.mark.usefixtures("without_gurobi")]

LIMIT = float(os.environ.get("IPGFAST_SECONDS", "60"))


def timed(function, *arguments):
    started = time.process_time()
    answer = list(function(*arguments))
    return time.process_time() - started, answer


def test_listing_against_quantecon(report):
    theory = pytest.importorskip("quantecon.game_theory")
    methods = theory.vertex_enumeration, theory.support_enumeration
    ours, theirs, counts = [], [], []
    for seed in range(-1, 20):
        A, B = np.random.default_rng(seed + 1).random((2, *(3 if seed < 0 else 12,) * 2))
        game = theory.NormalFormGame([theory.Player(A), theory.Player(B.T)])
        if seed <= 0:  # the first game warms all up, and the second shows which method is faster
            faster = min(methods, key=lambda method, game=game: timed(method, game)[0])
        seconds, wanted = timed(faster, game)
        own, found = timed(all_equilibria, games.bimatrix(A, B))
        means = sorted(np.hstack([s.mean for s in r.strategies]).round(7).tolist() for r in found)
        assert np.allclose(means, sorted(np.hstack(pair).round(7).tolist() for pair in wanted))
        if seed >= 0:
            ours.append(1000 * own), theirs.append(1000 * seconds), counts.append(len(found))
    ratios = np.divide(theirs, ours)
    columns = "games", "equilibria", "ours, ms", f"{faster.__name__}, ms", "ratio", "least ratio"
    medians = map(statistics.median, (counts, ours, theirs, ratios))
    report("Random 12 x 12 games, medians", columns, [(len(ours), *medians, min(ratios))])
    assert statistics.median(ratios) >= 10


@pytest.mark.parametrize("items", [5, 7, 10])
def test_small_knapsack_games(items, report):
    seconds = []
    for seed in range(10):
        game = games.random_knapsack(2, items, seed=seed)
        welfares = [result.welfare for result in all_equilibria(game)]
        for objective, wanted in (("welfare", max(welfares)), ("worst", min(welfares))):
            result = best_mixed(game, objective, time_limit=60, threads=1)
            assert (result.status, result.welfare) == ("equilibrium", pytest.approx(wanted))
            seconds.append(result.stats.seconds)
    row = items, statistics.median(seconds), max(seconds)
    report("The best and worst of two players", ("items", "median s", "longest s"), [row])


@pytest.mark.parametrize("shape", ["2-20", "3-10"])
def test_gaps_on_the_papers_games(shape, report):
    rows = []
    for name in (f"kp-{shape}-{number}" for number in range(10)):
        game = games.knapsack(**paper_data()[name])
        result = best_mixed(game, time_limit=LIMIT, threads=1)
        assert verify(game, result) and result.welfare <= result.bound
        gap = 100 * (result.bound - result.welfare) / abs(result.welfare)
        rows.append((name, result.status, result.welfare, result.bound, gap, result.stats.seconds))
    columns = "game", "status", "welfare", "bound", "gap %", "seconds"
    report(f"The best equilibrium within {LIMIT:g} s", columns, rows)
