from collections.abc import Callable, Sequence
from typing import Protocol

from ipgfast.model.arrays import Indices, Table, Vector

class _Game(Protocol):
    @property
    def offsets(self) -> Indices: ...
    @property
    def own(self) -> Vector: ...
    @property
    def payoffs(self) -> Table: ...

class Kernel:
    """One thread's search of one game. Work is counted in units of about one operation.

    ``fallback(support)`` gets the supports that the kernel cannot decide, and returns probabilities
    or `None`. ``check()`` is called every few milliseconds. What either raises ends the search.
    """

    #: Supports that were tested, whole or partial, and those that went to the fallback.
    tested: int
    referred: int
    work: int
    #: Whether the walk has come to the end of its range.
    is_over: bool
    def __init__(
        self,
        game: _Game,
        orders: Sequence[Sequence[int]],
        forced: int,
        tolerances: tuple[float, float, float, float],
        fallback: Callable[[list[int]], Vector | None],
        check: Callable[[], object],
    ) -> None: ...
    def undominated(self) -> list[int] | None:
        """How many candidates dominance leaves each player, or `None` if too few."""
    def start(self, sizes: Sequence[int], first: int, count: int) -> None:
        """Begin a walk over ``count`` of the first player's supports, from number ``first``."""
    def walk(self, budget: int) -> Vector | None:
        """Go on until an equilibrium, the end of the range, or the end of the budget."""
    def sweep(self, zeros: list[int], budget: int) -> tuple[list[list[int]], list[list[int]]]:
        """A branch's unrefuted supports, and the branches left over. The root is ``[]``."""
    def decide(self, support: Sequence[Sequence[int]]) -> Vector | None:
        """The equilibrium on a support, whose strategies are numbered within each player."""
