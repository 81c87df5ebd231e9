from collections.abc import Callable

from ipgfast.model.arrays import Indices, Table, Vector

class MaxSum:
    """A sum of single and pairwise terms over one choice a player. See csrc/finite/maxsum.h."""

    def __init__(
        self, offsets: Indices, single: Vector, pair: Table, check: Callable[[], object]
    ) -> None: ...
    def climb(self, profiles: Indices, held: Indices, step: float) -> Vector:
        """Improve each row in place, with one player held (or -1), and return the values."""

    def search(self, threshold: float, capacity: int, patience: int) -> Indices:
        """Some profiles whose value is above the threshold: none only if there is none."""
