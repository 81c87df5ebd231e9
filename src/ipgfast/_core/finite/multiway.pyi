from collections.abc import Callable, Sequence

from ipgfast.model.arrays import Indices, Table, Vector
from ipgfast.model.terms.sampled import Sampled

#: An error up to this is the rounding of the payoffs.
SHARP: float

class Kernel:
    """The searches of multiway.h. Each gives the error of what it wrote, and its steps."""

    #: The operations that are left. No search goes on once they are spent.
    budget: int

    def __init__(
        self,
        game: tuple[Indices, Vector, Table | None, Sequence[tuple[int, Sequence[int], Sampled]]],
        seed: int,
        budget: int,
        check: Callable[[], object],
    ) -> None: ...
    def follow_paths(self, probabilities: Vector, warm: bool) -> tuple[float, int]:
        """The probabilities are the prior, and get the best end."""

    def try_supports(
        self,
        probabilities: Vector,
        sizes: Sequence[int],
        orders: Sequence[Sequence[int]],
        forced: int,
    ) -> tuple[float, int]:
        """``orders`` number the strategies within each player, and ``forced`` among all, or -1."""
