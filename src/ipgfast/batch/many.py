"""`solve_many`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from ipgfast.algorithms.progress import Progress
from ipgfast.algorithms.searches import SEARCHES
from ipgfast.algorithms.solve import METHODS, solve
from ipgfast.batch.schedule import as_finished, share_cores
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_amount, check_choice, check_count
from ipgfast.model.result import Result
from ipgfast.responses.licences import check_environment
from ipgfast.responses.solvers import BACKENDS


def solve_many(
    games: Iterable[Game], *, executor: Executor | None = None, **options: Any
) -> list[Result | Exception]:
    """Solve games side by side, with the results that `solve` gives one by one.

    Ctrl-C raises `KeyboardInterrupt`, whose ``result`` is the list so far, with ``None`` for each
    game that had not ended.

    Parameters
    ----------
    executor
        Any `concurrent.futures.Executor`, such as ``client.get_executor()`` of Dask. It is left
        running. The default is a local process for each core, which needs no ``__main__`` guard.
    **options
        Those of `solve`, for each game: ``time_limit`` is one game's. ``threads`` defaults to a
        worker's share of the cores, and to 1 on an executor. ``progress`` counts finished games.

    Returns
    -------
    list
        The results in the order of the games. A game that failed has its exception in its place.

    Examples
    --------
    >>> games = [ipgfast.games.random_knapsack(2, 20, seed=seed) for seed in range(3)]
    >>> [str(result.status) for result in ipgfast.solve_many(games)]
    ['equilibrium', 'equilibrium', 'equilibrium']
    """
    if not isinstance(games, Iterable) or isinstance(games, str | Mapping):
        raise InvalidGameError(f"games must be a list of games, not {games!r:.80}")
    if executor is not None and not isinstance(executor, Executor):
        hint = ": pass client.get_executor()" if hasattr(executor, "get_executor") else ""
        raise InvalidGameError(f"executor must be a concurrent.futures.Executor{hint}")
    check_options(options)
    listed = list(games)
    workers, threads = share_cores(len(listed), None, options.get("threads"), executor is None)
    sent = {**options, "threads": threads, "progress": False}
    tasks = [partial(_solve, game, sent) for game in listed]
    results: list[Any] = [None] * len(listed)
    progress = Progress(options.get("progress"))
    try:
        with closing(progress), closing(as_finished(tasks, executor, workers, threads)) as ends:
            progress.update(f"0 of {len(listed)} games")
            for count, (index, outcome) in enumerate(ends, 1):
                is_result = isinstance(outcome, Result)
                results[index] = replace(outcome, game=listed[index]) if is_result else outcome
                progress.update(f"{count} of {len(listed)} games")
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = results
        raise
    return results


def check_options(options: dict[str, Any]) -> None:
    """Refuse at once what would fail for every game."""
    known = [name for name in inspect.signature(solve).parameters if name != "game"]
    choices = {"method": METHODS, "search": SEARCHES, "backend": BACKENDS}
    for name, value in options.items():
        check_choice(name, "option", known)
        if name in choices:
            check_choice(value, name, choices[name])
        elif name == "gurobi_env":
            check_environment(value)
            if not isinstance(value, Mapping | None):
                raise InvalidGameError("gurobi_env must be a dict: an Env cannot go to workers")
        elif name == "seed":
            check_count(value, name, 0)
        elif name in ("eps", "time_limit") and value is not None:
            check_amount(value, name)
        elif name in ("max_iterations", "threads") and value is not None:
            check_count(value, name, 1)


def _solve(game: Game, options: dict[str, Any]) -> Result:
    """The game does not travel back: the caller has it, and it can be far larger than a result."""
    return replace(solve(game, **options), game=None)
