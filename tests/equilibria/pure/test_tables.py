"""The scan of all profiles alone, against the players' tables of payoffs."""

import numpy as np
import pytest

import ipgfast
from ipgfast.equilibria.pure import nearest, selection
from ipgfast.equilibria.pure.tables import TableSearch


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    for module in selection, nearest:
        monkeypatch.setattr(module, "searches_for", lambda ledger: [TableSearch.of(ledger)])


@pytest.mark.parametrize("seed", range(4))
def test_the_nearest_profile(seed):
    rng, unit = np.random.default_rng(seed), [1, 0.1, 1e-9, 1e12][seed % 4]
    first = rng.integers(-9, 30, (7, 40)) * unit
    second = rng.integers(-2, 3, first.shape) * unit - first
    game = ipgfast.games.bimatrix(first, second)
    best = first.max(axis=0, keepdims=True), second.max(axis=1, keepdims=True)
    gains = np.array([best[0] - first, best[1] - second])
    assert ipgfast.nearest_pure(game).bound == pytest.approx(gains.max(axis=0).min(), 1e-9, 0)
    with np.errstate(all="ignore"):
        shares = np.where(gains > 1e-9 * unit, gains / np.abs(np.broadcast_arrays(*best)), 0)
    assert ipgfast.nearest_pure(game, relative=True).bound == pytest.approx(
        shares.max(axis=0).min()
    )
    listed = list(ipgfast.pure_equilibria(game, eps=12.5 * unit))
    assert len(listed) == (gains.max(axis=0) < 12.5 * unit).sum()
