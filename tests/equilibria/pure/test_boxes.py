"""The branch on boxes alone, against a scan of all profiles in whole numbers."""

import itertools
import math

import numpy as np
import pytest

import ipgfast
from bench.quadratic import cournot
from ipgfast import Game, Player
from ipgfast.equilibria.pure import nearest, selection
from ipgfast.equilibria.pure.boxes.search import BoxSearch
from ipgfast.model.shared import SharedConstraint


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    for module in selection, nearest:
        monkeypatch.setattr(module, "searches_for", lambda ledger: [BoxSearch.of(ledger)])


class Drawn:
    """A game in whole numbers, which is stated in other units. ``regrets`` has a row a profile."""

    def __init__(self, seed, shared=False):
        self.rng = rng = np.random.default_rng(seed)
        shapes = [(1, 1), (2, 2), (1, 3), (1, 1, 1), (2, 1, 2), (4, 4), (3, 3), (5,), (1, 2, 1, 1)]
        sizes = shapes[seed % len(shapes)]
        self.starts, size = np.cumsum([0, *sizes]), sum(sizes)
        self.blocks = list(map(slice, self.starts, self.starts[1:]))
        self.spread, self.unit = rng.choice([1, 3, 30]), rng.choice([1, 0.1, 3.7e-9, 1e11 / 3])
        widths = rng.integers(1, 4000 ** (1 / size), size) * (rng.random(size) < 0.93)
        self.lb = rng.integers(-widths - 1, 2)
        self.ub = self.lb + widths
        self.points = np.array(list(itertools.product(*map(range, self.lb, self.ub + 1))))
        self.inside = self.points[rng.integers(len(self.points))]
        self.payoffs, self.allowed = [], []
        players = list(map(self._player, range(len(sizes))))
        feasible = np.all(self.allowed, axis=0)
        rows = [self._shared(feasible) for _ in range(rng.integers(1, 3) if shared else 0)]
        self.game = Game(players, shared=rows)
        payoffs = np.array(self.payoffs).T
        best = np.array(list(map(self._best, range(len(sizes))))).T
        self.points, self.best = self.points[feasible], best[feasible]
        self.regrets, self.welfare = (best - payoffs)[feasible], payoffs[feasible].sum(axis=1)

    def _draw(self, *shape):
        return self.rng.integers(-self.spread, self.spread + 1, shape)

    def _rows(self, count, columns):
        """Rows that one profile is known to meet, their limits, and the unit to state them in."""
        rows = self.rng.integers(-3, 6, (count, columns.stop - columns.start))
        limits = rows @ self.inside[columns] + self.rng.integers(0, 9, count)
        return rows, limits, self.rng.choice([1, 0.1, math.pi])

    def _player(self, p):
        block, unit, rng = self.blocks[p], self.unit, self.rng
        own, size = self.points[:, block], block.stop - block.start
        root = self._draw(size, size)
        Q = 2 * [root, root.T @ root, -abs(root), 0 * root][rng.integers(4)]
        c, constant = self._draw(size) * rng.choice([1, 5]), self._draw() * 9
        others = {k: theirs for k, theirs in enumerate(self.blocks) if k != p}
        pairs = {k: self._draw(theirs.stop - theirs.start, size) for k, theirs in others.items()}
        gifts = {k: self._draw(theirs.stop - theirs.start) for k, theirs in others.items()}
        slopes = c - own @ Q // 2 + sum(self.points[:, others[k]] @ pairs[k] for k in others)
        passive = constant + sum(self.points[:, others[k]] @ gifts[k] for k in others)
        self.payoffs.append((slopes * own).sum(axis=1) + passive)
        rows, limits, scale = self._rows(rng.integers(3), block)
        equations = self._rows(int(size > 1 and rng.random() < 0.25), block)[0]
        sides = equations @ self.inside[block]
        self.allowed.append((own @ rows.T <= limits).all(1) & (own @ equations.T == sides).all(1))
        return Player(
            unit * c,
            Q=unit * Q,
            interactions={k: unit * pair for k, pair in pairs.items()},
            externalities={k: unit * gift for k, gift in gifts.items()},
            constant=unit * constant,
            A_ub=scale * rows,
            b_ub=scale * limits,
            A_eq=scale * equations,
            b_eq=scale * sides,
            lb=self.lb[block],
            ub=self.ub[block],
            integrality=1,
        )

    def _shared(self, feasible):
        (row,), (upper,), scale = self._rows(1, slice(0, self.starts[-1]))
        lower = row @ self.inside - self.rng.choice([math.inf, math.inf, 2, 0])
        upper = row @ self.inside if self.rng.random() < 0.3 else upper
        meets = (lower <= self.points @ row) & (self.points @ row <= upper)
        binds = [p for p in range(len(self.blocks)) if p == 0 or self.rng.random() < 0.8]
        for allowed in feasible, *(self.allowed[p] for p in binds):
            allowed &= meets
        matrices = {p: scale * row[block] for p, block in enumerate(self.blocks)}
        return SharedConstraint(matrices, scale * lower, scale * upper, binds=binds)

    def _best(self, p):
        shape, axes = self.ub - self.lb + 1, tuple(range(self.starts[p], self.starts[p + 1]))
        payoffs = np.where(self.allowed[p], self.payoffs[p], -math.inf).reshape(shape)
        return np.broadcast_to(payoffs.max(axis=axes, keepdims=True), shape).ravel()


def point(result):
    return tuple(np.concatenate([own.support[0] for own in result.strategies]))


def check(drawn, slack):
    game, unit, largest = drawn.game, drawn.unit, drawn.regrets.max(axis=1)
    eps = (slack + 0.5) * unit if slack else None
    wanted = {tuple(drawn.points[k]): drawn.welfare[k] for k in np.flatnonzero(largest <= slack)}
    listed = list(map(point, itertools.islice(ipgfast.pure_equilibria(game, eps=eps), 12)))
    assert [wanted[x] for x in listed] == sorted(wanted.values(), reverse=True)[:12]
    assert len(set(listed)) == len(listed)
    worst = ipgfast.best_pure(game, "worst", eps=eps)
    if wanted:
        assert wanted[point(worst)] == min(wanted.values())
        assert point(ipgfast.best_pure(game, None, eps=eps)) in wanted
        return
    assert worst.status == "no_pure_equilibrium"
    assert ipgfast.nearest_pure(game).bound == pytest.approx(unit * largest.min(), 1e-9, 0)
    with np.errstate(all="ignore"):
        shares = np.where(drawn.regrets > 0, drawn.regrets / abs(drawn.best), 0).max(axis=1)
    assert ipgfast.nearest_pure(game, relative=True).bound == pytest.approx(shares.min())


@pytest.mark.parametrize("seed", range(18))
def test_small_games(seed):
    check(Drawn(seed), 2 * (seed % 4 == 0))


@pytest.mark.parametrize("seed", range(100, 112))
def test_shared_rows(seed):
    check(Drawn(seed, shared=True), 2 * (seed % 4 == 0))


def test_three_cournot_firms():
    results = list(ipgfast.pure_equilibria(cournot(3, 990, 1000)))
    outputs = {*itertools.permutations((247, 247, 248)), *itertools.permutations((247, 248, 248))}
    assert set(map(point, results)) == outputs
    assert [result.welfare for result in results] == [184_016] * 3 + [183_521] * 3


@pytest.mark.parametrize("most", [2**21, 10**9, 2**45])
def test_a_range_far_wider_than_the_equilibria(most):
    assert len(list(ipgfast.pure_equilibria(cournot(3, 990, most)))) == 6


@pytest.mark.parametrize("eps", [0, None])
def test_the_least_regret_within_a_loose_bound(eps):
    """At a distance d the follower loses d squared, and the runner 10,000 less 200 d."""
    follower = Player([0], ub=10**8, integrality=1, Q=[[2]], interactions={1: [[200]]})
    runner = Player([10**4], ub=1, integrality=1, interactions={0: [[-200]]})
    result = ipgfast.nearest_pure(Game([follower, runner]), eps=eps)
    assert result.status == "least_regret" and result.bound == 42**2


def test_equilibria_far_from_zero():
    listed = ipgfast.pure_equilibria(cournot(2, 3 * 10**6, 10**7), eps=0)
    steps = [np.subtract(point(result), 10**6).tolist() for result in listed]
    assert sorted(steps) == [[-1, 1], [0, 0], [1, -1]]


def test_the_best_of_millions_along_a_shared_row():
    """Each split of the limit is an equilibrium, and the dearer firm should make less."""
    firms = [
        Player([c], Q=[[2]], ub=10**7, integrality=1, name=name)
        for name, c in (("a", 9 * 10**7), ("b", 9 * 10**7 - 4 * 10**6))
    ]
    game = Game(firms, shared=[SharedConstraint({"a": [1], "b": [1]}, ub=10**7)])
    best = ipgfast.best_pure(game, max_iterations=500)
    assert best.status == "equilibrium"
    assert point(best) == pytest.approx((6 * 10**6, 4 * 10**6), abs=300)


def test_a_list_of_more_ties_than_one_pass_keeps(monkeypatch):
    monkeypatch.setattr("ipgfast.equilibria.pure.boxes.search._FIRST_BATCH", 3)
    idle = Player([0, 0], ub=2, integrality=1, externalities={1: [1]})
    game = Game([idle, Player([0], ub=6, integrality=1)])
    results = list(ipgfast.pure_equilibria(game))
    assert len(set(map(point, results))) == 63
    assert [result.welfare for result in results] == np.repeat(range(6, -1, -1), 9).tolist()
    endless = Game(
        [Player([0, 0], ub=10**6, integrality=1, externalities={1: [1]}), game.players[1]]
    )
    assert [r.welfare for r in itertools.islice(ipgfast.pure_equilibria(endless), 5)] == [6] * 5


def test_a_limit_leaves_a_true_bound():
    game = cournot(3, 990, 1000)
    best = ipgfast.best_pure(game, eps=500)
    cut_short = ipgfast.best_pure(game, eps=500, max_iterations=1)
    assert cut_short.status == "iteration_limit"
    assert cut_short.welfare <= best.welfare <= cut_short.bound


def test_a_player_whom_only_the_profiles_row_limits():
    def market(margin, capacity):
        firms = [Player([margin], Q=[[2]], interactions={k: [[-1]]}, integrality=1) for k in (1, 0)]
        return Game(firms, shared=SharedConstraint({0: [1], 1: [1]}, ub=capacity, binds=[1]))

    assert [r.welfare for r in ipgfast.pure_equilibria(market(90, 70))] == [1800] * 3
    assert ipgfast.best_pure(market(90, 40)).status == "no_pure_equilibrium"
    assert ipgfast.nearest_pure(market(90, 40)).bound == 25
    assert ipgfast.nearest_pure(market(900, 4)).bound == 446**2
