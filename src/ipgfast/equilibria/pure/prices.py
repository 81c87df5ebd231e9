"""The prices of stability and of anarchy."""

from __future__ import annotations

import math
import time
from typing import Any, Self

from ipgfast.equilibria.mixed.solve import best_mixed
from ipgfast.equilibria.pure.solve import best_pure
from ipgfast.equilibria.social import SocialOptimum, social_optimum
from ipgfast.model.checks import check_flag
from ipgfast.model.game import Game
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.tolerances import ROUNDING


class Price(float):
    """How many times better the social optimum is than an equilibrium: a float, at least 1.

    With positive welfares it is the optimum's over the equilibrium's. With negative ones, which
    are costs, it is the equilibrium's over the optimum's. It is 1 if they are equal, and otherwise
    infinite if either is zero or their signs differ. It is NaN if a limit was reached, or if it is
    over pure equilibria and there is none.
    """

    optimum: SocialOptimum
    equilibrium: Result

    def __new__(cls, optimum: SocialOptimum, equilibrium: Result) -> Self:
        is_known = optimum.status == "optimal" and equilibrium.status == Status.EQUILIBRIUM
        price = super().__new__(cls, _ratio(optimum, equilibrium) if is_known else math.nan)
        price.optimum, price.equilibrium = optimum, equilibrium
        return price

    def __reduce__(self) -> tuple[Any, ...]:
        return Price, (self.optimum, self.equilibrium)


def price_of_stability(game: Game, *, mixed: bool = False, **options: Any) -> Price:
    """The social optimum against the best equilibrium.

    Parameters
    ----------
    mixed
        Range over all Nash equilibria, as `best_mixed` does, and not over the pure ones alone.
    **options
        Those of `best_pure`. ``time_limit`` covers both searches.

    Returns
    -------
    Price
        A float, with the two sides attached.

    Examples
    --------
    >>> dilemma = ipgfast.games.bimatrix([[3, 0], [5, 1]], [[3, 5], [0, 1]])
    >>> float(ipgfast.price_of_stability(dilemma))
    3.0
    """
    return _price(game, "welfare", mixed, options)


def price_of_anarchy(game: Game, *, mixed: bool = False, **options: Any) -> Price:
    """The social optimum against the worst equilibrium.

    Parameters
    ----------
    mixed
        Range over all Nash equilibria, as `best_mixed` does, and not over the pure ones alone.
    **options
        Those of `best_pure`. ``time_limit`` covers both searches.

    Returns
    -------
    Price
        A float, with the two sides attached.

    Examples
    --------
    >>> sexes = ipgfast.games.bimatrix([[3, 0], [0, 2]], [[2, 0], [0, 3]])
    >>> [round(ipgfast.price_of_anarchy(sexes, mixed=mixed), 3) for mixed in (False, True)]
    [1.0, 2.083]
    """
    return _price(game, "worst", mixed, options)


def _price(game: Game, objective: str, mixed: bool, options: dict[str, Any]) -> Price:
    check_flag(mixed, "mixed")
    started = time.perf_counter()
    equilibrium = (best_mixed if mixed else best_pure)(game, objective, **options)
    left = options.get("time_limit")
    if left is not None:
        left = max(left - (time.perf_counter() - started), 0.0)
    shared = {name: options[name] for name in ("backend", "gurobi_env") if name in options}
    return Price(social_optimum(game, time_limit=left, **shared), equilibrium)


def _ratio(optimum: SocialOptimum, equilibrium: Result) -> float:
    # Payoffs that cancel leave rounding behind, which must not count as a welfare.
    best, reached = (
        0.0 if abs(outcome.welfare) <= ROUNDING * abs(outcome.payoffs).sum() else outcome.welfare
        for outcome in (optimum, equilibrium)
    )
    if best <= reached:
        return 1.0
    if reached > 0:
        return best / reached
    return reached / best if best < 0 else math.inf
