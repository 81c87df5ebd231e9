import json
import math
from dataclasses import replace

import numpy as np
import pytest

import ipgfast
from ipgfast import CorrelatedResult, CustomPlayer, Game, InvalidGameError, Player, Status, games
from ipgfast.model.game import structure_of, with_defined
from tests import brute
from tests.io import samples
from tests.io.same import assert_same_game, assert_same_result

V1, V2 = samples.DATA / "v1", samples.DATA / "v2"
GAMES = {
    "general": samples.general,
    "knapsack": samples.knapsack,
    "lot-sizing": samples.lot_sizing,
    "uncapacitated": lambda: games.random_lot_sizing(3, 4),
    "kidney": lambda: samples.pool(samples.COUNTRIES),
    "generated kidney": lambda: games.random_kidney_exchange(12, countries=3, max_cycle=2),
    "named pairs": lambda: games.kidney_exchange([("a", 1), (1, "a")], {"a": "inf", 1: "nan"}),
    "no arcs": lambda: games.kidney_exchange([], [0, 1]),
    "random": lambda: brute.random_game(3, players=3, general=True, quadratic=True),
    "empty": lambda: Game([Player([], interactions={1: np.zeros((1, 0))}), Player(1, ub=1)]),
}


def strict(path):
    return json.loads(path.read_text("ascii"), parse_constant=pytest.fail)


def saved(thing, tmp_path):
    thing.write(tmp_path / "saved.json")
    strict(tmp_path / "saved.json")
    return tmp_path / "saved.json"


def edited(tmp_path, name, keys, value):
    node = tree = strict(V1 / name if (V1 / name).exists() else V2 / name)
    for key in keys[:-1]:
        node = node[key]
    node[keys[-1]] = value
    (tmp_path / name).write_text(json.dumps(tree))
    return tmp_path / name


@pytest.mark.parametrize("kind", GAMES)
def test_games_and_their_results_round_trip(kind, tmp_path):
    game = GAMES[kind]()
    again = ipgfast.read(saved(game, tmp_path))
    assert_same_game(game, again)
    result = ipgfast.solve(again)
    assert result.stats.backends == ipgfast.solve(game).stats.backends
    loaded = ipgfast.read_result(saved(result, tmp_path))
    assert_same_result(result, loaded)
    assert loaded.game is None
    assert ipgfast.verify(game, loaded).is_equilibrium


def test_floats_round_trip_to_the_bit(tmp_path):
    values = np.frombuffer(np.random.default_rng(0).bytes(8000), dtype=np.float64)
    awkward = [-0.0, 5e-324, 2.0**53 + 2, 2.0**63, 1e23, 0.1 + 0.2, np.finfo(float).max]
    for c in (np.r_[values[np.isfinite(values)], awkward], np.array([-0.0, 1])):
        again = ipgfast.read(saved(Game([Player(c)]), tmp_path))
        assert again.players[0].c.tobytes() == c.tobytes()


def test_a_sparse_game_makes_a_small_file(tmp_path):
    diagonal = np.eye(500)
    game = Game([Player(np.ones(500), interactions={1 - p: diagonal}) for p in range(2)])
    path = saved(game, tmp_path)
    assert path.stat().st_size < 12_000
    assert_same_game(game, ipgfast.read(path))


def test_every_field_of_a_result_round_trips(tmp_path):
    rows = np.zeros((5, 300))
    rows[1, ::2], rows[2, 7], rows[3], rows[4, 5] = 1, 0.1, np.arange(300) - 0.5, 12
    game = Game([Player(np.zeros(300), ub=1, name='<b>"\n\ud800')], "名")
    result = replace(
        ipgfast.solve(game),
        status=Status.TIME_LIMIT,
        strategies=(ipgfast.MixedStrategy([*rows, rows[3] + 1], np.full(6, 1 / 6)),),
        sample=(rows,),
        regrets=np.array([np.nan]),
        eps=np.array([np.inf]),
        bound=-math.inf,
        notes=("one", "two"),
        history=(ipgfast.Round(1, 0.25, (5,), (1,), math.inf),),
    )
    assert_same_result(result, ipgfast.read_result(saved(result, tmp_path)))
    nothing = replace(result, strategies=(), sample=(rows[:0],), history=(), bound=0.0)
    assert_same_result(nothing, ipgfast.read_result(saved(nothing, tmp_path)))


def test_a_strategy_costs_a_byte_a_variable_and_is_written_once(tmp_path):
    rows = np.random.default_rng(0).integers(0, 2, (100, 1000)).astype(float)
    result = ipgfast.solve(Game([Player(np.zeros(1000), ub=1)]))
    mixed = ipgfast.MixedStrategy(rows, np.full(100, 0.01))
    path = saved(replace(result, strategies=(mixed,), sample=(rows,)), tmp_path)
    assert path.stat().st_size < 1.05 * rows.size


def test_a_stopped_run_goes_on_from_its_file(tmp_path):
    game = games.random_knapsack(2, 40, seed=3)
    early = ipgfast.solve(game, method="sgm", max_iterations=2)
    assert early.status == "iteration_limit"
    loaded = ipgfast.read_result(saved(early, tmp_path), game)
    assert loaded.game is game
    assert ipgfast.solve(game, start=loaded).status == "equilibrium"
    with pytest.raises(InvalidGameError, match=r"another game.*\[40, 40\]"):
        ipgfast.read_result(tmp_path / "saved.json", samples.knapsack())


def test_a_custom_player_is_refused_and_the_old_file_kept(tmp_path):
    path = saved(samples.knapsack(), tmp_path)
    game = Game([CustomPlayer(1, own=sum, strategies=[[0], [1]], name="me")])
    with pytest.raises(InvalidGameError, match="player 'me' is a CustomPlayer"):
        game.write(path)
    assert_same_game(samples.knapsack(), ipgfast.read(path))


# The files in data/v1 are never written again: every release must open them as they are.
@pytest.mark.parametrize(
    ("name", "kind", "payoffs"),
    [
        ("game", "general", [-7 + 0.5 + 2 / 3 + 0.015, 1]),
        ("lot-sizing", "lot-sizing", [52.378166, 57.872253]),
        ("kidney", "kidney", [3.5, 1002]),
    ],
)
def test_version_1_opens(name, kind, payoffs):
    game = ipgfast.read(V1 / f"{name}.json")
    assert_same_game(game, GAMES[kind]())
    result = ipgfast.read_result(V1 / f"{name}-result.json", game)
    assert result.status is Status.EQUILIBRIUM
    assert result.payoffs == pytest.approx(payoffs)
    assert result._names.variables == tuple(player.variable_names for player in game.players)
    check = ipgfast.verify(game, result, eps=1e-6)
    assert check.is_equilibrium
    assert check.payoffs == pytest.approx(payoffs)


def test_a_version_1_correlated_result_opens_and_round_trips(tmp_path):
    result = ipgfast.read_result(V1 / "correlated-result.json")
    assert isinstance(result, CorrelatedResult)
    played = [tuple(int(x.argmax()) for x in profile) for profile in result.profiles]
    assert dict(zip(played, result.probabilities, strict=True)) == {
        (0, 0): 0.5,
        (0, 1): 0.25,
        (1, 0): 0.25,
    }
    assert result.welfare == 10.5
    assert_same_result(result, ipgfast.read_result(saved(result, tmp_path)))


def test_version_2_opens(tmp_path):
    game = ipgfast.read(V2 / "market.json")
    assert_same_game(game, samples.market())
    assert_same_game(game, ipgfast.read(saved(game, tmp_path)))
    result = ipgfast.read_result(V2 / "market-result.json")
    assert (result.defined, result.shadow_prices.tolist()) == ({"price": 60}, [30, 0, 0])
    assert_same_result(result, ipgfast.read_result(saved(result, tmp_path)))
    assert "shared rows: 1 of 3 tight\n  tight          capacity=40\n" in str(result)
    assert ipgfast.verify(game, result).payoffs.tolist() == [1000, 1000, 2 - 200 + 800 + 60]
    nearest = ipgfast.read_result(V2 / "nearest-result.json")
    assert (nearest.status, nearest.bound) == ("least_regret", 1)
    assert "largest relative regret 1, bound 1, gap 0" in str(nearest)


@pytest.mark.parametrize("part", ["copies", "products", "defined", "no rows"])
def test_what_is_new_round_trips_as_version_2(part, tmp_path):
    market = samples.market()
    game = {
        "copies": samples.knapsack(samples.COPIES),
        "products": Game(market.players),
        "defined": with_defined(Game([Player(np.ones(4), ub=1)]), structure_of(market).defined),
        "no rows": games.random_knapsack(2, 0, copies=1),
    }[part]
    assert strict(saved(game, tmp_path))["version"] == 2
    assert_same_game(game, again := ipgfast.read(tmp_path / "saved.json"))
    result = ipgfast.solve(again)
    assert strict(saved(result, tmp_path))["version"] == 1 + (part not in ("products", "no rows"))
    assert_same_result(result, loaded := ipgfast.read_result(tmp_path / "saved.json"))
    assert str(loaded) == str(result)


def test_only_what_version_1_would_misread_is_version_2(tmp_path):
    game = games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]])
    old = [game, ipgfast.best_pure(game, [1, 3]), ipgfast.best_pure(game, None)]
    assert [strict(saved(thing, tmp_path))["version"] for thing in old] == [1, 1, 1]
    assert strict(saved(ipgfast.nearest_pure(game), tmp_path))["version"] == 2


LIE = {"shape": [10**7, 1], "rows": [0], "columns": [0], "values": 1}
MATRIX = ["players", 0, "interactions", 0, "matrix"]


@pytest.mark.parametrize(
    ("name", "keys", "value", "message"),
    [
        ("game.json", ["version"], 3, "format version 3, and this release reads versions 1 to 2"),
        ("game.json", ["format"], "ipgfast-result", "holds a result, not a game"),
        ("game.json", ["players", 0, "A_up"], [], r"players\[0\] has the unknown key 'A_up'"),
        ("game.json", ["players", 0, "b_eq"], None, r"players\[0\] lacks the key 'b_eq'"),
        ("game.json", ["players", 0, "c", 1], True, r"players\[0\].c\[1\] must be a number"),
        ("game.json", ["players", 0, "c", 1], "nan", r"players\[0\].*c contains NaN"),
        ("game.json", ["players", 0, "lb"], [0], "lb must have 3 entries, not 1"),
        ("game.json", [*MATRIX, "shape"], [10**9, 3], r"shape must be \[70, 3\]"),
        ("game.json", [*MATRIX, "rows", 1], 70, r"rows\[1\] must be .* below 70, not 70"),
        ("game.json", [*MATRIX[:-1], "opponent"], "C", "opponent must be the index or the name"),
        ("game.json", ["players"], [{"c": []}] * 1001, "1,001 is more than the limit of 1,000"),
        ("market.json", ["version"], 1, "version must be 2 in a file with shared constraints"),
        ("market.json", ["shared", 0, "lb"], 50, r"shared\[0\]: .*'capacity': lb exceeds ub"),
        ("market.json", ["shared", 1, "binds", 0], "C", r"binds\[0\] must be the index or"),
        ("market.json", ["shared", 0], {"matrices": [{"player": 0, "matrix": LIE}]}, "more rows"),
        ("market.json", ["defined", "constants"], "nan", "defined: constants contains NaN"),
        ("market-result.json", ["shadow_prices"], [1], "shadow_prices must have 3 entries"),
        ("market-result.json", ["shared", "tight"], [3], r"tight\[0\] must be .* to 2"),
        ("nearest-result.json", ["version"], 1, "version must be 2 in a file with the status"),
        ("kidney.json", ["family", "name"], "random_knapsack", "family.name must be"),
        ("kidney.json", ["family", "arcs", 0], [1, 99], "family: .*unknown pair"),
        ("kidney.json", ["family", "owners", 0], 10**400, r"owners\[0\] must be a whole number"),
        ("lot-sizing.json", ["family", "slopes", 0], 1e308, "family: .*overflow"),
        ("lot-sizing.json", ["family", "setup_costs"], [0] * 900, "more than the limit"),
        ("game-result.json", ["status"], "fine", "status must be one of"),
        ("game-result.json", ["strategies", 0, "support", 0], 2, r"support\[0\] must be .* to 1"),
        ("game-result.json", ["strategies", 1, "probabilities"], [1, 1], r"\[1\].*sum to 1"),
        ("game-result.json", ["players", 1, "size"], 10**8, "more than the limit"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_fault_is_reported_with_its_key(name, keys, value, message, tmp_path):
    reader = ipgfast.read_result if "result" in name else ipgfast.read
    with pytest.raises(InvalidGameError, match=f"{name}: .*{message}"):
        reader(edited(tmp_path, name, keys, value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((V1 / "game.json").read_text()[:300], "line 13, column .*truncated"),
        ('{"format": ' + "[" * 100_000, "nesting: 100,001 is more than the limit of 32"),
        ('{"version": 1, "version": 1}', "'version' appears twice"),
        ('{"version": ' + "1" * 9999 + "}", "thousands of digits"),
        ("[]", "top level must be an object"),
    ],
    ids=range(5),
)
def test_malformed_json_is_refused(text, message, tmp_path):
    (tmp_path / "game").write_text(text)
    with pytest.raises(InvalidGameError, match=message):
        ipgfast.read(tmp_path / "game")


def test_brackets_in_names_are_not_nesting(tmp_path):
    game = Game([Player(1, name="\\")], '\\"' + "[" * 99)
    assert_same_game(game, ipgfast.read(saved(game, tmp_path)))


@pytest.mark.parametrize("solver", ["solve_correlated", "best_pure"])
@pytest.mark.parametrize("kind", ["knapsack", "kidney", "random"])
def test_other_solution_concepts_round_trip(solver, kind, tmp_path):
    game = GAMES[kind]()
    result = getattr(ipgfast, solver)(game)
    loaded = ipgfast.read_result(saved(result, tmp_path))
    assert_same_result(result, loaded)
    assert loaded.status == "no_pure_equilibrium" or ipgfast.verify(game, loaded).is_equilibrium
