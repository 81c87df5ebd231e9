"""Lists every strategy, so that one search of the sample solves the game."""

from __future__ import annotations

import numpy as np

from ipgfast.equilibria.run import Run
from ipgfast.mip.program import Program
from ipgfast.model.arrays import Table
from ipgfast.model.errors import InvalidGameError
from ipgfast.responses.listing import list_strategies

#: Strategies of all players together. The payoff table then takes 200 MB, and a search copies it.
MAX_STRATEGIES = 5000


def sample_everything(
    run: Run,
    asked: str = "method='direct'",
    instead: str = "method='auto'",
    *,
    as_listed: bool = False,
) -> None:
    """Add every strategy to the run's sample, or refuse before any is added.

    A refusal names the option that ``asked`` for the list, and one to use ``instead``. In a game
    that asks for maximal strategies, the others are added only ``as_listed``.
    """
    prepare = run.meter.strategy if as_listed else run.meter.playable
    tables: list[Table] = []
    for p in run.meter.players:
        rows = _listed(run, p, MAX_STRATEGIES - sum(map(len, tables)))
        if isinstance(rows, str):
            raise InvalidGameError(f"{asked} lists every strategy, but {rows}; use {instead}")
        tables.append(rows)
    for p, rows in enumerate(tables):
        for x in rows:
            run.deadline.check()
            run.sample.add(prepare(p, x))


def _listed(run: Run, p: int, room: int) -> Table | str:
    """The strategies of player p, or why they cannot be listed."""
    problem = run.problems[p]
    label, rows = problem.label, problem.listed
    if problem.relaxed is not None:
        program = Program.of(problem.relaxed, label)
        if not (program.integer | (program.lb == program.ub)).all():
            return f"{label} has continuous variables"
        rows = list_strategies(program, room, run.solvers)
    elif rows is None:
        return f"{label} has no list of strategies"
    if rows is None or len(rows) > room:
        return (
            f"{label} has too many strategies to list (the limit is {MAX_STRATEGIES} for all "
            "players together)"
        )
    return np.ascontiguousarray(problem.admitted(rows))
