import itertools

import numpy as np
import pytest

from ipgfast._core.finite.maxsum import MaxSum
from ipgfast.finite.correlated import coupling as correlated_coupling
from ipgfast.finite.correlated.lp import Lines, WarmLP
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.solver_thread import SolverThread


def random_terms(rng, sizes):
    offsets = np.cumsum([0, *sizes])
    owner = np.repeat(np.arange(len(sizes)), sizes)
    pair = rng.integers(-5, 6, (len(owner), len(owner))) * (owner[:, None] < owner)
    return offsets, rng.integers(-5, 6, len(owner)) * 1.0, (pair + pair.T) * 1.0


@pytest.mark.parametrize("seed", range(40))
def test_pricing_agrees_with_listing(seed):
    rng = np.random.default_rng(seed)
    offsets, single, pair = random_terms(rng, rng.integers(1, 5, 1 + seed % 6))
    problem = MaxSum(offsets, single, pair, Deadline().check)

    def value(profile):
        return single[profile].sum() + pair[np.ix_(profile, profile)].sum() / 2

    profiles = np.array(list(itertools.product(*map(range, offsets[:-1], offsets[1:]))), np.intp)
    before = np.array([value(profile) for profile in profiles])
    assert len(problem.search(before.max(), 5, 10**9)) == 0
    assert {value(found) for found in problem.search(before.max() - 0.5, 5, 0)} == {before.max()}

    held = profiles[:, 0].copy()
    after = problem.climb(profiles, np.zeros(len(profiles), np.intp), 0.0)
    assert after.tolist() == [value(profile) for profile in profiles]
    assert (after >= before).all()
    assert (profiles[:, 0] == held).all()


def test_pricing_polls_the_deadline():
    terms = random_terms(np.random.default_rng(0), [20] * 30)
    with pytest.raises(TimeLimitReached):
        MaxSum(*terms, Deadline(0).check).search(1500.0, 1, 0)


@pytest.mark.parametrize("uniform", [False, True])
def test_each_two_players_of_the_coupling_are_independent(uniform):
    rng = np.random.default_rng(1)
    sizes = [4, 1, 5, 3, 6, 2, 4, 4, 3, 5]
    mixed = [np.full(n, 1 / n) if uniform else rng.dirichlet(np.ones(n)) for n in sizes]
    profiles, probabilities = correlated_coupling.independent(mixed, Deadline())
    assert len(np.unique(profiles, axis=0)) == len(profiles) < np.prod(sizes) / 50
    for p, k in itertools.combinations(range(len(sizes)), 2):
        joint = np.zeros((sizes[p], sizes[k]))
        np.add.at(joint, (profiles[:, p], profiles[:, k]), probabilities)
        assert abs(joint - np.outer(mixed[p], mixed[k])).max() < 1e-14


def test_refinement_sees_what_highs_tolerates():
    rows = np.array([[1.0, 1.0], [0.0, 1.0]])
    thread = SolverThread(Deadline())
    lp = WarmLP(thread)
    lp.add_columns(np.array([0.0, 1.0]), Lines.of(np.zeros((2, 0))))
    lp.add_rows(np.array([1, 1e-12]), np.array([1, np.inf]), Lines.of(rows))
    values = thread.run(lp.solve).values
    refined = thread.run(lambda: lp.refine(values, rows @ values))
    assert refined[1] == pytest.approx(1e-12, rel=1e-6, abs=0)
