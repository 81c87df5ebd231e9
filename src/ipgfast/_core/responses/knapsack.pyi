from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.arrays import Vector
from ipgfast.model.player import Player

def all_binary(lb: Vector, ub: Vector, integrality: NDArray[np.uint8]) -> bool: ...
def in_whole_units(weights: Vector, capacity: float) -> tuple[Vector, float]:
    """The same constraint in coprime whole numbers, if it has them.

    Equal sums are then recognised, and a capacity that can be filled exactly ends a search early.
    """

class Knapsack(Kernel):
    def __init__(
        self, weights: Vector, capacity: float, max_states: int, check: Callable[[], object]
    ) -> None: ...
    @staticmethod
    def of(player: Player, max_states: int, check: Callable[[], object]) -> Knapsack | None:
        """The player's strategy set, if it is free binaries and one inequality."""
