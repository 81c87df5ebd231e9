"""Knapsack text and .npy games."""

import numpy as np
import pytest

import ipgfast
from ipgfast import InvalidGameError, games
from ipgfast.model.game import structure_of
from tests.io import samples
from tests.io.same import assert_same_game, numbers
from tests.shared import instances, shared_file

KNAPSACK = (samples.DATA / "knapsack.txt").read_text()


def read(tmp_path, content, name="knapsack.txt"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return ipgfast.read(tmp_path / name)


def read_arrays(tmp_path, arrays):
    return read(tmp_path, samples.npy_bytes(arrays), "knapsack.npy")


def test_knapsack_text(tmp_path):
    assert_same_game(read(tmp_path, KNAPSACK), samples.knapsack())
    lines = KNAPSACK.splitlines()
    from_one = [f"{int(line[0]) + 1}{line[1:]}" for line in reversed(lines[2:])]
    assert_same_game(read(tmp_path, "\n".join(lines[:2] + from_one)), samples.knapsack())


def test_knapsack_text_with_copies(tmp_path):
    text, path = (samples.DATA / "knapsack-copies.txt").read_text(), tmp_path / "knapsack.txt"
    with pytest.raises(InvalidGameError, match=r"line 3: .*copies=True .*copies=False"):
        read(tmp_path, text)
    assert_same_game(ipgfast.read(path, copies=True), samples.knapsack(samples.COPIES))
    assert_same_game(ipgfast.read(path, copies=False), samples.knapsack())
    lines = text.splitlines()
    path.write_text("\n".join(lines[:2] + lines[:1:-1]))
    assert_same_game(ipgfast.read(path, copies=True), samples.knapsack(samples.COPIES))
    for content, message in [
        (text.replace("-2 7 2", "-2 7 1.5"), "line 4: the copies must be a whole number"),
        (text.replace("-2 7 2", "-2 7"), "line 4: expected 14 numbers"),
        (KNAPSACK, "line 3: expected 14 numbers: .* copies"),
        ("2 1\n0 1 1\n1 0 1\n", "copies is for knapsack text"),
    ]:
        path.write_text(content)
        with pytest.raises(InvalidGameError, match=message):
            ipgfast.read(path, copies=True)


def test_one_knapsack_player_is_not_taken_for_a_graph(tmp_path):
    (player,) = read(tmp_path, "1 2\n5\n0 3 4\n1 6 2\n").players
    assert (player.c.tolist(), player.A_ub.tolist()) == ([3, 6], [[4, 2]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 4\n", "3 5\n", "truncated: line 1 promises 5 items, but it ends at line 6"),
        ("3 4\n", "3 3\n", "line 6: one line too many"),
        ("3 4\n", "3 1e12\n", "line 1: 1e12 items is more than the limit"),
        ("14 9 1000", "14 9", "line 2: expected the capacities of 3 players"),
        (" -13 2\n", "", "line 6: expected 13 numbers"),
        ("2.5", "2,5", "line 6: '2,5' is not a finite number; write decimals with a point"),
        ("650", "nan", "line 4: 'nan' is not a finite number"),
        ("\n2 15", "\n1 15", "line 5: .*1 appears twice"),
    ],
)
def test_a_fault_in_knapsack_text_is_reported_with_its_line(old, new, message, tmp_path):
    with pytest.raises(InvalidGameError, match=message):
        read(tmp_path, KNAPSACK.replace(old, new))


def test_npy_knapsack(tmp_path):
    game = read_arrays(tmp_path, samples.npy_arrays(samples.knapsack()))
    assert_same_game(game, samples.knapsack())
    assert ipgfast.solve(game).stats.backends == ("knapsack",) * 3


def test_npy_interactions_have_a_row_for_each_of_the_opponents_variables(tmp_path):
    arrays = samples.npy_arrays(samples.knapsack())
    arrays[5][0, 1, 3, 0] = 77
    arrays[5] = np.asfortranarray(arrays[5]).astype(">f4")
    assert read_arrays(tmp_path, arrays).players[0].interactions[1][3, 0] == 77


@pytest.mark.parametrize(("capacity", "limited"), [(60.0, False), (5.0, True)])
def test_npy_lot_sizing_becomes_the_family_with_the_same_equilibria(capacity, limited, tmp_path):
    arrays = samples.lot_sizing_arrays(capacity)
    game = read_arrays(tmp_path, arrays)
    assert (structure_of(game).family.parameters["capacities"] is not None) == limited
    result = ipgfast.solve(game, eps=1e-7)
    arrays[6][:, -1] *= 2  # the same rows, no longer recognised
    bare = read_arrays(tmp_path, arrays)
    assert structure_of(bare).family is None
    profile = [(np.insert(s.support, 9, 0, axis=1), s.probabilities) for s in result.strategies]
    check = ipgfast.verify(bare, profile, eps=1e-6)
    assert check.is_equilibrium
    assert check.payoffs == pytest.approx(result.payoffs)


@pytest.mark.parametrize(
    ("i", "place"), [(4, (1, 6)), (5, (1, 0, 6, 6)), (5, (1, 1, 0, 0)), (6, (1, 0, 0)), (7, (1, 0))]
)
def test_a_game_that_only_resembles_lot_sizing_keeps_its_matrices(i, place, tmp_path):
    arrays = samples.lot_sizing_arrays()
    arrays[i][place] += 1
    assert read_arrays(tmp_path, arrays).players[0].size == 13


def test_nothing_is_unpickled(tmp_path):
    class Tripwire:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    arrays = samples.npy_arrays(samples.knapsack())
    arrays[6] = np.array([Tripwire()])
    with pytest.raises(InvalidGameError, match=r"array 7 of 11 \(A\) is pickled"):
        read_arrays(tmp_path, arrays)
    assert not (tmp_path / "unpickled").exists()


def test_a_fault_in_npy_names_the_array(tmp_path):
    arrays = samples.npy_arrays(samples.knapsack())
    data = samples.npy_bytes(arrays)
    for content, message in [
        (samples.npy_bytes(arrays[:4]), r"ends before array 5 of 11 \(c\)"),
        (data[:-1], "truncated in array 11"),
        (data + data, "goes on after array 11"),
        (data.replace(b"(3, 3, 4, 4), }    ", b"(999, 999, 99, 9),}"), "truncated in array 6"),
        (samples.npy_bytes([*arrays[:4], np.zeros((3, 5)), *arrays[5:]]), r"shape \(3, 4\)"),
    ]:
        with pytest.raises(InvalidGameError, match=message):
            read(tmp_path, content, "game.npy")


def test_the_published_files_are_the_published_games():
    keys = "values", "interactions", "weights", "capacities"
    expected = games.knapsack(*map(instances("knapsack")[0].get, keys))
    assert numbers(ipgfast.read(shared_file("samples/knapsack-2-20-0.npy"))) == numbers(expected)
    (given,) = (game for game in instances("lot-sizing") if game["name"] == "ls-2-10-1")
    expected = games.lot_sizing(
        *map(given.get, ("intercepts", "slopes", "setup_costs", "unit_costs"))
    )
    assert numbers(ipgfast.read(shared_file("samples/lot-sizing-2-10-1.npy"))) == numbers(expected)
    (given,) = (game for game in instances("kidney") if game["name"] == "ca-50-3-2009")
    expected = games.kidney_exchange(given["arcs"], [0] * 25 + [1] * 25)
    assert numbers(ipgfast.read(shared_file("samples/kidney-50-3-2009.txt"))) == numbers(expected)
