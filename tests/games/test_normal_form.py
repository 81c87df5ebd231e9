"""Payoff tables of any number of players, and their labels."""

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import InvalidGameError, games
from tests.io.same import numbers


@pytest.mark.parametrize("shape", [(3,), (2, 3), (2, 3, 4), (2, 1, 3, 2)])
def test_a_profile_pays_its_entries(shape):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(len(shape), *shape))
    at = [rng.integers(size) for size in shape]
    units = [np.eye(size)[i] for size, i in zip(shape, at, strict=True)]
    found = ipgfast.verify(games.normal_form(table), units)
    assert found.payoffs == pytest.approx(table[:, *at])
    best = [own[*at[:p], :, *at[p + 1 :]].max() for p, own in enumerate(table)]
    assert found.regrets == pytest.approx(best - found.payoffs)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_one_table_is_the_zero_sum_game(form):
    A = np.array([[3, 0], [-1, 1]])
    assert numbers(games.bimatrix(form(A))) == numbers(games.normal_form([A, -A]))


def test_labels_of_pandas_name_and_align_the_strategies():
    pd = pytest.importorskip("pandas")
    A = pd.DataFrame([[3, 0, 1], [5, 1, 0]], ["quiet", "talk"], ["a", "b", "c"])
    B = A * [1, 9, 2]
    game = games.bimatrix(A, B.loc[::-1, ["b", "c", "a"]])
    assert numbers(game) == numbers(games.bimatrix(A.to_numpy(), B.to_numpy()))
    assert "always  talk" in str(ipgfast.solve(game))
    plain = pd.DataFrame(B.to_numpy())
    for pair in (A, plain), (plain, A), (A, B.to_numpy()):
        assert games.bimatrix(*pair).players[1].variable_names == ("a", "b", "c")
    assert games.bimatrix(plain).players[0].variable_names is None
    with pytest.raises(InvalidGameError, match="'b' is among the columns of A, but not of B"):
        games.bimatrix(A, B.rename(columns={"b": "z"}))


@pytest.mark.parametrize(
    ("payoffs", "names", "message"),
    [
        ([], None, "at least one player"),
        (np.zeros((3, 2, 2)), None, "an axis for each of 3 players"),
        ([np.zeros((2, 2, 2))] * 2 + [np.zeros((2, 2, 3))], None, r"payoffs\[2\] has shape"),
        ([[1, 2]], [["a"]], "must have 2 names"),
        ([[1, 2]], ["a", "b"], "an entry for each player"),
    ],
)
def test_bad_tables(payoffs, names, message):
    with pytest.raises(InvalidGameError, match=message):
        games.normal_form(payoffs, strategy_names=names)


def test_a_table_that_no_memory_holds_is_not_drawn():
    with pytest.raises(InvalidGameError, match="more than the limit"):
        games.random_normal_form(12, 12)
