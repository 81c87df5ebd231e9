from collections.abc import Callable, Collection, Sequence
from typing import Any

from ipgfast._core.poll import Stopwatch
from ipgfast._core.regret.payoffs import CompiledPayoffs, Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.structure import Problem
from ipgfast.model.terms.payoff import Payoff

class Move:
    """A strategy that one player could turn to, and what it gains against a profile."""

    @property
    def strategy(self) -> Strategy: ...
    @property
    def gain(self) -> float:
        """What it gains over the player's part in the profile. Never negative."""
    @property
    def eps(self) -> float:
        """The gain that the player may leave unused."""
    @property
    def proven(self) -> bool:
        """Whether it is a best response, which makes the gain the player's regret."""
    @property
    def deviates(self) -> bool:
        """Whether the gain is above eps."""

class MoveMeter:
    """The compiled part of `RegretMeter`: a `Move`'s gain, and the eps that it is held to."""

    #: What answers each player: at first, the `kernels`.
    _named: list[Any]

    def __init__(
        self,
        problems: tuple[Problem, ...],
        given: tuple[Problem, ...],
        eps: float | None,
        well_supported: bool,
    ) -> None:
        """``given`` are the problems before they lost their offsets."""

    @property
    def compiled(self) -> CompiledPayoffs: ...
    @property
    def kernels(self) -> list[Kernel | None]:
        """Who answers each player without a responder, if anyone."""
    @property
    def backends(self) -> tuple[str, ...]: ...
    @property
    def players(self) -> range: ...
    @property
    def responding(self) -> Stopwatch: ...
    @property
    def well_supported(self) -> bool: ...
    @property
    def _problems(self) -> tuple[Problem, ...]: ...
    @property
    def _incomplete(self) -> list[Payoff]:
        """The given payoffs of which `Profile.given_values` leaves something out."""

    def _find_kernels(self, max_states: int, check: Callable[[], object]) -> bool:
        """Give one to each linear player whose constraints fit it. Says whether all have one."""

    def tolerance(self, scale: float) -> float:
        """The eps of a player with this payoff scale."""

    def standing(self, profile: Profile, p: int) -> tuple[float, float]:
        """The value that a matrix player's deviation has to beat, and their payoff scale."""

    def move(
        self,
        strategy: Strategy,
        worth: tuple[float, float],
        standing: tuple[float, float],
        proven: bool,
    ) -> Move:
        """``worth`` is what the strategy gets, and the sum of its terms' magnitudes."""

    def measure(self, profile: Profile, strategy: Strategy, proven: bool = False) -> Move:
        """The same for a payoff of matrices."""

    def respond_all(
        self, profile: Profile, early: bool = False, players: Sequence[int] | None = None
    ) -> list[Move]:
        """The best responses of the given players, or of all, in that order.

        With ``early``, any deviation will do. If the kernels leave a gap, `_respond_rest` answers.
        """

    def deviations(self, profile: Profile) -> list[Move]:
        """A move of every player, which deviates or is a best response."""

    def alone_by_kernels(self) -> list[Strategy]:
        """Best strategies against no opponent, up to the first player whose kernel proves none."""

    def _respond_rest(
        self, profile: Profile, early: bool, asked: Sequence[int], moves: list[Move | None]
    ) -> list[Move]: ...

def summarize(players: int, moves: Collection[Move]) -> tuple[float, bool]:
    """The largest gain, and whether every player has a best response that is no deviation."""
