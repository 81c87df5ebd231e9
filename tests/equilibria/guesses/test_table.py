"""Whole finite games, checked against their tables."""

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import games
from ipgfast._core.finite import table
from ipgfast._core.regret.payoffs import CompiledPayoffs
from ipgfast.model.game import structure_of


def draw(kind, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.random((2, *rng.integers(1, 25, 2)))
    if kind == "zero-sum":
        return a, -a
    if kind == "ties":
        return np.floor(3 * a), np.floor(b - 3 * a)
    if kind == "units":
        return 1e-9 * (a - 5), 1e12 * (b - a)
    if kind == "ruinous":
        a[0], b = -1e14, b - 2 * a
    return a, b


def assert_equilibrium(a, b, x, y):
    for payoffs, own, other in ((a, x, y), (b.T, y, x)):
        assert own.min() >= 0 and own.sum() == pytest.approx(1)
        gains = payoffs @ other
        assert gains.max() - own @ gains <= 1e-9 * (own @ abs(payoffs) @ other + 1e-30)


@pytest.mark.parametrize("kind", ["uniform", "zero-sum", "ties", "units", "ruinous"])
def test_lemke_howson_gives_an_equilibrium_or_nothing(kind):
    found = 0
    for seed in range(40):
        a, b = draw(kind, seed)
        payoffs = CompiledPayoffs(structure_of(games.bimatrix(a, b)).problems)
        played, pivots = table.lemke_howson(payoffs, seed, lambda: None)
        assert pivots > 0
        if played is not None:
            found += 1
            means = [sum(w * s.values for s, w in played.items() if s.player == p) for p in (0, 1)]
            assert_equilibrium(a, b, *means)
    assert found == 40 or kind == "ruinous"


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("kind", ["uniform", "zero-sum", "ties", "ruinous"])
def test_the_guess_ends_a_bimatrix_game(kind, form):
    for seed in range(15):
        a, b = draw(kind, seed)
        result = ipgfast.solve(games.polymatrix({(0, 1): form(a), (1, 0): form(b.T)}))
        assert result.status == "equilibrium" and result.stats.iterations <= 2
        assert_equilibrium(a, b, *(own.mean for own in result.strategies))


def test_a_wrong_opening_guess_is_refuted(monkeypatch):
    a, b = draw("zero-sum", 0)
    wrong = iter([lambda payoffs: table.choices_played(payoffs, corner)])
    corner, right = np.isin(range(sum(a.shape)), [0, len(a)]) * 1.0, table.mutual_best_replies
    monkeypatch.setattr(table, "mutual_best_replies", lambda own: next(wrong, right)(own))
    result = ipgfast.solve(games.bimatrix(a, b))
    assert result.status == "equilibrium" and result.history[0].support_sizes == (1, 1)
    assert_equilibrium(a, b, *(own.mean for own in result.strategies))
