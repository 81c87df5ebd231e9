"""Stating shared constraints, and what the layers above are given."""

import pickle

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import CustomPlayer, Game, InvalidGameError, Player, SharedConstraint
from ipgfast.model.game import structure_of

A = Player([3, 2], ub=3, integrality=1, name="A")
B = Player([1, 4, 1], ub=3, integrality=1, name="B")


def rows_of(*shared, players=(A, B)):
    return structure_of(Game(players, shared=shared)).shared


def test_the_rows_are_stacked_over_all_variables():
    first = SharedConstraint({"B": [1, 0, -2], 0: [0, 5]}, ub=4, name="stock", binds="B")
    second = SharedConstraint({0: sparse.eye(2), 1: [[0, 0, 0], [0, 1, 0]]}, [1, None], 2)
    rows = rows_of(first, second)
    assert rows.matrix.toarray().tolist() == [[0, 5, 1, 0, -2], [1, 0, 0, 0, 0], [0, 1, 0, 1, 0]]
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([-np.inf, 1, -np.inf], [4, 2, 2])
    assert rows.binds.tolist() == [[False, True, True], [True, False, True]]
    assert rows.labels == ("stock", "shared[1][0]", "shared[1][1]")
    assert rows_of() is rows_of(SharedConstraint({0: np.empty((0, 2))})) is None


def test_decimals_over_integers_are_checked_exactly():
    rows = rows_of(SharedConstraint({0: [0.1, 1e6], 1: [0.2, 0, 0]}, ub=1e6 + 0.3))
    assert not rows.broken(np.array([1.0, 1, 1, 0, 0])).any()
    assert rows.broken(np.array([2.0, 1, 1, 0, 0])).all()


def test_a_game_keeps_its_constraints_through_a_pickle():
    given = np.array([1.0, 2.0])
    constraint = SharedConstraint({"A": given, "B": sparse.eye(1, 3)}, 1, 4, "stock", binds=["A"])
    given[0] = 9
    (copy,) = pickle.loads(pickle.dumps(Game([A, B], shared=constraint))).shared
    assert (copy.matrices["A"].tolist(), copy.binds, copy.name) == ([[1, 2]], ("A",), "stock")
    with pytest.raises(AttributeError, match="immutable"):
        copy.ub = 5


@pytest.mark.parametrize(
    ("matrices", "arguments", "message"),
    [
        ({"A": [1, 1, 1]}, {}, r"matrices\['A'\] must have 2 columns.*player 'A'"),
        ({"A": [1, 1], "B": np.eye(3)}, {}, r"matrices\['B'\] has 3 rows"),
        ({"A": [1, np.nan]}, {}, "contains NaN"),
        ({"A": np.ones((1, 1, 2))}, {}, "must be a matrix"),
        ({"C": [1, 1]}, {}, "unknown player, 'C'"),
        ({-1: [1, 1]}, {}, "unknown player, -1"),
        ({0: [1, 1], "A": [1, 1]}, {}, "a second time"),
        ([[1, 1]], {}, "must be a dict"),
        ({}, {}, "is empty"),
        ({0: [1, 1]}, {"lb": 2, "ub": 1}, "lb exceeds ub"),
        ({0: [1, 1]}, {"ub": [1, 2]}, "ub .*must have 1 entry"),
        ({0: [1, 1]}, {"ub": np.nan}, "ub contains NaN"),
        ({0: [1, 1]}, {"lb": np.inf}, "lb contains inf"),
        ({0: [1, 1]}, {"binds": [7]}, "binds names an unknown player"),
        ({0: [1, 1]}, {"binds": ["B"]}, "player 'B', who is not in matrices"),
        ({0: [1, 1]}, {"binds": [True]}, "neither a player's index nor a name"),
    ],
)
def test_an_error_names_the_constraint(matrices, arguments, message):
    with pytest.raises(InvalidGameError, match=f"^shared constraint 'stock': .*{message}"):
        rows_of(SharedConstraint(matrices, name="stock", **arguments))


def test_a_best_response_function_cannot_be_bound():
    oracle = CustomPlayer(1, best_response=lambda _: [1], name="C")
    with pytest.raises(InvalidGameError, match="'stock' binds player 'C'"):
        rows_of(SharedConstraint({0: [1, 1], 1: [1]}, ub=2, name="stock"), players=(A, oracle))
    assert rows_of(SharedConstraint({0: [1, 1], 1: [1]}, ub=2, binds=[0]), players=(A, oracle))


@pytest.mark.parametrize("function", [ipgfast.mixed_equilibria, ipgfast.solve_correlated])
def test_mixing_is_refused(function):
    with pytest.raises(InvalidGameError, match=r"no agreed meaning.*best_pure"):
        function(Game([A, B], shared=[SharedConstraint({0: [1, 1], 1: [1, 1, 1]}, ub=2)]))


def test_the_social_optimum_meets_the_rows_with_a_listed_player():
    listed = CustomPlayer(1, own=lambda x: 5 * x[0], strategies=[0, 0.5, 1.5])
    game = Game([A, listed], shared=[SharedConstraint({0: [1, 1], 1: [1]}, ub=2.6)])
    assert ipgfast.social_optimum(game).welfare == 10.5
