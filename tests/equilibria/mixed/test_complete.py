from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, all_equilibria, best_mixed, games
from ipgfast.equilibria.mixed import sides
from ipgfast.equilibria.mixed.listing import ON_CONTINUUM
from tests.brute_mixed import extreme_equilibria
from tests.campaign import mixed

SHAPLEY = games.bimatrix([[0, 3, 0], [2, 2, 0], [3, 0, 1]], [[0, 2, 3], [3, 2, 0], [0, 0, 1]])
SEXES = games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])


def means(results):
    return sorted(
        np.concatenate([own.mean for own in r.strategies]).round(9).tolist() for r in results
    )


def test_shapleys_game():
    found = list(all_equilibria(SHAPLEY))
    assert sorted(sum(result.exact().payoffs) for result in found) == [2, 2, 4]
    assert means(ipgfast.mixed_equilibria(SHAPLEY)) == means(found)
    best = best_mixed(SHAPLEY)
    assert (best.status, best.welfare, best.bound) == ("equilibrium", *[pytest.approx(4)] * 2)
    assert best_mixed(SHAPLEY, "worst").bound == pytest.approx(2)
    assert best_mixed(SHAPLEY, None).bound is None


def test_a_game_of_coordination_has_an_equilibrium_for_each_support():
    found = list(all_equilibria(games.bimatrix(np.eye(6), np.eye(6))))
    assert len(found) == 2**6 - 1
    assert [result.notes for result in found[-2:]] == [
        (),
        ("The list is complete: it has 63 extreme equilibria.",),
    ]


def test_a_game_without_payoffs_has_its_pure_profiles_as_corners():
    found = list(all_equilibria(games.bimatrix(np.zeros((9, 9)))))
    assert len(found) == 81 and all(own.is_pure and ON_CONTINUUM in own.notes for own in found)
    assert "81 span a continuum" in found[-1].notes[-1]


@pytest.mark.parametrize("seed", range(3))
def test_ties_among_long_numbers(seed):
    A, B = np.random.default_rng(seed).normal(size=(2, 6, 6)) * 10.0 ** np.arange(6)
    A[5], B[:, 5], A[4, :3] = A[0], B[:, 1], A[1, :3]
    exact = np.vectorize(Fraction)
    wanted = extreme_equilibria([[0] * 6] * 2, {(0, 1): exact(A), (1, 0): exact(B.T)})
    wanted = sorted(np.hstack(own.probabilities).astype(float).round(9).tolist() for own in wanted)
    assert means(all_equilibria(games.bimatrix(A, B))) == wanted


def test_decimals_tie_and_a_unit_in_a_huge_payoff_does_not():
    assert len(list(all_equilibria(games.bimatrix([[0.1 + 0.2], [0.3]], [[0], [0]])))) == 2
    assert means(all_equilibria(games.bimatrix([[10**15], [10**15 + 1]], [[0], [0]]))) == [
        [0, 1, 1]
    ]


def test_a_matrix_player_counts_by_the_mean():
    assert means(all_equilibria(Game([Player([0], ub=2, integrality=1)]))) == [[0], [2]]
    assert len(list(all_equilibria(Game([CustomPlayer(1, strategies=[0, 1, 2])])))) == 3


def test_independent_items_multiply_their_equilibria():
    def player(k):
        return Player([-1, -2, -3], ub=1, integrality=1, interactions={k: 4 * np.eye(3)})

    wanted = sorted([*own, *own] for own in product([0, 0.25, 1], [0, 0.5, 1], [0, 0.75, 1]))
    assert means(all_equilibria(Game([player(1), player(0)]))) == wanted


@pytest.mark.parametrize("seed", range(3))
def test_lists_and_responses_give_the_same_answers(seed, monkeypatch):
    game = games.random_knapsack(2, 9, seed=seed)
    listed = list(all_equilibria(game))
    monkeypatch.setattr(sides, "MOST_LISTED", 0)
    assert means(all_equilibria(game)) == means(listed)
    assert best_mixed(game).bound == pytest.approx(max(result.welfare for result in listed))
    assert means(result for result in listed if result.is_pure) == means(
        ipgfast.pure_equilibria(game)
    )


def test_a_limit_keeps_what_was_found_and_a_true_bound():
    *found, last = all_equilibria(games.bimatrix(np.eye(6), np.eye(6)), max_iterations=5)
    assert [own.status for own in found] == ["equilibrium"] * 5
    assert (last.status, last.strategies, last.notes) == ("iteration_limit", (), ())
    assert [own.status for own in all_equilibria(SHAPLEY, time_limit=0)] == ["time_limit"]
    assert best_mixed(SHAPLEY, time_limit=0).bound >= 4
    game = games.random_knapsack(3, 20, seed=0)
    early = best_mixed(game, "worst", max_iterations=1)
    assert early.status == "iteration_limit" and ipgfast.verify(game, early)
    assert -np.inf < early.bound <= early.welfare


def test_continuous_variables():
    def player(k, gains):
        return Player([0, 0], A_eq=[[1, 1]], b_eq=[1], interactions={k: np.diag(gains)})

    sexes = Game([player(1, [3, 2]), player(0, [2, 3])])
    worst = best_mixed(sexes, "worst")
    assert worst.status == "equilibrium" and 2.4 - 1e-5 < worst.bound <= 2.4 + 1e-12
    assert worst.welfare == pytest.approx(2.4)
    with pytest.raises(InvalidGameError, match="continuous"):
        all_equilibria(sexes)


def test_eps_admits_more_profiles():
    dilemma = games.bimatrix([[3, 0], [4, 1]], [[3, 4], [0, 1]])
    result = best_mixed(dilemma, eps=0.25)  # each can cooperate a quarter of the time
    assert result.status == "equilibrium" and result.bound >= 3 - 1e-12
    assert result.welfare == pytest.approx(3, abs=1e-4)
    assert "too small" in best_mixed(dilemma, eps=1e-9).notes[0]


def test_a_product_of_opponents_peaks_within_a_continuum():
    # The third player stays out while the others' means add up to one at most.
    product = ipgfast.Polynomial({((0, 0), (1, 0)): 8})
    binary = {"ub": 1, "integrality": 1}
    third = Player([-1], interactions={0: [[1]], 1: [[1]]}, terms=product, **binary)
    others = [Player([0], interactions={2: [[-1]]}, **binary) for _ in range(2)]
    result = best_mixed(Game([*others, third]))
    assert (result.status, result.welfare) == ("equilibrium", pytest.approx(2, abs=1e-12))


def test_prices_over_mixed_equilibria():
    assert ipgfast.price_of_anarchy(SEXES, mixed=True) == pytest.approx(5 / 2.4)
    assert ipgfast.price_of_stability(SHAPLEY, mixed=True) == pytest.approx(5 / 4)


@pytest.mark.parametrize("function", [all_equilibria, best_mixed])
def test_refusals(function):
    binary = Player([1], ub=1, integrality=1)
    shared = ipgfast.SharedConstraint({0: [[1]], 1: [[1]]}, ub=1)
    for game, cause in [
        (Game([binary, binary], shared=[shared]), "shared constraints"),
        (games.random_normal_form(3, 2), "pairwise"),
        (Game([CustomPlayer(1, best_response=lambda _: [0])]), "list of strategies"),
        (Game([Player([-1], integrality=1)]), "bounded variables"),
    ]:
        with pytest.raises(InvalidGameError, match=f"{function.__name__}.*{cause}"):
            function(game)
    with pytest.raises(ipgfast.InfeasiblePlayerError):
        function(Game([Player([1], ub=1, integrality=1, A_eq=[[2]], b_eq=[1])]))


def test_a_term_with_no_exact_value_is_read_from_its_floats():
    crowding = ipgfast.Load({0: np.eye(2), 1: np.eye(2)}, {0.5: [-1, -1]})
    one = Player([0, 0], A_eq=[[1, 1]], b_eq=[1], ub=1, integrality=1, terms=crowding)
    game = Game([one, one])
    assert means(all_equilibria(game)) == [[0, 1, 1, 0], [0.5] * 4, [1, 0, 0, 1]]
    assert len(ipgfast.mixed_equilibria(game, starts=4)) == 3


def test_a_profile_that_is_only_within_the_default_eps_is_not_the_best():
    def player(k, sign):
        bounds = {"lb": 10**6, "ub": 10**6 + 30, "integrality": 1}
        return Player([-sign * (10**6 + 3)], interactions={k: [[sign]]}, **bounds)

    assert means([best_mixed(Game([player(1, 1), player(0, -1)]))]) == [[10**6 + 3] * 2]


@pytest.mark.parametrize("function", [all_equilibria, best_mixed])
def test_the_callback_stops_an_enumeration_that_finds_nothing(function):
    game = games.bimatrix(np.random.default_rng(0).normal(size=(60, 60)))
    answer = function(game, callback=lambda _: True)
    assert (answer if function is best_mixed else list(answer)[-1]).status == "stopped"


def test_a_list_cut_short_has_the_equilibrium_that_solve_finds():
    """Its ten strategies are best responses at many other vertices of their subgame."""
    game = games.random_knapsack(2, 100, seed=1)
    first = next(all_equilibria(game, max_iterations=1, threads=1))
    assert first.status == "equilibrium"
    for own, wanted in zip(first.strategies, ipgfast.solve(game).strategies, strict=True):
        assert own.mean == pytest.approx(wanted.mean)


def test_a_continuum_whose_candidates_cost_more_than_the_first_budget():
    assert mixed.run(2325).fault is None
