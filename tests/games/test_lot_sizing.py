import itertools
import pickle
import sys

import numpy as np
import pytest

from ipgfast import Game, InvalidGameError, Player, UnboundedPayoffError, games, solve, verify
from ipgfast.mip.solvers import Solvers
from ipgfast.model.game import structure_of
from ipgfast.regret.profiles import feasible_strategy
from ipgfast.responses.select import responder_for
from ipgfast.runtime.deadline import Deadline
from tests import brute
from tests.shared import instances

FIELDS = ("intercepts", "slopes", "setup_costs", "unit_costs")


def best_profit(prices, slopes, setups, units, holding, most=np.inf):
    """Tries every set of setups. ``prices`` are those that the rivals' sales leave."""
    best, periods = -np.inf, len(prices)
    for opened in itertools.product([0, 1], repeat=periods):
        profit = -np.dot(opened, setups)
        for t in range(periods):
            costs = [units[s] + holding[s:t].sum() for s in range(t + 1) if opened[s]]
            if costs and (margin := prices[t] - min(costs)) > 0:
                sales = min(margin / (2 * slopes[t]), np.broadcast_to(most, periods)[t])
                profit += (margin - slopes[t] * sales) * sales
        best = max(best, profit)
    return best


def random_data(seed, firms=3, periods=5):
    """Full of ties. Every other game has negative costs too."""
    rng, low = np.random.default_rng(seed), -(seed % 2) * 3
    return {
        "intercepts": rng.integers(-2, 20, periods),
        "slopes": rng.integers(1, 4, periods) / 2,
        "setup_costs": rng.integers(low, 12, (firms, periods)),
        "unit_costs": rng.integers(low, 8, (firms, periods)),
        "holding_costs": rng.integers(low, 3, (firms, periods)),
    }


@pytest.mark.parametrize("seed", range(30))
def test_equilibria_hold_in_the_game_without_bounds(seed):
    data = random_data(seed)
    game = games.lot_sizing(**data)
    result = solve(game, method=["auto", "sgm", "msgm"][seed % 3], eps=1e-6)
    assert result.status == "equilibrium"
    assert result.is_pure
    assert set(result.stats.backends) == {"lot-sizing"}
    plans = np.array([s.mean.reshape(4, -1) for s in result.strategies])
    prices = data["intercepts"] - data["slopes"] * plans[:, 2].sum(axis=0)
    for p, (setups, production, sales, stock) in enumerate(plans):
        costs = [data[f"{kind}_costs"][p] for kind in ("setup", "unit", "holding")]
        assert np.cumsum(production - sales) == pytest.approx(stock, abs=1e-9)
        assert stock[-1] == 0 and (production[setups == 0] == 0).all()
        profit = prices @ sales - np.vdot(costs, [setups, production, stock])
        assert result.payoffs[p] == pytest.approx(profit)
        best = best_profit(prices + data["slopes"] * sales, data["slopes"], *costs)
        assert best == pytest.approx(profit, abs=1.1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_programme_is_exact_for_any_objective(seed):
    data = random_data(seed, firms=1, periods=6)
    game, rng = games.lot_sizing(**data), np.random.default_rng(seed)
    structure = structure_of(game)
    firm, responder = (
        game.players[0],
        responder_for(structure.problems[0], None, structure.family, Solvers("auto", Deadline())),
    )
    for _ in range(5):
        objective = firm.c + rng.integers(-9, 10, firm.size) * rng.choice([0.3, 1, 10])
        x, value, proven = responder.maximize(objective)
        feasible_strategy(structure.problems[0], x, "the plan")
        setups, units, prices, holding = objective.reshape(4, -1)
        most = firm.ub.reshape(4, -1)[2]
        assert proven
        assert value == pytest.approx(objective @ x - 0.5 * x @ firm.Q @ x)
        assert value == pytest.approx(
            best_profit(prices, data["slopes"], -setups, -units, -holding, most)
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_matrices_and_the_programme_agree(seed):
    game = games.lot_sizing(**random_data(seed, firms=2, periods=6))
    mixed = [(rows, np.full(len(rows), 1 / len(rows))) for rows in solve(game).sample]
    by_solver = verify(game, mixed, backend="scip")
    assert verify(game, mixed).regrets == pytest.approx(by_solver.regrets, abs=1e-7)


def test_a_prohibitive_holding_cost_loses_no_precision():
    game = games.lot_sizing([9, 9.1, 9.3], 1, [[1, 1, 9]], 0.7, [1e18, 0.1, 0])
    assert solve(game).strategies[0].mean[6:9] == pytest.approx([4.15, 4.2, 4.25], rel=1e-14)


def test_capacities_go_to_a_solver_and_bind():
    game = games.lot_sizing([10, 22], 1, [[1, 1]], 0, holding_costs=2, capacities=[[None, 3]])
    result = solve(game)
    assert result.stats.backends != ("lot-sizing",)
    assert result.strategies[0].mean == pytest.approx([1, 1, 12, 3, 5, 10, 7, 0])


def test_a_flat_price_needs_a_capacity_or_no_margin():
    capped = solve(games.lot_sizing([0, 9], [1, 0], [[1, 1]], 2, capacities=4))
    assert capped.payoffs == pytest.approx([8 * 7 - 2])
    assert solve(games.lot_sizing([1, 10], [0, 1], [[1, 9]], 2)).payoffs == pytest.approx([15])
    with pytest.raises(UnboundedPayoffError, match=r"firm 0.*slopes\[1\]"):
        games.lot_sizing([0, 9], [1, 0], [[1, 1]], 2, capacities=[None, 4])


@pytest.mark.parametrize("capacities", [None, 15])
def test_the_one_period_example_has_three_pure_equilibria(capacities):
    game = games.lot_sizing([15], [1], [[15], [15]], 0, capacities=capacities)

    def holds(*sales):
        return verify(game, [[q > 0, q, q, 0] for q in sales]).is_equilibrium

    assert holds(7.5, 0) and holds(0, 7.5) and holds(5, 5)
    assert not any(holds(*sales) for sales in [(0, 0), (8, 0), (5, 5.01), (7.5, 3.75), (15, 15)])


@pytest.mark.parametrize("method", ["sgm", "msgm"])
def test_the_halving_example_ends_after_14_deviations(method):
    game = Game([Player([0], Q=[[2]], interactions={k: [[1]]}) for k in (1, 0)])
    result = solve(game, method=method, start=[[10], [10]], eps=1e-6)
    assert result.status == "equilibrium"
    assert sum(result.stats.sample_sizes) - 2 == result.stats.iterations - 1 == 14
    assert [s.mean[0] for s in result.strategies] == pytest.approx([10 / 2**13, 10 / 2**14])


def test_the_published_games():
    for instance in instances("lot-sizing"):
        game = games.lot_sizing(*(instance[field] for field in FIELDS))
        result = solve(game, eps=1e-6)
        assert result.status == "equilibrium"
        assert result.payoffs == pytest.approx(brute.payoffs(game, result.strategies))


def test_bare_matrices_solve_without_gurobi(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    game = games.random_lot_sizing(2, 10)
    result = solve(Game(game.players), eps=1e-6)
    assert result.status == "equilibrium"
    assert verify(game, result, eps=1e-6)


def test_the_family_rebuilds_and_pickles():
    game = games.random_lot_sizing(2, 4, seed=1, holding_cost=1)
    rebuilt = games.lot_sizing(**structure_of(game).family.parameters, name=game.name)
    for copy in (rebuilt, pickle.loads(pickle.dumps(game))):
        assert copy.name == "lot-sizing-2-4-1"
        assert solve(copy).payoffs.tolist() == solve(game).payoffs.tolist()
        assert solve(copy).stats.backends == ("lot-sizing",) * 2
    assert game.players[1].variable_names[9] == "sales[1]"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slopes": [1, -1, 1, 1, 1]}, r"slopes\[1\] is -1"),
        ({"slopes": 1e308}, "overflow"),
        ({"slopes": 1e-320}, "overflow"),
        ({"slopes": [1, 1]}, "slopes must have 5 entries"),
        ({"capacities": -1}, "capacities must not be negative"),
        ({"capacities": [1, 2, 3]}, r"capacities must have shape \(3, 5\)"),
        ({"unit_costs": np.ones((2, 5))}, "unit_costs must have shape"),
        ({"holding_costs": np.nan}, "holding_costs contains NaN"),
        ({"intercepts": []}, "at least one firm and one period"),
        ({"setup_costs": 1, "unit_costs": 1, "holding_costs": 0}, r"\(firms, periods\)"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InvalidGameError, match=message):
        games.lot_sizing(**random_data(0) | change)
