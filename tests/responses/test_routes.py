"""The shortest-path kernel, against every point within the bounds."""

import itertools

import numpy as np
import pytest

import ipgfast
from ipgfast import Player, games
from ipgfast.responses.kernels.route import RouteResponder

POINTS = np.array([*itertools.product((0.0, 1.0), repeat=9)])


class GivenUpError(Exception):
    pass


def give_up():
    raise GivenUpError


def drawn(rng):
    """A flow, with rows negated or left out, and now and then a blemish that makes it none."""
    ends = rng.integers(5, size=(9, 2))
    tails, heads = (np.sort(ends) if rng.random() < 0.5 else ends).T
    rows = np.eye(5)[:, [*tails, 0]] - np.eye(5)[:, [*heads, rng.integers(5)]]
    if rng.random() < 0.3:
        rows[rng.integers(5), rng.integers(10)] = rng.choice([-1, 0, 1, 2])
    rows = (rows * rng.choice([-1, 1], (5, 1)))[rng.permutation(5)[: rng.integers(3, 6)]]
    is_open = (rng.random(9) < 0.9) & ((tails != heads) | (rng.random() < 0.2))
    budget = {"A_ub": rng.integers(3, size=9), "b_ub": 2}
    flow = {"A_eq": rows[:, :-1], "b_eq": rows[:, -1], "ub": is_open, "integrality": 1}
    return Player(np.zeros(9), **flow, **budget)


def test_a_path_is_the_best_point():
    rng, answered = np.random.default_rng(0), 0
    for _ in range(600):
        player, gains = drawn(rng), rng.integers(-4, rng.choice([1, 4]), 9) / 10
        fits = (player.b_eq == POINTS @ player.A_eq.T).all(1) & (player.ub >= POINTS).all(1)
        points = POINTS[fits & (POINTS @ player.A_ub[0] <= 2)]
        if (responder := RouteResponder.of(player, give_up)) is not None:
            try:
                x, value, _ = responder.maximize(gains)
            except GivenUpError:
                continue
            assert x.tolist() in points.tolist()
            assert value == pytest.approx((points @ gains).max())
            answered += 1
    assert answered > 200


def test_a_large_grid_with_cycles_agrees_with_networkx():
    nx = pytest.importorskip("networkx")
    graph, rng = nx.grid_2d_graph(15, 15), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.integers(9) for edge in graph.edges}, "km")
    result = ipgfast.solve(games.network_formation(graph, "km", [((0, 0), (14, 9))]))
    assert result.payoffs[0] == -nx.shortest_path_length(graph, (0, 0), (14, 9), "km")
    assert result.stats.backends == ("path",)


def test_a_budget_that_binds_goes_to_the_general_search():
    toll = ipgfast.Load({0: np.eye(2)}, {-1: [-1, -5]})
    flow = {"A_eq": [[1, 1], [-1, -1]], "b_eq": [1, -1], "ub": 1, "integrality": 1}
    player = Player([0, 0], A_ub=[3, 1], b_ub=2, terms=toll, **flow)
    assert ipgfast.solve(ipgfast.Game([player])).payoffs.tolist() == [-5]
