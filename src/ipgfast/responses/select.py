"""Chooses what answers a matrix player's best responses."""

from __future__ import annotations

from dataclasses import replace

from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.responses.base import Responder
from ipgfast.responses.native import native_responder
from ipgfast.responses.program import Program
from ipgfast.responses.solvers import Solvers


def responder_for(game: Game, p: int, solvers: Solvers, eps: float | None = None) -> Responder:
    """A named back end if there is one; otherwise a kernel that fits; otherwise a MIP solver."""
    player, label = game.players[p], game._labels[p]
    assert isinstance(player, Player)
    responder = None
    if solvers.backend == "auto" and game._family is not None:
        from ipgfast.responses.families import family_responder

        responder = family_responder(game, p, solvers)
    if solvers.backend == "auto" and responder is None:
        responder = native_responder(player, label, solvers)
    if responder is None:
        responder = solvers.open(replace(Program.of(player, label), eps=eps))
    return responder
