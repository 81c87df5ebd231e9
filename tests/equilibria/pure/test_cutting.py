"""Branch and cut on its own, against a scan of every profile."""

import itertools
import math

import numpy as np
import pytest

from ipgfast import Game, Player, SharedConstraint, best_pure, games, nearest_pure, pure_equilibria
from ipgfast.equilibria.pure.cutting.search import CuttingSearch
from ipgfast.equilibria.pure.responses import JointResponses
from tests import brute
from tests.mip.programs import SOLVERS, need

every_solver = pytest.mark.parametrize("backend", SOLVERS)


def only(monkeypatch, kind):
    def searches_for(ledger):
        return [kind.of(ledger)]

    monkeypatch.setattr("ipgfast.equilibria.pure.selection.searches_for", searches_for)
    monkeypatch.setattr("ipgfast.equilibria.pure.selection.nearest_searches", searches_for)


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    only(monkeypatch, CuttingSearch)
    monkeypatch.setattr(JointResponses, "dynamics", lambda *_: None)


def meets(rows, profile):
    activity = sum(brute.dense(part) @ profile[p].T for p, part in rows.matrices.items()).T
    return ((rows.lb - 1e-9 <= activity) & (activity <= rows.ub + 1e-9)).all(axis=-1)


def scan(game):
    """Each profile, with its payoffs and with those of the best responses to it."""
    sets, found = list(map(brute.strategies, game.players)), []
    for profile in itertools.product(*sets):
        if not all(meets(rows, profile) for rows in game.shared):
            continue
        payoffs, bests = [], []
        for p, options in enumerate(sets):
            for rows in game.shared:
                if p in (rows.matrices if rows.binds is None else rows.binds):
                    beside = [options if k == p else x[None] for k, x in enumerate(profile)]
                    options = options[meets(rows, beside)]
            payoffs.append(brute.payoffs_against(game, p, profile[p], profile)[0])
            bests.append(brute.payoffs_against(game, p, options, profile).max())
        found.append((tuple(np.concatenate(profile)), np.array(payoffs), np.array(bests)))
    return found


def check(game, backend, eps=None):
    need(backend)
    profiles = scan(game)
    stable = {x: got for x, got, best in profiles if (best - got).max() <= (eps or 0) + 1e-9}
    weights = np.array([2, -1, 0.5, 0][: len(game.players)])
    for objective, factors in (("welfare", 1), ("worst", -1), (weights, weights), (None, 0)):
        result = best_pure(game, objective, backend=backend, eps=eps)
        assert result.status == ("equilibrium" if stable else "no_pure_equilibrium")
        if stable:
            most = max((factors * got).sum() for got in stable.values())
            assert (factors * result.payoffs).sum() == pytest.approx(most)
    if len(stable) < 8:
        listed = pure_equilibria(game, backend=backend, eps=eps)
        points = (tuple(np.concatenate([s.support[0] for s in r.strategies])) for r in listed)
        assert sorted(points) == sorted(stable)
    for relative in () if stable else (False, True):
        least = math.inf
        for _, got, best in profiles:
            with np.errstate(all="ignore"):
                regrets = (best - got) / (np.abs(best.round(9)) if relative else 1)
            least = min(least, regrets[best - got > (eps or 0) + 1e-9].max())
        result = nearest_pure(game, relative=relative, backend=backend, eps=eps)
        assert (result.status, result.bound) == ("least_regret", pytest.approx(least))
    return len(stable)


def with_shared_rows(seed):
    """Rows of both signs: one-sided, ranges and equations, whole or not, binding all or one."""
    rng, count = np.random.default_rng(seed), 2 + seed % 2
    kinds = {"general": seed % 3 == 0, "quadratic": seed % 5 == 0}
    players = brute.random_game(seed, count, 5 - count, spread=5, **kinds).players
    profile, shared = [rng.choice(brute.strategies(player)) for player in players], []
    for _ in range(rng.integers(1, 3)):
        unit = rng.choice([1, 0.1, math.pi])
        parts = {p: unit * rng.integers(-2, 3, own.size) for p, own in enumerate(players)}
        at = sum(parts[p] @ x for p, x in enumerate(profile))
        below, above = unit * rng.permutation([rng.choice([0, 2, np.inf, np.inf]), rng.integers(3)])
        binds = None if rng.random() < 0.7 else [int(rng.integers(count))]
        shared.append(SharedConstraint(parts, at - below, at + above, binds=binds))
    return Game(players, shared=shared)


def with_copies(seed, interacts=True):
    rng, count = np.random.default_rng(seed), 2 + seed % 2
    items, most = 6 - count, 1 + (seed % 4 == 0)
    players = [
        Player(
            rng.integers(-2, 10, items), A_ub=(weights := rng.integers(1, 9, items)),
            b_ub=0.6 * weights.sum(), ub=most, integrality=1,
            interactions={
                k: np.diag(rng.integers(-12, 13, items)) * interacts for k in range(count) if k != p
            },
        )
        for p in range(count)
    ]  # fmt: skip
    copies = rng.integers(1, count * most + 1, items)
    stock = SharedConstraint(dict.fromkeys(range(count), np.eye(items)), ub=copies)
    return Game(players, shared=[stock])


def with_local_rows(seed):
    """Each row has few of a player's variables, so a deviation falls into parts."""
    rng, players = np.random.default_rng(seed), []
    for p in range(2):
        rows = rng.choice([0, 0, 0, 1, 1, -1 if seed % 2 else 1], (3, 5))
        players.append(
            Player(
                rng.integers(-3, 7, 5), A_ub=rows, b_ub=np.ones(3), ub=1, integrality=1,
                Q=rng.integers(-4, 5, (5, 5)) * (rng.random((5, 5)) < 0.15),
                interactions={1 - p: rng.integers(-9, 10, (5, 5)) * (rng.random((5, 5)) < 0.5)},
                constant=30 * (seed % 3 - 1),
            )
        )  # fmt: skip
    return Game(players)


@pytest.mark.parametrize(
    ("draw", "seed", "backend", "eps", "count"),
    [
        (with_shared_rows, 2, "highs", None, 2),
        (with_shared_rows, 4, "scip", None, 0),
        (with_shared_rows, 10, "gurobi", None, 1),
        (with_copies, 6, "scip", None, 2),
        (with_copies, 10, "highs", None, 0),
        (with_local_rows, 14, "gurobi", None, 0),
        (with_local_rows, 4, "highs", 1.5, None),
    ],
)
def test_small_games_match_a_scan(draw, seed, backend, eps, count):
    assert count in (check(draw(seed), backend, eps), None)


@every_solver
def test_without_interactions_the_optimum_is_tried_first(backend):
    need(backend)
    game = with_copies(1, interacts=False)
    result = best_pure(game, backend=backend)
    assert result.welfare == max(got.sum() for _, got, _ in scan(game))
    assert result.stats.iterations == 1


def test_a_variable_that_pays_nobody_can_block_a_deviation():
    idle, keen = Player([0], ub=1, integrality=1), Player([1], ub=1, integrality=1)
    game = Game([idle, keen], shared=[SharedConstraint({0: [1], 1: [1]}, ub=1)])
    assert best_pure(game, "worst").welfare == 0


def test_a_fixed_variable_need_not_be_whole():
    first = Player([1, 1], lb=[0, 2500.5], ub=[1, 2500.5], integrality=[1, 0])
    second = Player([-2500], ub=3, integrality=1, interactions={0: [[0], [1]]})
    assert best_pure(Game([first, second])).payoffs.tolist() == [2501.5, 1.5]


@every_solver
def test_a_search_goes_on_after_each_pause(backend, monkeypatch):
    need(backend)
    rng = np.random.default_rng(3)
    values, weights = rng.integers(1, 101, (2, 2, 9))
    game = games.knapsack(values, rng.integers(-100, 101, (2, 2, 9)), weights, weights.sum(1) // 2)
    expected = best_pure(game, "worst", backend=backend)
    monkeypatch.setattr("ipgfast.equilibria.pure.cutting.search._MOST_NODES", 1)
    monkeypatch.setattr("ipgfast.mip.adapters.highs._FIRST_NODES", 1)
    assert best_pure(game, "worst", backend=backend).bound == expected.bound
