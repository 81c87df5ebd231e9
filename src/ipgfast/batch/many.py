"""`solve_many`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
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
from ipgfast.model.outcome import Outcome
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.options import Options
from ipgfast.runtime.progress import Progress


def solve_many(
    games: Iterable[Game],
    *,
    function: Callable[..., Any] = solve,
    executor: Executor | None = None,
    **options: Any,
) -> list[Any]:
    """Solve games side by side, with the results that `solve` gives one by one.

    Ctrl-C raises `KeyboardInterrupt`, whose ``result`` is the list so far, with ``None`` for each
    game that had not ended.

    Parameters
    ----------
    function
        What to call for each game: `solve`, `best_pure`, `nearest_pure`, `best_mixed` or
        `solve_correlated`; or `pure_equilibria` or `all_equilibria`, which give a list of results a
        game.
    executor
        Any `concurrent.futures.Executor`, such as ``client.get_executor()`` of Dask. It is left
        running. The default is a local process for each core, which needs no ``__main__`` guard.
    **options
        Those of the function, for each game: ``time_limit`` is one game's. ``threads`` defaults to
        a worker's share of the cores, and to 1 on an executor. ``progress`` counts finished games.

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
    check_options(function, options)
    listed = list(games)
    workers, threads = share_cores(len(listed), None, options.get("threads"), executor is None)
    sent = {**options, "threads": threads, "progress": False}
    tasks = [partial(_solve, function, game, sent) for game in listed]
    results: list[Any] = [None] * len(listed)
    progress = Progress(options.get("progress"))

    def gather() -> list[Any]:
        with closing(progress), closing(as_finished(tasks, executor, workers, threads)) as ends:
            progress.update(f"0 of {len(listed)} games")
            for count, (index, outcome) in enumerate(ends, 1):
                results[index] = _with_game(outcome, listed[index])
                progress.update(f"{count} of {len(listed)} games")
        return results

    return until_limit(gather, lambda *_: results)


def check_options(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Refuse at once what would fail for every game."""
    if function is not solve and function not in _other_functions():
        names = ", ".join(f"ipgfast.{own.__name__}" for own in (solve, *_other_functions()))
        raise InvalidGameError(f"function must be one of {names}, not {function!r:.80}")
    known = [name for name in inspect.signature(function).parameters if name != "game"]
    for name in options:
        check_choice(name, "option", known)
    check_choice(options.get("method", "auto"), "method", METHODS)
    check_choice(options.get("search", "auto"), "search", SEARCHES)
    if not isinstance(Options.among(options).gurobi_env, Mapping | None):
        raise InvalidGameError("gurobi_env must be a dict: an Env cannot go to workers")


def _other_functions() -> tuple[Callable[..., Any], ...]:
    from ipgfast.equilibria.correlated.solve import solve_correlated
    from ipgfast.equilibria.mixed.solve import all_equilibria, best_mixed
    from ipgfast.equilibria.pure.solve import best_pure, nearest_pure, pure_equilibria

    return best_pure, nearest_pure, pure_equilibria, solve_correlated, best_mixed, all_equilibria


def _solve(function: Callable[..., Any], game: Game, options: dict[str, Any]) -> Any:
    """The game does not travel back: the caller has it, and it can be far larger than a result."""
    return _with_game(function(game, **options), None)


def _with_game(answer: Any, game: Game | None) -> Any:
    """The answer is a result, several, or an exception."""
    if isinstance(answer, Outcome):
        return answer._with_game(game)
    return answer if isinstance(answer, Exception) else [own._with_game(game) for own in answer]
