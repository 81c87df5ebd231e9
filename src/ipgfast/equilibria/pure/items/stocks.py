"""Games in which players fill knapsacks from stocks, and the best profile is an equilibrium."""

from __future__ import annotations

from typing import NamedTuple, Self

import numpy as np

from ipgfast.equilibria.pure.cutting.optimum import optimum_suffices
from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.joint.program import Joint
from ipgfast.model.arrays import Indices, Vector
from ipgfast.responses.shapes import Budget

#: Sums of whole weights are exact below this, with digits to spare.
_EXACT = 2.0**48


class Stocks(NamedTuple):
    """All numbers are whole, and none is negative. A variable in no row has a stock of its own."""

    #: By player. None is more than the player's weights together.
    capacities: Vector
    #: By variable. None is more than one above its player's capacity.
    weights: Vector
    stock_of: Indices
    #: By stock, which has at most one variable of each player.
    copies: Vector

    @classmethod
    def of(cls, ledger: Ledger) -> Self | None:
        joint, objective, shared = ledger.joint, ledger.objective, ledger.joint.shared
        if shared is None or objective.weights.any() or not objective.linear.any():
            return None
        budgets = [own for own in joint.shapes if isinstance(own, Budget) and _is_plain(own)]
        if len(budgets) < len(joint.shapes) or not (
            _has_stocks(joint) and optimum_suffices(ledger)
        ):
            return None
        stock_of = np.full(joint.size, -1)
        stock_of[shared.entries.columns] = shared.entries.rows
        alone = np.flatnonzero(stock_of < 0)
        stock_of[alone] = len(shared.upper) + np.arange(len(alone))
        copies = np.append(np.minimum(shared.upper, len(budgets)), np.ones(len(alone))) // 1
        capacities = np.array([min(own.capacity, own.weights.sum()) for own in budgets]) // 1
        weights = np.concatenate(
            [np.minimum(own.weights, own.capacity // 1 + 1) for own in budgets]
        )
        return cls(capacities, weights, stock_of, copies)


def _has_stocks(joint: Joint) -> bool:
    """Whether each shared row only limits how many players take a variable that is in no other."""
    shared = joint.shared
    assert shared is not None
    rows, columns, data, _ = shared.entries
    if (data != 1).any() or (shared.lower > 0).any() or (shared.upper < 0).any():
        return False
    owners = joint.owners[columns]
    is_twice = (rows[1:] == rows[:-1]) & (owners[1:] == owners[:-1])
    return not is_twice.any() and np.bincount(columns).max(initial=0) <= 1


def _is_plain(budget: Budget) -> bool:
    weights, capacity, bounds = budget
    is_whole = (weights >= 0).all() and not (weights % 1).any() and weights.sum() < _EXACT
    return bool(bounds is None and capacity >= 0 and is_whole)
