from ipgfast.model.arrays import Table, Vector
from ipgfast.model.strategy import Rows
from ipgfast.model.structure import Problem

class Strategy:
    """A pure strategy. ``values`` must not change while it lives."""

    @property
    def player(self) -> int: ...
    @property
    def values(self) -> Vector:
        """A compact strategy makes this anew each time."""
    @property
    def fingerprint(self) -> int: ...
    #: The part of its payoff that depends on no opponent, without the constant.
    own: float
    #: Its row and column in the cache, or -1.
    slot: int
    #: Its probability in the last equilibrium, and whether it was in that one's basis.
    probability: float
    basic: bool

class CompiledPayoffs:
    """Each player's `Matrices`, for the kernels. A payoff that has none counts as zero."""

    def __init__(self, problems: tuple[Problem, ...], given: CompiledPayoffs | None = None) -> None:
        """``given`` is the game before it lost its offsets, and no scale is larger than there."""

    @property
    def players(self) -> int: ...
    @property
    def variables(self) -> int:
        """Of all players together."""
    @property
    def has_continuous(self) -> bool:
        """Whether some player's constraints allow a variable fractional values."""
    @property
    def is_curved(self) -> bool:
        """Whether such a player has a ``Q``, so that their payoff may peak between vertices."""

    def strategy(self, player: int, values: Vector) -> Strategy: ...
    def strategies(self, player: int, rows: Table | Rows) -> list[Strategy]:
        """One for each row. Compact rows stay so, unless the player has a ``Q``."""

    def rows(self, player: int, strategies: list[Strategy]) -> Table | Rows:
        """As `stack`, but read-only, and compact if any of the strategies is."""

    def stack(self, player: int, strategies: list[Strategy]) -> Table:
        """The player's strategies, a row each."""
