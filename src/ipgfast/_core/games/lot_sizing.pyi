from collections.abc import Callable

from ipgfast.model.arrays import Vector

class LotSizing:
    def __init__(self, slopes: Vector, most_sales: Vector, check: Callable[[], object]) -> None: ...
    def solve(self, objective: Vector) -> tuple[Vector, float]:
        """The best plan (setups, production, sales, closing stock) and its value."""
