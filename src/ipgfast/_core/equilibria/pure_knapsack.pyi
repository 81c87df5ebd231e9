from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Table, Vector

MAX_PLAYERS: int
STEPS: int

class Tree:
    """The search of csrc/equilibria/pure_knapsack/tree.h, which describes the arrays."""

    @property
    def spent(self) -> int: ...
    @property
    def has_ended(self) -> bool: ...
    @property
    def bound(self) -> float: ...
    def __init__(
        self,
        capacities: Vector,
        weights: Table,
        profits: NDArray[np.float64],
        check: Callable[[], object],
    ) -> None: ...
    def start(
        self,
        domains: NDArray[np.uint64],
        values: Table | None,
        spans: Vector | None,
        allowances: NDArray[np.float64] | None,
        plain: bool,
        cuts: bool,
    ) -> None: ...
    def advance(
        self, limits: Vector, slacks: Vector, floor: float, work: int
    ) -> NDArray[np.uint8] | None:
        """The items' states in the next profile, unless the work or the search ends first."""

class Interdiction:
    """The search of csrc/equilibria/pure_knapsack/interdiction.h, which describes the arrays."""

    @property
    def spent(self) -> int: ...
    @property
    def has_ended(self) -> bool: ...
    @property
    def is_full(self) -> bool: ...
    def __init__(
        self,
        capacities: Vector,
        weights: Table,
        profits: Table,
        costs: Table,
        earnings: Table,
        check: Callable[[], object],
    ) -> None: ...
    def advance(self, limits: Vector, work: int) -> NDArray[np.uint8] | None: ...

class Allotment:
    """The search of csrc/equilibria/pure_knapsack/allotment.h. The arrays must not change."""

    #: The most valuable allotment so far. Each search writes over it.
    best: NDArray[np.float64]

    def __init__(
        self,
        starts: NDArray[np.int32],
        capacities: NDArray[np.int32],
        weights: NDArray[np.int32],
        stock_of: NDArray[np.int32],
        copies: NDArray[np.int32],
        values: NDArray[np.float64],
        seed: int,
        check: Callable[[], None],
    ) -> None: ...
    def search(self, floor: float, margin: float, unit: float, work: int) -> tuple[float, int]:
        """Start afresh from the last prices. Gives a bound on every value, and the work done."""

def meet(
    starts: NDArray[np.int32],
    states: NDArray[np.float64],
    sides: NDArray[np.float64],
    prices: NDArray[np.float64],
    tops: tuple[float, float],
    floor: float,
    margin: float,
    tabled: int,
    entries: int,
    radii: tuple[float, float],
    work: int,
    check: Callable[[], None],
) -> tuple[NDArray[np.int32] | None, int]:
    """The search of csrc/equilibria/pure_knapsack/meeting.h.

    Gives the best states above the floor, and the work done.
    """
