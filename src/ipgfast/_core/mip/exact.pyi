from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Sparse, Vector

class ExactSearch:
    """The search of csrc/mip/linear/exact.h, over a copy of the program. No entry is zero."""

    #: The best feasible point of the last call, even of one that raised.
    best: Vector | None
    value: float
    #: The work of the last call.
    spent: int
    has_few_rows: bool

    def __init__(
        self,
        rows: Sparse,
        row_lower: Vector,
        row_upper: Vector,
        lb: Vector,
        ub: Vector,
        integer: NDArray[np.uint8],
        gap: float,
        eps: float,
        check: Callable[[], None],
    ) -> None: ...
    def maximize(
        self, objective: Vector, target: float, hint: Vector | None, work: int, reach: int = 0
    ) -> bool:
        """Search with about this many nanoseconds' work, and say if `best` is proven optimal.

        A search that looks set to end within ``reach`` goes on.
        """
