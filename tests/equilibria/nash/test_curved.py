"""Guesses for games with curved payoffs, judged by SCIP's best responses."""

import numpy as np
import pytest

from ipgfast import Game, Player, games, solve, verify


def entry_game(seed, markets, signs):
    """Firms pay to enter markets and share a budget. Rivals' sales move prices by ``signs``."""
    rng, eye, zeros = np.random.default_rng(seed), np.eye(markets), np.zeros(markets)
    return Game(
        Player(
            np.append(-rng.uniform(20, 120, markets), rng.uniform(15, 25, markets)),
            A_ub=np.block([[-25 * eye, eye], [zeros, np.ones(markets)]]),
            b_ub=np.append(zeros, 8 * markets),
            ub=np.repeat([1, 25], markets),
            integrality=np.repeat([1, 0], markets),
            Q=np.diag(np.repeat([0, 2], markets)),
            interactions={1 - p: np.diag(np.repeat([0, sign], markets))},
        )
        for p, sign in enumerate(signs)
    )


@pytest.mark.parametrize("capacity", [None, 8])
def test_the_first_guess_is_the_equilibrium(capacity):
    game = Game(games.random_lot_sizing(3, 6, holding_cost=1, capacity=capacity).players)
    result = solve(game)
    assert result.is_pure and result.stats.iterations == 2 and not result.notes
    assert verify(game, result, backend="scip")


@pytest.mark.parametrize("backend", ["auto", "scip"])
def test_a_game_without_a_pure_equilibrium(backend):
    """One firm shuns the other, which follows it."""
    game = entry_game(0, 4, [-1, 1])
    result = solve(game, backend=backend)
    assert result.status == "equilibrium" and not result.is_pure and not result.notes
    assert verify(game, result, backend="scip")


def test_rivals_with_linear_payoffs():
    seller = Player([20], Q=[[2]], interactions={1: [[-1], [-2]], 2: [[-1]]}, ub=20)
    picker = Player(
        [5, 9], A_ub=[[1, 1], [2, 1]], b_ub=[1, 2], integrality=1, interactions={0: [[0, -1]]}
    )
    filler = Player([10], A_ub=[[1], [2]], b_ub=[3, 8], interactions={0: [[-1]]})
    result = solve(Game([seller, picker, filler]))
    assert np.concatenate([own.mean for own in result.strategies]) == pytest.approx([8, 1, 0, 3])
