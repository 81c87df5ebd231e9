from collections.abc import Sequence
from typing import Any

from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.model.result import Result

class RoundVerdict:
    """The compiled part of `NashVerdict`."""

    _run: Any

    def __init__(self, run: Any) -> None: ...
    @property
    def best(self) -> tuple[Profile, Sequence[Move]] | None:
        """The profile of least regret, with its moves."""
    @property
    def last(self) -> tuple[Profile, Sequence[Move]] | None:
        """The latest profile, with its moves."""
    @property
    def has_accepted(self) -> bool: ...
    def offer(self, profile: Profile) -> None:
        """Note a profile that has not been examined yet, in case a limit comes first."""

    def accepts(self, profile: Profile, moves: Sequence[Move], *, last: bool = False) -> bool:
        """End a round: say whether the moves certify the profile, or raise a limit."""

    def grows(self, profile: Profile, moves: Sequence[Move]) -> bool:
        """End a round, and say whether a deviation has joined the sample."""

    def prefers(self, profile: Profile, moves: Sequence[Move]) -> bool:
        """Take a profile in place of the best, without a round, if the moves certify it."""

    def _accepted_result(self, fields: dict[str, Any]) -> Result:
        """The profile that has been accepted, with the fields of `Run.outcome`, which it takes."""
