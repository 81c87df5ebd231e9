"""`solve`: checks the options, and hands the game to the chosen method."""

from __future__ import annotations

from typing import Any, Final

from ipgfast.equilibria.nash.auto import auto, sharpen_if_curved
from ipgfast.equilibria.nash.half import half
from ipgfast.equilibria.nash.last_resort import last_resort
from ipgfast.equilibria.nash.msgm import msgm
from ipgfast.equilibria.nash.searches import SEARCHES, Search
from ipgfast.equilibria.nash.sgm import sgm
from ipgfast.equilibria.nash.subroutines import Subroutines
from ipgfast.equilibria.run import Run
from ipgfast.equilibria.starts import initialize, read_start
from ipgfast.equilibria.verdict import NashVerdict
from ipgfast.equilibria.whole_game import sample_everything
from ipgfast.model.checks import check_choice
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.runtime.call import until_limit
from ipgfast.runtime.options import Callback, Options

METHODS: Final = ("auto", "sgm", "msgm", "direct", "potential", "half")

_PAPER = Subroutines()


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
        A game with shared constraints is always solved so.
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
    options = Options.checked(
        backend, eps, time_limit, max_iterations, seed, threads, callback, progress, gurobi_env,
        well_supported,
    )  # fmt: skip
    if pure is not False and _is_true(pure):
        return _any_pure(game, options, method, search, start, subroutines)
    with Run(game, options) as run:
        return find_nash(run, method, search, start, subroutines)


def _is_true(pure: object) -> bool:
    if pure not in (True, False):
        raise InvalidGameError(f"pure must be True or False, not {pure!r}")
    return bool(pure)


def _any_pure(
    game: Game, options: Options, method: str, search: str, start: Any, subroutines: object
) -> Result:
    from ipgfast.equilibria.pure.selection import Selection, open_run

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
        return Selection(run, options.backend, "the search for a pure equilibrium").next()


def find_nash(
    run: Run,
    method: str = "auto",
    search: str = "auto",
    start: Any = None,
    subroutines: Subroutines | None = None,
) -> Result:
    check_choice(method, "method", METHODS)
    check_choice(search, "search", SEARCHES)
    if subroutines is not None:
        _check_subroutines(subroutines, method, start)
    verdict = NashVerdict(run)

    def work() -> Result:
        status = _dispatch(run, verdict, method, search, start, subroutines)
        follows_paper = method in ("sgm", "msgm") and run.eps  # its answer is an iterate
        if run.meter.compiled.is_curved and status is Status.PRECISION_LIMIT and not follows_paper:
            sharpen_if_curved(run, verdict)
        return verdict.result(status)

    return until_limit(work, verdict.result)


def _dispatch(
    run: Run,
    verdict: NashVerdict,
    method: str,
    kind: str,
    start: Any,
    subroutines: Subroutines | None,
) -> Status:
    """Run a method to its end. Returns the status that applies if it found no equilibrium."""
    if method == "potential":
        from ipgfast.equilibria.nash.potential import solve_potential

        read_start(run, start)
        return solve_potential(run, verdict)
    subroutines = subroutines or _PAPER
    if method == "half" and len(run.problems) != 2:
        raise InvalidGameError(f"method='half' needs two players, not {len(run.problems)}")
    if subroutines.initialization is not None:
        start = subroutines.initialization(run.game)
    profile = initialize(run, start, rough=start is None and method == "auto")
    verdict.offer(profile)
    if method == "half":
        half(run, verdict, profile)
        return Status.HALF_APPROXIMATE
    default = "lemke" if method == "auto" else "pns"
    search = Search(run, default if kind == "auto" else kind, subroutines)
    if method == "direct":
        sample_everything(run)
        profile = search.any(None)
    elif start is not None and max(run.sample.sizes()) > 1:
        profile = search.any(profile)
    if method == "auto":
        auto(run, verdict, search, profile, guessing=kind == "auto")
    else:
        (msgm if method == "msgm" else sgm)(run, verdict, search, profile, subroutines)
    if not verdict.has_accepted:
        last_resort(run, verdict, search)
    return Status.PRECISION_LIMIT


def _check_subroutines(subroutines: object, method: str, start: Any) -> None:
    if not isinstance(subroutines, Subroutines):
        raise InvalidGameError(f"subroutines must be a Subroutines, not {subroutines!r}")
    if method not in ("sgm", "msgm", "direct"):
        raise InvalidGameError("subroutines apply to method 'sgm', 'msgm' or 'direct' only")
    if subroutines.initialization is not None and start is not None:
        raise InvalidGameError("give either start or an initialization subroutine, not both")
