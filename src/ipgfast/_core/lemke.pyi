from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices, Table, Vector

EQUILIBRIUM: int
RAY: int
TOO_LONG: int
UNSTABLE: int

def instruction_set() -> str:
    """What the vector kernels run on: ``"avx512"``, ``"avx2"`` or ``"portable"``."""

def follow_path(
    offsets: Indices,
    own: Vector,
    payoffs: Table,
    probabilities: Vector,
    basic: NDArray[np.uint8],
    warm: bool,
    max_pivots: int,
    check: Callable[[], object],
) -> tuple[int, int]:
    """Follow one path, as csrc/lemke.h describes. Returns the outcome and the number of pivots."""
