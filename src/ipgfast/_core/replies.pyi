from collections.abc import Callable, Iterable
from typing import Any

from ipgfast._core.payoffs import Strategy
from ipgfast._core.profile import Profile
from ipgfast.model.arrays import Vector

class Reply:
    """A player's answer to a profile."""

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

class Judge:
    def __init__(
        self,
        labels: tuple[str, ...],
        responders: dict[int, Any],
        completions: list[Callable[[Vector], Vector] | None],
        eps: float | None,
        well_supported: bool,
    ) -> None: ...
    def tolerance(self, scale: float) -> float:
        """The eps of a player with this payoff scale."""

    def standing(self, profile: Profile, p: int) -> tuple[float, float]:
        """The value that a matrix player's deviation has to beat, and their payoff scale."""

    def reply(
        self,
        strategy: Strategy,
        worth: tuple[float, float],
        standing: tuple[float, float],
        proven: bool,
    ) -> Reply:
        """``worth`` is what the strategy gets, and the sum of its terms' magnitudes."""

    def respond(self, profile: Profile, p: int, early: bool) -> Reply:
        """A matrix player's best response or, with ``early``, any deviation."""

    def respond_all(self, profile: Profile, players: Iterable[int], early: bool) -> list[Reply]: ...

def summarize(players: int, replies: Iterable[Reply]) -> tuple[float, bool]:
    """The largest gain, and whether every player has a best response that is no deviation."""
