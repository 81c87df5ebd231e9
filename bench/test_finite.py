"""The default solve beside QuantEcon and Nashpy, on dense finite games with uniform payoffs.

Each side is timed on a game that it has already built, after a warm-up. A peer's run that is
stopped or gives no equilibrium counts with the time that it took, which favours the peer.
"""

import signal
import statistics
import time
import warnings

import numpy as np
import pytest

import ipgfast
from bench.test_default import timed
from ipgfast import games

pytestmark = pytest.mark.suite("peers")

MAX_PIVOTS = 5_000
NASHPY_SECONDS = 1


def regret(tables, means):
    gains = [sum(t @ means[k] for (q, k), t in tables.items() if q == p) for p in range(len(means))]
    return max(own.max() - own @ mean for own, mean in zip(gains, means, strict=True))


def draw(players, size, seed):
    rng = np.random.default_rng(seed)
    pairs = [(p, k) for p in range(players) for k in range(players) if p != k]
    return {pair: rng.random((size, size)) for pair in pairs}


def ours(tables):
    seconds, result = timed(ipgfast.solve, games.polymatrix(tables))
    return seconds, [strategy.mean for strategy in result.strategies]


def lemke_howson(capping):
    def run(tables):
        theory = pytest.importorskip("quantecon.game_theory")
        game = theory.NormalFormGame([theory.Player(tables[pair]) for pair in ((0, 1), (1, 0))])
        return timed(theory.lemke_howson, game, capping=capping, max_iter=MAX_PIVOTS)

    return run


def polym_lcp_solver(tables):
    theory = pytest.importorskip("quantecon.game_theory")
    return timed(theory.polym_lcp_solver, theory.PolymatrixGame(tables), max_iter=MAX_PIVOTS)


def nashpy_lemke_howson(tables):
    game = pytest.importorskip("nashpy").Game(tables[0, 1], tables[1, 0].T)

    def give_up(*_):
        raise TimeoutError

    # It has no limit of its own, and fails or cycles once its tableau has underflowed.
    earlier = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(NASHPY_SECONDS)
    started = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            return timed(game.lemke_howson, initial_dropped_label=0)
    except (TimeoutError, ValueError):
        return time.perf_counter() - started, [np.empty(0)] * 2
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, earlier)


CAPPED = {f"QuantEcon lemke_howson, capping={cap}": lemke_howson(cap) for cap in (5, 10, 30, None)}
CASES = {
    "20 × 20": (2, 20, {**CAPPED, "Nashpy lemke_howson": nashpy_lemke_howson}),
    "100 × 100": (2, 100, {**CAPPED, "Nashpy lemke_howson": nashpy_lemke_howson}),
    "500 × 500": (2, 500, CAPPED),
    "5 players × 30": (5, 30, {"QuantEcon polym_lcp_solver": polym_lcp_solver}),
}


def test_finite_games(report):
    rows = []
    for title, (players, size, peers) in CASES.items():
        drawn, medians = [draw(players, size, seed) for seed in range(11)], {}
        for name, run in {"ipgfast": ours, **peers}.items():
            run(draw(players, 4, 0))
            seconds, answers = zip(*map(run, drawn), strict=True)
            solved = sum(
                all(len(mean) == size and abs(mean.sum() - 1) < 1e-6 for mean in means)
                and regret(tables, means) < 1e-7
                for tables, means in zip(drawn, answers, strict=True)
            )
            assert name != "ipgfast" or solved == len(drawn)
            medians[name] = statistics.median(seconds)
            ratio = medians[name] / medians["ipgfast"]
            rows.append([title, name, int(solved), 1e3 * medians[name], ratio])
    report("Eleven finite games a size", ["size", "method", "solved", "median, ms", "ratio"], rows)
