from collections.abc import Callable

from ipgfast.model.arrays import Vector

class Knapsack:
    def __init__(
        self, weights: Vector, capacity: float, max_states: int, check: Callable[[], object]
    ) -> None: ...
    def solve(self, profits: Vector) -> tuple[Vector, float, bool] | None:
        """A solution, its value and whether it is proven optimal; ``None`` if there is none."""
