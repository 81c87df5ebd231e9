import itertools

import numpy as np
import pytest

from ipgfast import CustomPlayer, Game, InvalidGameError, Player, games, mixed_equilibria, solve
from ipgfast.equilibria.mixed import multistart
from tests import brute


def distributions(result):
    return tuple(
        frozenset(zip(map(tuple, own.support), own.probabilities.round(7), strict=True))
        for own in result.strategies
    )


def test_it_finds_the_equilibrium_between_two_pure_ones():
    found = mixed_equilibria(games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]]))
    assert [result.welfare for result in found] == pytest.approx([5, 5, 2.4])


def test_it_finds_all_seven_of_a_coordination_game():
    payoffs = np.diag([1, 2, 3])
    assert len(mixed_equilibria(games.bimatrix(payoffs, payoffs), starts=100)) == 7


@pytest.mark.parametrize("seed", range(12))
def test_they_are_distinct_equilibria_in_order(seed):
    game = brute.random_game(seed, 2 + seed % 3, 3, 4, general=seed % 2)
    found = mixed_equilibria(game, starts=12, seed=seed)
    assert len({distributions(result) for result in found}) == len(found)
    assert distributions(solve(game, seed=seed)) in map(distributions, found)
    assert all(a.welfare >= b.welfare for a, b in itertools.pairwise(found))
    for result in found:
        assert result.status == "equilibrium"
        assert brute.regrets(game, result.strategies).max() < 1e-7


def test_the_seed_decides():
    game = games.random_knapsack(3, 30, seed=2)
    first, second = (mixed_equilibria(game, seed=5, threads=n) for n in (1, 2))
    assert len(first) > 1
    assert list(map(distributions, first)) == list(map(distributions, second))


def test_approximations_of_one_continuous_equilibrium_count_once():
    cournot = Game([Player([10], Q=[[2]], interactions={1 - p: [[-1]]}) for p in range(2)])
    (only,) = mixed_equilibria(cournot, starts=6)
    assert only.strategies[0].mean == pytest.approx([10 / 3], abs=1e-3)


def test_custom_players():
    terms = [{k: lambda x, y: float(x[0] == y[0])} for k in (1, 0)]
    game = Game([CustomPlayer(1, interactions=term, strategies=[[0], [1]]) for term in terms])
    assert [result.welfare for result in mixed_equilibria(game)] == pytest.approx([2, 2, 1])


def test_the_time_limit_is_for_the_whole_search():
    game = games.random_knapsack(2, 10)
    assert mixed_equilibria(game, time_limit=0) == []
    assert "ended before" in mixed_equilibria(game, starts=10**9, time_limit=0.5)[0].notes[-1]


def test_ctrl_c_carries_the_list(monkeypatch):
    def interrupt(self):
        raise KeyboardInterrupt

    monkeypatch.setattr(multistart.Multistart, "_random_profile", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        mixed_equilibria(games.random_knapsack(2, 10))
    assert [result.status for result in caught.value.result] == ["equilibrium"]


def test_bad_starts():
    with pytest.raises(InvalidGameError, match="starts"):
        mixed_equilibria(games.random_knapsack(2, 10), starts=0)


@pytest.mark.parametrize(
    "limit", [{"max_iterations": 1}, {"callback": lambda entry: entry.iteration}]
)
def test_an_iteration_is_one_start(limit):
    sexes = games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    (first,) = mixed_equilibria(sexes, **limit)
    assert "before it had tried every start" in first.notes[-1]
    assert not mixed_equilibria(sexes, starts=1, **limit)[0].notes
