from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Sparse, Table, Vector

class Brancher:
    """Branch and bound. csrc/mip/concave/branch.h explains the arguments."""

    #: The best point of the last search, if ``check`` ended it.
    interrupted: Vector | None

    def __init__(
        self,
        A: Sparse,
        Q: Sparse,
        lower: Vector,
        upper: Vector,
        is_integer: NDArray[np.uint8],
        check: Callable[[], None],
    ) -> None: ...
    def bend(self, Q: Sparse) -> None:
        """Take another ``Q``, and keep what has been learnt."""

    def relax(self, objective: Vector) -> tuple[float, Vector]:
        """The continuous relaxation's bound, or infinity, and the rows' multipliers."""

    def search(
        self,
        objective: Vector,
        hint: Vector | None,
        held: NDArray[np.uint8] | None,
        target: float,
        patience: int,
        work: int,
        share: float,
        least_terms: float,
        eps: float,
    ) -> tuple[Vector | None, bool]:
        """The best point found, and whether it is proven best."""

class Forest:
    """The dynamic programme. csrc/mip/concave/forest.h explains the arguments."""

    def __init__(
        self,
        starts: NDArray[np.int32],
        members: NDArray[np.int32],
        weights: Vector,
        sides: Table,
        bends: Vector,
        lb: Vector,
        ub: Vector,
        is_integer: NDArray[np.uint8],
        check: Callable[[], None],
    ) -> None: ...
    @property
    def size(self) -> int: ...
    def solve(self, objective: Vector, work: int) -> tuple[Vector, float, float]:
        """A best point, the maximum, and a gain that cancelling terms may have hidden.

        The maximum is minus infinity if there is no point, or NaN if work ran out.
        """
