import numpy as np
import pytest

import ipgfast
from ipgfast.finite.game import FiniteGame
from ipgfast.finite.rational.lemke import rational_equilibrium
from ipgfast.runtime.deadline import Deadline


@pytest.mark.parametrize("blur", [0, 1e-12, 1])
def test_it_finds_an_equilibrium_among_ties_and_near_ties(blur):
    rng = np.random.default_rng(0)
    for _ in range(25):
        sizes = rng.integers(1, 5, rng.integers(1, 5))
        owners = np.repeat(np.arange(len(sizes)), sizes)
        shape = len(owners) + 1, len(owners)
        numbers = rng.integers(-1, 2, shape) + blur * rng.normal(size=shape)
        own, payoffs = numbers[0] * rng.integers(2), numbers[1:] * (owners[:, None] != owners)
        game = FiniteGame(np.cumsum([0, *sizes]), own, payoffs)
        x = rational_equilibrium(game, Deadline())
        values = own + payoffs @ x
        assert x.min() >= 0 and np.bincount(owners, x) == pytest.approx(1, abs=1e-15)
        for p in range(len(sizes)):
            assert values[owners == p].max() - values[(owners == p) & (x > 0)].min() < 1e-14


@pytest.mark.parametrize("method", ["auto", "sgm", "msgm", "direct"])
def test_near_ties_beside_large_payoffs_are_no_precision_limit(method):
    rng = np.random.default_rng(1)
    for _ in range(40):
        shape = 2, 4, 4
        tables = rng.integers(-1, 2, shape) + 1e-12 * rng.integers(-1, 2, shape)
        game = ipgfast.games.bimatrix(*tables * np.where(rng.random(shape) < 0.2, 1e6, 1))
        assert ipgfast.solve(game, method=method, search="lemke", eps=0).status == "equilibrium"
