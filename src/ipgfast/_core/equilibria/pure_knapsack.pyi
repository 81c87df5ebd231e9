from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Table, Vector

MAX_PLAYERS: int

def best_equilibria(
    capacities: NDArray[np.intc],
    weights: NDArray[np.intc],
    allowed: NDArray[np.uint64],
    profits: NDArray[np.float64],
    values: Table,
    eps: Vector,
    prices: Vector,
    step: float,
    wanted: int,
    budget: int,
    check: Callable[[], object],
    found: list[NDArray[np.uint8]],
) -> bool:
    """Append the items' states in the best equilibria to ``found``, best first.

    It does so even when ``check`` raises. Returns whether the search ended within the budget.
    csrc/equilibria/pure_knapsack.h describes the arrays.
    """
