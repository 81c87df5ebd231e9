from collections.abc import Callable
from typing import Any

from ipgfast.model.arrays import Table, Vector

class BoxTree:
    """A branch on boxes that can be resumed. csrc/responses/boxes/boxes.h has its contract.

    ``game`` has the arrays of an ``ipg_box_game`` under their names.
    """

    #: The work so far, in about nanoseconds.
    spent: int

    def __init__(self, game: Any, check: Callable[[], object]) -> None: ...
    @property
    def bound(self) -> float:
        """No profile that is still to come has a higher objective."""

    @property
    def left(self) -> float:
        """The share of the tree that is still open."""

    @property
    def is_exhausted(self) -> bool: ...
    def restart(self) -> None: ...
    def next(
        self,
        slacks: Vector,
        eps: float,
        ratio: float,
        threshold: float,
        passive: Table | None,
        relative: float,
        work: int,
    ) -> tuple[Vector, float] | None:
        """The next profile that may be wanted and its objective, if ``work`` finds one."""

    def respond(self, linear: Vector, target: float, work: int, best: Vector) -> bool:
        """Improve ``best``, a strategy of the only player or NaN, and say if none is better.

        It is improved even when ``check`` raises.
        """
