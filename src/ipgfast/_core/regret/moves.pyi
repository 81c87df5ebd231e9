from collections.abc import Iterable
from typing import Any

from ipgfast._core.regret.payoffs import Strategy
from ipgfast._core.regret.profile import Profile
from ipgfast._core.responses.knapsack import Knapsack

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
    """Works out a `Move`'s gain, and the eps that it is held to."""

    def __init__(self, labels: list[str], eps: float | None, well_supported: bool) -> None: ...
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

    def measure(self, profile: Profile, strategy: Strategy, proven: bool) -> Move:
        """The same for a payoff of matrices."""

    def by_knapsacks(
        self, profile: Profile, players: Iterable[int], kernels: list[Knapsack | None], early: bool
    ) -> list[Any]:
        """For each player, a best response or, with ``early``, any deviation; or else ``None``."""

def summarize(players: int, moves: Iterable[Move]) -> tuple[float, bool]:
    """The largest gain, and whether every player has a best response that is no deviation."""
