from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.finite.cache import Cache
from ipgfast._core.poll import Stopwatch
from ipgfast._core.regret.profile import Profile
from ipgfast.model.arrays import Indices, Table, Vector

EQUILIBRIUM: int
RAY: int
TOO_LONG: int
UNSTABLE: int

def instruction_set() -> str:
    """What the vector kernels run on: ``"avx512"``, ``"avx2"`` or ``"portable"``."""

def follow_path(
    finite: tuple[Indices, Vector, Table],
    start: tuple[Vector, NDArray[np.uint8]],
    max_pivots: int,
    check: Callable[[], object],
    restart_after: int = 0,
    seed: int = 0,
) -> tuple[int, int]:
    """Trace from a prior, as lemke.h describes. Returns the outcome and the pivots made."""

class _Counts(Protocol):
    pivots: int

class WarmPath:
    """The path from the cache's last basis. It adds its length to the counts, and times itself."""

    def __init__(
        self, cache: Cache, pivots_a_strategy: int, counts: _Counts, searching: Stopwatch
    ) -> None: ...
    def follow(self) -> Profile | None:
        """Move the cache to the end of the path, if that is an equilibrium."""
