"""Quick, seeded calls that between them enter every kernel and every solver."""

from importlib.util import find_spec

import numpy as np

import ipgfast
from bench.families import dense_knapsack, multi_knapsack
from bench.further import reservoirs, workshops
from bench.multiway import crowded, three_way_knapsack
from bench.quadratic import quadratic_game
from bench.test_shared import knapsack_game
from ipgfast import Game, games
from ipgfast.equilibria.guesses.sparse_game import SparseGame
from ipgfast.model.game import structure_of
from ipgfast.runtime.deadline import Deadline
from tests.equilibria.guesses import test_relaxation, test_tracing
from tests.mip.concave.test_responder import entrant
from tests.stress.hard import coordination

BACKENDS = ["highs", "scip", *(["gurobi"] if find_spec("gurobipy") else [])]


def _heavy_stocks():
    """The weights are too large for a dynamic programme."""
    weights = np.random.default_rng(0).integers(10**6, size=(2, 24))
    links, capacities = np.zeros((2, 2, 24)), weights.sum(axis=1) // 3
    return games.knapsack(weights + 10**5, links, weights, capacities, copies=1)


def _zero_sum(size):
    payoffs = np.random.default_rng(1).normal(size=(size, size))
    return games.bimatrix(payoffs, -payoffs)


def _knapsack(players, items, **options):
    return lambda: ipgfast.solve(games.random_knapsack(players, items, seed=4), **options)


def _solving(make, *arguments, **options):
    return lambda: ipgfast.solve(make(*arguments, **options))


def _released():
    """`solve` pivots through many rows only in games that are too large to run so often."""
    game = test_relaxation.budgets(2, (100, 100), change=test_relaxation.few_of_each_ten)
    result = ipgfast.solve(game, max_iterations=2)
    means = [own.mean for own in result.strategies]
    SparseGame.of(structure_of(game)).equilibrium(means, 0, 10**7, Deadline().check)
    return result


def _traced():
    """Both kinds of path through the whole game, which `solve` tries only after many rounds."""
    game = dense_knapsack(2, 12, 0)
    paths = [test_tracing.traced(game, relaxed) for relaxed in (True, False)]
    return ipgfast.solve(game, start=ipgfast.solve(game) if None in paths else paths[0])


def _concave(seed):
    firms = games.random_lot_sizing(2, 6, seed=seed, holding_cost=1, capacity=8).players
    return Game([*firms, entrant(seed, 10, True)])


#: These answer every best response with a kernel.
NATIVE = {
    "knapsack": _knapsack(3, 30),
    "large knapsack": _knapsack(2, 2000),
    "two budgets": _solving(test_relaxation.budgets, 1, (600, 600), rows=2),
    "many groups": _released,
    "dense": _traced,
    "core search": _solving(multi_knapsack, 2, 20, 0),
    "cuts": _solving(reservoirs, 1, 8, 0),
    "knapsack tables": _solving(workshops, 1, 30, 0),
    "concave": _solving(_concave, 0),
    "sgm": _knapsack(3, 10, method="sgm"),
    "msgm": _knapsack(2, 20, method="msgm"),
    "direct": lambda: ipgfast.solve(_zero_sum(12), method="direct"),
    "finite": lambda: ipgfast.solve(_zero_sum(30)),
    "table of three": _solving(games.random_normal_form, 3, 4, seed=1),
    "products": lambda: ipgfast.solve(three_way_knapsack(3, 4, 2, "chase"), search="pns"),
    "loads": lambda: ipgfast.solve(crowded(3, 3, 0), method="sgm"),
    "lot-sizing": lambda: ipgfast.solve(games.random_lot_sizing(8, 10, seed=1)),
    "kidney": lambda: ipgfast.solve(games.random_kidney_exchange(40, seed=1)),
    "paths": lambda: ipgfast.solve(games.random_congestion(4, 40, network=True)),
    "correlated": lambda: ipgfast.solve_correlated(games.random_knapsack(3, 5, seed=4)),
    "dynamics": lambda: ipgfast.solve(coordination(8, 10), pure=True),
    "shared": lambda: ipgfast.solve(knapsack_game(3, 12, 0.5, "none", "positive", 0)),
    "boxes": lambda: ipgfast.nearest_pure(
        quadratic_game(2, 3, 3, "indefinite", 1, 2), relative=True
    ),
    "stocks": lambda: ipgfast.best_pure(knapsack_game(3, 25, 0.2, "weak", "none", 0)),
    "fills": lambda: ipgfast.best_pure(_heavy_stocks()),
    "best_pure": lambda: ipgfast.best_pure(games.random_knapsack(2, 12, seed=1)),
    "vertices": lambda: ipgfast.best_mixed(games.random_knapsack(2, 16, seed=2)),
    "regular supports": lambda: ipgfast.best_mixed(_zero_sum(5)),
    "critical nodes": lambda: ipgfast.nearest_pure(games.random_critical_node(30, seed=2)),
}

#: These ask a MIP solver.
SOLVERS = {
    backend: lambda backend=backend: ipgfast.solve(multi_knapsack(2, 6, 3), backend=backend)
    for backend in BACKENDS
}

WORKLOADS = NATIVE | SOLVERS


def answer(name):
    """All that a workload computes, in a form that compares exactly."""
    result = WORKLOADS[name]()
    if isinstance(result, ipgfast.CorrelatedResult):
        played = [[x.tolist() for x in profile] for profile in result.profiles]
        played.append(result.probabilities.tolist())
    else:
        played = [(s.support.tolist(), s.probabilities.tolist()) for s in result.strategies]
    return str(result.status), played, result.payoffs.tolist()
