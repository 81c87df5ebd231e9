import numpy as np
import pytest

from bench.multiway import table
from ipgfast.finite.game import SearchCounts, SupportQuery
from ipgfast.finite.multiway import MultiwaySolver
from ipgfast.finite.pns.ordering import support_sizes
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from tests.campaign.paths import KINDS, error_of, of_tables, trial, with_terms


def solver_of(game, deadline=None, **options):
    return MultiwaySolver(game, deadline or Deadline(), SearchCounts(), 1, **options)


def nine_equilibria():
    """After McKelvey and McLennan: a game of 2 × 2 × 2 with two completely mixed equilibria."""
    tables = np.zeros((3, 2, 2, 2))
    tables[:, 0, 0, 0], tables[:, 1, 1, 0] = (9, 8, 12), (9, 8, 2)
    tables[:, 1, 0, 1] = tables[:, 0, 1, 1] = 3, 4, 6
    return tables


@pytest.mark.parametrize("kind", KINDS)
def test_every_search_ends_at_an_equilibrium(kind):
    for seed in range(KINDS.index(kind), 12 * len(KINDS), len(KINDS)):
        assert max(trial(seed)) < 1e-12


@pytest.mark.parametrize("seed", [10400, 11957])
def test_huge_penalties_bend_a_path_at_tiny_probabilities(seed):
    assert max(trial(seed)) < 1e-12


def test_enumeration_keeps_to_sizes_orders_and_the_forced_strategy():
    solver, both = solver_of(of_tables(nine_equilibria())), [0, 1]
    inner = solver.enumerate(SupportQuery([(2, 2, 2)], [both] * 3))[::2]
    assert np.allclose(inner, [1 / 2, 2 / 5, 1 / 4]) or np.allclose(inner, [2 / 5, 1 / 2, 1 / 3])
    assert solver.enumerate(SupportQuery([(1, 1, 1)], [both] * 3))[::2].tolist() == [1, 1, 1]
    forced = solver.enumerate(SupportQuery([(1, 1, 1)], [both] * 3, (2, 1)))
    assert forced[::2].tolist() == [1, 0, 0]
    assert solver.enumerate(SupportQuery([(1, 1, 1)], [[1], [0], [0]])) is None


@pytest.mark.parametrize("seed", range(12))
def test_dominance_by_structure_spares_the_support_of_an_equilibrium(seed):
    game, tables = with_terms(np.random.default_rng(seed), (3, 4, 3))
    means = np.split(solver_of(game).trace(np.ones(10)), game.offsets[1:-1])
    orders = [np.argsort(-own, kind="stable").tolist() for own in means]
    found = solver_of(game).enumerate(SupportQuery(support_sizes((3, 4, 3), None), orders))
    assert error_of(tables, found, 10) < 1e-13


def test_a_search_ends_with_its_budget_or_its_deadline():
    game = of_tables(table(3, 40, 0, "zero-sum"))
    solver = solver_of(game, budget=100_000)
    assert solver.trace(np.ones(120)) is None and solver.is_spent
    with pytest.raises(TimeLimitReached):
        solver_of(game, Deadline(0)).trace(np.ones(120))
    with pytest.raises(TimeLimitReached):
        query = SupportQuery([(9, 9, 9)], [range(40)] * 3)
        solver_of(game, Deadline(0)).enumerate(query)
