import _thread
import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import ipgfast
from ipgfast import (
    CustomPlayer,
    Game,
    InvalidGameError,
    Load,
    MixedStrategy,
    Player,
    Polynomial,
    SharedConstraint,
    games,
    solve,
)
from ipgfast.advice.search import _Search
from ipgfast.model.exact import brief, in_full
from ipgfast.runtime.deadline import TimeLimitReached


def prove(game, given, **options):
    return ipgfast.verify(game, given, exact=True, **options)


def claimed(game, *strategies):
    """A result with these pairs of a support and its probabilities."""
    some = solve(Game([Player([0], ub=1)] * len(strategies)))
    mixed = tuple([MixedStrategy(*own) for own in strategies])
    return replace(some, strategies=mixed, sample=(), game=game)


def mixing(*probabilities):
    return [(np.eye(len(own)), own) for own in probabilities]


@pytest.mark.parametrize(
    "build",
    [
        lambda: games.random_knapsack(3, 30, seed=2),
        lambda: games.random_kidney_exchange(40, seed=1),
        lambda: games.random_lot_sizing(2, 8, seed=1, holding_cost=0.1),
        lambda: games.random_lot_sizing(2, 10, seed=2, holding_cost=1, capacity=8),
        lambda: games.random_critical_node(20, seed=1),
        lambda: games.random_network_formation(3, 25, seed=1, weights=[0.6, 0.2, 0.2]),
        lambda: games.random_congestion(5, 8, seed=1, degree=2),
    ],
)
def test_the_families_equilibria_have_no_regret(build):
    result = solve(game := build())
    check = prove(game, result)
    assert check.is_equilibrium and check.is_finished and not check.notes
    assert all(type(x) is Fraction for x in (*check.regrets, *check.payoffs, *check.eps))
    assert not check.regrets.any() and check.deviations == (None,) * len(game.players)
    assert check.payoffs.astype(float) == pytest.approx(result.payoffs)
    assert prove(game, zip(check.supports, check.probabilities, strict=True))


def test_a_gain_of_one_in_ten_to_the_fifteenth():
    player = Player([10**15, 3, 2, 2], A_ub=[1, 3, 2, 2], b_ub=5, ub=1, integrality=1)
    game, nearly = Game([player]), [1, 1, 0, 0]
    assert ipgfast.verify(game, [nearly]).is_equilibrium
    for given in [nearly], claimed(game, ([nearly], [1])):
        check = prove(game, given)
        assert not check and check.regrets[0] == 1 and check.payoffs[0] == 10**15 + 3
        assert list(check.deviations[0]) == [1, 0, 1, 1] and "no rounding" in check.notes[0]
    assert prove(game, [nearly], eps=1) and not prove(game, [nearly], eps=1 - 1e-12)
    assert prove(game, [nearly], eps=math.inf).deviations == (None,)


def test_well_supported_counts_the_least_likely_strategy():
    game, tiny = games.bimatrix([[1], [0], [-5]], [[0]] * 3), Fraction(1, 10**400)
    profile = mixing([1 - tiny, tiny, 0], [1])
    assert prove(game, profile).regrets[0] == tiny and "1e-400" in repr(prove(game, profile))
    assert prove(game, profile, well_supported=True).regrets[0] == 1


def test_a_tie_outside_the_sample_is_found():
    big = 10**8 + 7
    game, tie = (
        games.bimatrix(np.zeros((2, 2)), [[0, big], [0, 1 - 2 * big]]),
        Fraction(2 * big - 1, 3 * big - 1),
    )
    check = prove(
        game, claimed(game, (np.eye(2), [tie + 1e-8 / 6, 1 - tie - 1e-8 / 6]), ([[1, 0]], [1]))
    )
    assert check and abs(check.probabilities[0][0] - tie) < 1e-6


def test_continuous_strategies_are_made_exact():
    a, b = 10**7 + 19, 10**7 + 79
    first = Player([-a], ub=1, interactions={1: [[2 * b], [0]]})
    second = Player([a, 1], A_ub=[0, b], b_ub=a, ub=1, interactions={0: [[-3 * b, 0]]})
    game, x, y = Game([first, second]), [Fraction(a, 3 * b)], [Fraction(a, 2 * b), Fraction(a, b)]
    check = prove(game, claimed(game, ([x], [1]), ([y], [1])))
    assert check and [own.tolist() for own in check.supports] == [[x], [y]]
    assert prove(game, [x, y]) and not prove(game, [[float(x[0])], y])


def test_cournot_without_bounds():
    game = Game(Player([100 - 7 * p], Q=[[2]], interactions={1 - p: [[-1]]}) for p in (0, 1))
    check = prove(game, solve(game))
    assert check and [own.item() for own in check.supports] == [Fraction(107, 3), Fraction(86, 3)]
    assert list(prove(game, [[0], [0]]).regrets) == [2500, Fraction(93**2, 4)]


def test_bounds_that_no_single_row_implies():
    diamond = [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    game = Game([Player([3, 2], A_ub=diamond, b_ub=10**5, lb=None, integrality=[1, 0])])
    assert prove(game, [[0, 0]]).regrets[0] == 3 * 10**5


def test_shared_constraints():
    firms = [Player([9 + p], ub=9, Q=[[2]], interactions={1 - p: [[-1]]}) for p in (0, 1)]
    game = Game(firms, shared=[SharedConstraint({0: [7], 1: [3]}, ub=20)])
    assert prove(game, solve(game))
    assert list(prove(game, [[0], [2]]).regrets) == [10, 9]
    with pytest.raises(InvalidGameError, match="shared row"):
        prove(game, [[2], [2 + Fraction(1, 10**30)]])
    with pytest.raises(InvalidGameError, match="no agreed meaning"):
        prove(game, [([[0], [1]], [0.5, 0.5]), [0]])


def test_three_players_who_mix():
    def game_of(values):
        """A player's second strategy gains dxy - a, if the others play theirs so often."""
        tables = np.zeros((3, 2, 2, 2))
        for p, (a, d) in enumerate(values):
            np.moveaxis(tables[p], p, 0)[1] = [[-a, -a], [-a, d - a]]
        return games.normal_form(list(tables))

    game, chances = game_of([(10, 77), (5, 33), (2, 21)]), (1 / 3, 2 / 7, 5 / 11)
    result = claimed(game, *mixing(*([1 - x - 1e-11, x + 1e-11] for x in chances)))
    assert prove(game, result)
    assert result.exact().probabilities[2] == (Fraction(6, 11), Fraction(5, 11))
    game = game_of([(1, 2)] * 3)
    result = claimed(game, *mixing(*[[1 - 0.5**0.5, 0.5**0.5]] * 3))
    check = prove(game, result)
    assert not check and 0 < check.regrets.max() < 1e-30 and prove(game, result, eps=1e-30)
    with pytest.raises(ipgfast.SolverError, match="irrational"):
        result.exact()


def test_a_loads_expectation_is_that_over_all_profiles():
    weights, costs = [Fraction(3, 5), Fraction(1, 5), Fraction(1, 3)], [7, 11]
    load = Load({p: float(w) * np.eye(2) for p, w in enumerate(weights)}, {-1: -np.array(costs)})
    game = Game([Player([0, 0], A_eq=[1, 1], b_eq=1, ub=1, integrality=1, terms=[load])] * 3)
    chances = [[Fraction(1, k), 1 - Fraction(1, k)] for k in (2, 3, 7)]
    check, values = prove(game, mixing(*chances)), [0, 0]
    for r, i, j in itertools.product((0, 1), repeat=3):
        total = weights[0] + weights[1] * (i == r) + weights[2] * (j == r)
        values[r] -= chances[1][i] * chances[2][j] * costs[r] * weights[0] / total
    assert check.payoffs[0] == sum(values) / 2 and check.regrets[0] == max(values) - sum(values) / 2


def test_a_list_keeps_its_own_floats():
    prizes = {0.1 + 0.2: 1 / 3, 0.5: 0.5}
    game = Game([CustomPlayer(1, own=lambda x: prizes[x[0]], strategies=[*prizes])])
    assert prove(game, [[0.1 + 0.2]]).regrets[0] == Fraction(1, 6) and prove(game, solve(game))


def test_a_correlated_result():
    game = games.bimatrix([[6e6 + 1, 2e6], [7e6 + 3, 0]], [[6e6, 7e6], [2e6 + 7, 0]])
    result = ipgfast.solve_correlated(game, start="all")
    assert len(result.profiles) == 3 and prove(game, result)
    corners = ((np.eye(2)[0], np.eye(2)[0]), (np.eye(2)[1], np.eye(2)[1]))
    check = prove(game, replace(result, profiles=corners, probabilities=np.array([0.75, 0.25])))
    assert list(check.regrets) == [Fraction(3 * 1000002 + 2 * 10**6, 4), Fraction(5 * 10**6 + 7, 4)]


@pytest.mark.parametrize(
    ("player", "strategy", "cause"),
    [
        (Player([1]), [0], "variable 0 of player 0 has no upper bound"),
        (Player([1], ub=1, Q=[[-1]]), [0], "not positive semidefinite"),
        (Player([1, 1], ub=1, Q=[[0, 1], [1, 0]]), [0, 0], "not positive semidefinite"),
        (Player([1], ub=3, integrality=1, terms=Polynomial({((0, 0),) * 3: 1})), [0], "not linear"),
        (CustomPlayer(1, best_response=lambda _: [0]), [0], "best_response function"),
        (Player([1], A_ub=[1], b_ub=1), [1 + 1e-12], "exact arithmetic: it violates row 0 of A_ub"),
        (Player([1], ub=1), [1 + Fraction(1, 10**30)], "outside its bounds"),
        (Player([1], ub=1, integrality=1), [0.5], "whole number"),
    ],
)
def test_what_is_refused(player, strategy, cause):
    with pytest.raises(InvalidGameError, match=cause):
        prove(Game([player]), [strategy])


@pytest.mark.parametrize("is_interrupt", [False, True])
def test_a_check_that_cannot_finish_gives_bounds(is_interrupt, monkeypatch):
    game = Game([Player([5, 4, 4], A_ub=[3, 2, 2], b_ub=6, ub=1, integrality=1)])

    def stop(search):
        if not is_interrupt:
            raise TimeLimitReached
        _thread.interrupt_main()
        while True:
            search._thread.check()

    monkeypatch.setattr(_Search, "_settle_or_split", stop)
    try:
        check = prove(game, [[0, 0, 0]], eps=100)
    except KeyboardInterrupt as interrupt:
        check = interrupt.result
    assert not check.is_finished and not check.is_equilibrium
    assert check.least_regrets[0] <= 9 < check.regrets[0] <= 11
    assert ("interrupted" if is_interrupt else "time ran out") in check.notes[0]


def test_no_time_at_all():
    check = prove(games.bimatrix([[1]], [[1]]), [[1], [1]], time_limit=0, eps=math.inf)
    assert not check and list(check.regrets) == [math.inf] * 2 and "undecided" in repr(check)


def test_long_fractions_print():
    long = Fraction(10**5000 + 1, 3 * 10**5000)
    assert brief(long) == "about 0.3333333" and len(in_full(long)) == 10003


def test_like_terms_are_added_as_fractions():
    x, y, other = (0, 0), (1, 0), Player([1], ub=1, integrality=1)

    def regret(c, monomials, **more):
        own = Player([c], ub=1, integrality=1, terms=[Polynomial(monomials)], **more)
        return prove(Game([own, other]), [[0], [1]]).regrets[0]

    assert regret(1e15, {(x,): 0.01}, interactions={1: [[-1e15]]}) == Fraction(1, 100)
    assert regret(-1e15, {(x, y): 1e15, (y, x): 0.01}) == Fraction(1, 100)
    assert regret(1000000.3, {(x,): -1000000.0, (x, y): -0.3}) == 0
    curved = Player([1], ub=1, Q=[[2000000.2]], terms=[Polynomial({(x, x): 1000000.0})])
    assert prove(Game([curved]), [[0]]).regrets[0] == Fraction(9, 10)


@pytest.mark.parametrize(
    "player",
    [
        Player([2**53 + 1, 2**53], A_ub=[[1, 1]], b_ub=[1], ub=1, integrality=1),
        Player([1, 2], A_ub=[[1, 2**60]], b_ub=[2**60 + 1], ub=1, integrality=1),
        CustomPlayer(2, strategies=np.eye(2), own=lambda x: 10**17 + int(x[0])),
    ],
)
def test_integers_that_floats_lose_get_a_note(player):
    check = prove(Game([player]), [[0, 1]])
    assert "may hide a gain" in check.notes[0] and "see its notes" in repr(check)


def test_a_result_that_is_moved_gets_a_note():
    game = games.bimatrix([[2 * 10**9 + 1000, 0], [0, 10**9]], [[0, 1], [2, 0]])
    result = claimed(game, *mixing([2 / 3, 1 / 3], [1 / 3, 2 / 3]))
    check = prove(game, result)
    assert check.is_equilibrium and "moved by 1e-07" in check.notes[0]
    assert prove(game, result.strategies).regrets[0] == Fraction(1000, 9)
    assert not prove(game, solve(game)).notes
    assert not prove(game, ipgfast.solve_correlated(game)).notes
