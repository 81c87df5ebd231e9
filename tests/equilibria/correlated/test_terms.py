"""Lotteries in games whose terms join three players or more."""

import itertools

import numpy as np
import pytest

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Multiway, Player, Polynomial, games
from ipgfast.equilibria.correlated import nash_stage
from ipgfast.finite.correlated import coupling, search
from tests.brute_correlated import advice
from tests.campaign.correlated import best_value

BINARY = {"ub": 1, "integrality": 1}


def guessing():
    """Player 0 wins 4 by a bet of 1.5 if both others choose one, and those do not care."""
    bet = Polynomial({((0, 0), (1, 0), (2, 0)): 4})
    first = Player([-1.5], terms=[bet], **BINARY)
    return Game([first, Player([0], **BINARY), Player([0], **BINARY)])


def ring(players):
    """Pairs play matching pennies, and each player earns more while the next pair shows heads."""

    def player(p):
        after = (p // 2 * 2 + 2) % players
        sign, me = 1 - 2 * (p % 2), (p, 0)
        monomials = {(me, (p ^ 1, 0)): 8 * sign, (me, (after, 0), (after + 1, 0)): 1}
        return Player([-4 * sign], terms=[Polynomial(monomials)], **BINARY)

    return Game(list(map(player, range(players))))


def test_a_belief_is_more_than_its_marginals():
    game = guessing()
    together = advice(game, [([0], [0], [0]), ([0], [1], [1])], [0.5, 0.5])
    apart = advice(game, [([0], [0], [1]), ([0], [1], [0])], [0.5, 0.5])
    assert ipgfast.verify(game, together).regrets.tolist() == [0.5, 0, 0]
    assert ipgfast.verify(game, apart)


@pytest.mark.parametrize("listed", [0, 4000])
@pytest.mark.parametrize("shape", [(3, 4), (4, 3), (6, 2)])
def test_tables_agree_with_the_whole_lp(shape, listed, monkeypatch):
    monkeypatch.setattr(search, "LISTED_PROFILES", max(listed, 1))
    players, count = shape
    payoffs = np.random.default_rng(0).integers(0, 100, (players, *[count] * players)) * 1.0
    game, best = games.normal_form(list(payoffs)), best_value(payoffs)(np.ones(players))
    result = ipgfast.solve_correlated(game, start="all")
    assert result.welfare == result.bound == pytest.approx(best)
    assert ipgfast.verify(game, result)


@pytest.mark.parametrize("longest", [1, 1000])
def test_pairs_that_are_independent_do_not_pass_for_a_nash_equilibrium(longest, monkeypatch):
    monkeypatch.setattr(coupling, "_SHORT", 1)
    monkeypatch.setattr(nash_stage, "LONGEST_PRODUCT", longest)
    game = ring(8)
    result = ipgfast.solve_correlated(game, None)
    assert result.status == "equilibrium"
    x, chances = np.array(result.profiles)[:, :, 0], result.probabilities
    for p in range(8):
        after, sign = (p // 2 * 2 + 2) % 8, 1 - 2 * (p % 2)
        slopes = sign * (8 * x[:, p ^ 1] - 4) + x[:, after] * x[:, after + 1]
        assert chances @ (slopes * x[:, p]) == pytest.approx(result.payoffs[p], abs=1e-9)
        assert chances @ (slopes * x[:, p]) >= -1e-9 <= -chances @ (slopes * (1 - x[:, p]))


def test_a_passive_term_of_three_opponents_counts_in_the_objective():
    gift = Polynomial({((1, 0), (2, 0), (3, 0)): 5})
    game = Game([Player([1], terms=[gift], **BINARY), *[Player([0], **BINARY)] * 3])
    for options in ({"start": "all"}, {"close_gap": True}):
        assert ipgfast.solve_correlated(game, **options).welfare == 6


def test_nash_takes_the_marginals_or_refuses():
    game = guessing()
    coins = [([0], [a], [b]) for a, b in itertools.product((0, 1), repeat=2)]
    assert advice(game, coins, [0.25] * 4).nash().strategies[1].mean == 0.5
    with pytest.raises(InvalidGameError, match="joins three or more players"):
        advice(game, [([1], [0], [0]), ([1], [1], [1])], [0.5, 0.5]).nash()


def test_a_function_is_not_asked_about_correlated_opponents():
    bet = Multiway([1, 2], lambda x, y, z: x[0] * (4 * y[0] * z[0] - 1.5))
    first = CustomPlayer(
        1, terms=[bet], best_response=lambda s: [4 * s[1].mean[0] * s[2].mean[0] > 1.5]
    )
    game = Game([first, *guessing().players[1:]])
    with pytest.raises(InvalidGameError, match="best_response takes independent ones"):
        ipgfast.solve_correlated(game)
    with pytest.raises(InvalidGameError, match="here they are correlated"):
        ipgfast.verify(game, advice(game, [([0], [0], [0]), ([0], [1], [1])], [0.5, 0.5]))
