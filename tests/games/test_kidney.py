import dataclasses
import itertools
import json
import sys

import numpy as np
import pytest

from ipgfast import InvalidGameError, games, social_optimum, solve, verify
from ipgfast.games._kidney import saidman as _saidman
from ipgfast.games._kidney.exchanges import Exchanges
from ipgfast.games._kidney.response import completion
from ipgfast.model.game import structure_of
from ipgfast.model.strategy import MixedStrategy
from tests.shared import instances

TRIANGLE = [(0, 1), (1, 2), (2, 0)]


def random_pool(seed, pairs=8, countries=3):
    rng = np.random.default_rng(seed)
    arcs = [arc for arc in itertools.permutations(range(pairs), 2) if rng.random() < 0.4]
    weights = rng.integers(0, 4, len(arcs)) if seed % 2 else np.ones(len(arcs))
    return dict(zip(arcs, weights, strict=True)), rng.permutation(pairs) % countries


def arcs_of(cycle):
    return list(zip(cycle, cycle[1:] + cycle[:1], strict=True))


def all_cycles(weights, owners, longest):
    return [
        cycle
        for length in range(2, longest + 1)
        for cycle in itertools.permutations(range(len(owners)), length)
        if cycle[0] == min(cycle)
        and all(arc in weights for arc in arcs_of(cycle))
        and len(set(owners[list(cycle)])) <= 2
    ]


def best_packing(options):
    """The most that disjoint sets can earn, from pairs (set, value)."""
    best = {frozenset(): 0}
    for members, value in options:
        for used, earned in list(best.items()):
            if not used & members:
                best[used | members] = max(best.get(used | members, 0), earned + value)
    return max(best.values())


def variables(player):
    return [tuple(map(int, name.split(">"))) for name in player.variable_names]


def assert_maximal(game, result):
    assert result.status == "equilibrium"
    for player, strategy in zip(game.players, result.strategies, strict=True):
        for x in strategy.support:
            used = player.A_ub @ x
            assert used.max() <= 1 and (player.A_ub.T @ used >= 1).all()


@pytest.mark.parametrize("longest", [2, 3, 4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_the_variables_are_the_cycles_of_at_most_two_owners(seed, longest):
    weights, owners = random_pool(seed)
    game = games.kidney_exchange(list(weights), owners, longest)
    cycles = all_cycles(weights, owners, longest)
    for p, player in enumerate(game.players):
        assert sorted(variables(player)) == sorted(c for c in cycles if p in owners[list(c)])


@pytest.mark.parametrize("seed", range(24))
def test_equilibria_and_reports_agree_with_brute_force(seed):
    weights, owners = random_pool(seed, countries=2 + seed % 3)
    game = games.kidney_exchange([(*arc, w) for arc, w in weights.items()], owners)
    result = solve(game, method=["auto", "sgm", "msgm", "auto"][seed % 4])
    assert_maximal(game, result)
    report, cycles = games.kidney_report(result), all_cycles(weights, owners, 3)
    offers = [
        dict(zip(variables(player), strategy.mean, strict=True))
        for player, strategy in zip(game.players, result.strategies, strict=True)
    ]
    for p in range(len(game.players)):
        responses, domestic = [], []
        for cycle in offers[p]:
            gain = sum(weights[arc] for arc in arcs_of(cycle) if owners[arc[1]] == p)
            partners = set(owners[list(cycle)]) - {p}
            own = frozenset(i for i in cycle if owners[i] == p)
            responses.append((own, gain * np.prod([offers[k][cycle] for k in partners])))
            domestic += [] if partners else [(own, gain)]
        assert result.payoffs[p] == pytest.approx(best_packing(responses))
        assert report.gains[p] == pytest.approx(result.payoffs[p] - best_packing(domestic))
        patients = [np.sum(owners[list(cycle)] == p) for cycle in report.cycles]
        assert report.transplants[p] == pytest.approx(report.probabilities @ patients)
    optimum = best_packing((frozenset(c), sum(map(weights.get, arcs_of(c)))) for c in cycles)
    assert report.social_optimum == optimum == social_optimum(game).welfare
    assert report.ratio == pytest.approx(result.welfare / optimum)


def test_completion_only_adds_and_takes_sure_gains_first():
    game = games.kidney_exchange([(0, 1), (1, 0), (1, 2), (2, 1)], ["A", "A", "B"])
    complete = completion(structure_of(game).problems[0])
    assert game.players[0].variable_names == ("0>1", "1>2")
    assert complete(np.zeros(2)).tolist() == [1, 0]
    assert complete(np.array([0.0, 1.0])).tolist() == [0, 1]


def test_the_report_of_a_mixed_result_read_without_its_game():
    game = games.kidney_exchange([(0, 1), (1, 0), (1, 2), (2, 1)], ["A", "A", "B"])
    mixed = MixedStrategy(np.eye(2), [0.25, 0.75]), MixedStrategy([[0], [1]], [0.5, 0.5])
    result = dataclasses.replace(solve(game), strategies=mixed, game=None)
    report = games.kidney_report(result, game=game)
    assert report.cycles == ((0, 1), (1, 2))
    assert report.probabilities.tolist() == [0.25, 0.375]
    assert report.transplants.tolist() == verify(game, mixed).payoffs.tolist() == [0.875, 0.375]
    assert "62.5% of the social optimum" in repr(report)
    assert np.isnan(games.kidney_report(result, game, time_limit=0).ratio)
    for other, message in [
        (None, "game="),
        (games.random_knapsack(2, 2), "kidney_exchange"),
        (games.kidney_exchange(TRIANGLE, [0, 0, 1]), "another game"),
    ]:
        with pytest.raises(InvalidGameError, match=message):
            games.kidney_report(result, other)


@pytest.mark.parametrize("backend", ["auto", "highs", "scip"])
def test_a_country_with_no_cycle_is_a_player(backend):
    game = games.kidney_exchange([*TRIANGLE, (2, 3)], ["A", "B", "A", "C"])
    result = solve(game, backend=backend)
    assert result.payoffs.tolist() == [2, 1, 0]
    assert "three or more countries are left out" in result.notes[0]
    empty = games.kidney_report(solve(games.kidney_exchange([], [0, 1]), backend=backend))
    assert (empty.cycles, empty.ratio) == ((), 1)


def test_numbered_owners_play_in_order_whatever_their_type():
    game = games.kidney_exchange(TRIANGLE, [10**400, np.float32(2), np.True_])
    assert [p.name for p in game.players] == [f"country {n}" for n in (1, 2, 10**400)]


def test_repeated_arcs_and_loops_add_nothing():
    result = solve(games.kidney_exchange([*TRIANGLE, (0, 1), (1, 1)], [1, 1, 0]))
    assert result.payoffs.tolist() == [1, 2]
    assert "itself" in result.notes[0]


def test_networkx_graphs():
    nx = pytest.importorskip("networkx")
    graph = nx.DiGraph([("a", "b", {"weight": 5, "years": 1}), ("b", "a", {"years": 2})])
    graph.add_node("c")
    owners = {"a": "PT", "b": "ES", "c": "PT"}
    nx.set_node_attributes(graph, owners, "country")
    assert solve(games.kidney_exchange(graph, owners)).payoffs.tolist() == [1, 5]
    assert solve(games.kidney_exchange(graph, "country", weights="years")).payoffs.tolist() == [
        2,
        1,
    ]
    assert solve(games.kidney_exchange(nx.path_graph(2), [0, 1])).payoffs.tolist() == [1, 1]
    with pytest.raises(InvalidGameError, match="pair 'c' has no owner"):
        games.kidney_exchange(graph, {"a": 0, "b": 1})
    with pytest.raises(InvalidGameError, match="has no 'age'"):
        games.kidney_exchange(graph, owners, weights="age")


@pytest.mark.parametrize("labels", [[0, 1, 2], [3, 1, 2], ["a>b", 7, (1, 2)]])
def test_the_family_rebuilds_from_plain_data(labels):
    arcs = [(labels[u], labels[v], 1 + u) for u, v in TRIANGLE]
    game = games.kidney_exchange(arcs, dict(zip(labels, "BBA", strict=True)), name="pool")
    text = json.dumps(structure_of(game).family.parameters, default=np.ndarray.tolist)
    rebuilt = games.kidney_exchange(**json.loads(text), name="pool")
    assert [p.name for p in rebuilt.players] == ["B", "A"]
    assert rebuilt.players[0].variable_names == game.players[0].variable_names
    assert solve(rebuilt).payoffs.tolist() == solve(game).payoffs.tolist() == [4, 2]


@pytest.mark.parametrize(
    ("arcs", "owners", "options", "message"),
    [
        ([(0, 3)], [0, 0, 1], {}, "unknown pair, 3"),
        ([(0, -1)], [0, 0, 1], {}, "unknown pair, -1"),
        ([(0, 0.5)], [0, 0, 1], {}, "unknown pair"),
        (TRIANGLE, {0: "A", 1: "B"}, {}, "2: it has no owner"),
        (TRIANGLE, [0, None, 1], {}, "pair 1 has no owner"),
        (TRIANGLE, [0, 1, np.nan], {}, "pair 2 has no owner"),
        (TRIANGLE, [0, "0", 1], {}, "read the same"),
        (TRIANGLE, 2, {}, "owners must be a list"),
        ([], [[0, 1], [2]], {}, "must be a number or a name"),
        ([], [], {}, "owners is empty"),
        ([(0,)], [0, 1], {}, r"arcs\[0\] must be"),
        ([(0, 1, 1, 1)], [0, 1], {}, r"arcs\[0\] must be"),
        ([(0, 1, -1)], [0, 1], {}, "negative weight"),
        ([(0, 1, 1), (0, 1, 2)], [0, 1], {}, "different weights"),
        ([(0, 1, 1)], [0, 1], {"weights": [1]}, "given too"),
        (TRIANGLE, [0, 0, 1], {"weights": [1, 2]}, "must have 3 entries"),
        (TRIANGLE, [0, 0, 1], {"weights": {(0, 1): 1}}, "no entry for the arc"),
        (TRIANGLE, [0, 0, 1], {"pairs": [0, 1, 1]}, "a pair twice"),
        (TRIANGLE, [0, 0, 1], {"max_cycle": 1}, "max_cycle"),
        (TRIANGLE, [0, 0, 1], {"cycle_limit": 0}, "more than 0 cycles"),
    ],
)
def test_bad_input(arcs, owners, options, message):
    with pytest.raises(InvalidGameError, match=message):
        games.kidney_exchange(arcs, owners, **options)


def test_astronomically_many_cycles_are_refused():
    with pytest.raises(InvalidGameError, match="more than 1,000,000 cycles"):
        games.kidney_exchange(itertools.permutations(range(60), 2), [0, 1] * 30, max_cycle=10**12)


@pytest.mark.parametrize("pairs", [20, 40, 80])
def test_generated_pools_solve_without_gurobi(pairs, monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    game = games.random_kidney_exchange(pairs, seed=1)
    result = solve(game)
    assert_maximal(game, result)
    assert verify(game, result, backend="highs")
    again = Exchanges.of(games.random_kidney_exchange(pairs, seed=1))
    assert np.array_equal(again.pool.arcs, structure_of(game).family.parameters["arcs"])
    assert np.bincount(again.pool.owners).tolist() == [pairs // 2] * 2


def test_the_generator_keeps_incompatible_pairs_in_their_true_shares():
    donors, patients, _ = _saidman._incompatible_pairs(200_000, np.random.default_rng(0)).T
    negative = (0.7019 * 0.95 + 0.2 * 0.55 + 0.0981 * 0.1) * (1 - 0.25 * 0.409 * 0.4897)
    o, a, b, ab = 0.4814, 0.3373, 0.1428, 0.0385
    incompatible = 1 - negative * (o + a * (a + ab) + b * (b + ab) + ab * ab)
    assert len(donors) / 200_000 == pytest.approx(incompatible, abs=0.005)
    assert np.mean(patients == 0) == pytest.approx(o * (1 - negative * o) / incompatible, abs=0.005)


@pytest.mark.parametrize("split", ["halves", "provinces"])
def test_published_pools(split):
    for pool in instances("kidney")[::6]:
        owners = np.repeat(list(pool["provinces"]), list(pool["provinces"].values()))
        game = games.kidney_exchange(
            pool["arcs"], owners if split != "halves" else np.arange(50) // 25
        )
        assert_maximal(game, solve(game))
