"""Lists every strategy, so that one search of the sample solves the game."""

from __future__ import annotations

import numpy as np

from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.player import Player
from ipgfast.responses.listing import list_strategies
from ipgfast.responses.program import Program

#: Strategies of all players together. The payoff table then takes 200 MB, and a search copies it.
MAX_STRATEGIES = 5000


def sample_everything(run: Run) -> None:
    """Add every strategy to the run's sample, or refuse before any is added."""
    tables: list[Table] = []
    for p in run.oracle.players:
        tables.append(_listed(run, p, MAX_STRATEGIES - sum(map(len, tables))))
    for p, rows in enumerate(tables):
        for x in rows:
            run.deadline.check()
            run.sample.add(run.oracle.playable(p, x))


def _listed(run: Run, p: int, room: int) -> Table:
    player, label = run.game.players[p], run.game._labels[p]
    rows = player.strategies if not isinstance(player, Player) else None
    if isinstance(player, Player):
        program = Program.of(player, label)
        if not (program.integer | (program.lb == program.ub)).all():
            raise _refusal(f"{label} has continuous variables")
        rows = list_strategies(program, room, run.backend, run.deadline)
    elif rows is None:
        raise _refusal(f"{label} has no list of strategies")
    if rows is None or len(rows) > room:
        raise _refusal(
            f"{label} has too many strategies to list (the limit is {MAX_STRATEGIES} for all "
            "players together)"
        )
    return np.ascontiguousarray(rows)


def _refusal(reason: str) -> InvalidGameError:
    return InvalidGameError(
        f"method='direct' lists every strategy, but {reason}; use method='auto'"
    )
