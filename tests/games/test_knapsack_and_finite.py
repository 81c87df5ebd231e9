import numpy as np
import pytest
from scipy import sparse

from ipgfast import InvalidGameError, games, solve, verify


def test_knapsack_payoffs_follow_the_definition():
    rng = np.random.default_rng(0)
    values, shared = rng.integers(-9, 10, (3, 4)), rng.integers(-9, 10, (3, 3, 4))
    x = rng.integers(0, 2, (3, 4))
    game = games.knapsack(values, shared, np.ones((3, 4)), 4)
    expected = [
        x[p] @ (values[p] + sum(shared[p, k] * x[k] for k in range(3) if k != p)) for p in range(3)
    ]
    assert verify(game, x).payoffs.tolist() == expected


def test_random_knapsack_is_seeded_and_follows_the_capacity_rule():
    first, again, other = (games.random_knapsack(2, 30, seed=s).players[1] for s in (7, 7, 8))
    assert (first.c == again.c).all() and (first.c != other.c).any()
    assert first.b_ub[0] == np.floor(7 / 11 * first.A_ub.sum())
    half = games.random_knapsack(2, 30, capacity=0.5).players[0]
    assert half.b_ub[0] == half.A_ub.sum() // 2


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_bimatrix(kind):
    result = solve(games.bimatrix(kind([[3, 0, 0], [0, 1, 0]]), kind([[0, 2, -1], [1, 0, -1]])))
    assert result.strategies[0].mean == pytest.approx([1 / 3, 2 / 3])
    assert result.strategies[1].mean == pytest.approx([1 / 4, 3 / 4, 0])


def test_polymatrix_adds_the_pairs_that_are_given():
    tables = {(0, 1): [[1, 2, 3], [4, 5, 6]], (0, 2): [[10], [20]], (2, 1): [[7, 8, 9]]}
    payoffs = verify(games.polymatrix(tables), [[0, 1], [0, 0, 1], [1]]).payoffs
    assert payoffs.tolist() == [26, 0, 9]


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (games.knapsack, ([1], [[[0]]], [[1]], 1), "values must have shape"),
        (games.knapsack, ([[1]], [[0]], [[1]], 1), "interactions must have shape"),
        (games.knapsack, ([[1]], [[[0]]], [[1]], [1, 2]), "capacities"),
        (games.random_knapsack, (0, 5), "players"),
        (games.bimatrix, ([[1, 2]], [[1], [2]]), "B has shape"),
        (games.bimatrix, ([[1, 2], [1]], [[1]]), "rows differ"),
        (games.bimatrix, ([[np.nan]], [[1]]), "A contains NaN"),
        (games.polymatrix, ({(0, 1, 2): [[1]]},), "three or more"),
        (games.polymatrix, ({(0, 0): [[1]]},), "not a pair"),
        (games.polymatrix, ({(0, 2): [[1]]},), "player 1 appears in no pair"),
        (games.polymatrix, ({(0, 1): [[1]], (1, 0): [[1, 2]]},), "earlier matrix"),
    ],
)
def test_bad_input(build, arguments, message):
    with pytest.raises(InvalidGameError, match=message):
        build(*arguments)
