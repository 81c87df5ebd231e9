from ipgfast._core.payoffs import Payoffs, Strategy
from ipgfast.model.arrays import Indices, Table, Vector

class Cache:
    def __init__(self, payoffs: Payoffs) -> None: ...
    @property
    def table(self) -> Table:
        """``table[a.slot, b.slot]`` is what a's player gets from b's. It moves when it grows."""

    def reserve(self, capacity: int) -> None: ...
    def filled(self, player: int) -> list[Strategy]:
        """The player's strategies that have a slot."""

    def add(self, new: Strategy) -> Strategy:
        """Hold the strategy, with no slot yet. If an equal one is held, return that instead."""

    def fill(self, new: Strategy) -> None:
        """Give a held strategy its slot, and compute its row and column for each opponent."""

    def remove(self, strategy: Strategy) -> None: ...
    def pack(self, members: list[list[Strategy]]) -> tuple[Indices, Vector, Table]:
        """The fields of the `FiniteGame` in which each player has the listed strategies."""
