from collections.abc import Callable, Sequence

from ipgfast._core.regret.payoffs import CompiledPayoffs
from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.arrays import Table, Vector

class Tracer:
    """``linear`` has everyone's ``c``. A responder is a ``maximize``, for where a kernel fails."""

    #: These count for all calls so far.
    pivots: int
    responses: int
    work: int
    #: Whether a path fits in memory. One that lacks slots doubles them for the next.
    has_room: bool

    def __init__(
        self,
        payoffs: CompiledPayoffs,
        linear: Vector,
        kernels: list[Kernel | None],
        responders: Sequence[Callable[[Vector, float], tuple[Vector, float, bool]]],
        check: Callable[[], object],
    ) -> None: ...
    def average_play(self, means: Vector, steps: int, damping: float) -> Vector:
        """Move the means in place, as oracle_game.h describes, and return their average."""

    def trace(
        self, prior: Vector, max_pivots: int, stand_ins: Sequence[Table] = ()
    ) -> list[tuple[Table, Vector]] | None:
        """Each player's support and probabilities, if the path of tracing.h arrives."""
