import numpy as np
import pytest

from ipgfast._core.finite import lemke
from ipgfast.finite.game import FiniteGame, SearchCounts
from ipgfast.finite.pivoting import Lemke
from ipgfast.runtime.deadline import Deadline, TimeLimitReached


@pytest.fixture(params=["portable", "avx2", "avx512"], autouse=True)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("IPGFAST_SIMD", request.param)
    if lemke.instruction_set() != request.param:
        pytest.skip(f"this processor has no {request.param}")


def random_game(rng, sizes, spread=None):
    owners = np.repeat(np.arange(len(sizes)), sizes)
    shape = len(owners), len(owners) + 1
    table = rng.integers(-spread, spread + 1, shape) if spread else rng.normal(size=shape)
    payoffs = table[:, 1:] * (owners[:, None] != owners)
    return FiniteGame(np.cumsum([0, *sizes]), table[:, 0].astype(float), payoffs.astype(float))


def uniform(game):
    sizes = np.diff(game.offsets)
    return np.repeat(1 / sizes, sizes), np.zeros(len(game.own), np.uint8)


def regret(game, x):
    starts, gains = game.offsets[:-1], game.own + game.payoffs @ x
    assert (x >= 0).all()
    assert np.add.reduceat(x, starts) == pytest.approx(1, abs=1e-14)
    return (np.maximum.reduceat(gains, starts) - np.add.reduceat(gains * x, starts)).max()


@pytest.mark.parametrize("spread", [None, 1])
def test_one_traced_path_always_ends_in_an_equilibrium(spread):
    for seed in range(400):
        rng = np.random.default_rng(seed)
        game = random_game(rng, rng.integers(1, 9, 1 + seed % 5), spread)
        start = uniform(game)
        assert lemke.follow_path(game, start, 10**5, Deadline().check)[0] == lemke.EQUILIBRIUM
        assert regret(game, start[0]) < 1e-13


def test_full_precision_on_a_large_support():
    table = np.random.default_rng(0).normal(size=(90, 90))
    nothing = np.zeros_like(table)
    payoffs = np.block([[nothing, table], [-table.T, nothing]]).copy()
    game = FiniteGame(np.array([0, 90, 180]), np.zeros(180), payoffs)
    x, _ = Lemke(Deadline(), SearchCounts(), 0).trace(game, uniform(game))
    assert np.count_nonzero(x) > 60
    assert regret(game, x) < 1e-14


def test_scattered_paths():
    game = random_game(np.random.default_rng(1), [20] * 4)
    assert (
        regret(game, Lemke(Deadline(), SearchCounts(), 0).scatter(game, uniform(game)[0], 3))
        < 1e-13
    )


def test_a_long_path_meets_the_deadline():
    game = random_game(np.random.default_rng(1), [40] * 20)
    with pytest.raises(TimeLimitReached):
        Lemke(Deadline(0), SearchCounts(), 0).trace(game, uniform(game))
