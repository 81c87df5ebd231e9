"""The worked examples of Carvalho, Lodi and Pedroso, and their published equilibria."""

import numpy as np
import pytest

from bench.paper_games import paper_games
from ipgfast import Game, Player, Subroutines, games, solve, verify
from tests import brute
from tests.shared import instances

BACKTRACKING = games.knapsack(
    values=[[15, 8, -3, 43, -15], [24, 13, 44, -1, -45]],
    interactions=[[[0] * 5, [39, -90, 11, -84, -43]], [[-73, -58, -78, -49, 72], [0] * 5]],
    weights=[[70, -79, -8, -62, -96], [69, 25, -39, -74, 70]],
    capacities=[-140, 40.8],
)
BACKTRACKING_START = [[1, 1, 0, 1, 1], [1, 1, 1, 1, 0]]


def as_dict(strategy):
    rows = map(tuple, strategy.support.astype(int).tolist())
    return dict(zip(rows, strategy.probabilities, strict=True))


def knapsack(record):
    return games.knapsack(*(record[k] for k in ("values", "interactions", "weights", "capacities")))


@pytest.mark.parametrize("search", ["pns", "pns-python"])
def test_backtracking_example(search):
    def small_first(limits, previous):
        pairs = [(a, b) for a in range(1, limits[0] + 1) for b in range(1, limits[1] + 1)]
        return sorted(pairs, key=lambda sizes: (abs(sizes[0] - sizes[1]), sum(sizes)))

    result = solve(
        BACKTRACKING,
        method="msgm",
        search=search,
        start=BACKTRACKING_START,
        subroutines=Subroutines(sort_sizes=small_first),
    )
    assert result.status == "equilibrium"
    assert result.stats.backtracks == 1
    assert result.stats.sample_sizes == (4, 3)
    first, second = map(as_dict, result.strategies)
    assert first == pytest.approx({(0, 0, 1, 1, 1): 29 / 39, (0, 0, 0, 1, 1): 10 / 39})
    assert second == pytest.approx({(0, 1, 0, 0, 0): 8 / 11, (0, 0, 1, 0, 1): 3 / 11})
    assert result.payoffs == pytest.approx([179 / 11, 13])


def test_backtracking_example_in_the_default_order():
    result = solve(BACKTRACKING, method="msgm", start=BACKTRACKING_START)
    assert result.payoffs == pytest.approx([179 / 11, 13])


def relaxation_example(which, integrality):
    if which == "more":
        rows = [{"A_ub": [[1, 3], [-1, -3]], "b_ub": [2, -1]}] * 2
        own, shared = [[0, 0], [0, 0]], np.diag([5, 23])
    else:
        rows = [{"A_ub": [[2, 2]], "b_ub": [3]}, {"A_ub": [[2, 1]], "b_ub": [1]}]
        own, shared = [[0, 0], [100, 0]], np.diag([12, 5])
    return Game(
        Player(own[p], **rows[p], ub=1, integrality=integrality, interactions={1 - p: shared})
        for p in range(2)
    )


def test_relaxation_with_more_equilibria():
    game, relaxed = relaxation_example("more", 1), relaxation_example("more", 0)
    assert [s.mean.tolist() for s in solve(game).strategies] == [[1, 0], [1, 0]]
    assert verify(relaxed, [[0, 2 / 3], [0, 2 / 3]]).is_equilibrium
    assert solve(relaxed).status == "equilibrium"


def test_relaxation_with_fewer_equilibria():
    game, relaxed = relaxation_example("fewer", 1), relaxation_example("fewer", 0)
    for profile in ([[0, 0], [0, 0]], [[0, 1], [0, 1]]):
        assert verify(game, profile).is_equilibrium
        assert not verify(relaxed, profile).is_equilibrium
    assert brute.regrets(game, solve(game).strategies).max() < 1e-12
    first, second = solve(relaxed).strategies
    assert first.mean[0] == pytest.approx(1)
    assert second.mean == pytest.approx([0.5, 0])


HALVING = Game(Player([0], Q=[[2]], interactions={1 - p: [[1]]}) for p in range(2))


@pytest.mark.parametrize("method", ["sgm", "msgm"])
@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_halving_example(method, backend):
    result = solve(HALVING, method=method, backend=backend, eps=1e-6, start=[[10], [10]])
    assert result.status == "equilibrium"
    assert result.stats.iterations == 15
    assert sum(result.stats.sample_sizes) == 2 + 14


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm"])
@pytest.mark.parametrize("search", ["auto", "lemke", "pns-python"])
@pytest.mark.parametrize("eps", [None, 0, 1e-6])
def test_halving_ends_at_any_eps(method, search, eps):
    result = solve(HALVING, method=method, search=search, eps=eps, start=[[10], [10]])
    x, y = (strategy.mean[0] for strategy in result.strategies)
    assert result.status == "equilibrium"
    assert max((x - y / 2) ** 2, (y - x / 2) ** 2) <= (eps or 1e-9)


def test_published_equilibria_pass_and_perturbed_ones_fail():
    checked = rejected = 0
    for record in instances("knapsack"):
        published = record["published"]["msgm"]
        if published["probabilities"] is None:
            continue
        game = knapsack(record)
        samples = [np.array([list(map(int, row)) for row in own]) for own in published["sample"]]
        weights = [np.array(own) for own in published["probabilities"]]
        check = verify(game, list(zip(samples, weights, strict=True)))
        assert check.is_equilibrium
        assert check.payoffs == pytest.approx(published["payoffs"])
        checked += 1
        blurred = [0.99 * own + 0.01 / len(own) for own in weights]
        rejected += not verify(game, list(zip(samples, blurred, strict=True))).is_equilibrium
    assert checked == 65
    assert rejected == sum(
        max(map(len, msgm["sample"])) > 1
        for record in instances("knapsack")
        if (msgm := record["published"]["msgm"])["solved"]
    )


def test_default_solves_the_paper_games_as_highs_confirms():
    for number, game in enumerate(paper_games()):
        result = solve(game)
        assert result.status == "equilibrium"
        if number % 5 == 4:
            assert verify(game, result, backend="highs").regrets.max() < 1e-8
