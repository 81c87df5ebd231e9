"""Terms, listed strategies and the families that use them, in JSON."""

import json
import pickle

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Load, Multiway, Player, Polynomial, games
from ipgfast.io.json.game import game_from_json, game_to_json
from tests.io import samples
from tests.io.same import assert_same_game, assert_same_result

V2 = samples.DATA / "v2"
STORED = {name: getattr(samples, name) for name in ("towns", "roads", "machines", "traffic")}
GAMES = {
    **STORED,
    "table": lambda: games.random_normal_form(3, [2, 1, 3]),
    "bare paths": lambda: Game(games.random_network_formation(3, 50).players),
    "weighted": lambda: games.random_congestion(3, 6, degree=2, weights=[1, 0.5, 2]),
    "idle resources": lambda: Game([Player([1], terms=Load({0: sparse.csr_array((9, 1))}, {}))]),
    "square": lambda: Game([Player([1], Q=[[1]], terms=Polynomial({((0, 0), (0, 0)): -1}))]),
    "list": lambda: Game([CustomPlayer(2, strategies=[[0, 0.5], [1, 2]])]),
}


@pytest.mark.parametrize("make", GAMES.values(), ids=GAMES)
def test_a_game_comes_back(make):
    text = game_to_json(game := make())
    assert json.loads(text)["version"] == 2
    assert_same_game(game, game_from_json(text))
    assert game_to_json(pickle.loads(pickle.dumps(game))) == text
    with pytest.raises(InvalidGameError, match="version must be 2"):
        game_from_json(text.replace('"version": 2', '"version": 1'))


def test_a_table_of_two_players_is_version_1():
    assert json.loads(game_to_json(games.random_normal_form(2, 3)))["version"] == 1


def test_a_term_of_many_players_is_saved_once():
    assert game_to_json(GAMES["bare paths"]()).count('"kind"') == 1


@pytest.mark.parametrize("name", STORED)
def test_the_stored_files_open(name):
    assert_same_game(STORED[name](), ipgfast.read(V2 / f"{name}.json"))


def test_a_stored_result_verifies(tmp_path):
    result = ipgfast.read_result(V2 / "roads-result.json", game := samples.roads())
    assert ipgfast.verify(game, result).is_equilibrium
    result.write(tmp_path / "result.json")
    assert_same_result(result, ipgfast.read_result(tmp_path / "result.json"))


@pytest.mark.parametrize("term", [Load({0: [1]}, np.sqrt), Multiway([1], lambda x, y: 0)])
def test_a_function_is_refused_by_name(term):
    game = Game([CustomPlayer(1, strategies=[1], terms=[Polynomial({}), term]), Player([1])])
    with pytest.raises(InvalidGameError, match=r"player 0: terms\[1\] is a \w+, whose function"):
        game_to_json(game)


@pytest.mark.parametrize(
    ("name", "keys", "value", "message"),
    [
        ("towns", "terms 0 kind", "eval", "must be 'polynomial' or 'load'"),
        ("towns", "terms 0 table", [1], "either powers or a table"),
        ("towns", "terms 0 powers 1 exponent", -1, "a second time"),
        ("towns", "players 0 terms 0", 1, "from 0 to 0"),
        ("towns", "players 0 terms 1 products 1", [], "a product twice"),
        ("towns", "players 0 terms 2 per_unit", 0, "true or false"),
        ("towns", "players 1 terms 0 shape", [1, 10**6, 10**6], "more than the limit"),
        ("towns", "players 1 terms 0 shape", [2, 1, 2], "must have shape"),
        ("towns", "players 2 strategies", [], "is empty"),
        ("roads", "family arcs 0 1", 9, "from 0 to 3"),
        ("roads", "family weights", 0, "must be positive"),
        ("machines", "family coefficients", [1], "unknown key 'coefficients'"),
        ("machines", "family delays 0", [1], "lathe can have 2 users"),
    ],
)
def test_faults_are_named(name, keys, value, message):
    node = tree = json.loads((V2 / f"{name}.json").read_text())
    *path, last = (int(key) if key.isdecimal() else key for key in keys.split())
    for key in path:
        node = node[key]
    node[last] = value
    with pytest.raises(InvalidGameError, match=message):
        game_from_json(json.dumps(tree))
