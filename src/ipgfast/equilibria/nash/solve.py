"""`solve`: checks the options, and hands the game to the chosen method."""

from __future__ import annotations

from typing import Any

from ipgfast.equilibria.nash.methods import METHODS, find_nash
from ipgfast.equilibria.nash.searches import SEARCHES
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.model.checks import check_choice, check_flag
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import Result
from ipgfast.runtime.options import Callback, Options


def solve(
    game: Game,
    *,
    pure: bool = False,
    method: str = "auto",
    search: str = "auto",
    backend: str = "auto",
    eps: float | None = None,
    start: Any = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
    well_supported: bool = False,
    subroutines: Subroutines | None = None,
) -> Result:
    """Compute a Nash equilibrium, mixed if need be.

    The status is ``"equilibrium"`` only if an exact best response of every player gains at most
    ``eps``. At a limit, the result is the best profile so far. Ctrl-C raises `KeyboardInterrupt`
    as usual, with that result as the exception's ``result``.

    Parameters
    ----------
    pure
        Find a pure equilibrium, or prove that there is none, as ``best_pure(game, None)`` does.
        A game with shared constraints is always solved so. ``method``, ``search``, ``start`` and
        ``subroutines`` are then refused, and the other options are as in `best_pure`.
    method
        ``"auto"`` is the fastest. ``"sgm"`` and ``"msgm"`` follow the paper. ``"direct"`` lists
        every strategy and searches once. ``"potential"`` maximises an exact potential. ``"half"``
        builds a half-approximate equilibrium of a two-player game.
    search
        How a sampled game is solved: ``"pns"``, ``"pns-python"`` or ``"lemke"``. Under ``"sgm"``,
        ``"msgm"`` and ``"direct"``, ``"auto"`` is ``"pns"``.
    backend
        ``"highs"``, ``"gurobi"`` or ``"scip"`` answers every best response. ``"auto"`` uses an
        exact kernel where one fits, and otherwise the best solver at hand.
    eps
        The gain that a player may leave unused. ``None`` is 1e-9 of each player's payoff scale,
        or 1e-6 where SCIP bounds a nonlinear payoff, and 0 is as exact as floating point allows.
    start
        ``"alone"``, ``"social"``, ``"potential"``, ``"optimistic"``, one strategy a player, or an
        earlier result to go on from.
    time_limit, max_iterations
        Limits in seconds and in sampled games.
    seed, threads
        The same game, options and seed give the same result, whatever ``threads`` is.
    callback
        Called with a `Round` after each sampled game. Any true value that it returns stops the run.
    progress
        Whether to show a live line. ``None`` shows one on a terminal when a run takes long.
    gurobi_env
        A ``gurobipy.Env`` to use, or the licence parameters to start one with.
    well_supported
        Require every strategy played to be within ``eps`` of a best response. Regrets are then
        measured from the worst strategy played.
    subroutines
        Replacements for the paper's subroutines.

    Examples
    --------
    >>> pennies = ipgfast.games.bimatrix([[1, -1], [-1, 1]], [[-1, 1], [1, -1]])
    >>> ipgfast.solve(pennies).strategies[0].mean
    array([0.5, 0.5])
    """
    options = Options.checked(
        backend, eps, time_limit, max_iterations, seed, threads, callback, progress, gurobi_env,
        well_supported,
    )  # fmt: skip
    if pure is not False:
        check_flag(pure, "pure")
    if pure or structure_of(game).shared is not None:
        return _any_pure(game, options, method, search, start, subroutines)
    with Run(game, options) as run:
        return find_nash(run, method, search, start, subroutines)


def _any_pure(
    game: Game, options: Options, method: str, search: str, start: Any, subroutines: object
) -> Result:
    from ipgfast.equilibria.pure.routes import selection_for
    from ipgfast.equilibria.pure.selection import open_run

    check_choice(method, "method", METHODS)
    check_choice(search, "search", SEARCHES)
    for name, is_given in (
        ("method", method != "auto"),
        ("search", search != "auto"),
        ("start", start is not None),
        ("subroutines", subroutines is not None),
    ):
        if is_given:
            raise InvalidGameError(
                f"{name} is an option of the search for mixed equilibria. With pure=True, or in a "
                "game with shared constraints, call solve without it."
            )
    with open_run(game, options) as run:
        return selection_for(run, options.backend, "the search for a pure equilibrium").next()
