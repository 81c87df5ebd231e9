"""`solve`: checks the options, and hands the game to the chosen method."""

from __future__ import annotations

from typing import Any, Final

from ipgfast.algorithms.auto import auto
from ipgfast.algorithms.direct import sample_everything
from ipgfast.algorithms.half import half
from ipgfast.algorithms.initial import check_start, initialize
from ipgfast.algorithms.last_resort import last_resort
from ipgfast.algorithms.msgm import msgm
from ipgfast.algorithms.referee import Referee
from ipgfast.algorithms.run import Callback, LimitReached, Run
from ipgfast.algorithms.searches import SEARCHES, Search
from ipgfast.algorithms.sgm import sgm
from ipgfast.algorithms.subroutines import Subroutines
from ipgfast.model.deadline import TimeLimitReached
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_choice
from ipgfast.model.player import Player
from ipgfast.model.result import Result, Status

METHODS: Final = ("auto", "sgm", "msgm", "direct", "potential", "half")

_PAPER = Subroutines()


def solve(
    game: Game,
    *,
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
        and 0 is as exact as floating point allows.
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
    check_choice(method, "method", METHODS)
    check_choice(search, "search", SEARCHES)
    _check_subroutines(subroutines, method, start)
    with Run(
        game,
        backend=backend,
        eps=eps,
        time_limit=time_limit,
        max_iterations=max_iterations,
        seed=seed,
        threads=threads,
        callback=callback,
        progress=progress,
        gurobi_env=gurobi_env,
        well_supported=well_supported,
    ) as run:
        referee = Referee(run)
        try:
            status = _dispatch(run, referee, method, search, start, subroutines)
            follows_paper = method in ("sgm", "msgm") and run.eps  # its answer is an iterate
            if status is Status.PRECISION_LIMIT and not follows_paper and _has_curves(game):
                from ipgfast.algorithms.first_order import sharpen

                sharpen(run, referee)
            return referee.result(status)
        except TimeLimitReached:
            return referee.result(Status.TIME_LIMIT)
        except LimitReached as limit:
            return referee.result(limit.status)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = referee.result(Status.STOPPED, measure=False)
            raise


def _dispatch(
    run: Run,
    referee: Referee,
    method: str,
    kind: str,
    start: Any,
    subroutines: Subroutines | None,
) -> Status:
    """Run a method to its end. Returns the status that applies if it found no equilibrium."""
    if method == "potential":
        from ipgfast.algorithms.joint.potential import solve_potential

        check_start(run.game, start)
        return solve_potential(run, referee)
    subroutines = subroutines or _PAPER
    if method == "half" and len(run.game.players) != 2:
        raise InvalidGameError(f"method='half' needs two players, not {len(run.game.players)}")
    if subroutines.initialization is not None:
        start = subroutines.initialization(run.given)
    profile = initialize(run, start)
    referee.offer(profile)
    if method == "half":
        half(run, referee, profile)
        return Status.HALF_APPROXIMATE
    default = "lemke" if method == "auto" else "pns"
    search = Search(run, default if kind == "auto" else kind, subroutines)
    if method == "direct":
        sample_everything(run)
        profile = search.any(None)
    elif max(run.sample.sizes) > 1:
        profile = search.any(profile)
    if method == "auto":
        auto(run, referee, search, profile, guessing=kind == "auto")
    else:
        (msgm if method == "msgm" else sgm)(run, referee, search, profile, subroutines)
    if not referee.has_accepted:
        last_resort(run, referee, search)
    return Status.PRECISION_LIMIT


def _has_curves(game: Game) -> bool:
    """Whether some payoff may peak between the vertices of a player's continuous variables."""
    return any(
        isinstance(p, Player) and p.Q is not None and not p.integrality.all() for p in game.players
    )


def _check_subroutines(subroutines: Subroutines | None, method: str, start: Any) -> None:
    if subroutines is None:
        return
    if not isinstance(subroutines, Subroutines):
        raise InvalidGameError(f"subroutines must be a Subroutines, not {subroutines!r}")
    if method not in ("sgm", "msgm", "direct"):
        raise InvalidGameError("subroutines apply to method 'sgm', 'msgm' or 'direct' only")
    if subroutines.initialization is not None and start is not None:
        raise InvalidGameError("give either start or an initialization subroutine, not both")
