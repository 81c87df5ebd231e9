"""Games with more profiles than a scan takes, and what is refused."""

import itertools

import numpy as np
import pytest

import ipgfast
from ipgfast import Game, InvalidGameError, Load, Player, Polynomial, SharedConstraint, games
from ipgfast.joint.grid import Grid
from ipgfast.joint.lifted import crowds

BINARY = {"ub": 1, "integrality": 1}


@pytest.fixture
def no_scan(monkeypatch):
    monkeypatch.setattr(Grid, "of", lambda *given, **options: None)


def test_many_players_spread_evenly_over_equal_machines():
    machines = Load({p: np.eye(3) for p in range(36)}, {2: -1})
    game = Game([Player([0, 0, 0], A_eq=[1, 1, 1], b_eq=1, terms=[machines], **BINARY)] * 36)
    assert ipgfast.social_optimum(game).welfare == -3 * 12**3
    for result in (
        ipgfast.solve(game, method="potential"),
        ipgfast.solve(game, pure=True),
        ipgfast.nearest_pure(game),
    ):
        assert sum(own.mean for own in result.strategies).tolist() == [12] * 3


@pytest.mark.usefixtures("no_scan")
def test_an_affine_load_needs_no_states(monkeypatch):
    monkeypatch.setattr(crowds, "_MAX_TOTALS", 1)
    weights, level, slope = np.array([0.7, 1.3, 2.9]), np.array([1, 4.0]), np.array([3, 1.0])
    load = Load({p: w * np.eye(2) for p, w in enumerate(weights)}, {0: -level, 1: -slope}, base=1)
    game = Game([Player([0, 0], A_eq=[1, 1], b_eq=1, terms=[load], **BINARY)] * 3)
    profiles = [np.eye(2)[[*own]] for own in itertools.product((0, 1), repeat=3)]
    welfare = np.array([-(weights @ x) @ (level + slope * (1 + weights @ x)) for x in profiles])
    stable = [bool(ipgfast.verify(game, x)) for x in profiles]
    listed = [result.welfare for result in ipgfast.pure_equilibria(game)]
    assert listed == pytest.approx(sorted(welfare[stable], reverse=True))
    assert ipgfast.social_optimum(game).welfare == pytest.approx(welfare.max())
    assert ipgfast.solve(game, method="potential").status == "equilibrium"


@pytest.mark.usefixtures("no_scan")
def test_a_payoff_need_only_be_defined_at_the_loads_of_profiles():
    short = Load({0: [1, 1], 1: [1, 1]}, [0, 5, 2])
    choosers = [
        Player([0, 1], A_ub=[2, 3], b_ub=limit, terms=[short], **BINARY) for limit in (4, 5)
    ]
    assert ipgfast.best_pure(Game([choosers[0]] * 2)).welfare == 6
    with pytest.raises(InvalidGameError, match="none at the load 3"):
        ipgfast.social_optimum(Game(choosers))


def test_what_neither_a_scan_nor_a_program_takes_is_named():
    steps = Load({0: [1], 1: [1]}, lambda loads: -np.floor(loads))
    with pytest.raises(
        InvalidGameError, match=r"social optimum cannot take player 'A': terms\[0\]"
    ):
        ipgfast.social_optimum(Game([Player([1], ub=1, terms=[steps], name=n) for n in "AB"]))


@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_rows_that_no_profile_meets_are_named(backend):
    triple = Polynomial({((0, 0), (1, 0), (2, 0)): 1})
    rows = [
        SharedConstraint({0: [1], 1: [1]}, ub=5, name="wide"),
        SharedConstraint({0: [2], 1: [2]}, lb=1, ub=1, name="odd"),
    ]
    game = Game([Player([1], terms=[triple], **BINARY)] * 3, shared=rows)
    for call in ipgfast.best_pure, ipgfast.social_optimum, ipgfast.solve:
        with pytest.raises(ipgfast.InfeasibleSharedError, match="'odd'") as error:
            call(game, backend=backend)
        assert "wide" not in str(error.value)


@pytest.mark.parametrize("start", ["social", "potential", "optimistic"])
@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_joint_starts_take_loads(start, backend):
    game = games.random_congestion(3, 4, subsets=3, degree=2)
    assert ipgfast.solve(game, start=start, backend=backend).status == "equilibrium"


@pytest.mark.parametrize("nodes", [10, 200])
def test_limits_end_a_scan_and_a_search(nodes):
    game = games.random_network_formation(3, nodes, weights=[0.6, 0.2, 0.2])
    for call in ipgfast.best_pure, ipgfast.nearest_pure, ipgfast.social_optimum:
        assert call(game, time_limit=0).status == "time_limit"
