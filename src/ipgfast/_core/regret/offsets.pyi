from typing import Any

from ipgfast.model.arrays import Matrix, Vector
from ipgfast.model.player import Player

class Equations:
    """A player's equality rows, and an equation for each variable that is fixed away from zero."""

    @staticmethod
    def of(player: Player) -> Equations | None: ...
    def strip(self, matrix: Matrix) -> tuple[Any, Vector] | None:
        """Subtract from each row of the matrix the multiples of equations that dominate it.

        Returns the smaller matrix and what each row has lost at every feasible point, or ``None``
        if no equation dominates any row. A vector counts as one row.
        """
