"""Chooses what answers a matrix player's best responses."""

from __future__ import annotations

from dataclasses import replace
from typing import Final

from ipgfast.model.deadline import Deadline
from ipgfast.model.game import Game
from ipgfast.model.player import Player
from ipgfast.responses.base import Responder
from ipgfast.responses.native import native_responder
from ipgfast.responses.program import Program

SOLVERS: Final = ("highs", "gurobi", "scip")
BACKENDS: Final = ("auto", *SOLVERS)


def responder_for(
    game: Game, p: int, backend: str, deadline: Deadline, eps: float | None = None
) -> Responder:
    """A named back end if there is one; otherwise a kernel that fits; otherwise a MIP solver."""
    player, label = game.players[p], game._labels[p]
    assert isinstance(player, Player)
    responder = None
    if backend == "auto" and game._family is not None:
        from ipgfast.responses.families import family_responder

        responder = family_responder(game, p, deadline)
    if backend == "auto" and responder is None:
        responder = native_responder(player, label, deadline)
    if responder is None:
        from ipgfast.responses.solvers import open_solver

        responder = open_solver(replace(Program.of(player, label), eps=eps), backend, deadline)
    return responder
