import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices, Sparse, Vector
from ipgfast.model.player import Player

class Inequalities:
    """``signs * (matrix @ x)[sources] <= sides``: one for each finite side of a row that binds."""

    #: In rising order, with a row's upper side before its lower one.
    sources: Indices
    signs: Vector
    sides: Vector

    def __init__(
        self,
        matrix: Sparse,
        lower: Vector,
        upper: Vector,
        binds: NDArray[np.uint8],
        first: int,
        stop: int,
    ) -> None:
        """The matrix is canonical, and the player's columns go from ``first`` to ``stop``."""

    def room(self, point: Vector) -> Vector:
        """The sides, less what the other players' part of a joint point takes."""

    def used(self, strategy: Vector) -> Vector:
        """What a strategy of the player takes."""

class Limits:
    """A strategy set beside one point: the player's own rows, these bounds, and further rows."""

    lb: Vector
    ub: Vector
    #: That of each inequality, or infinity if the bounds imply it. ``None`` if they imply all.
    room: Vector | None
    #: Whether it is the player's own set, but for variables that can always be lowered to zero.
    is_own: bool
    #: Zero for those of them that must be zero, and one for the rest. ``None`` if none must.
    kept: Vector | None

class Narrower:
    """Adds the inequalities to a player's constraints: as bounds where it can, else as rows."""

    def __init__(self, rows: Inequalities, player: Player, picks_one: bool) -> None:
        """``picks_one`` says that the strategies are unit vectors, so every row comes to bounds."""

    def limits(self, given: Vector) -> Limits | None:
        """For this room. ``None`` if that evidently leaves no strategy."""
