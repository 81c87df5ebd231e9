"""Best responses that rest on what a family of games knows of itself."""

from __future__ import annotations

from collections.abc import Sequence

from ipgfast.model.arrays import Vector
from ipgfast.model.deadline import Deadline
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.responses.base import Responder
from ipgfast.responses.lot_sizing import lot_sizing_responder


def family_responder(game: Game, p: int, deadline: Deadline) -> Responder | None:
    family, player = game._family, game.players[p]
    assert family is not None and isinstance(player, Player)
    if family.name == "lot_sizing":
        return lot_sizing_responder(player, family.parameters["slopes"], deadline)
    return None


def family_optimum(game: Game, weights: Sequence[float], deadline: Deadline) -> list[Vector] | None:
    """The profile that maximises a weighted sum of the payoffs, if the family has a short cut."""
    return None
