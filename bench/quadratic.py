"""Games of bounded integers with own quadratic terms."""

import numpy as np

from ipgfast import Game, Player

KINDS = ("concave", "indefinite", "monotone")


def cournot(firms, margin, most):
    """Each unit earns the margin less the total output."""
    rivals = [{k: [[-1]] for k in range(firms) if k != p} for p in range(firms)]
    return Game([Player([margin], Q=[[2]], interactions=r, ub=most, integrality=1) for r in rivals])


def quadratic_game(players, size, reach, kind, rows, seed):
    """Variables lie within ``reach`` of zero, and the origin meets each player's ``rows``.

    A monotone game cuts all its matrices from one whose symmetric part is positive definite.
    """
    rng = np.random.default_rng([players, size, reach, rows, seed])
    slopes = rng.uniform(-1, 1, (players * size,) * 2)
    if kind == "monotone":
        twist = np.triu(rng.uniform(-0.1, 0.1, slopes.shape), 1)
        slopes = -slopes @ slopes.T
        slopes += np.abs(slopes).max() * (twist - twist.T)
    blocks, made = [slice(p * size, (p + 1) * size) for p in range(players)], []
    for p, block in enumerate(blocks):
        own = slopes[block, block]
        made.append(
            Player(
                rng.uniform(-1, 1, size),
                Q=own.T @ own if kind == "concave" else -own,
                interactions={k: slopes[block, b].T for k, b in enumerate(blocks) if k != p},
                A_ub=rng.uniform(-1, 1, (rows, size)),
                b_ub=rng.uniform(0, reach / 2, rows),
                lb=-reach,
                ub=reach,
                integrality=1,
            )
        )
    return Game(made)


def binary_game(players, items, seed):
    """Knapsacks in which any two items interact, whoever takes them."""
    rng, made = np.random.default_rng([players, items, seed]), []
    for p in range(players):
        pairs, weights = rng.integers(-50, 51, (players, items, items)), rng.integers(1, 101, items)
        made.append(
            Player(
                rng.integers(-50, 101, items),
                Q=2 * np.triu(pairs[p], 1),
                interactions={k: pairs[k] for k in range(players) if k != p},
                A_ub=[weights],
                b_ub=[weights.sum() // 2],
                ub=1,
                integrality=1,
            )
        )
    return Game(made)
