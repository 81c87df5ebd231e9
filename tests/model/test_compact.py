"""Strategies that are held as patches of a base behave as their dense rows do."""

import dataclasses
import pickle

import numpy as np
import pytest
from scipy import sparse

import ipgfast
from ipgfast import Game, MixedStrategy, Player, games
from ipgfast.equilibria.run import Run
from ipgfast.model import strategy
from ipgfast.model.strategy import Rows
from ipgfast.runtime.options import Options

SIZE = 60


def patched(seed, count=6, width=9, dtype=np.int8):
    """A mixture, and its rows."""
    rng = np.random.default_rng(seed)
    base = rng.integers(0, 3, SIZE).astype(float)
    columns = rng.permutation(SIZE)[:width]
    patches = rng.integers(0, 4, (count, width)).astype(dtype)
    dense = np.tile(base, (count, 1))
    dense[:, columns] = patches
    return MixedStrategy._patched(base, columns, patches, rng.dirichlet(np.ones(count))), dense


def box_game(**more):
    rng = np.random.default_rng(0)
    return Game(
        Player(
            rng.normal(size=SIZE),
            ub=3,
            integrality=1,
            interactions={1 - p: kind(rng.normal(size=(SIZE, SIZE)))},
            externalities={1 - p: rng.normal(size=SIZE)},
            **more,
        )
        for p, kind in enumerate((np.array, sparse.csr_array))
    )


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, bool, float])
def test_a_patched_mixture_is_its_rows(dtype):
    mixed, dense = patched(1, dtype=dtype)
    again = pickle.loads(pickle.dumps(mixed))
    for own in (mixed, again):
        assert isinstance(own._rows, Rows)
        assert own.mean == pytest.approx(own.probabilities @ dense)
        assert repr(own) == repr(MixedStrategy(dense, own.probabilities))
        assert "support" not in vars(own)
        assert own.support.dtype == np.float64 and not own.support.flags.writeable
        assert (own.support == dense).all()


@pytest.mark.parametrize("entry", [-1, 0.5, 256])
def test_other_patches_are_spelt_out(entry):
    mixed = MixedStrategy._patched(np.ones(9), np.array([2]), np.array([[entry]]), np.ones(1))
    assert mixed.support.tolist() == [[1, 1, entry, 1, 1, 1, 1, 1, 1]]


@pytest.mark.parametrize("more", [{}, {"Q": np.eye(SIZE)}])
def test_the_sample_prices_patches_as_it_does_rows(more):
    game = box_game(**more)
    mixtures = [[patched(seed + p, width=8 + p) for p in (0, 1)] for seed in (0, 10)]
    with Run(game, Options()) as compact, Run(game, Options()) as plain:
        for run in (compact, plain):
            run.sample.add(run.meter.strategy(0, mixtures[0][0][1][3]))
        for pair in mixtures + mixtures[:1]:
            ours = compact.sample.adopt([own for own, _ in pair])
            theirs = plain.sample.adopt([MixedStrategy(x, own.probabilities) for own, x in pair])
        assert compact.sample.sizes() == plain.sample.sizes() == (12, 12)
        for a, b in zip(compact.sample.finite_game(), plain.sample.finite_game(), strict=True):
            np.testing.assert_allclose(a, b, atol=1e-9)
        for p, rows in enumerate(compact.sample.cache.tables()):
            assert isinstance(rows, Rows) == (not more)
            assert (strategy.spelt_out(rows) == plain.sample.tables()[p]).all()
            assert compact.meter.standing(ours, p) == pytest.approx(plain.meter.standing(theirs, p))
            assert ours.mixed()[p].mean == pytest.approx(theirs.mean(p))


@pytest.mark.parametrize("well_supported", [False, True])
def test_verify_reads_patches(well_supported, monkeypatch):
    monkeypatch.setattr(strategy, "_BLOCK", 2 * SIZE)
    game, pair = box_game(constant=3), [patched(p) for p in (0, 1)]
    dense = [(rows, own.probabilities) for own, rows in pair]
    ours = ipgfast.verify(game, [own for own, _ in pair], well_supported=well_supported)
    theirs = ipgfast.verify(game, dense, well_supported=well_supported)
    assert ours.regrets == pytest.approx(theirs.regrets)
    assert ours.payoffs == pytest.approx(theirs.payoffs)
    pair[1][0]._rows.parts[0].patches[-1, 0] = 4
    with pytest.raises(ipgfast.InvalidGameError, match="outside its bounds"):
        ipgfast.verify(game, [own for own, _ in pair])


def test_a_large_result_is_spelt_out_only_when_read(tmp_path):
    game = games.random_knapsack(2, 2000)
    result = ipgfast.solve(game)
    text, again = repr(result), pickle.loads(pickle.dumps(result._with_game(None)))
    resumed = ipgfast.solve(game, start=again)
    assert ipgfast.verify(game, result) and resumed.status == "equilibrium"
    for own in (result, again, resumed):
        assert all(isinstance(rows, Rows) for rows in own._sample)
        assert not any("support" in vars(mixed) for mixed in own.strategies)
    result.write(tmp_path / "result.json")
    for other in (again, ipgfast.read_result(tmp_path / "result.json")):
        assert repr(other) == text
        assert all((a == b).all() for a, b in zip(other.sample, result.sample, strict=True))
    assert dataclasses.replace(result, notes=("a",)).sample is result.sample
    for rows, mixed, size in zip(
        result.sample, result.strategies, result.stats.sample_sizes, strict=True
    ):
        assert rows.shape == (size, 2000) and not rows.flags.writeable
        assert {x.tobytes() for x in mixed.support} <= {x.tobytes() for x in rows}
