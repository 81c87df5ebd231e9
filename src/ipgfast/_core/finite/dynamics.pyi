from collections.abc import Sequence

from ipgfast._core.finite.pns import _Game

def best_replies(
    game: _Game, start: Sequence[int], rounds: int, tie: float
) -> list[int] | None: ...
