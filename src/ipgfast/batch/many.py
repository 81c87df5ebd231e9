"""`solve_many`."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from ipgfast.batch.schedule import as_finished, share_cores
from ipgfast.equilibria.nash.methods import METHODS
from ipgfast.equilibria.nash.searches import SEARCHES
from ipgfast.equilibria.nash.solve import solve
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.result import Result
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.options import Options
from ipgfast.runtime.progress import Progress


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

    def gather() -> list[Any]:
        with closing(progress), closing(as_finished(tasks, executor, workers, threads)) as ends:
            progress.update(f"0 of {len(listed)} games")
            for count, (index, outcome) in enumerate(ends, 1):
                is_result = isinstance(outcome, Result)
                results[index] = outcome._with_game(listed[index]) if is_result else outcome
                progress.update(f"{count} of {len(listed)} games")
        return results

    return until_limit(gather, lambda *_: results)


def check_options(options: dict[str, Any]) -> None:
    """Refuse at once what would fail for every game."""
    known = [name for name in inspect.signature(solve).parameters if name != "game"]
    for name in options:
        check_choice(name, "option", known)
    check_choice(options.get("method", "auto"), "method", METHODS)
    check_choice(options.get("search", "auto"), "search", SEARCHES)
    if not isinstance(Options.among(options).gurobi_env, Mapping | None):
        raise InvalidGameError("gurobi_env must be a dict: an Env cannot go to workers")


def _solve(game: Game, options: dict[str, Any]) -> Result:
    """The game does not travel back: the caller has it, and it can be far larger than a result."""
    return solve(game, **options)._with_game(None)
