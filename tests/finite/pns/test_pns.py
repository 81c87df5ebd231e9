"""Both support enumerations, against brute force and against each other."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from ipgfast.finite.game import SupportQuery
from ipgfast.finite.pns import python as pns_python
from ipgfast.finite.pns import race as pns_race
from ipgfast.finite.pns.compiled import CompiledPNS
from ipgfast.finite.pns.ordering import support_sizes
from ipgfast.finite.pns.python import PythonPNS
from tests.finite.pns.games import (
    KINDS,
    assemble,
    assert_equilibrium,
    bimatrix,
    find,
    plain_query,
    random_game,
    random_query,
)

both = pytest.mark.parametrize("search", [CompiledPNS, PythonPNS])

ROCK_PAPER_SCISSORS = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])


def small_case(seed, kind, most=(6, 6, 4, 3)):
    rng = np.random.default_rng(seed)
    players = [1, 2, 2, 2, 3, 3, 4][seed % 7]
    game = random_game(rng, rng.integers(1, most[players - 1] + 1, players), kind)
    return game, random_query(rng, game, restricted=seed % 2)


def assert_same(x, y):
    assert (x is None) == (y is None)
    if x is not None:
        np.testing.assert_array_equal(x > 0, y > 0)


def first_feasible_support(game, query):
    """The paper's feasibility problem for every support in turn, with no pruning."""
    size, players = len(game.own), len(query.orders)
    member = (np.repeat(range(players), np.diff(game.offsets))[:, None] == range(players)) * 1.0
    rows, sums = np.hstack([game.payoffs, -member]), np.hstack([member.T, np.zeros((players,) * 2)])
    orders = [game.offsets[p] + np.array(order) for p, order in enumerate(query.orders)]
    forced = query.forced and game.offsets[query.forced[0]] + query.forced[1]
    for sizes in query.sizes:
        for chosen in product(*map(combinations, orders, sizes)):
            support = list(np.concatenate(chosen))
            if forced is not None and forced not in support:
                continue
            bounds = [(1e-5 * (i == forced), int(i in support)) for i in range(size)]
            equations = np.vstack([rows[support], sums]), np.r_[-game.own[support], [1] * players]
            cost, bounds = np.zeros(size + players), bounds + [(None, None)] * players
            if linprog(cost, rows, -game.own, *equations, bounds).status == 0:
                return support
    return None


@pytest.mark.parametrize("kind", ["normal", "ties", "duplicates", "low rank"])
def test_the_equilibrium_is_on_the_first_feasible_support(kind):
    for seed in range(10):
        game, query = small_case(seed, kind, most=(4, 4, 2, 2))
        support, (x, _) = first_feasible_support(game, query), find(CompiledPNS, game, query)
        assert (support is None) == (x is None)
        if support is not None:
            assert set(np.flatnonzero(x)) <= set(support)
            values = game.own + game.payoffs @ x
            best = np.repeat(np.maximum.reduceat(values, game.offsets[:-1]), np.diff(game.offsets))
            np.testing.assert_allclose(values[support], best[support], atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_both_searches_return_the_same_support(kind):
    for seed in range(42):
        game, query = small_case(seed, kind)
        (x, _), (y, _) = find(CompiledPNS, game, query), find(PythonPNS, game, query)
        assert_same(x, y)
        if y is not None:
            assert_equilibrium(game, y)


@pytest.mark.parametrize("kind", KINDS)
def test_no_hazard_loses_an_equilibrium_or_breaks_a_restriction(kind):
    for seed in range(140):
        game, query = small_case(seed, kind, most=(9, 9, 5, 4))
        x, _ = find(CompiledPNS, game, query)
        assert x is not None or query.forced is not None
        if x is not None:
            assert_equilibrium(game, x)
            played = np.split(x, game.offsets[1:-1])
            assert all(
                set(np.flatnonzero(own)) <= set(order)
                for own, order in zip(played, query.orders, strict=True)
            )
            assert query.forced is None or played[query.forced[0]][query.forced[1]] > 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_sweep_and_threads_find_what_the_walk_finds(kind, monkeypatch):
    monkeypatch.setattr(pns_race, "_THREADS_AFTER", 0)
    monkeypatch.setattr(pns_race, "_SHORTEST_TURN", 2_000)
    monkeypatch.setattr(pns_race, "_LONGEST_TURN", 20_000)
    for seed in range(28):
        game, query = small_case(seed, kind, most=(9, 9, 5, 4))
        with monkeypatch.context() as patch:
            patch.setattr(pns_race, "_MOST_SWEPT", 0)
            walked, _ = find(CompiledPNS, game, query)
            np.testing.assert_array_equal(find(CompiledPNS, game, query, 3)[0], walked)
        for threads in (1, 3):
            np.testing.assert_array_equal(find(CompiledPNS, game, query, threads)[0], walked)


@pytest.mark.parametrize("counts", [(9, 8), (5, 4, 5), (3, 3, 3, 3, 3)])
def test_a_lazy_order_of_sizes_is_the_same_as_its_list(counts):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        game, limits = random_game(rng, counts, "ties"), [rng.integers(2, n + 1) for n in counts]
        lazy, listed = (support_sizes(limits, [2] * len(counts)) for _ in range(2))
        next(lazy)
        x, _ = find(CompiledPNS, game, plain_query(game, lazy))
        y, _ = find(CompiledPNS, game, plain_query(game, list(listed)[1:]))
        np.testing.assert_array_equal(x, y)


@both
def test_rock_paper_scissors(search):
    game = bimatrix(ROCK_PAPER_SCISSORS, -ROCK_PAPER_SCISSORS)
    x, counts = find(search, game, plain_query(game))
    np.testing.assert_allclose(x, [1 / 3] * 6, rtol=1e-15)
    assert counts.supports_tested > 0
    assert find(search, game, plain_query(game, [(1, 1), (2, 2), (3, 2), (4, 4)]))[0] is None


@both
def test_an_excluded_strategy_still_counts_as_a_deviation(search):
    game = bimatrix([[1, 0], [2, 1]], [[1, 0], [1, 0]])
    assert find(search, game, SupportQuery([(1, 1), (1, 2)], [[0], [0, 1]]))[0] is None


@both
def test_a_forced_strategy_that_only_ties_is_not_played(search):
    game = bimatrix([[0, 0], [0, -1]], [[1, 1], [0, 1]])
    x, _ = find(search, game, plain_query(game, [(2, 1), (2, 2)]))
    assert x[1] == 0
    assert find(search, game, plain_query(game, forced=(0, 1)))[0] is None
    assert find(search, game, SupportQuery([(1, 1)], [[0], [0, 1]], (0, 1)))[0] is None


@both
def test_the_orders_choose_among_equilibria(search):
    game = bimatrix(np.eye(3), np.eye(3))
    x, _ = find(search, game, SupportQuery([(2, 2), (1, 1)], [[2, 0, 1], [0, 1, 2]]))
    np.testing.assert_allclose(x, [0.5, 0, 0.5] * 2)


@both
@pytest.mark.parametrize("gap", [1e-6, 1e-10, 1e-12])
def test_near_identical_strategies_are_told_apart(search, gap):
    game = bimatrix(1 + gap * ROCK_PAPER_SCISSORS, 1e12 * (1 - gap * ROCK_PAPER_SCISSORS))
    x, _ = find(search, game, plain_query(game))
    np.testing.assert_allclose(x, [1 / 3] * 6, rtol=1e-3)


@both
def test_a_tiny_probability_that_matters_is_kept(search):
    game = bimatrix([[1e15, 0], [0, 1]], [[0, 1], [1, 0]])
    x, _ = find(search, game, plain_query(game))
    np.testing.assert_allclose(x, [0.5, 0.5, 1e-15, 1], rtol=1e-12)


@both
def test_strategies_beyond_the_first_64_are_mixed(search):
    rng = np.random.default_rng(0)
    rows, columns = -rng.uniform(2, 3, (2, 70, 130))
    block = np.ix_([3, 64, 69], [63, 100, 129])
    rows[block[0].ravel()] += 2
    columns[:, block[1].ravel()] += 2
    rows[block], columns[block] = ROCK_PAPER_SCISSORS, -ROCK_PAPER_SCISSORS
    x, _ = find(search, bimatrix(rows, columns), plain_query(bimatrix(rows, columns)))
    assert np.flatnonzero(x).tolist() == [3, 64, 69, 70 + 63, 70 + 100, 70 + 129]


@pytest.mark.parametrize("counts", [(12, 70), (130, 9), (3, 67, 3)])
def test_masks_of_several_words_agree_with_the_reference(counts):
    rng = np.random.default_rng(1)
    game = assemble(counts, rng.normal(size=(sum(counts),) * 2))
    query = plain_query(game, list(support_sizes(counts, [2] * len(counts))))
    x, _ = find(CompiledPNS, game, query)
    assert x is not None
    assert_same(x, find(PythonPNS, game, query)[0])


@pytest.mark.parametrize("kind", ["ties", "low rank"])
def test_the_reference_prunes_large_games_as_it_does_small_ones(kind, monkeypatch):
    for seed in range(14):
        game, query = small_case(seed, kind)
        _, expected = find(PythonPNS, game, query)
        with monkeypatch.context() as patch:
            patch.setattr(pns_python, "_BLOCK", 1)
            assert find(PythonPNS, game, query)[1] == expected


def test_thousands_of_strategies():
    rng = np.random.default_rng(0)
    rows, columns = rng.uniform(size=(2, 1100, 1000))
    rows[:2, [500, 999]], columns[:2, [500, 999]] = 4 * np.eye(2), 4 - 4 * np.eye(2)
    game = bimatrix(rows, columns)
    assert_equilibrium(game, find(CompiledPNS, game, plain_query(game))[0])
    x, _ = find(CompiledPNS, game, plain_query(game, [(2, 2)]))
    assert np.flatnonzero(x).tolist() == [0, 1, 1100 + 500, 1100 + 999]


@pytest.mark.parametrize("seed", range(6))
def test_the_first_pure_equilibrium_of_many_players(seed):
    rng = np.random.default_rng(seed)
    payoffs = rng.integers(-3, 4, (24, 24))
    game = assemble([3] * 8, payoffs + payoffs.T * (seed % 2))
    profiles = np.eye(3)[np.array(list(product(range(3), repeat=8)))]
    values = (profiles.reshape(-1, 24) @ game.payoffs.T).reshape(profiles.shape)
    stable = profiles[((values * profiles).sum(axis=2) == values.max(axis=2)).all(axis=1)]
    x, _ = find(CompiledPNS, game, plain_query(game, [(1,) * 8]))
    np.testing.assert_array_equal(x, stable[0].ravel() if len(stable) else None)


@pytest.mark.parametrize(
    "query",
    [
        SupportQuery([(1, 1)], [[0, 3], [0]]),
        SupportQuery([(1, 1)], [[0, 0], [0]]),
        SupportQuery([(1, 1)], [[0]]),
        SupportQuery([(1,)], [range(3)] * 2),
        SupportQuery([(0, 1)], [range(3)] * 2),
        SupportQuery([(1, 1)], [range(3)] * 2, (1, 3)),
    ],
)
def test_the_kernel_refuses_a_query_that_does_not_fit(query):
    with pytest.raises(ValueError):
        find(CompiledPNS, bimatrix(ROCK_PAPER_SCISSORS, -ROCK_PAPER_SCISSORS), query)
