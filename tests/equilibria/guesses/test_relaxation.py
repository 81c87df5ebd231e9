"""The guess from a game's relaxation, against SciPy's LPs and the players' own constraints."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from ipgfast import Game, Player, games, solve
from ipgfast.equilibria.guesses.mixtures import as_mixture
from ipgfast.equilibria.guesses.peeling import peel
from ipgfast.equilibria.guesses.relaxed_game import RelaxedGame
from ipgfast.equilibria.guesses.rounding import Knapsacks, round_to_mixture
from ipgfast.equilibria.guesses.sparse_game import SparseGame
from ipgfast.model.game import structure_of
from ipgfast.runtime.deadline import Deadline


def nothing():
    pass


def budgets(seed, sizes, rows=1, group=1, change=lambda rng, own: {}):
    """Variables interact with the like ones of the others, in groups of the given size."""
    rng = np.random.default_rng(seed)

    def player(p, n):
        def interaction(size):
            blocks = rng.integers(-100, 101, (max(sizes) // group, group, group)) / group
            places = np.arange(len(blocks) + 1)
            return sparse.bsr_array((blocks, places[:-1], places)).tocsr()[:size, :n]

        weights = rng.integers(1, 101, (rows, n))
        own = {"A_ub": weights, "b_ub": weights.sum(axis=1) // 2, "ub": 1, "integrality": 1}
        rivals = {k: interaction(size) for k, size in enumerate(sizes) if k != p}
        return Player(rng.integers(1, 101, n), interactions=rivals, **(own | change(rng, own)))

    return Game([player(p, n) for p, n in enumerate(sizes)])


def real(rng, own):
    return {"A_ub": own["A_ub"] * rng.uniform(0.9, 1.1, own["A_ub"].shape)}


def counted(rng, own):
    return {"A_eq": np.ones(own["A_ub"].shape[1]), "b_eq": own["A_ub"].shape[1] // 2}


def shifted(rng, own):
    lb = rng.integers(-2, 2, own["A_ub"].shape[1])
    ub = lb + rng.integers(0, 4, len(lb))
    return {"lb": lb, "ub": ub, "b_ub": own["A_ub"] @ (lb + ub) // 2}


def divisible(rng, own):
    return real(rng, own) | {"integrality": rng.integers(0, 2, own["A_ub"].shape[1])}


VARIANTS = {
    "two rows": {"rows": 2},
    "three players of unlike sizes": {"sizes": (1000, 800, 900)},
    "groups": {"group": 2, "sizes": (2000, 2000)},
    "no rows": {"change": lambda rng, own: {"A_ub": None, "b_ub": None}},
    "a loose row": {"rows": 2, "change": lambda rng, own: {"b_ub": own["b_ub"] * [1, 2]}},
    "covers": {"change": lambda rng, own: {"A_ub": -own["A_ub"], "b_ub": -7 * own["b_ub"] // 5}},
    "hundredths": {"change": lambda rng, own: {k: own[k] / 100 for k in ("A_ub", "b_ub")}},
    "real weights": {"change": real, "sizes": (2000, 2000)},
    "an equation": {"change": counted},
    "general and fixed integers": {"change": shifted},
    "some continuous": {"rows": 2, "change": divisible},
    "all continuous": {"rows": 3, "change": lambda rng, own: {"integrality": 0}},
}


def guess(game):
    relaxed = RelaxedGame.of(structure_of(game))
    optima = next(filter(None, (relaxed.equilibrium(seed, nothing) for seed in range(8))))
    return optima, [
        as_mixture(*both, 0, nothing) for both in zip(relaxed.sets, optima, strict=True)
    ]


def assert_feasible(player, points):
    assert ((player.lb <= points) & (points <= player.ub)).all()
    assert not (points[:, player.integrality == 1] % 1).any()
    if player.A_ub is not None:
        assert (points @ player.A_ub.T <= player.b_ub + 1e-7).all()
    if player.A_eq is not None:
        assert (points @ player.A_eq.T == player.b_eq).all()


def assert_no_lp_gains(game, means):
    for own, mean in zip(game.players, means, strict=True):
        c = own.c + sum(means[k] @ matrix for k, matrix in own.interactions.items())
        rows = own.A_ub, own.b_ub, own.A_eq, own.b_eq
        best = linprog(-c, *rows, np.c_[own.lb, own.ub], options={"presolve": False})
        assert -best.fun - c @ mean < 1e-9 * abs(c) @ abs(mean)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_large_games_guess_is_feasible_and_no_lp_improves_on_it(variant):
    game = budgets(1, **({"sizes": (1000, 1000)} | VARIANTS[variant]))
    mixed = [own.strategy for own in guess(game)[1]]
    for player, strategy in zip(game.players, mixed, strict=True):
        assert_feasible(player, strategy.support)
        assert strategy.probabilities.min() > 0
        assert strategy.probabilities.sum() == pytest.approx(1, abs=1e-13)
    assert_no_lp_gains(game, [own.mean for own in mixed])


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_small_games_guess_is_feasible_though_it_may_miss(variant):
    for seed in range(3):
        game = budgets(seed, **(VARIANTS[variant] | {"sizes": (60, 45)}))
        optima, found = guess(game)
        assert_no_lp_gains(game, [own.point for own in optima])
        for player, own in zip(game.players, found, strict=True):
            if own is not None:
                assert_feasible(player, own.strategy.support)


def test_rows_may_be_all_that_bounds_the_variables():
    game = budgets(0, (40, 40), 2, change=lambda rng, own: {"ub": None, "integrality": 0})
    assert_no_lp_gains(game, [own.point for own in guess(game)[0]])
    open_ended = budgets(0, (40, 40), change=lambda rng, own: {"lb": None, "ub": None})
    assert RelaxedGame.of(structure_of(open_ended)) is None


def test_a_chain_of_interactions_is_too_large_an_item():
    chain = sparse.eye_array(100) + sparse.eye_array(100, k=1)
    game = Game([Player(np.ones(100), ub=1, interactions={1 - p: -chain}) for p in range(2)])
    relaxed = RelaxedGame.of(structure_of(game))
    assert not relaxed.equilibrium(0, nothing)
    assert relaxed.is_entangled


@pytest.mark.parametrize("items", [40, 66, 500])
@pytest.mark.parametrize("spare", [0, 500])
def test_roundings_that_fit_have_the_shares_as_their_mean(items, spare):
    rng = np.random.default_rng(0)
    shares, weights = rng.uniform(0.05, 0.95, items), rng.integers(1, 100, (items, 1)) * 1.0
    shares[0] -= (shares @ weights).item() % 1 / weights[0, 0]
    room = (shares @ weights).round() + spare
    problem = Knapsacks(shares, weights, room, np.array([float(not spare)]), np.array([False]))
    roundings, probabilities, *_ = round_to_mixture(problem, 1, nothing)
    assert set(roundings.ravel()) == {0, 1}
    assert (roundings @ weights <= room).all()
    assert probabilities.min() > 0
    assert probabilities @ roundings == pytest.approx(shares, abs=1e-13)


def few_of_each_ten(rng, own):
    rows = sparse.kron(sparse.eye_array(own["A_ub"].shape[1] // 10), np.ones((1, 10)))
    return {"A_ub": rows, "b_ub": 3}


def shipments(rng, own):
    rows = np.vstack([np.kron(np.eye(10), np.ones(10)), np.kron(np.ones(10), np.eye(10))])
    return {"A_ub": None, "b_ub": None, "A_eq": rows, "b_eq": 7, "ub": 3}


def blends(rng, own):
    rows = rng.uniform(1, 9, (20, 100)) * (rng.random((20, 100)) < 0.1) + np.eye(20).repeat(5, 1)
    return {"A_ub": rows * 1e3, "b_ub": 1e4, "ub": None, "integrality": 0}


def half_divisible(rng, own):
    return few_of_each_ten(rng, own) | {"integrality": rng.integers(0, 2, 100)}


@pytest.mark.parametrize("change", [few_of_each_ten, shipments, blends, half_divisible])
def test_pivoting_through_many_rows_ends_in_mixtures_that_no_lp_improves_on(change):
    game = budgets(2, (100, 100), change=change)
    relaxed = SparseGame.of(structure_of(game))
    start = [own.mean for own in solve(game, max_iterations=2).strategies]
    tries = (relaxed.equilibrium(start, seed, 10**8, nothing)[0] for seed in range(8))
    points = next(filter(None, tries))
    mixed = [peel(*pair, Deadline(None)) for pair in zip(relaxed.programs, points, strict=True)]
    for player, strategy in zip(game.players, mixed, strict=True):
        assert_feasible(player, strategy.support)
    assert_no_lp_gains(game, [own.mean for own in mixed])


def test_a_fractional_vertex_is_no_mixture():
    triangle = Player(np.ones(3), A_ub=1 - np.eye(3), b_ub=1, ub=1, integrality=1)
    (program,) = SparseGame.of(structure_of(Game([triangle]))).programs
    assert peel(program, np.full(3, 0.5), Deadline(None)) is None


def test_a_game_of_many_small_parts_takes_fewer_rounds_than_it_has_strategies():
    result = solve(budgets(0, (3000, 3000), change=few_of_each_ten))
    assert result.status == "equilibrium"
    assert result.stats.iterations < sum(len(own.probabilities) for own in result.strategies)


def test_a_large_game_needs_only_its_guess_unless_a_search_is_named():
    game = games.random_knapsack(2, 1500, seed=1)
    assert solve(game).stats.iterations == 2
    assert solve(game, search="lemke", max_iterations=3).status == "iteration_limit"


@pytest.mark.parametrize("seed", range(4))
def test_real_weights_need_only_the_guess_too(seed):
    result = solve(budgets(seed, (2000, 2000), change=real))
    assert (result.status, result.stats.iterations) == ("equilibrium", 2)
