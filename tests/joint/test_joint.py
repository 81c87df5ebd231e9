"""The social optimum, the potential method and the starts that optimise over several players."""

import itertools

import numpy as np
import pytest

from ipgfast import (
    CustomPlayer,
    Game,
    InfeasiblePlayerError,
    InvalidGameError,
    Player,
    UnboundedPayoffError,
    games,
    social_optimum,
    solve,
)
from ipgfast.equilibria.joint_starts import joint_start
from ipgfast.equilibria.run import Run
from ipgfast.runtime.options import Options
from tests import brute, shared
from tests.mip.programs import SOLVERS, market_split, need

every_backend = pytest.mark.parametrize("backend", ["auto", *SOLVERS])


def payoffs(game, profile):
    return np.array([brute.payoffs_against(game, p, x, profile)[0] for p, x in enumerate(profile)])


def profiles(game):
    return list(itertools.product(*map(brute.strategies, game.players)))


def start(game, kind, backend="auto"):
    with Run(game, Options(backend)) as run:
        return joint_start(run, kind)


def cournot(**options):
    return Game([Player([12], Q=[[2]], interactions={1 - p: [[-1]]}, **options) for p in range(2)])


@every_backend
@pytest.mark.parametrize("seed", range(4))
def test_social_optimum_matches_brute_force(backend, seed):
    need(backend)
    game = brute.random_game(
        seed, 2 + seed % 2, 3 - seed % 2, general=seed < 2, quadratic=seed % 3 == 0
    )
    optimum = social_optimum(game, backend=backend)
    assert optimum.status == "optimal"
    assert optimum.welfare == max(payoffs(game, x).sum() for x in profiles(game))
    assert (optimum.payoffs == payoffs(game, optimum.profile)).all()
    for player, x in zip(game.players, optimum.profile, strict=True):
        assert (brute.strategies(player) == x).all(axis=1).any()


@every_backend
def test_cournot(backend):
    """The cartel sells the monopoly quantity, and the potential peaks at Cournot's equilibrium."""
    need(backend)
    assert social_optimum(cournot(), backend=backend).welfare == pytest.approx(36, rel=1e-13)
    result = solve(cournot(), method="potential", backend=backend)
    assert result.status == "equilibrium"
    assert [strategy.mean[0] for strategy in result.strategies] == pytest.approx([4, 4], rel=1e-13)
    assert np.ravel(start(cournot(), "optimistic", backend)) == pytest.approx([6, 6])


@every_backend
def test_kidney_game(backend):
    need(backend)
    arcs = [(0, 1), (1, 0), (0, 3), (3, 0), (1, 4), (4, 2), (2, 1), (3, 4), (4, 3), (2, 5), (5, 2)]
    game = games.kidney_exchange(arcs, [0, 0, 0, 1, 1, 1])
    optimum = social_optimum(game, backend=backend)
    assert optimum.welfare == payoffs(game, optimum.profile).sum() == 6


@pytest.mark.parametrize("backend", ["auto", "highs"])
def test_social_and_optimistic_starts(backend):
    for seed in range(4):
        game = brute.random_game(seed, 2, 3, general=seed % 2 == 1)
        table = [(x, payoffs(game, x)) for x in profiles(game)]
        assert payoffs(game, start(game, "social", backend)).sum() == max(u.sum() for _, u in table)
        for p, own in enumerate(start(game, "optimistic", backend)):
            reachable = max(u[p] for x, u in table if (x[p] == own).all())
            assert reachable == max(u[p] for _, u in table)


def test_potential_start_symmetrises_the_interactions():
    def player(k, shared):
        return Player([-3], ub=1, integrality=1, interactions={k: [[shared]]})

    assert np.ravel(start(Game([player(1, 13), player(0, 0)]), "potential")).tolist() == [1, 1]
    assert np.ravel(start(Game([player(1, 11), player(0, 0)]), "potential")).tolist() == [0, 0]


@pytest.mark.parametrize("kind", ["social", "potential", "optimistic"])
def test_every_start_leads_to_an_equilibrium(kind):
    game = brute.random_game(5, 3, 3)
    result = solve(game, start=kind)
    assert result.status == "equilibrium"
    assert brute.regrets(game, result.strategies).max() < 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_a_potential_is_found_behind_terms_that_change_no_incentive(seed):
    rng = np.random.default_rng(seed)
    potential = rng.normal(size=(4, 5))
    game = games.bimatrix(potential + rng.normal(size=5), potential + rng.normal(size=(4, 1)))
    result = solve(game, method="potential")
    assert (result.status, result.stats.iterations) == ("equilibrium", 1)
    assert potential[tuple(s.mean.argmax() for s in result.strategies)] == potential.max()


def test_a_game_without_a_potential_is_told_why():
    game = Game(
        [Player([1], ub=1, interactions={1 - p: [[2 + p]]}, name="AB"[p]) for p in range(2)]
    )
    with pytest.raises(
        InvalidGameError, match=r"'A' times .*'B' pays the first 2 and the second 3"
    ):
        solve(game, method="potential")
    with pytest.raises(InvalidGameError, match="exact potential"):
        solve(games.bimatrix([[1, 0], [0, 1]], [[1, 0], [0, 1 + 1e-9]]), method="potential")


@pytest.mark.parametrize("backend", ["gurobi", "scip"])
def test_published_potential_payoffs(backend):
    need(backend)
    for record in shared.instances("lot-sizing")[:2]:
        data = (record[key] for key in ("intercepts", "slopes", "setup_costs", "unit_costs"))
        result = solve(games.lot_sizing(*data), method="potential", backend=backend)
        assert result.status == "equilibrium"
        assert result.payoffs == pytest.approx(
            record["published"]["potential"]["payoffs"], abs=1e-9
        )


def test_limits():
    game = Game([market_split()])
    assert social_optimum(game, time_limit=0.1).status == "time_limit"
    nothing = social_optimum(game, time_limit=0)
    assert nothing.profile == ()
    assert np.isnan(nothing.welfare)
    assert solve(game, method="potential", time_limit=0.1).status == "time_limit"
    assert solve(game, start="social", time_limit=0.1).status == "time_limit"


def test_errors_name_their_cause():
    fine = Player([1], ub=1)
    with pytest.raises(InfeasiblePlayerError, match="Ann"):
        social_optimum(Game([fine, Player([1], A_ub=[1], b_ub=-1, name="Ann")]))
    with pytest.raises(UnboundedPayoffError, match="social optimum"):
        social_optimum(Game([Player([0], ub=1, externalities={1: [2]}), Player([-1])]))
    custom = CustomPlayer(1, interactions={0: lambda x, y: 0.0}, strategies=[[0]], name="Ann")
    with pytest.raises(InvalidGameError, match=r"Ann.*both players must list"):
        social_optimum(Game([fine, custom]))
    for options in ({"backend": "cplex"}, {"time_limit": -1}):
        with pytest.raises(InvalidGameError, match=next(iter(options))):
            social_optimum(Game([fine]), **options)


def test_a_term_may_return_an_array_of_one_entry():
    terms = {"own": lambda x: -x, "strategies": [1, 3]}
    players = [CustomPlayer(1, interactions={k: lambda x, y: x * y}, **terms) for k in (1, 0)]
    assert social_optimum(Game(players)).payoffs.tolist() == [6, 6]
