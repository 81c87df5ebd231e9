"""Congestion and network formation games, against their definitions."""

import itertools
import math

import numpy as np
import pytest

import ipgfast
from ipgfast import InvalidGameError, games
from tests.io import samples
from tests.io.same import numbers


def simple_paths(arcs, at, sink, seen=()):
    """Each as a list of the arcs' indices."""
    if at == sink:
        return [[]]
    return [
        [i, *rest]
        for i, (u, v) in enumerate(arcs)
        if u == at and v not in (*seen, at)
        for rest in simple_paths(arcs, v, sink, (*seen, at))
    ]


def check(game, options, vector, weights, rate, rng):
    """A random profile's payoffs and regrets. ``rate`` is a unit's cost, by resource and load."""

    def payoff(p, profile):
        loads = (
            sum(w for w, s in zip(weights, profile, strict=True) if r in s) for r in profile[p]
        )
        return -weights[p] * sum(map(rate, profile[p], loads))

    picks = [rng.integers(len(own)) for own in options]
    profile = [own[i] for own, i in zip(options, picks, strict=True)]
    found = ipgfast.verify(game, [vector(p, i) for p, i in enumerate(picks)])
    for p, own in enumerate(options):
        best = max(payoff(p, [*profile[:p], s, *profile[p + 1 :]]) for s in own)
        assert found.payoffs[p] == pytest.approx(payoff(p, profile))
        assert found.regrets[p] == pytest.approx(best - payoff(p, profile), abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_paths_with_cycles_loops_parallel_arcs_and_zero_costs(seed):
    rng, nodes = np.random.default_rng(seed), ["a", 1, (2, 3), "1", None]
    arcs = [(nodes[u], nodes[v]) for u, v in rng.integers(5, size=(9, 2))]
    arcs += zip(nodes, nodes[1:] + nodes[:1], strict=True)
    ends = [(nodes[u], nodes[v]) for u, v in rng.integers(5, size=(3, 2))]
    rows, weights = rng.integers(4, size=(len(arcs), 3)), [0.6, 0.2, 1.5]
    paths = [simple_paths(arcs, *pair) for pair in ends]

    def vector(p, i):
        return np.isin(range(len(arcs)), paths[p][i]).astype(float)

    game = games.network_formation(arcs, rows[:, 0], ends, weights)
    check(game, paths, vector, weights, lambda r, load: rows[r, 0] / load, rng)
    game = games.congestion(arcs=arcs, terminals=ends, coefficients=rows, weights=weights)
    check(game, paths, vector, weights, lambda r, load: np.polyval(rows[r, ::-1], load), rng)


@pytest.mark.parametrize("seed", range(4))
def test_subsets_with_a_table_of_delays(seed):
    rng, weights = np.random.default_rng(seed), [1, 2, 1]
    subsets = [[rng.permutation(4)[: rng.integers(4)].tolist() for _ in range(3)] for _ in weights]
    delays = rng.integers(-3, 9, (4, 4))
    game = games.congestion(subsets, delays, weights=weights)
    check(game, subsets, lambda p, i: np.eye(3)[i], weights, lambda r, n: delays[r, n - 1], rng)


def test_the_strategies_are_the_simple_paths_and_no_cycle_touches_one():
    arcs = [(0, 1), (1, 2), (2, 1), (2, 3), (3, 1), (1, 4), (3, 4), (4, 0), (1, 1), (0, 4), (0, 4)]
    player = games.network_formation(arcs, 0, [(0, 4)]).players[0]
    points = np.array([*itertools.product(*(range(int(most) + 1) for most in player.ub))])
    fits = (points @ player.A_eq.T == player.b_eq).all(1) & (points @ player.A_ub.T <= 1).all(1)
    beside = [[1, 3, 4, 9], [1, 3, 4, 10]]
    assert sorted(np.flatnonzero(x).tolist() for x in points[fits]) == sorted(
        [*map(sorted, simple_paths(arcs, 0, 4)), *beside]
    )
    assert player.variable_names[-2:] == ("0>4", "0>4#2")


def test_an_undirected_edge_is_shared_both_ways(tmp_path):
    graph = pytest.importorskip("networkx").MultiGraph()
    graph.add_weighted_edges_from([("a", "b", 6), ("b", "c", 2), ("a", "b", 9)], "km")
    game = games.network_formation(
        graph, "km", {"x": ("a", "c"), "y": ("b", "a")}, {"y": 2, "x": 1}
    )
    game.write(tmp_path / "game.json")
    profile = [[1, 0, 1, 0, 0, 0], [0, 0, 0, 1, 0, 0]]
    result = ipgfast.verify(ipgfast.read(tmp_path / "game.json"), profile)
    assert result.is_equilibrium
    assert result.payoffs == pytest.approx([-4, -4])


def test_other_spellings_give_the_same_game():
    pd = pytest.importorskip("pandas")
    arcs, costs = [("a", "b"), ("b", "c"), ("a", "c")], [1, 2, 4]
    table = pd.DataFrame(arcs, columns=["u", "v"]).assign(cost=costs)
    wanted = numbers(games.network_formation(arcs, costs, [("a", "c")]))
    by_arc = table.set_index(["u", "v"])["cost"][::-1]
    for given in table["cost"], by_arc, by_arc.to_dict():
        ends = pd.DataFrame([("a", "c")])
        assert numbers(games.network_formation(table[["u", "v"]], given, ends)) == wanted
    trips = pd.DataFrame({"from": "a", "to": ["b", "c"], "weight": [1, 2]}, [1, 0])
    wanted = numbers(games.network_formation(arcs, costs, [("a", "b"), ("a", "c")], [1, 2]))
    for own in trips, trips.set_axis([0, 0]), trips.set_axis(["y", "x"]):
        game = games.network_formation(arcs, costs, own[["from", "to"]], own["weight"])
        assert numbers(game) == wanted
    wanted = numbers(games.congestion([[[0], [0, 1]]] * 2, [[1, 2], [1, 2]]))
    for rows in [1, 2], {"x": (1, 2), "y": [1, 2]}, pd.DataFrame([[1, 2]] * 2, ["x", "y"]):
        assert numbers(games.congestion([["x", {"y", "x"}]] * 2, rows)) == wanted


def test_braess_paradox():
    short_cut, upper, lower = [1, 0, 0, 1, 1], [1, 0, 1, 0, 0], [0, 1, 0, 1, 0]
    selfish = ipgfast.verify(samples.traffic(), [short_cut] * 4)
    split = ipgfast.verify(samples.traffic(), [upper, upper, lower, lower])
    assert (selfish.is_equilibrium, split.is_equilibrium) == (True, False)
    assert (selfish.payoffs[0], split.payoffs[0]) == (-8, -6.5)


def test_the_generators():
    game = games.random_network_formation(3, 500, seed=1, weights=[0.6, 0.2, 0.2])
    costs = -game.players[0].terms[0].payoff[-1]
    assert (len(costs), costs.min(), costs.max()) == (990, 20, 100)
    for player in game.players:
        assert (player.b_eq.argmax() < 5) and (player.b_eq.argmin() >= 495)
    for network in False, True:
        first, again, other = (
            numbers(games.random_congestion(4, 20, seed=seed, network=network))
            for seed in (1, 1, 2)
        )
        assert first == again != other


LINE, RING = [(0, 1), (1, 2)], [(0, 1), (1, 2), (2, 1), (2, 3)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LINE, 1, [(0, 2), (2, 0)]), r"terminals\[1\]: no path leads from 2 to 0"),
        ((LINE, 1, [(0, 7)]), "names 7, which no arc touches"),
        ((LINE, 1, (0, 2)), r"terminals\[0\] must be a pair"),
        ((LINE, [1, 2, 3], [(0, 2)]), "must have 2 entries"),
        ((LINE, {(0, 1): 1}, [(0, 2)]), r"no entry for the arc \(1, 2\)"),
        ((LINE, "km", [(0, 2)]), "must be a graph"),
        ((LINE, 1, [(0, 2)], [0]), "must be positive"),
        (([(0, math.nan)], 1, [(0, 0)]), "must be a pair of nodes"),
        (([], 1, [(0, 0)]), "at least one arc"),
        ((RING, [-1, 1, -1, 1], [(0, 3)]), "2>1 lies on a cycle"),
    ],
)
def test_bad_networks(arguments, message):
    with pytest.raises(InvalidGameError, match=message):
        games.network_formation(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strategies": [[[0]]]}, "either delays"),
        ({"delays": [1], "arcs": LINE}, "either strategies"),
        ({"strategies": [[[0]]] * 2, "delays": [[1]]}, "can have 2 users"),
        ({"strategies": [[[1]]], "delays": [[1]]}, "resource 1, which has no row"),
        ({"strategies": [[]], "delays": [[1]]}, "is empty"),
        ({"strategies": [[[1, 0, 1]]], "delays": [[1]] * 3}, "a resource twice"),
        ({"strategies": [[[True]]], "delays": [[1], [1]]}, "not flag each"),
        ({"strategies": [[[0]]], "delays": [[1]], "weights": 0.5}, "must be whole"),
        ({"arcs": RING, "terminals": [(0, 3)], "coefficients": [-2, 1]}, "lies on a cycle"),
    ],
)
def test_bad_congestion_games(arguments, message):
    with pytest.raises(InvalidGameError, match=message):
        games.congestion(**arguments)
