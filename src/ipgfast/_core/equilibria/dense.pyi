from collections.abc import Callable

from ipgfast.model.arrays import Mask, Table, Vector

def dense_equilibrium(
    arrays: tuple[int, Vector, Table],
    play: Vector,
    steps: int,
    damping: float,
    max_pivots: int,
    seed: int,
    check: Callable[[], object],
) -> tuple[tuple[Vector, Mask] | None, float, int, int]:
    """One path, as dense.h describes. Returns solution and basis, dimension, pivots, work."""
