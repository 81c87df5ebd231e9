from collections.abc import Callable, Sequence

from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.arrays import Sparse, Vector

class Slopes:
    """A gradient that is linear in the point: variable j adds row j of ``effects``."""

    def __init__(self, at_zero: Vector, effects: Sparse) -> None: ...

class Walker:
    """A joint point that players move in random order.

    ``own`` gives each player's linear terms, and ``common`` those of the objective. A player with
    no kernel is asked through ``reply(p, linear terms, slack)``. That returns a strategy that gains
    more than the slack, or else the present one, or ``None`` if the player has none.
    """

    point: Vector
    #: For each variable, the chance that a kick disturbs it. A walk leaves it high where it ended
    #: with changes.
    unrest: Vector
    #: About nanoseconds. ``reply`` adds its own.
    spent: int
    is_paused: bool

    def __init__(
        self,
        starts: Sequence[int],
        own: Slopes,
        common: Slopes,
        kernels: list[Kernel | None],
        reply: Callable[[int, Vector, float], Vector | None],
        seed: int,
        check: Callable[[], None],
    ) -> None: ...
    def place(self, point: Vector) -> None:
        """Move to any point. One that is no profile needs a kick with full unrest."""

    def kick(self, noise: float, altruism: float, rounds: int) -> None:
        """Let the players respond to disturbed payoffs, of which a share is the objective."""

    def walk(self, slacks: Vector, patience: int, most: int) -> bool:
        """Whether responses came to rest, before so many rounds passed without a calmer one.

        It pauses once `spent` is above ``most``, and the next call goes on from there.
        """
