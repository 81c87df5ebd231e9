from collections.abc import Callable

from ipgfast.model.arrays import Table, Vector

class Kernel:
    """Maximises a linear function over one strategy set."""

    #: What ``stats.backends`` shows.
    name: str

    def solve(self, objective: Vector, target: float = ...) -> tuple[Vector, float, bool] | None:
        """A point, its value and whether it is proven best; or ``None`` if there is none.

        Where a proof is slow, it settles for a value above ``target``, or gives up.
        """

def possible_responses(
    kernel: Kernel | None,
    maximize: Callable[[Vector, Table | None], tuple[Vector, float] | None],
    data: Table,
    reward: float,
    margin: float,
    most: int,
    check: Callable[[], object],
) -> tuple[list[Vector] | None, int]:
    """Integer strategies that include each best response to some prices within a box.

    A *cell* bounds the variables. It is dropped if one strategy beats all of it by the margin at
    all the prices, and is otherwise split. The list is ``None`` if ``most`` cells do not finish it,
    and comes with the number of cells.

    The rows of ``data`` are the variables' lower and upper bounds, the prices' centres and radii,
    and how urgent a split of each variable is. ``maximize`` takes prices, and a cell or ``None``
    for the whole set. The ``reward`` is enough to hold a variable at a bound, so that the kernel
    serves.
    """
