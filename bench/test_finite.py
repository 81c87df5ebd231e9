"""The default solve beside QuantEcon and Nashpy, on dense finite games with uniform payoffs.

Each side is timed on a game that it has already built, after a warm-up. A peer's run that is
stopped or gives no equilibrium counts with the time that it took, which favours the peer.
"""

import itertools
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
NASHPY = {"Nashpy lemke_howson": nashpy_lemke_howson}
#: Nashpy is timed on this many of the games, and set against our time on those.
FEW = 7


def has_pure(tables):
    first, second = tables[0, 1].argmax(axis=0), tables[1, 0].argmax(axis=0)
    return bool((first[second] == np.arange(len(second))).any())


def compare(title, drawn, peers):
    """A row a method."""
    players, size, times = 1 + max(drawn[0])[0], len(drawn[0][0, 1]), {}
    for name, run in {"ipgfast": ours, **peers}.items():
        used = drawn[:FEW] if name in NASHPY else drawn
        for seed in range(1 if name in NASHPY else 20):
            run(draw(players, 4, seed))
        times[name], answers = zip(*map(run, used), strict=True)
        solved = sum(
            all(len(mean) == size and abs(mean.sum() - 1) < 1e-6 for mean in means)
            and regret(tables, means) < 1e-7
            for tables, means in zip(used, answers, strict=True)
        )
        assert name != "ipgfast" or solved == len(used)
        median = statistics.median(times[name])
        ratio = median / statistics.median(times["ipgfast"][: len(used)])
        yield [title, name, f"{solved} of {len(used)}", 1e3 * median, ratio]


COLUMNS = ["games", "method", "solved", "median, ms", "ratio"]


@pytest.mark.parametrize(
    ("size", "count", "peers"),
    [(20, 101, CAPPED | NASHPY), (100, 101, CAPPED | NASHPY), (500, 11, CAPPED)],
    ids=["20", "100", "500"],
)
def test_bimatrix_games(report, size, count, peers):
    rows = []
    for is_pure, title in ((True, "with a pure equilibrium"), (False, "with none")):
        every = (draw(2, size, seed) for seed in itertools.count())
        drawn = list(itertools.islice((own for own in every if has_pure(own) == is_pure), count))
        rows += compare(title, drawn, peers)
    report(
        f"Bimatrix games of {size} × {size}, the first {count} seeds of each kind", COLUMNS, rows
    )
    least = min(row[-1] for row in rows if row[1] in CAPPED)
    assert least >= (1 if size > 20 else 1 / 4)


def test_polymatrix_games(report):
    drawn = [draw(5, 30, seed) for seed in range(11)]
    rows = compare("5 players × 30", drawn, {"QuantEcon polym_lcp_solver": polym_lcp_solver})
    report("Eleven polymatrix games", COLUMNS, list(rows))
