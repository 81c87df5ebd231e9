"""Recognises a lot-sizing game among the .npy games, so that it gets the family's fast response.

There a firm has T setups, T productions, T sales and T + 1 stocks, of which the first and the last
are held at zero. The family leaves the first out.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ipgfast import games
from ipgfast.model.arrays import Matrix, Sparse, Vector, to_sparse
from ipgfast.model.game import Game
from ipgfast.model.player import Player


def as_lot_sizing(firms: Sequence[Player], name: str) -> Game | None:
    """The same game from `games.lot_sizing`, if every entry of every matrix agrees with that."""
    first = firms[0]
    periods = int(first.integrality.sum())
    if periods == 0 or first.size != 4 * periods + 1 or first.Q is None:
        return None
    sales = slice(2 * periods, 3 * periods)
    intercepts, slopes = first.c[sales], first.Q.diagonal()[sales] / 2
    costs = 0.0 - np.array([firm.c for firm in firms])
    setup, unit, holding = np.split(np.delete(costs, np.s_[sales.start : sales.stop + 1], 1), 3, 1)
    if (slopes <= 0).any() or min(intercepts.min(), setup.min(), unit.min(), holding.min()) < 0:
        return None
    capacities = [_capacities(firm, intercepts, slopes) for firm in firms]
    if any(capacity is None for capacity in capacities):
        return None
    # No best response sells more than a monopolist would at no cost, so a larger limit is idle.
    idle = (np.array(capacities) >= (intercepts / slopes).sum() / 2).all()
    limits = None if idle else np.array(capacities)
    return games.lot_sizing(intercepts, slopes, setup, unit, holding, limits, name=name)


def _capacities(firm: Player, intercepts: Vector, slopes: Vector) -> Vector | None:
    """The firm's production limits, or ``None`` if it is no lot-sizing firm of this market."""
    periods = len(slopes)
    assert firm.A_ub is not None and firm.b_ub is not None
    if firm.integrality.sum() != periods or len(firm.b_ub) != 3 * periods + 2 or firm.b_ub.any():
        return None
    capacities: Vector = 0.0 - firm.A_ub.diagonal(-2 * periods)[:periods]
    sales = np.arange(2 * periods, 3 * periods)
    market = sparse.csr_array((slopes, (sales, sales)), shape=(firm.size, firm.size))
    agrees = (
        (capacities >= 0).all()
        and (firm.c[sales] == intercepts).all()
        and _equal(firm.A_ub, _rows(capacities))
        and _equal(firm.Q, 2 * market)
        and all(_equal(matrix, -market) for matrix in firm.interactions.values())
    )
    return capacities if agrees else None


def _rows(capacities: Vector) -> Sparse:
    """Stock balance as two inequalities, production only after a setup, no first or last stock."""
    periods = len(capacities)
    one = sparse.eye_array(periods)
    stock = sparse.eye_array(periods, periods + 1) - sparse.eye_array(periods, periods + 1, k=1)
    ends = sparse.csr_array(([1.0, 1.0], ([0, 1], [0, periods])), shape=(2, periods + 1))
    blocks = [
        [None, one, -one, stock],
        [None, -one, one, -stock],
        [sparse.diags_array(-capacities), one, None, None],
        [None, None, None, ends],
    ]
    return sparse.csr_array(sparse.block_array(blocks))


def _equal(matrix: Matrix | None, other: Sparse) -> bool:
    return matrix is not None and (to_sparse(matrix) != other).nnz == 0
