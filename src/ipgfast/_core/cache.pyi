from ipgfast._core.payoffs import Payoffs, Strategy
from ipgfast.model.arrays import Indices, Table, Vector

class Cache:
    def __init__(self, payoffs: Payoffs) -> None: ...
    @property
    def table(self) -> Table:
        """``table[a.slot, b.slot]`` is what a's player gets from b's. It moves when it grows."""

    def reserve(self, capacity: int) -> None: ...
    def strategies(self, player: int) -> list[Strategy]:
        """The player's strategies in the cache, oldest first. Do not change the list."""

    def add(self, new: Strategy) -> Strategy:
        """Compute one row and one column. If an equal strategy is there, return it instead."""

    def remove(self, strategy: Strategy) -> None: ...
    def pack(self, members: list[list[Strategy]]) -> tuple[Indices, Vector, Table]:
        """The fields of the `FiniteGame` in which each player has the listed strategies."""
