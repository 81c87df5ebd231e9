from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.regret.payoffs import CompiledPayoffs, Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.outcome import Tables

class Cache:
    """The members of a sampled game. One that leaves can stay held, so that its return is free."""

    def __init__(self, payoffs: CompiledPayoffs, check: Callable[[], object]) -> None: ...
    @property
    def members(self) -> list[list[Strategy]]:
        """Each player's strategies, oldest first. Do not change the lists."""
    @property
    def table(self) -> Table:
        """``table[a.slot, b.slot]`` is what a's player gets from b's. It moves when it grows."""

    def sizes(self) -> tuple[int, ...]: ...
    def strategies(self) -> list[Strategy]:
        """All members, player by player: the order of every array here."""

    def filled(self, player: int) -> list[Strategy]:
        """The player's held strategies that have a slot."""

    def hold(self, new: Strategy) -> Strategy:
        """The held strategy that equals this one, which is itself if there was none."""

    def add(self, new: Strategy) -> Strategy | None:
        """The member that the strategy becomes, or ``None`` if it was one already."""

    def adopt(self, played: dict[Strategy, float]) -> Profile:
        """Add a profile's strategies, and record it as if it were the last equilibrium."""

    def tables(self) -> Tables:
        """Each player's members, read-only, and compact if any of them is."""

    def remove(self, strategy: Strategy, forget: bool = False) -> None: ...
    def age(self, patience: int) -> None:
        """End a round: forget each member that has been outside the basis for more than so many."""

    def fill(self, new: Strategy) -> None:
        """Give a held strategy its slot, and compute its row and column for each opponent."""

    def pack(self) -> tuple[Indices, Vector, Table]:
        """The fields of the members' `FiniteGame`. It fills those that have no slot yet."""

    def vertex(self) -> tuple[Vector, NDArray[np.uint8]]:
        """The members' probabilities in the last equilibrium, and who was in its basis."""

    def likeliest_first(
        self, previous: Profile | None, excluded: Collection[Strategy]
    ) -> list[list[int]]:
        """The paper's SortStrategies: each player's members by their last probability."""

    def move_to(self, probabilities: Vector, basic: NDArray[np.uint8] | None = None) -> Profile:
        """Record a new equilibrium, and return it as a profile. The basis is else its support."""
