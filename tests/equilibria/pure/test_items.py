"""The search for knapsack games on its own, against a scan of every profile."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest

from ipgfast import Game, Player, SharedConstraint, best_pure, games, nearest_pure, pure_equilibria
from ipgfast.equilibria.pure.items.search import ItemSearch

SIZES = [(1, 9), (2, 7), (2, 8), (3, 5), (2, 6), (4, 3), (3, 4), (5, 3), (6, 2)]


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    def searches_for(ledger):
        return [ItemSearch.of(ledger)]

    monkeypatch.setattr("ipgfast.equilibria.pure.selection.searches_for", searches_for)
    monkeypatch.setattr("ipgfast.equilibria.pure.selection.nearest_searches", searches_for)


class Scan(NamedTuple):
    """By feasible profile: the point, each payoff, and each best response's payoff."""

    game: Game
    unit: float
    points: np.ndarray
    payoffs: np.ndarray
    bests: np.ndarray


def scanned(seed):
    """A game with some of: signs, ties, decimals, odd units, fixed variables and shared rows."""
    rng = np.random.default_rng(seed)
    (m, n), top = SIZES[seed % len(SIZES)], rng.choice([2, 10, 100])
    unit = rng.choice([1, 1, 0.1, 1e9, 1e-9, np.pi])
    values, spills = rng.integers(-top * (rng.random() < 0.3), top + 1, (2, m, n)) * unit
    pairs = rng.integers(-top * (rng.random() < 0.7), top + 1, (m, m, n)) * unit
    if rng.random() < 0.5:  # one player chases another, so that equilibria are rare
        pairs = 2 * (pairs - pairs.transpose(1, 0, 2))
        values = values / 2 - pairs.sum(axis=1) / 2
    spills, constants = spills * rng.integers(-1, 2), rng.integers(-top, top, m) * unit
    weights = rng.integers(-9 * (rng.random() < 0.3), rng.choice([4, 30, 5000]), (m, n))
    weights = weights * rng.choice([1, 1, 0.1])
    weights = weights + (rng.random() < 0.2) * rng.random((m, n))
    start = rng.random((m, n)) < rng.choice([0.2, 0.5, 0.8])
    capacities = (weights * start).sum(axis=1) + 0.0123
    is_fixed = rng.random((m, n)) < 0.1 * (rng.random() < 0.3)
    lb, ub = np.where(is_fixed, start, 0), np.where(is_fixed, start, 1)
    players = [
        Player(
            values[p], A_ub=weights[p], b_ub=capacities[p], lb=lb[p], ub=ub[p], integrality=1,
            interactions={k: np.diag(pairs[p, k]) for k in range(m) if k != p},
            externalities={k: spills[p] for k in range(m) if k != p}, constant=constants[p],
        )
        for p in range(m)
    ]  # fmt: skip

    options = np.array(list(itertools.product([0, 1], repeat=n)))
    sets = [
        options[((lb[p] <= options) & (options <= ub[p])).all(1) & (options @ weights[p] <= c)]
        for p, c in enumerate(capacities)
    ]
    grid = np.indices(list(map(len, sets)))
    x = np.stack([own[index] for own, index in zip(sets, grid, strict=True)], axis=-2)
    takers, meets, binds, shared = x.sum(axis=-2), np.ones(grid.shape[1:], bool), [], []
    if rng.random() < 0.3:
        most = start.sum(axis=0) + rng.integers(0, 2, n)
        least = start.sum(axis=0) - rng.integers(0, rng.choice([2, 9]), n)
        binds = [p for p in range(m) if p == 0 or rng.random() < 0.8]
        shared = [SharedConstraint(dict.fromkeys(range(m), np.eye(n)), least, most, binds=binds)]
        meets = ((least <= takers) & (takers <= most)).all(axis=-1)
    payoffs, bests = [], []
    for p in range(m):
        own, others = x[..., p, :], np.arange(m) != p
        profits = values[p] + (pairs[p, others] * x[..., others, :]).sum(axis=-2)
        got = constants[p] + (own * profits).sum(axis=-1) + (takers - own) @ spills[p]
        best = np.where(meets | (p not in binds), got, -np.inf).max(axis=p, keepdims=True)
        payoffs.append(got[meets])
        bests.append(np.broadcast_to(best, got.shape)[meets])
    points = x[meets].reshape(-1, m * n)
    return Scan(
        Game(players, shared=shared), top * unit, points, np.array(payoffs).T, np.array(bests).T
    )


def check(scan, eps):
    game, unit, points, payoffs, bests = scan
    is_stable = (bests - payoffs).max(axis=1) <= (eps or 0) + 1e-10 * unit
    weights = np.array([2, -1, 0.5, 0, 1, 1][: len(game.players)])
    for objective, factors in (("welfare", 1), ("worst", -1), (weights, weights), (None, 0)):
        result = best_pure(game, objective, eps=eps)
        assert result.status == ("equilibrium" if is_stable.any() else "no_pure_equilibrium")
        if is_stable.any():
            most = (factors * payoffs[is_stable]).sum(axis=1).max()
            assert (factors * result.payoffs).sum() == pytest.approx(most, abs=1e-9 * unit)
    listed = list(itertools.islice(pure_equilibria(game, eps=eps), 20))
    found = {tuple(np.concatenate([s.support[0] for s in r.strategies])) for r in listed}
    assert len(found) == len(listed) and found <= set(map(tuple, points[is_stable]))
    welfares = np.sort(payoffs[is_stable].sum(axis=1))[::-1][:20]
    assert [r.welfare for r in listed] == pytest.approx(list(welfares), abs=1e-9 * unit)
    return is_stable.any()


def check_nearest(scan):
    game, unit, _, payoffs, bests = scan
    regrets = bests - payoffs
    sizes = np.where(np.abs(bests) > 1e-10 * unit, np.abs(bests), 1e-200)
    ratios = np.where(regrets > 1e-10 * unit, regrets / sizes, 0)
    for relative, table in ((False, regrets), (True, ratios)):
        result, least = nearest_pure(game, relative=relative), table.max(axis=1).min()
        assert result.status == "least_regret"
        assert result.bound == pytest.approx(least if least < 1e100 else np.inf, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_a_scan(seed):
    scan = scanned(seed)
    if not check(scan, None):
        check_nearest(scan)
    check(scan, 0.3137 * scan.unit)


@pytest.mark.parametrize("part", ["guided", "plain"])
@pytest.mark.parametrize("seed", [1, 3])
def test_each_exact_part_suffices(seed, part, monkeypatch):
    monkeypatch.setattr(ItemSearch, "_weights", lambda _: {part: 1.0})
    test_it_agrees_with_a_scan(seed)


def critical_nodes(seed):
    """Small games in which the defender can afford what is attacked."""
    rng = np.random.default_rng(seed)
    epsilon, gamma = rng.choice([0.9, 1, 1]), rng.choice([0, 0.1, 0.7])
    factors = {"attacker_budget": 0.3, "epsilon": epsilon, "gamma": gamma}
    game = games.random_critical_node(
        8, seed=seed, defender_budget=rng.uniform(0.45, 0.8), **factors
    )
    options = np.array(list(itertools.product([0, 1], repeat=8)))
    sets = [options[options @ own.A_ub[0] <= own.b_ub[0]] for own in game.players]
    d, a = sets[0][:, None], sets[1][None]
    values = game.players[0].externalities[1] / (0.64 - 1), game.players[1].c / (1 + gamma)
    tables = np.array([[[1, 0.64], [epsilon, 0.8]], [[-gamma, 1], [0, 0.2]]])
    got = [table[d, a] @ own for table, own in zip(tables, values, strict=True)]
    bests = [np.broadcast_to(own.max(p, keepdims=True), own.shape) for p, own in enumerate(got)]
    points = np.concatenate(np.broadcast_arrays(d, a), axis=2).reshape(-1, 16)
    return Scan(game, 10, points, *(np.reshape(pair, (2, -1)).T for pair in (got, bests)))


@pytest.mark.parametrize("part", ["guided", "duel"])
@pytest.mark.parametrize("seed", range(4))
def test_critical_node_games_agree_with_a_scan(seed, part, monkeypatch):
    monkeypatch.setattr(ItemSearch, "_weights", lambda _: {part: 1.0})
    scan = critical_nodes(seed)
    if (scan.bests - scan.payoffs).max(axis=1).min() > 1e-9:
        assert best_pure(scan.game, None).status == "no_pure_equilibrium"
        check_nearest(scan)
    else:
        assert best_pure(scan.game, None).status == "equilibrium"


@pytest.mark.parametrize("seed", range(2))
def test_the_parts_agree_on_larger_games(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    weights, values = rng.integers(1, 101, (2, 3, 22))
    game = games.knapsack(values, rng.integers(1, 101, (3, 3, 22)), weights, 0.4 * weights.sum(1))
    nodes = games.random_critical_node(20, seed=seed, defender_budget=0.6, attacker_budget=0.15)
    together = best_pure(game).welfare, nearest_pure(nodes).bound
    monkeypatch.setattr(ItemSearch, "_weights", lambda _: {"plain": 1.0})
    assert best_pure(game).welfare == together[0]
    monkeypatch.setattr(ItemSearch, "_weights", lambda _: {"duel": 1.0})
    assert nearest_pure(nodes).bound == pytest.approx(together[1])


def test_an_approach_finds_a_first_profile_within_eps(monkeypatch):
    game = games.random_critical_node(30, seed=1)
    eps = 1.5 * nearest_pure(game).bound
    monkeypatch.setattr(ItemSearch, "_weights", lambda _: {"approach": 1.0})
    assert max(best_pure(game, None, eps=eps).regrets) <= eps


@pytest.mark.parametrize("seed", [7, 31, 32])
def test_an_eps_of_exactly_the_least_regret_admits_a_profile(seed):
    game = games.random_critical_node(10, seed=seed, attacker_budget=0.3, gamma=0.1)
    assert best_pure(game, eps=nearest_pure(game).bound).status == "equilibrium"
