"""`all_equilibria` and `best_mixed`: complete answers about the equilibria of a pairwise game."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

from numpy.typing import ArrayLike

from ipgfast.equilibria.mixed.best import BestSearch
from ipgfast.equilibria.mixed.listing import Listing
from ipgfast.equilibria.mixed.sides import refuse_unfit
from ipgfast.equilibria.nash.methods import find_nash
from ipgfast.equilibria.run import Run
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import Result
from ipgfast.runtime.options import Callback, Options, objective_weights


def all_equilibria(
    game: Game,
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
    """Yield every extreme Nash equilibrium of a pairwise game once, pure or mixed.

    Ties are decided in exact arithmetic. For a `Player`, mixed strategies with the same mean count
    as one, and an equilibrium is extreme in the space of means.

    Parameters
    ----------
    game
        Its players have integer variables, or a list of strategies.
    eps
        What each result is checked against. The list is of exact equilibria, whatever it is.
    time_limit
        For the whole list. The clock stands still between results.
    max_iterations, callback
        An iteration is one equilibrium, one box of the means, or a fixed amount of enumeration.
    backend, seed, threads, progress, gurobi_env
        As in `solve`.

    Returns
    -------
    Iterator of Result
        In no particular order. A result that is a corner of a continuum of equilibria has a note
        that says so. The last has a note that the list is complete. If a limit cuts the list short,
        a last result has that limit's status and no profile.

    Raises
    ------
    InvalidGameError
        For shared constraints, a term that joins three players, a continuous variable, or a player
        who has only a ``best_response`` function.

    Examples
    --------
    >>> sexes = ipgfast.games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    >>> found = list(ipgfast.all_equilibria(sexes))
    >>> sorted(round(result.welfare, 6) for result in found)
    [2.4, 5.0, 5.0]
    >>> found[-1].notes
    ('The list is complete: it has 3 extreme equilibria.',)
    """
    options = Options.among(locals())
    refuse_unfit(structure_of(game), "all_equilibria")
    results = _each(Run(game, options))
    next(results)  # bad input is refused now, and the clock stops until the first result is wanted
    return cast(Iterator[Result], results)


def _each(run: Run) -> Iterator[Result | None]:
    with run:
        listing, result = Listing(run), None
        while True:
            run.meter.close()  # its threads start again when they are needed
            with run.paused():
                yield result
            if (result := listing.next()) is None:
                return


def best_mixed(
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
    """Find the best Nash equilibrium of a pairwise game, pure or mixed.

    The strategy sets need not be small enough to list, but a proof can take very long.

    Parameters
    ----------
    game
        Its players have bounded variables, or a list of strategies.
    objective
        ``"welfare"`` for the greatest sum of payoffs, ``"worst"`` for the least, a weight for each
        player for the greatest weighted sum, or ``None`` for any, as `solve` finds it.
    eps
        The gain that a player may leave unused. A larger one admits more profiles.
    max_iterations, callback
        An iteration is one candidate, one box of the means, or a fixed amount of enumeration.
    backend, time_limit, seed, threads, progress, gurobi_env
        As in `solve`.

    Returns
    -------
    Result
        The status ``"equilibrium"`` says that the profile is one and that none is better. At a
        limit it is the best so far, if any. No equilibrium is better than ``result.bound``.

    Raises
    ------
    InvalidGameError
        For shared constraints, a term that joins three players, an unbounded variable, or a player
        who has only a ``best_response`` function.

    Examples
    --------
    >>> sexes = ipgfast.games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    >>> ipgfast.best_mixed(sexes).welfare, round(ipgfast.best_mixed(sexes, "worst").bound, 6)
    (5.0, 2.4)
    """
    options = Options.among(locals())
    refuse_unfit(structure_of(game), "best_mixed")
    with Run(game, options) as run:
        if objective is None:
            return find_nash(run)
        weights = objective_weights(objective, len(run.problems))
        run.sense = -1.0 if isinstance(objective, str) and objective == "worst" else 1.0
        return BestSearch(run, weights).result()
