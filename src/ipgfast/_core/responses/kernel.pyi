from ipgfast.model.arrays import Vector

class Kernel:
    """Maximises a linear function over one strategy set."""

    #: What ``stats.backends`` shows.
    name: str

    def solve(self, objective: Vector, target: float = ...) -> tuple[Vector, float, bool] | None:
        """A point, its value and whether it is proven best; or ``None`` if there is none.

        Where a proof is slow, it settles for a value above ``target``, or gives up.
        """
