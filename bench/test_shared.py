"""Games with shared constraints: knapsacks with few copies of each item, and flows in a network."""

import itertools
import statistics
import time

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ipgfast import Game, Player, SharedConstraint, best_pure, games, solve, verify

pytestmark = [pytest.mark.suite("shared"), pytest.mark.usefixtures("without_gurobi")]

SHARES = (0.2, 0.5, 0.8)
CORRELATIONS = ("none", "weak", "strong")
#: The range of the interactions.
INTERACTIONS = {"none": (0, 0), "positive": (1, 100), "mixed": (-100, 100)}
COLUMNS = ("games", "decided", "with one", "mean ms", "longest ms")
TIME_LIMIT = 10


def knapsack_game(players, items, share, correlation, interactions, seed):
    """Values follow the weights as in Pisinger's classes, and an item has 1 to m copies."""
    rng = np.random.default_rng([players, items, round(100 * share), len(correlation), seed])
    weights, values = rng.integers(1, 101, (2, players, items))
    if correlation == "weak":
        values = np.maximum(weights + rng.integers(-10, 11, weights.shape), 1)
    elif correlation == "strong":
        values = weights + 10
    copies = rng.integers(1, players + 1, items)
    links = rng.integers(*INTERACTIONS[interactions], (players, players, items), endpoint=True)
    capacities = np.floor(share * weights.sum(axis=1))
    return games.knapsack(values, links, weights, capacities, copies=copies)


def flow_game(kind, pricing, seed, players=10, nodes=20):
    """Each player sends a whole amount between two nodes, on arcs whose capacities they share.

    Under "costs" they must, and pay for each arc. Under "congestion" they also pay for the load of
    the arcs that they use. Under "rewards" they earn on each arc, and may stay out.

    A further player may set prices. An "owner" earns them. A "regulator" earns them on the load
    above a target that some routing meets, and loses them on that below. A "planner" has random
    targets. A "toll" setter earns the prices and pays for their squares.
    """
    rng = np.random.default_rng([players, nodes, seed])
    ring = [(i, (i + 1) % nodes) for i in range(nodes)]
    chords = [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(nodes)]
    tails, heads = np.array(sorted({arc for i, j in ring + chords for arc in ((i, j), (j, i))})).T
    arcs = len(tails)
    incidence = np.eye(nodes)[:, tails] - np.eye(nodes)[:, heads]
    ends = [rng.choice(nodes, 2, replace=False) for _ in range(players)]
    amounts = rng.integers(1, 11, players)
    target = sum(
        d * _some_route(rng, tails, heads, *own) for d, own in zip(amounts, ends, strict=True)
    )
    capacities = np.maximum(target, rng.integers(1, 11, arcs))
    # A last variable says whether the player takes part.
    on_arcs = sparse.eye_array(arcs, arcs + 1, format="csr")
    squares = on_arcs.T @ on_arcs
    movers = []
    for p, ((source, sink), amount) in enumerate(zip(ends, amounts, strict=True)):
        worth = rng.integers(1, 21, arcs) * (1 if kind == "rewards" else -1)
        links = {k: -squares for k in range(players) if k != p and kind == "congestion"}
        supply = amount * (np.eye(nodes)[source] - np.eye(nodes)[sink])
        mover = Player(
            np.append(worth, 0),
            A_eq=sparse.csr_array(np.column_stack([incidence, -supply])),
            b_eq=0,
            lb=np.append(np.zeros(arcs), kind != "rewards"),
            ub=np.append(np.full(arcs, amount), 1),
            integrality=1,
            Q=2 * squares if kind == "congestion" else None,
            interactions=links | ({} if pricing == "none" else {players: -on_arcs}),
        )
        movers.append(mover)
    revenue = dict.fromkeys(range(players), on_arcs.T)
    if pricing == "toll":
        movers.append(Player(np.zeros(arcs), ub=20, Q=2 * sparse.eye(arcs), interactions=revenue))
    elif pricing != "none":
        aims = {"owner": 0 * target, "regulator": target, "planner": rng.integers(1, 11, arcs)}
        movers.append(Player(-aims[pricing], ub=20, interactions=revenue))
    limits = SharedConstraint(dict.fromkeys(range(players), on_arcs), ub=capacities, name="arcs")
    return Game(movers, shared=[limits])


def _some_route(rng, tails, heads, source, sink):
    """The shortest under random lengths. The capacities leave room for these."""
    graph = sparse.csr_matrix((rng.random(len(tails)) + 0.1, (tails, heads)))
    before = dijkstra(graph, indices=source, return_predecessors=True)[1]
    route, node = np.zeros(len(tails)), sink
    while node != source:
        route[(tails == before[node]) & (heads == node)] = 1
        node = before[node]
    return route


def measured(function, listed):
    """A row of `COLUMNS`, in processor time."""
    results, times = [], []
    for game in listed:
        started = time.process_time()
        results.append(result := function(game, time_limit=TIME_LIMIT, threads=1))
        times.append(1e3 * (time.process_time() - started))
        assert not result.strategies or verify(game, result)
    found = sum(result.status == "equilibrium" for result in results)
    decided = found + sum(result.status == "no_pure_equilibrium" for result in results)
    return len(results), decided, found, statistics.mean(times), max(times)


@pytest.mark.parametrize("interactions", INTERACTIONS)
def test_any_equilibrium_of_knapsacks(interactions, report):
    solve(knapsack_game(2, 5, 0.5, "none", interactions, 0))
    rows = []
    for players in (2, 3, 4):
        settings = itertools.product((5, 10, 15, 20, 30, 40, 50), SHARES, CORRELATIONS)
        listed = [knapsack_game(players, *setting, interactions, 0) for setting in settings]
        rows.append((players, *measured(solve, listed)))
    title = f"solve: 5 to 50 items with copies, interactions: {interactions}"
    report(title, ("players", *COLUMNS), rows)
    if interactions == "none":
        assert all(count == found and mean <= 10 for _, count, _, found, mean, _ in rows)


@pytest.mark.parametrize("interactions", INTERACTIONS)
def test_best_equilibrium_of_knapsacks(interactions, report):
    best_pure(knapsack_game(2, 15, 0.5, "none", interactions, 0))
    rows = []
    for correlation in CORRELATIONS:
        settings = itertools.product(SHARES, range(2))
        listed = [knapsack_game(4, 50, s, correlation, interactions, seed) for s, seed in settings]
        rows.append((correlation, *measured(best_pure, listed)))
    title = f"best_pure: 4 × 50 with copies, interactions: {interactions}, limit {TIME_LIMIT} s"
    report(title, ("correlation", *COLUMNS), rows)
    if interactions == "none":
        assert all(count == found for _, count, _, found, *_ in rows)


def test_best_equilibrium_where_the_most_items_barely_fit(report):
    """With strongly correlated values that is common, and it takes the longest proofs."""
    rows = []
    for share in SHARES:
        listed = [knapsack_game(4, 50, share, "strong", "none", seed) for seed in range(5, 25)]
        rows.append((share, *measured(best_pure, listed)))
    title = f"best_pure: 4 × 50 with copies and strongly correlated values, limit {TIME_LIMIT} s"
    report(title, ("capacity", *COLUMNS), rows)
    assert all(count == found for _, count, _, found, *_ in rows)


@pytest.mark.parametrize("kind", ["costs", "rewards", "congestion"])
@pytest.mark.parametrize("pricing", ["none", "owner", "regulator", "planner", "toll"])
def test_flows(pricing, kind, report):
    solve(flow_game(kind, pricing, 0, 2, 5), time_limit=1)
    row = measured(solve, [flow_game(kind, pricing, seed) for seed in range(5)])
    report(f"solve: 10 players on 20 nodes, {kind}, prices: {pricing}", COLUMNS, [row])
    if pricing in ("none", "owner") or (pricing == "regulator" and kind != "congestion"):
        count, _, found, _, longest = row
        assert found == count
        assert longest <= 1000
