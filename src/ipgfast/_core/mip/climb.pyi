import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Vector

class Climber:
    """Local search in a program whose rows are given in CSC form. See csrc/mip/climb.h."""

    def __init__(
        self,
        starts: NDArray[np.int32],
        indices: NDArray[np.int32],
        entries: Vector,
        row_lower: Vector,
        row_upper: Vector,
        lb: Vector,
        ub: Vector,
    ) -> None: ...
    def climb(
        self, objective: Vector, start: Vector, target: float, work: int, seed: int
    ) -> Vector: ...
