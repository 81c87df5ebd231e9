from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.player import Player

class Groups(Kernel):
    """The variables of each group sum to one. Those of no group are zero."""

    @staticmethod
    def of(player: Player) -> Groups | None:
        """What the player's equations and bounds say, if it is that. There is an equation."""

    @property
    def is_whole(self) -> bool:
        """Whether one group has every variable."""
