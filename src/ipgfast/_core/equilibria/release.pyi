from collections.abc import Callable

from ipgfast.model.arrays import Sparse, Vector

def release_all(
    columns: Sparse,
    constants: Vector,
    lower: Vector,
    upper: Vector,
    start: Vector,
    seed: int,
    work: int,
    check: Callable[[], object],
) -> tuple[Vector | None, int]:
    """The equilibrium, if found, and the work spent: see csrc/equilibria/release.h.

    ``columns`` has a row for each column of the conditions.
    """
