from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ipgfast._core.finite.pns import _Game

#: What may be decided about a variable. Nothing is, where the decision is 0.
ZERO: int
POSITIVE: int

class Vertices:
    """An exact search for complementary vertices: see csrc/finite/extreme/vertices.h.

    Each of ``parts`` has basic variables, nonbasic ones, and a row of integers for each of the
    former: a constant, and a coefficient for each of the latter.
    """

    #: In units of about one operation.
    work: int
    is_over: bool
    def __init__(
        self,
        owners: Sequence[int],
        units: Sequence[int],
        parts: Sequence[tuple[list[int], list[int], list[list[int]]]],
        limits: int,
        check: Callable[[], object],
    ) -> None: ...
    def start(self, decisions: NDArray[np.uint8]) -> tuple[bool, bool]:
        """Whether any point meets the decisions, and whether the equations then fix everyone."""
    def next(self, budget: int) -> tuple[list[tuple[int, int, int]], list[int]] | None:
        """The next vertex, unless the search or the budget ends first.

        It has each strategy that is played, with the numerator and the denominator of its
        probability; and the strategies that are best responses.
        """

class RegularSupports:
    def __init__(self, game: _Game) -> None: ...
    def solve(self, support: list[int]) -> list[float] | None:
        """The probabilities of its only equilibrium, unless a tie or rounding leaves any doubt."""
