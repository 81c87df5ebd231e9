"""Products of opponents' variables alone, against payoffs that are written out as functions."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player
from ipgfast.model.immutable import changed
from tests import brute


class Watched:
    """A small game in which each player also earns products of the others' variables."""

    def __init__(self, seed, plain=None):
        rng = np.random.default_rng(seed)
        self.plain = plain or brute.random_game(seed, players=3, size=2, general=True)
        sizes = [player.size for player in self.plain.players]
        self.products = [
            {
                (j, k): rng.integers(-9, 10, (sizes[j], sizes[k]))
                for j, k in itertools.product(range(len(sizes)), repeat=2)
                if p not in (j, k)
            }
            for p in range(len(sizes))
        ]
        form = sparse.csr_array if seed % 2 else np.array
        self.game = Game(
            changed(own, externalities={**own.externalities, **{k: form(m[k]) for k in m}})
            for own, m in zip(self.plain.players, self.products, strict=True)
        )
        self.sets = list(map(brute.strategies, self.plain.players))

    def payoffs(self, x):
        return np.array([
            brute.payoffs_against(self.plain, p, x[p], x)[0]
            + sum(x[j] @ matrix @ x[k] for (j, k), matrix in own.items())
            for p, own in enumerate(self.products)
        ])  # fmt: skip

    def expected(self, supports, probabilities):
        lottery = zip(itertools.product(*supports), itertools.product(*probabilities), strict=True)
        return sum(np.prod(chances) * self.payoffs(x).astype(int) for x, chances in lottery)


def chase():
    """Each of three players gains by matching, or by avoiding, the next. So all must mix."""
    one = {"A_eq": [[1, 1]], "b_eq": 1, "ub": 1, "integrality": 1}
    tables = [[2, 0], [0, 1]], [[1, 0], [0, 3]], [[0, 1], [4, 0]]
    return Game(Player([0, 0], interactions={(p + 1) % 3: tables[p]}, **one) for p in range(3))


@pytest.mark.parametrize("seed", range(2))
def test_mixed_payoffs_are_expectations(seed):
    watched = Watched(seed, chase())
    result = ipgfast.solve(pickle.loads(pickle.dumps(watched.game)))
    exact = result.exact()
    assert all(len(own) == 2 for own in exact.probabilities)
    wanted = watched.expected(exact.supports, exact.probabilities)
    assert list(exact.payoffs) == list(wanted)
    assert all(isinstance(payoff, Fraction) for payoff in exact.payoffs)
    assert result.payoffs == pytest.approx(wanted.astype(float))
    assert ipgfast.verify(watched.game, result).payoffs == pytest.approx(result.payoffs)


@pytest.mark.parametrize("seed", range(4))
def test_the_correlated_objective_counts_them(seed):
    watched, weights = Watched(seed, chase() if seed < 2 else None), np.array([1, 2, -1])
    result = ipgfast.solve_correlated(watched.game, weights, start="all")
    earned = np.array(list(map(watched.payoffs, result.profiles)))
    assert result.payoffs == pytest.approx(result.probabilities @ earned)
    profiles = list(itertools.product(*watched.sets))
    rows = []
    for p, own in enumerate(watched.sets):
        worth = np.array([brute.payoffs_against(watched.plain, p, own, x) for x in profiles]).T
        for i, told in enumerate(own):
            rows += list((worth - worth[i]) * [(x[p] == told).all() for x in profiles])
    costs = [-weights @ watched.payoffs(x) for x in profiles]
    best = linprog(costs, rows, np.zeros(len(rows)), np.ones((1, len(costs))), 1)
    assert weights @ result.payoffs == pytest.approx(-best.fun)


def knapsacks(seed):
    return ipgfast.games.random_knapsack(3, 3, seed=seed, capacity=0.9)


@pytest.mark.parametrize(
    ("seed", "backend"), [*zip(range(6), ["auto"] * 6, strict=True), (1, "highs"), (2, "scip")]
)
def test_the_optimum_and_the_order_of_pure_equilibria_count_them(seed, backend):
    ties = Game(changed(own, c=own.c * 0, interactions={}) for own in knapsacks(seed).players)
    watched = Watched(seed, [None, knapsacks(seed), ties][seed % 3])
    best = max(watched.payoffs(x).sum() for x in itertools.product(*watched.sets))
    assert ipgfast.social_optimum(watched.game, backend=backend).welfare == pytest.approx(best)
    worth = [watched.payoffs(x).sum() for x, _ in brute.pure_equilibria(watched.plain)]
    found = itertools.islice(ipgfast.pure_equilibria(watched.game, backend=backend), 2)
    assert [result.welfare for result in found] == sorted(worth, reverse=True)[:2]
    if worth:
        assert ipgfast.best_pure(watched.game, "worst", backend=backend).welfare == min(worth)


@pytest.mark.parametrize("listed", [(1,), (1, 2)])
def test_opponents_may_list_their_strategies(listed):
    amounts = [-1, 2, 3]
    products = {(1, 1): -1, (2, 1): 2, (2, 2): -1.5}
    others = [
        CustomPlayer(1, strategies=amounts) if k in listed else Player(0, lb=2, ub=3, integrality=1)
        for k in (1, 2)
    ]
    game = Game([Player(1, ub=1, integrality=1, externalities=products), *others])
    last = amounts if 2 in listed else [2, 3]
    worth = [1 - y * y + 2 * y * z - 1.5 * z * z for y in amounts for z in last]
    assert ipgfast.social_optimum(game).welfare == max(worth)
    assert [own.welfare for own in ipgfast.pure_equilibria(game)] == sorted(worth, reverse=True)


def test_a_nash_equilibrium_with_correlated_payoffs_is_matched_or_refused_by_name():
    first, second = ipgfast.games.bimatrix([[6, 2], [7, 0]], [[6, 7], [2, 0]]).players
    game = Game([changed(first, externalities={(1, 1): np.diag([3, 5])}), second])
    advice = ipgfast.solve_correlated(game, [1, -1], start="all")
    assert advice.nash().payoffs == pytest.approx(advice.payoffs)
    watcher = Player([], externalities={(0, 1): [[0, 1], [1, 0]]}, name="C")
    advice = ipgfast.solve_correlated(Game([first, second, watcher]), start="all")
    with pytest.raises(InvalidGameError, match=r"player 'C': externalities\[\(0, 1\)\]"):
        advice.nash()


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({(1, 1): [1, 2]}, r"externalities\[\(1, 1\)\] must have shape \(2, 2\)"),
        ({(0, 1): [[1, 1]]}, "names the player themself"),
        ({(1, "Z"): np.eye(2)}, "unknown opponent"),
        ({(1, 1, 1): np.eye(2)}, "one opponent, or a pair"),
        ({(1, 1): np.full((2, 2), np.nan)}, "contains NaN"),
    ],
)
def test_a_wrong_product_is_named(products, message):
    with pytest.raises(InvalidGameError, match=f"player 'A': .*{message}"):
        Game([Player(1, externalities=products, name="A"), Player([1, 1])])
