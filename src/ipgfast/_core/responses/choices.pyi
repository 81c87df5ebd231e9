from ipgfast._core.responses.kernel import Kernel
from ipgfast.model.player import Player

class Groups(Kernel):
    """The variables of each group sum to one. Those of no group are zero."""

    @staticmethod
    def of(player: Player) -> Groups | None:
        """The player's strategy set, if it is that."""

    @property
    def is_whole(self) -> bool:
        """Whether one group has every variable."""
