"""The compiled support enumeration against the pure-Python one, and against QuantEcon's."""

import dataclasses
import itertools
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np
import pytest

import ipgfast
from bench.paper_games import paper_games
from ipgfast.finite.game import FiniteGame, SearchCounts, SupportQuery
from ipgfast.finite.pns.compiled import CompiledPNS
from ipgfast.finite.pns.ordering import SizeOrder
from ipgfast.finite.pns.python import PythonPNS
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from tests.finite.pns.games import assemble, assert_equilibrium, plain_query

#: Searches count when the Python PNS needs more than this. It is stopped at the second figure,
#: which makes that ratio a lower bound, and each family gets the third.
LONG_SECONDS, PYTHON_SECONDS, FAMILY_SECONDS = 1, 10, 36


class Case(NamedTuple):
    name: str
    game: FiniteGame
    query: Callable[[], SupportQuery]


def last_search(game):
    """The last search that m-SGM makes in this game."""
    cases, find = [], CompiledPNS.find

    def recording(self, sampled, query):
        order, copy = query.sizes, FiniteGame(*map(np.array, sampled))

        def again():
            return dataclasses.replace(query, sizes=SizeOrder(order.limits, order.previous))

        cases.append(Case(game.name, copy, again))
        return find(self, sampled, query)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CompiledPNS, "find", recording)
        ipgfast.solve(game, method="msgm", threads=1)
    return cases[-1:]


def paper_searches(players):
    """Number 0 of each size comes first, then number 1, and so on."""
    for game in sorted(paper_games(), key=lambda game: game.name[-1]):
        if len(game.players) == players:
            yield from last_search(game)


def dense_searches(players, strategies, opposition):
    """Normal payoffs, less a share of the opponent's. Opposed interests make supports large."""
    for seed in itertools.count():
        counts = [strategies[seed % len(strategies)]] * players
        payoffs = np.random.default_rng(seed).normal(size=(sum(counts),) * 2)
        game = assemble(counts, payoffs - opposition * payoffs.T)
        name = f"{'×'.join(map(str, counts))}, seed {seed}"
        yield Case(name, game, lambda game=game: plain_query(game))


FAMILIES = {
    "knapsack, 2 players": lambda: paper_searches(2),
    "knapsack, 3 players": lambda: paper_searches(3),
    "opposed, 2 players": lambda: dense_searches(2, [8, 9, 10], 0.9),
    "opposed, 3 players": lambda: dense_searches(3, [4, 5, 6], 0.9),
    "independent, 2 players": lambda: dense_searches(2, [30, 50, 100], 0),
    "independent, 3 players": lambda: dense_searches(3, [8, 10, 15], 0),
}


class ProcessorDeadline(Deadline):
    """All times here are the processor's, so that a busy machine does not change the ratios."""

    def __init__(self, seconds):
        super().__init__(seconds)
        self.end = time.process_time() + seconds

    def expired(self):
        if not super().expired():  # the wall clock is far quicker to read
            return False
        self.extend(left := self.end - time.process_time())
        return left <= 0

    def check(self):
        if self.expired():
            raise TimeLimitReached


def search(kind, case, deadline=None):
    counts = SearchCounts()
    return kind(deadline or Deadline(), counts).find(case.game, case.query()), counts


def compiled_seconds(case):
    """The mean of enough runs for the processor's clock."""
    started, runs = time.process_time(), 0
    while (seconds := time.process_time() - started) < 0.05:
        search(CompiledPNS, case)
        runs += 1
    return seconds / runs


class Comparison(NamedTuple):
    case: Case
    python: float
    lp_solves: int | None  # None if the Python search was stopped
    compiled: float

    @property
    def ratio(self):
        return self.python / self.compiled

    def row(self):
        mark = "> " if self.lp_solves is None else ""
        seconds, ratio = f"{mark}{self.python:.1f}", f"{mark}{self.ratio:,.0f}"
        return self.case.name, self.lp_solves, seconds, 1e3 * self.compiled, ratio


def compare(case):
    started = time.process_time()
    try:
        expected, counts = search(PythonPNS, case, ProcessorDeadline(PYTHON_SECONDS))
    except TimeLimitReached:
        counts = None
    python = time.process_time() - started
    found, _ = search(CompiledPNS, case)
    assert_equilibrium(case.game, found)
    if counts is not None:
        np.testing.assert_array_equal(found > 0, expected > 0)
    return Comparison(case, python, counts and counts.lp_solves, compiled_seconds(case))


def long_comparisons(cases):
    clock = ProcessorDeadline(FAMILY_SECONDS)
    compared = map(compare, itertools.takewhile(lambda _: not clock.expired(), cases))
    return [comparison for comparison in compared if comparison.python > LONG_SECONDS]


def summary(results):
    ratios = [result.ratio for result in results]
    finished = [result.ratio for result in results if result.lp_solves is not None]
    stopped = len(ratios) - len(finished)
    return len(ratios), stopped, min(finished, default=None), median(ratios), max(ratios)


@pytest.mark.suite("headline")
def test_compiled_against_python(report):
    compare(next(dense_searches(2, [3], 1)))  # imports HiGHS
    results = {family: long_comparisons(cases()) for family, cases in FAMILIES.items()}
    report(
        f"Searches that take the Python PNS over {LONG_SECONDS} s, on one thread",
        ["family", "search", "Python LPs", "Python s", "compiled ms", "ratio"],
        [(family, *result.row()) for family in results for result in results[family]],
    )
    for players in ("2 players", "3 players"):
        results[f"all, {players}"] = [r for f in FAMILIES if players in f for r in results[f]]
    report(
        "Compiled against Python PNS: times faster (target 300)",
        ["family", "searches", "Python stopped", "least of the rest", "median, at least", "most"],
        [(family, *summary(own)) for family, own in results.items() if own],
    )


@pytest.mark.suite("peers")
def test_against_quantecon_support_enumeration(report):
    """Both try equal sizes from the smallest, so they need the same size of support."""
    theory = pytest.importorskip("quantecon.game_theory")

    def peer(case):
        n = case.game.offsets[1]
        payoffs = case.game.payoffs[:n, n:].copy(), case.game.payoffs[n:, :n].copy()
        game = theory.NormalFormGame([theory.Player(table) for table in payoffs])
        started = time.process_time()
        first = next(theory.support_enumeration_gen(game))
        return np.concatenate(first), time.process_time() - started

    peer(next(dense_searches(2, [4], 1)))  # compiles it
    rows = []
    for strategies in (6, 8, 10, 12):
        cases = dense_searches(2, [strategies], 0.9)
        large = (case for case in cases if np.count_nonzero(search(CompiledPNS, case)[0]) >= 10)
        times = []
        for case in itertools.islice(large, 5):
            first, seconds = peer(case)
            np.testing.assert_allclose(search(CompiledPNS, case)[0], first, atol=1e-9)
            times.append((seconds, compiled_seconds(case)))
        theirs, ours = 1e3 * np.transpose(times)
        ratios = theirs / ours
        size = f"{strategies} × {strategies}"
        rows.append((size, median(theirs), median(ours), min(ratios), median(ratios)))
    report(
        "QuantEcon's support_enumeration, to a first equilibrium of 5 or more (target 10)",
        ["games", "QuantEcon ms", "compiled PNS ms", "least ratio", "median ratio"],
        rows,
    )
