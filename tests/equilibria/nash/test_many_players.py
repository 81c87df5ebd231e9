"""`solve` on games whose samples are not polymatrix, against sums over all profiles."""

from itertools import product

import numpy as np
import pytest

import ipgfast
from bench.multiway import crowded, table, three_way_knapsack
from ipgfast import (
    CustomPlayer,
    Game,
    InvalidGameError,
    Load,
    Multiway,
    Player,
    Polynomial,
    Subroutines,
    games,
    solve,
)
from ipgfast.equilibria.rehearsal import PlayGuesser
from tests.campaign.paths import error_of
from tests.finite.test_multiway import nine_equilibria

WAYS = [
    {},
    {"search": "pns"},
    {"start": "social"},
    {"eps": 0, "well_supported": True},
    *({"method": m, "search": s} for m in ("sgm", "msgm", "direct") for s in ("auto", "pns")),
]


def error_in(tables, result):
    assert result.status == "equilibrium"
    return error_of(tables, np.concatenate([own.mean for own in result.strategies]))


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_each_method_solves_a_table_without_a_pure_equilibrium(options):
    for seed, size in enumerate([(3, 4), (4, 3)]):
        tables = table(*size, seed, "zero-sum")
        assert error_in(tables, solve(games.normal_form(tables), **options)) < 1e-12


@pytest.mark.parametrize("options", [{}, {"method": "msgm"}, {"backend": "highs"}], ids=str)
def test_three_way_terms_of_a_knapsack_game(options):
    game = three_way_knapsack(3, 5, 1, "chase")
    result, subsets = solve(game, **options), np.array([*product((0, 1), repeat=5)])
    assert result.status == "equilibrium" and not result.is_pure
    means = [own.mean for own in result.strategies]
    for p, player in enumerate(game.players):
        slopes = player.c.copy()
        for ((_, i), *others), weight in player.terms[0].monomials.items():
            slopes[i] += weight * np.prod([means[k][j] for k, j in others])
        best = (subsets[(subsets @ player.A_ub.T <= player.b_ub)[:, 0]] @ slopes).max()
        assert best == pytest.approx(slopes @ means[p]) == result.payoffs[p]


def test_a_run_that_drags_on_gets_fictitious_play(monkeypatch):
    guesses, make = [], PlayGuesser.make
    monkeypatch.setattr(PlayGuesser, "make", lambda *given: guesses.append(1) or make(*given))
    terms, matrices = three_way_knapsack(3, 16, 0, "chase"), games.random_knapsack(3, 16, seed=0)
    game = Game([*terms.players[:2], matrices.players[2]])
    for own in (terms, game):
        assert ipgfast.verify(own, solve(own)).is_equilibrium
    assert guesses


def test_a_load_is_convolved_among_many_who_mix():
    game = crowded(8, 2, 3)
    result = solve(game, method="direct", start=[(np.eye(2), [0.5, 0.5])] * 8)
    tables = np.zeros((8, *[2] * 8))
    for p, player in enumerate(game.players):
        load = player.terms[0]
        weights = np.array([own[0, 0] for own in load.matrices.values()])
        for cell in product((0, 1), repeat=8):
            total = weights @ (np.array(cell) == cell[p])
            tables[p][cell] = player.c[cell[p]] + weights[p] * load.payoff[2][cell[p]] * total**2
    assert error_in(tables, result) < 1e-12 and not result.is_pure


def guessing_game():
    """A hides at 0, 1, 2 or 3, and must mix all four, though they are one variable."""

    def caught(x, y, z):
        return -float(x[0] == y[0]) * (1 + z[0])

    spots = np.arange(4.0)[:, None]
    return Game(
        [
            CustomPlayer(1, strategies=spots, terms=[Multiway([1, 2], caught)]),
            CustomPlayer(
                1,
                strategies=spots,
                terms=[Multiway([0, 2], lambda x, y, z: (1 + x[0]) * (x[0] == y[0]))],
            ),
            CustomPlayer(1, strategies=[[1]]),
        ]
    )


@pytest.mark.parametrize("method", ["sgm", "msgm", "direct"])
def test_a_support_may_outnumber_the_variables_by_more_than_one(method):
    limits = []

    def small_first(most, previous):
        limits.append(most)
        return sorted(product(*(range(1, limit + 1) for limit in most)), key=sum)

    subroutines = Subroutines(sort_sizes=small_first)
    result = solve(guessing_game(), method=method, subroutines=subroutines)
    assert result.status == "equilibrium" and result.stats.pivots == 0 and (4, 4, 1) in limits
    assert sorted(result.strategies[0].probabilities) == pytest.approx(np.array([3, 4, 6, 12]) / 25)


def test_probabilities_may_be_irrational():
    """Each of three is indifferent when the other two both go with the chance 1/2."""
    go = {"ub": 1, "integrality": 1}
    pairs = [[(k, 0) for k in range(3) if k != p] for p in range(3)]
    game = Game(
        [Player([1], terms=[Polynomial({((p, 0), *pairs[p]): -2})], **go) for p in range(3)]
    )
    subroutines = Subroutines(sort_sizes=lambda *_: [(2, 2, 2)])
    result = solve(game, method="direct", subroutines=subroutines)
    assert [own.mean[0] for own in result.strategies] == pytest.approx([0.5**0.5] * 3, abs=1e-14)


def test_several_equilibria_are_found():
    tables = nine_equilibria()
    results = ipgfast.mixed_equilibria(games.normal_form(tables), starts=20)
    assert 4 <= len(results) <= 9 and not all(result.is_pure for result in results)
    assert max(error_in(tables, result) for result in results) < 1e-12


def test_continuous_variables_with_a_product_of_three():
    """Each maximises x (1 - y z) - x² / 2, so x = 1 - x² in the symmetric equilibrium."""
    together = Polynomial({((0, 0), (1, 0), (2, 0)): -1})
    result = solve(Game([Player([1], Q=[[1]], lb=0.3, ub=0.7, terms=[together])] * 3))
    x = np.array([own.mean[0] for own in result.strategies])
    assert result.status == "equilibrium"
    assert x == pytest.approx((1 - x.prod() / x).clip(0.3, 0.7), abs=1e-4)


def test_a_congestion_game_ends_in_one_round():
    result = solve(games.random_congestion(12, 6, seed=1))
    assert result.status == "equilibrium" and result.is_pure and result.stats.iterations == 1


def test_an_error_in_a_curve_reaches_the_caller():
    def delay(loads):
        if (loads > 2).any():
            raise ZeroDivisionError("too many")
        return -loads

    load = Load(dict.fromkeys(range(3), (1,)), delay)
    with pytest.raises(Exception, match="too many"):
        solve(
            Game([Player([2], ub=1, integrality=1, terms=[load])] * 3),
            method="direct",
            start=[([[0], [1]], [0.5, 0.5])] * 3,
        )


def test_a_time_limit_leaves_a_profile():
    result = solve(games.normal_form(table(3, 60, 0, "zero-sum")), time_limit=1e-4)
    assert result.status == "time_limit" and len(result.strategies) == 3


def test_what_needs_pairs_says_so():
    game = games.normal_form(nine_equilibria())
    with pytest.raises(InvalidGameError, match=r"pns-python.*joins three"):
        solve(game, search="pns-python")
    with pytest.raises(InvalidGameError, match="needs two players"):
        solve(game, method="half")
