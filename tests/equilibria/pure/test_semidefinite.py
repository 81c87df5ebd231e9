"""The semidefinite search on its own, against a scan of every profile."""

import numpy as np
import pytest

from ipgfast import Game, Player, SharedConstraint, best_pure
from ipgfast.equilibria.pure.semidefinite import interior
from ipgfast.equilibria.pure.semidefinite.cuts import mean_swap
from ipgfast.equilibria.pure.semidefinite.game import Budget
from ipgfast.equilibria.pure.semidefinite.search import SemidefiniteSearch
from tests import brute
from tests.equilibria.pure.test_cutting import only


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    only(monkeypatch, SemidefiniteSearch)
    monkeypatch.setattr("ipgfast.equilibria.pure.semidefinite.game._FEWEST_PRODUCTS", 0)


def dense_game(seed, size=8):
    """Two players, each with a count, an exact count, a budget, a least load or no row."""
    rng, players = np.random.default_rng(seed), []
    unit, is_whole, low = 10.0 ** rng.choice([0, 0, -6, 7]), seed % 3, rng.choice([-9, -9, 0])
    sign, pattern = rng.choice([-1, 1]), rng.random((2 * size, 2 * size)) < rng.choice([0.4, 1])
    if seed % 2:
        side = rng.random(2 * size) < 0.5
        pattern &= side != side[:, None]

    def draw(*shape):
        return unit * sign * (rng.integers(low, 10, shape) + (not is_whole) * rng.random(shape))

    for p, mine in enumerate(np.hsplit(pattern, 2)):
        parts, weights, ones = np.vsplit(mine, 2), rng.integers(0, 6, size), np.ones(size)
        row = [
            {"A_ub": ones, "b_ub": rng.integers(1, size)},
            {"A_eq": ones, "b_eq": rng.integers(1, size)},
            {"A_ub": weights, "b_ub": weights.sum() // 2},
            {"A_ub": -weights, "b_ub": -(weights.sum() // 2)},
            {"A_eq": weights, "b_eq": weights[::2].sum()},
            {},
        ][rng.integers(6)]
        players.append(
            Player(
                -2 * draw(size), **row, lb=np.arange(size) < seed % 5 - 3, ub=1, integrality=1,
                Q=-draw(size, size) * parts[p], externalities={1 - p: draw(size)},
                interactions={1 - p: draw(size, size) * parts[1 - p]},
            )
        )  # fmt: skip
    return Game(players), unit


def tables(game):
    """Each player's payoff at every profile, and the larger regret there."""
    rows, columns = map(brute.strategies, game.players)
    first = np.transpose([brute.payoffs_against(game, 0, rows, [None, y]) for y in columns])
    second = np.array([brute.payoffs_against(game, 1, columns, [x, None]) for x in rows])
    regrets = np.maximum(first.max(axis=0) - first, second.max(axis=1)[:, None] - second)
    return first, second, regrets


def check(seed, size=7):
    game, unit = dense_game(seed, size)
    first, second, regrets = tables(game)
    eps = 3.5 * unit if seed % 4 == 0 else None
    is_stable = regrets <= (eps or 1e-8 * unit)
    for a, b in (1, 1), [(-1, -1), (2, -1)][seed % 2]:
        result = best_pure(game, [a, b], eps=eps)
        assert result.status == ("equilibrium" if is_stable.any() else "no_pure_equilibrium")
        best = (a * first + b * second)[is_stable].max(initial=-np.inf)
        assert result.bound / unit == pytest.approx(best / unit)


@pytest.mark.parametrize("seed", range(6))
def test_small_games_match_a_scan(seed):
    check(seed, 6)


def covering_game(form):
    """Two owners of five nodes each earn the arcs into their nodes that have a chosen end."""
    rng = np.random.default_rng(5)
    is_source = np.arange(10) % 5 < 2
    arcs = rng.integers(10, 21, (10, 10)) * np.outer(is_source, ~is_source)
    blocks, players, shared = [slice(0, 5), slice(5, 10)], [], []
    for p, mine in enumerate(blocks):
        theirs, into = blocks[1 - p], arcs * (np.arange(10) // 5 == p)
        helped = into * ((np.arange(10) // 5 == p)[:, None] | (form == "shared"))
        tails, heads = helped.nonzero()
        rest, count = into - helped, len(tails)
        ends = np.eye(10)[tails] + np.eye(10)[heads]
        own = np.hstack([-ends[:, mine], np.eye(count)])
        rows, sides = np.append(np.ones(5), np.zeros(count))[None], [2]
        if form == "shared":
            others = np.pad(-ends[:, theirs], ((0, 0), (0, count)))
            shared.append(SharedConstraint({p: own, 1 - p: others}, ub=0, binds=[p]))
        else:
            rows, sides = np.vstack([rows, own]), np.append(sides, np.zeros(count))
        players.append(
            Player(
                np.append(rest[:, mine].sum(axis=0), helped[tails, heads]), A_ub=rows, b_ub=sides,
                ub=1, integrality=np.arange(5 + count) < (5 if form == "continuous" else 99),
                interactions={1 - p: np.pad(-rest[theirs, mine], (0, count))},
                externalities={1 - p: np.pad(rest[theirs].sum(axis=1), (0, count))},
            )
        )  # fmt: skip
    plain = [
        Player(
            arcs[:, mine].sum(axis=0) + arcs[mine, mine].sum(axis=1), A_ub=np.ones(5), b_ub=2,
            ub=1, integrality=1, Q=2 * arcs[mine, mine], interactions={1 - p: -arcs[theirs, mine]},
            externalities={1 - p: arcs[theirs, mine].sum(axis=1)},
        )
        for p, (mine, theirs) in enumerate([blocks, blocks[::-1]])
    ]  # fmt: skip
    return Game(players, shared=shared), Game(plain)


@pytest.mark.parametrize("form", ["binary", "continuous", "shared"])
def test_helper_variables_stand_for_products(form):
    game, plain = covering_game(form)
    first, second, regrets = tables(plain)
    assert best_pure(game).welfare == pytest.approx((first + second)[regrets == 0].max())


def test_a_mean_swap_is_the_mean_gain_of_the_swaps():
    rng, block = np.random.default_rng(0), slice(2, 8)
    slopes = rng.normal(size=(6, 9))
    slopes[:, block] = (upper := np.triu(slopes[:, block], 1)) + upper.T
    own = Budget(block, np.ones(6), 0, 3, rng.normal(size=6), slopes)
    x, groups = np.array([1.0, 0, 1, 1, 0, 0, 1, 0, 1]), np.repeat(np.eye(2), 3, axis=1)
    terms, played, unit = own.terms(x), x[block], np.eye(6)
    swapped = [own.value(terms, played - unit[i] + unit[j]) for i in (0, 1) for j in (3, 5)]
    gain = np.mean(swapped) - own.value(terms, played)
    cut = mean_swap(own, groups, 2, 2, 0.25)
    assert cut.violation(x, np.outer(x, x)) == pytest.approx(gain - 0.25)


def test_prices_that_ran_away_in_a_parent_are_no_start():
    objective, cut = np.array([[0.0, 1], [1, 0]]), np.array([[[0.0, 1], [1, -4]]])
    problem = interior.Problem(objective, np.array([[1.0, 0], [1, 0]]), 0, cut)
    prices = np.array([-2e22, 0, 1e22, 1e22, 0.02])
    assert 2 <= interior.solve(problem, 1.99, prices, 1.0, lambda: None).bound < 2.1
