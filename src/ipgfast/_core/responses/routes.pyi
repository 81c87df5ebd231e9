import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Sparse, Vector

class Routes:
    @staticmethod
    def of(rows: Sparse, supplies: Vector, is_open: NDArray[np.uint8]) -> Routes | None:
        """The network, if ``rows @ x == supplies`` sends a unit at most through the open columns.

        Any rows may be negated, and one may be left out.
        """
    def best(self, gains: Vector) -> Vector | None:
        """A simple path that no flow beats, or ``None``: see csrc/responses/routes.h."""
