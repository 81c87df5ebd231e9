"""`best_pure`, `pure_equilibria` and `nearest_pure`: choosing among the pure profiles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

from numpy.typing import ArrayLike

from ipgfast.equilibria.pure.routes import selection_for
from ipgfast.equilibria.pure.selection import open_run
from ipgfast.equilibria.run import Run
from ipgfast.model.checks import check_flag
from ipgfast.model.game import Game
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.runtime.options import Callback, Options


def best_pure(
    game: Game,
    objective: str | ArrayLike | None = "welfare",
    *,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> Result:
    """Find the best pure equilibrium, or prove that there is none.

    Integers need finite bounds, given or implied by the constraints. A payoff must be concave in
    the player's own continuous variables. With shared constraints, only the deviations count that
    meet those which bind the player. Polynomials, loads and tables need integer variables, and
    functions few enough profiles to list, unless SCIP can take the game.

    The status ``"equilibrium"`` says that the profile is one and that none is better, and
    ``"no_pure_equilibrium"`` that there is none. At a limit the result has the best equilibrium so
    far, if any, and ``result.bound`` says how good another could be. With continuous variables,
    "best" holds to a tolerance, and ``result.notes`` says if rounding leaves more open.

    Parameters
    ----------
    objective
        ``"welfare"`` for the greatest sum of payoffs, ``"worst"`` for the least, a weight for each
        player for the greatest weighted sum, or ``None`` for any, which is often far quicker.
    backend
        ``"auto"`` lets all the searches that fit the game take turns. A named solver certifies the
        answer, and does the exact searching in a game of integers.
    eps
        The gain that a player may leave unused. A larger one admits more profiles.
    max_iterations, callback
        An iteration is one candidate profile. The callback may run on another thread.
    time_limit, seed, threads, progress, gurobi_env
        As in `solve`.

    Examples
    --------
    >>> stag_hunt = ipgfast.games.bimatrix([[4, 0], [3, 2]], [[4, 3], [0, 2]])
    >>> ipgfast.best_pure(stag_hunt).welfare, ipgfast.best_pure(stag_hunt, "worst").welfare
    (8.0, 4.0)
    """
    with open_run(game, Options.among(locals())) as run:
        return selection_for(run, backend, "best_pure", objective).next()


def nearest_pure(
    game: Game,
    *,
    relative: bool = False,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> Result:
    """Find the pure profile whose largest regret is least.

    The status is ``"equilibrium"`` if every regret is within ``eps``, and ``"least_regret"`` if no
    pure profile has less. At a limit the result has the nearest profile so far. No pure profile has
    a largest regret below ``result.bound``. It takes the games that `best_pure` takes.

    Parameters
    ----------
    relative
        Divide each regret by the size of the payoff that the player's best response gets. The bound
        is then such a share, and ``result.regrets`` are still amounts.
    backend, eps, time_limit, max_iterations, seed, threads, callback, progress, gurobi_env
        As in `best_pure`.

    Examples
    --------
    >>> inspection = ipgfast.games.bimatrix([[3, 0], [0, 1]], [[0, 2], [4, 0]])
    >>> result = ipgfast.nearest_pure(inspection)
    >>> str(result.status), result.bound
    ('least_regret', 1.0)
    """
    options = Options.among(locals())
    check_flag(relative, "relative")
    with open_run(game, options) as run:
        return selection_for(run, backend, "nearest_pure", relative=bool(relative)).next()


def pure_equilibria(
    game: Game,
    objective: str | ArrayLike | None = "welfare",
    *,
    backend: str = "auto",
    eps: float | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    gurobi_env: Any = None,
) -> Iterator[Result]:
    """Yield every pure equilibrium once, best first. Each is computed when it is asked for.

    The arguments are those of `best_pure`. Limits apply to the whole list, and the clock stands
    still between results. If a limit cuts the list short, a last result has that limit's status.
    A choice of the integers whose equilibria include a continuum gets one result, with a note.
    """
    results = _each(open_run(game, Options.among(locals())), backend, objective)
    next(results)  # bad input is refused now, and the clock stops until the first result is wanted
    return cast(Iterator[Result], results)


def _each(run: Run, backend: str, objective: str | ArrayLike | None) -> Iterator[Result | None]:
    with run:
        selection = selection_for(run, backend, "pure_equilibria", objective, lists=True)
        result = None
        while result is None or result.status != Status.NO_PURE_EQUILIBRIUM:
            run.meter.close()  # its threads start again when they are needed
            with run.paused():
                yield result
            if result is not None and result.status != Status.EQUILIBRIUM:
                return
            result = selection.next()
