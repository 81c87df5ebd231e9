import dataclasses
import pickle

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import Game, InvalidGameError, Player, solve


def test_arguments_are_copied_broadcast_and_readable():
    c = np.array([1, 2], dtype=np.int8)
    rows = sparse.coo_matrix(np.array([100, 100, 1], np.int8)[None, 1:])
    player = Player(c, A_ub=rows, b_ub=4, lb=None, ub=[1, None], integrality=True, name="A")
    c[0] = rows.data[0] = 9
    assert player.c.tolist() == [1, 2]
    assert sparse.issparse(player.A_ub)
    assert player.A_ub.toarray().tolist() == [[100, 1]]
    assert (player.lb.tolist(), player.ub.tolist()) == ([-np.inf] * 2, [1, np.inf])
    assert player.integrality.tolist() == [1, 1]


def test_repeated_sparse_entries_are_summed_without_overflow():
    rows = sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])), shape=(1, 1))
    assert Player([1], A_ub=rows, b_ub=1).A_ub.toarray().tolist() == [[200]]


def test_games_and_results_are_immutable_also_after_pickling():
    made = Game(
        [
            Player([1], ub=1, interactions={"B": sparse.csr_array([[2.0]])}, name="A"),
            Player([1], ub=1, externalities={0: 5}, name="B"),
        ],
        name="pair",
    )
    game = pickle.loads(pickle.dumps(made))
    result = solve(game)
    assert (game.name, result.payoffs.tolist()) == ("pair", [3, 6])
    with pytest.raises(AttributeError):
        game.players = ()
    with pytest.raises(TypeError):
        game.players[0].interactions["B"] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "stopped"
    first = game.players[0]
    for array in (first.c, first.interactions["B"].data, result.regrets, result.sample[0]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"c": [1, np.nan]}, "c contains NaN"),
        ({"c": [1, np.inf]}, "c must be finite"),
        ({"c": [[1, 2], [3, 4]]}, "c must be a vector"),
        ({"c": ["1", "2"]}, "c must be an array of real numbers"),
        ({"c": [1j, 2]}, "c must be an array of real numbers"),
        ({"A_ub": [[1, 2, 3]], "b_ub": 1}, "A_ub"),
        ({"A_ub": [[1, 2], [3]], "b_ub": 1}, "A_ub"),
        ({"A_ub": [[1, 2]]}, "b_ub"),
        ({"A_eq": [[1, 2]], "b_eq": [1, 2]}, "b_eq"),
        ({"A_eq": sparse.csr_array([[1, np.nan]]), "b_eq": 1}, "A_eq contains NaN"),
        ({"lb": [0, 0, 0]}, "lb"),
        ({"ub": -np.inf}, "ub"),
        ({"integrality": 2}, "integrality"),
        ({"Q": [[1, 2]]}, "Q"),
        ({"constant": np.nan}, "constant"),
        ({"variable_names": ["x"]}, "variable_names"),
        ({"interactions": [np.eye(2)]}, "interactions must be a dict"),
        ({"interactions": {1: np.eye(2)}}, "interactions with player 'B'"),
        ({"interactions": {2: [[1, 1]]}}, "unknown opponent"),
        ({"interactions": {-1: [[1, 1]]}}, "unknown opponent"),
        ({"interactions": {"C": [[1, 1]]}}, "unknown opponent"),
        ({"interactions": {"A": np.eye(2)}}, "themself"),
        ({"interactions": {1: [[1, 1]], "B": [[1, 1]]}}, "second time"),
        ({"interactions": {(1, 2): [[1, 1]]}}, "three or more"),
        ({"externalities": {1: [1, 2]}}, "externalities"),
    ],
)
def test_bad_data_names_the_player_and_the_argument(arguments, named):
    with pytest.raises(InvalidGameError, match=f"'A'.*{named}"):
        Game([Player(**{"c": [1, 2], **arguments}, name="A"), Player([1], name="B")])


@pytest.mark.parametrize("players", [[], [3], 3, [Player([1], name="A")] * 2])
def test_bad_players(players):
    with pytest.raises(InvalidGameError, match="player"):
        Game(players)


def test_every_public_name_loads():
    assert all(getattr(ipgfast, name) is not None for name in ipgfast.__all__)
    assert issubclass(InvalidGameError, ValueError)
    with pytest.raises(AttributeError):
        _ = ipgfast.missing
