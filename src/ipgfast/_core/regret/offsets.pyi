from typing import Any

from ipgfast.model.arrays import Matrix, Vector
from ipgfast.model.structure import Problem

class Equations:
    """A player's equality rows, and an equation for each variable that is fixed away from zero."""

    def strip(self, matrix: Matrix) -> tuple[Any, Vector] | None:
        """Subtract from each row of the matrix the multiples of equations that dominate it.

        Returns the smaller matrix and what each row has lost at every feasible point, or ``None``
        if no equation dominates any row. A vector counts as one row.
        """

def dominating_equations(
    problems: tuple[Problem, ...], has_shared: bool
) -> list[Equations | None] | None:
    """Each player's equations, if `strip` would change some term of some payoff."""
