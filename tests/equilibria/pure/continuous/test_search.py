"""Against closed forms, published equilibria, and the campaign's listing of all vertices."""

from itertools import product

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, Player, SharedConstraint, best_pure, nearest_pure, pure_equilibria
from ipgfast.equilibria.pure.continuous import sieve
from tests.campaign.pure_continuous import check


def point(result):
    return np.concatenate([own.mean for own in result.strategies])


def cournot(margins, **options):
    others = [{k: [[-1]] for k in range(len(margins)) if k != p} for p in range(len(margins))]
    return [
        Player([margin], Q=[[2]], interactions=own, **options)
        for margin, own in zip(margins, others, strict=True)
    ]


def entry_game(margins, costs, big=100):
    rivalry = [[0, 0], [0, -1]]
    return Game(
        [
            Player(
                [-cost, margin],
                A_ub=[[-big, 1]],
                b_ub=0,
                ub=[1, None],
                integrality=[1, 0],
                Q=[[0, 0], [0, 2]],
                interactions={k: rivalry for k in range(len(margins)) if k != p},
            )
            for p, (margin, cost) in enumerate(zip(margins, costs, strict=True))
        ]
    )


def entry_outputs(margins, costs):
    """A firm that is in makes its margin less the total, and earns the square of that."""
    for inside in map(np.array, product([False, True], repeat=len(margins))):
        total = margins[inside].sum() / (inside.sum() + 1)
        left = margins - total
        if np.where(inside, left >= np.sqrt(costs), left / 2 <= np.sqrt(costs)).all():
            yield left * inside


@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_the_papers_lot_sizing_game(backend):
    game = ipgfast.games.lot_sizing([15], [1], setup_costs=[[15], [15]], unit_costs=0)
    sales = [tuple(point(own)[[2, 6]]) for own in pure_equilibria(game, backend=backend)]
    assert sorted(sales) == [(0, 7.5), (5, 5), (7.5, 0)]
    assert sales[-1] == (5, 5)


def test_the_prices():
    game = Game(cournot([90, 90]))
    assert ipgfast.price_of_stability(game) == pytest.approx(9 / 8)
    assert ipgfast.price_of_anarchy(game) == pytest.approx(9 / 8)


@pytest.mark.parametrize(("big", "sifts"), [(100, True), (1e9, True), (100, False), (1e9, False)])
def test_entry(big, sifts, monkeypatch):
    if not sifts:
        monkeypatch.setattr(sieve, "_MOST_WORK", 0)
    margins, costs = np.array([90.0, 85, 80, 78]), np.array([300, 260, 280, 150])
    game, expected = entry_game(margins, costs, big), list(entry_outputs(margins, costs))
    results = list(pure_equilibria(game))
    found = sorted(point(own)[1::2].round(9).tolist() for own in results)
    assert found == sorted(own.round(9).tolist() for own in expected)
    assert len(found) > 2 and not results[0].notes
    assert best_pure(game, "worst").welfare == pytest.approx(results[-1].welfare)


def test_a_limit_leaves_a_true_bound():
    margins, costs = np.array([90.0, 85, 80, 78]), np.array([300, 260, 280, 150])
    best = max((x**2 - costs * (x > 0)).sum() for x in entry_outputs(margins, costs))
    result = best_pure(entry_game(margins, costs), max_iterations=2)
    assert result.status == "iteration_limit" and result.bound >= best


def test_isolated_equilibria_are_each_listed():
    players = [Player([-1], ub=1, interactions={1 - p: [[3]]}) for p in range(2)]
    found = sorted(point(own).tolist() for own in pure_equilibria(Game(players)))
    assert np.array(found) == pytest.approx(np.outer([0, 1 / 3, 1], [1, 1]))


def test_common_shadow_prices():
    game = Game(cournot([90, 90]), shared=[SharedConstraint({0: [1], 1: [1]}, ub=40)])
    result = ipgfast.solve(game)
    assert point(result).tolist() == [20, 20] and result.shadow_prices.tolist() == [30]
    assert point(best_pure(game, [1, 0])).tolist() == [40, 0]
    (only,) = pure_equilibria(game)
    assert "continuum" in only.notes[0]


def test_shadow_prices_are_in_the_rows_units():
    rows = SharedConstraint({0: [[1], [0.5]], 1: [[1], [0.5]]}, lb=[None, 35], ub=[100, None])
    result = ipgfast.solve(Game(cournot([90, 90]), shared=[rows]))
    assert point(result) == pytest.approx([35, 35])
    assert result.shadow_prices == pytest.approx([0, -30])


def test_harkers_game():
    """Its equilibria are (5, 9), and (t, 15 - t) for t from 9 to 10."""
    players = [
        Player([34], ub=10, Q=[[2]], interactions={1: [[-8 / 3]]}),
        Player([24.25], ub=10, Q=[[2]], interactions={0: [[-1.25]]}),
    ]
    game = Game(players, shared=[SharedConstraint({0: [1], 1: [1]}, ub=15)])
    assert point(ipgfast.solve(game)) == pytest.approx([5, 9])
    assert point(best_pure(game, [0, 1])) == pytest.approx([5, 9])
    assert point(best_pure(game, [1, 0])) == pytest.approx([10, 5])


def test_many_markets_with_shared_limits():
    limits, eye = np.linspace(10, 100, 60), np.eye(60)
    players = [
        Player(np.full(60, 90), Q=2 * eye, interactions={k: -eye for k in range(3) if k != p})
        for p in range(3)
    ]
    result = ipgfast.solve(
        Game(players, shared=[SharedConstraint(dict.fromkeys(range(3), eye), ub=limits)])
    )
    assert result.shadow_prices == pytest.approx(np.maximum(90 - 4 / 3 * limits, 0))


def test_eps_admits_profiles_beside_the_equilibrium():
    """Each firm may be one unit from its best response: x = (90 - x) / 2 - 1."""
    result = best_pure(Game(cournot([90, 90])), eps=1)
    assert result.status == "equilibrium"
    assert point(result) == pytest.approx([88 / 3, 88 / 3])


@pytest.mark.parametrize("relative", [False, True])
def test_the_nearest_profile(relative):
    """One follows the other's choice of 0 or 1, who wants to be far from the first."""
    follower = Player(
        [0], ub=1, Q=[[2]], interactions={1: [[2]]}, externalities={1: [-1]}, constant=2
    )
    runner = Player([10], ub=1, integrality=1, interactions={0: [[-20]]}, constant=2)
    game = Game([follower, runner])
    assert best_pure(game).status == "no_pure_equilibrium"
    result = nearest_pure(game, relative=relative)
    # At d the follower loses d squared of 2, and the runner 10 - 20 d of 12 - 20 d.
    d = np.linspace(0, 0.5, 10**6)
    losses = np.array([d**2, 10 - 20 * d]) / ([2 + 0 * d, 12 - 20 * d] if relative else 1)
    assert result.status == "least_regret"
    assert result.bound == pytest.approx(losses.max(axis=0).min(), rel=1e-5)


@pytest.mark.parametrize(
    ("player", "error", "message"),
    [
        (
            Player([1, 1], ub=1, Q=[[1, 2], [2, 1]], variable_names=["a", "b"]),
            ipgfast.InvalidGameError,
            "variable 'b' of player 0 is continuous, and the player's payoff is not concave",
        ),
        (
            Player([1, -1], ub=[1, None], integrality=[0, 1], variable_names=["a", "b"]),
            ipgfast.InvalidGameError,
            "variable 'b' of player 0 has no finite bounds",
        ),
        (Player([1]), ipgfast.UnboundedPayoffError, "variable 0"),
        (Player([1], A_ub=[[1]], b_ub=-1), ipgfast.InfeasiblePlayerError, "player 0"),
    ],
)
def test_refusals(player, error, message):
    with pytest.raises(error, match=message):
        list(pure_equilibria(Game([player])))


def test_an_objective_without_a_best_value():
    game = Game([Player([0], variable_names=["q"]), Player([1], ub=1, externalities={0: [1]})])
    with pytest.raises(ipgfast.UnboundedPayoffError, match="nothing limits variable 'q'"):
        best_pure(game)


@pytest.mark.parametrize("seed", [5, 7, 60, 246])
def test_against_all_vertices(seed):
    check(seed)


def test_errors_name_the_cause():
    with pytest.raises(ipgfast.UnboundedPayoffError, match="nothing limits variable 'q'"):
        best_pure(Game([Player([1], variable_names=["q"])]))
    wide, stuck = Player([1], ub=1e7, integrality=1), Player([1], A_ub=[[1]], b_ub=-1)
    with pytest.raises(ipgfast.InfeasiblePlayerError, match="player 1"):
        best_pure(Game([wide, stuck]))


def test_eps_counts_for_a_small_player_beside_a_large_one():
    follower = Player([0], ub=1, Q=[[2]], interactions={1: [[2]]})
    runner = Player([10], ub=1, integrality=1, interactions={0: [[-20]]})
    assert best_pure(Game([follower, runner, Player([1e8], ub=1)]), None, eps=1).is_pure
    result = best_pure(Game([follower, runner]), None, eps=1e-9)
    assert result.status == "no_pure_equilibrium" and "too small" in result.notes[0]


def test_integers_that_pay_far_more_than_the_rest():
    """The players agree on one of two integers, and on 0, 1/3 or 1."""
    effects, rules = np.diag([1e10, 1e10, 3]), {"A_ub": [[1, 1, 0]], "b_ub": 1, "ub": 1}
    players = [
        Player([1e10, 1e10, -1], integrality=[1, 1, 0], interactions={1 - p: effects}, **rules)
        for p in range(2)
    ]
    assert len(list(pure_equilibria(Game(players)))) == 6


def test_a_large_objective_is_not_an_endless_one():
    def game(ub, fixed):
        follower = Player([0], Q=[[2]], interactions={0: [[2]]})
        return Game([Player([0], ub=ub), follower, Player([0], lb=fixed, ub=fixed, Q=[[-2]])])

    assert best_pure(game(1, 3e4)).welfare == pytest.approx(9e8 + 1, abs=0.1)
    assert best_pure(game(1e10, 0)).bound >= 1e20


def test_narrow_ranges():
    far = [Player([-1 - 3e8], lb=1e8, ub=1e8 + 1, interactions={1 - p: [[3]]}) for p in range(2)]
    assert len(list(pure_equilibria(Game(far)))) == 3
    (only,) = pure_equilibria(Game([cournot([90, 90], ub=1e-7)[0], cournot([90, 90])[1]]))
    assert only.status == "equilibrium" and point(only)[0] == 1e-7


def test_scip_responds_in_units_far_apart():
    check(272, "scip")


def test_two_isolated_equilibria_on_one_face():
    """Following x earns its square, and staying out earns one."""
    rows = {"A_ub": [[2, 1], [2, -1]], "b_ub": 2, "lb": [0, -2], "ub": [1, 2]}
    follower = Player(
        [1, 0], integrality=[1, 0], Q=np.diag([0, 2]), interactions={0: [[0, 2]]}, **rows
    )
    found = map(point, pure_equilibria(Game([Player([0], lb=-1, ub=1), follower])))
    assert sorted(x[0] for x in found if not x[1]) == pytest.approx([-1, 1])


def test_a_best_that_rests_on_a_tie_says_how_far_it_is_proved():
    """The follower stays out only at x = 0, and solvers take a square of 1e-9 for zero."""
    rows = {"A_ub": [[-1, 1], [-1, -1]], "b_ub": 0, "lb": [0, -1], "ub": 1}
    follower = Player(
        [0, 0], integrality=[1, 0], Q=np.diag([0, 2]), interactions={0: [[0, 2]]}, **rows
    )
    leader = Player([0], lb=-1, ub=1, externalities={1: [-9, 0]})
    watcher = Player([0], ub=0, externalities={0: [-1]})
    result = best_pure(Game([leader, follower, watcher]))
    assert result.status == "equilibrium" and result.welfare == pytest.approx(0, abs=1e-4)
    assert result.bound > result.welfare and "Rounding leaves it open" in result.notes[0]


def test_a_loose_row_does_not_round_the_best_of_a_continuum():
    first = Player([7], A_ub=[[0.3], [1]], b_ub=[0.6, 1e13])
    second = Player([0], A_ub=[[0.3], [1]], b_ub=[1.8, 1e13], interactions={0: [[3]]})
    game = Game([first, second], shared=[SharedConstraint({0: [2.1], 1: [1]}, lb=3, ub=3)])
    assert point(best_pure(game, [2, -1])) == pytest.approx([3 / 2.1, 0])
