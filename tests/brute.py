"""Brute force for small integer games, written from the definitions and sharing no solver code."""

import itertools

import numpy as np
from scipy import sparse

from ipgfast import Game, Player


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def strategies(player):
    """Every feasible strategy of a player with bounded integer variables, a row each."""
    if not isinstance(player, Player):
        return player.strategies
    bounds = zip(np.ceil(player.lb), np.floor(player.ub), strict=True)
    points = list(itertools.product(*(range(int(low), int(high) + 1) for low, high in bounds)))
    x = np.array(points, dtype=float).reshape(len(points), player.size)
    if player.A_ub is not None:
        x = x[(x @ dense(player.A_ub).T <= player.b_ub + 1e-9).all(axis=1)]
    if player.A_eq is not None:
        x = x[(abs(x @ dense(player.A_eq).T - player.b_eq) <= 1e-9).all(axis=1)]
    return x


def index(game, key):
    return [player.name for player in game.players].index(key) if isinstance(key, str) else key


def payoffs_against(game, p, rows, means):
    """What each row pays the matrix player p when the opponents play these means."""
    player, rows = game.players[p], np.atleast_2d(rows)
    values = player.constant + rows @ player.c
    if player.Q is not None:
        values = values - 0.5 * np.einsum("ij,jk,ik->i", rows, dense(player.Q), rows)
    for key, matrix in player.interactions.items():
        values = values + rows @ (means[index(game, key)] @ dense(matrix))
    for key, vector in player.externalities.items():
        values = values + (vector * means[index(game, key)]).sum()
    return values


def payoffs(game, mixed):
    means = [s.probabilities @ s.support for s in mixed]
    return np.array(
        [s.probabilities @ payoffs_against(game, p, s.support, means) for p, s in enumerate(mixed)]
    )


def regrets(game, mixed, sets=None):
    """Each player's regret. It also asserts that the profile is made of feasible strategies."""
    sets = sets or [strategies(player) for player in game.players]
    for strategy, feasible in zip(mixed, sets, strict=True):
        assert (strategy.probabilities >= 0).all()
        assert abs(strategy.probabilities.sum() - 1) < 1e-12
        assert all((feasible == row).all(axis=1).any() for row in strategy.support)
    means = [s.probabilities @ s.support for s in mixed]
    best = [payoffs_against(game, p, rows, means).max() for p, rows in enumerate(sets)]
    return np.array(best) - payoffs(game, mixed)


def pure_equilibria(game, eps=1e-9):
    """Every pure equilibrium, as (profile, payoffs)."""
    sets = [strategies(player) for player in game.players]
    found = []
    for profile in itertools.product(*sets):
        got = [payoffs_against(game, p, x, profile)[0] for p, x in enumerate(profile)]
        best = (payoffs_against(game, p, rows, profile).max() for p, rows in enumerate(sets))
        if all(b <= g + eps for b, g in zip(best, got, strict=True)):
            found.append((profile, np.array(got)))
    return found


def random_game(seed, players=2, size=3, spread=2, general=False, quadratic=False, scales=None):
    """A small, feasible, tie-heavy game. ``general`` adds integers in [-1, 2] and a second row."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(max(1, size - 1), size + 1, players)
    scales = scales or [1] * players

    def draw(p, *shape):
        return rng.integers(-spread, spread + 1, shape) * scales[p]

    made = []
    for p, n in enumerate(sizes):
        lb = rng.integers(-1, 1, n) if general else np.zeros(n, int)
        ub = rng.integers(1, 3, n) if general else np.ones(n, int)
        rows = rng.integers(-3, 4, (2 if general else 1, n))
        others = [k for k in range(players) if k != p]
        made.append(
            Player(
                draw(p, n),
                A_ub=rows,
                b_ub=rows @ rng.integers(lb, ub + 1) + rng.integers(0, 3, len(rows)),
                lb=lb,
                ub=ub,
                integrality=1,
                Q=draw(p, n, n) if quadratic else None,
                interactions={k: draw(p, sizes[k], n) for k in others},
                externalities={k: draw(p, sizes[k]) for k in others} if general else None,
            )
        )
    return Game(made)
