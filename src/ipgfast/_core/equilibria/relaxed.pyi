from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices, Table, Vector

MOST_ITEMS: int

def relaxed_equilibrium(
    arrays: tuple[NDArray[Any], ...], largest_item: int, seed: int, check: Callable[[], object]
) -> tuple[tuple[Vector, Table] | None, bool]:
    """Shares and prices, if found, and whether some item is too large.

    The arrays are those of csrc/equilibria/items.h, in order.
    """

def fills(
    target: Vector,
    weights: Table,
    grains: Vector,
    rooms: Table,
    wanted: Indices,
    rarity: float,
    seed: int,
    check: Callable[[], object],
) -> tuple[NDArray[np.uint64], Indices]:
    """Roundings, and how many each room got, as csrc/equilibria/fills.h describes."""

def nearest_mixture(
    target: Vector, pool: NDArray[np.uint64], tolerance: float, check: Callable[[], object]
) -> tuple[NDArray[np.uint64], Vector]:
    """Points and their probabilities, as csrc/equilibria/mixture.h describes."""
