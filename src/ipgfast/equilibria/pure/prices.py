"""The prices of stability and of anarchy, over pure equilibria."""

from __future__ import annotations

import math
import time
from typing import Any, Self

from ipgfast.equilibria.pure.solve import best_pure
from ipgfast.equilibria.social import SocialOptimum, social_optimum
from ipgfast.model.game import Game
from ipgfast.model.outcome import Status
from ipgfast.model.result import Result
from ipgfast.model.tolerances import ROUNDING


class Price(float):
    """How many times better the social optimum is than an equilibrium: a float, at least 1.

    With positive welfares it is the optimum's over the equilibrium's. With negative ones, which
    are costs, it is the equilibrium's over the optimum's. It is 1 if they are equal, and otherwise
    infinite if either is zero or their signs differ. It is NaN if there is no pure equilibrium or
    a limit was reached.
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


def price_of_stability(game: Game, **options: Any) -> Price:
    """The social optimum against the best pure equilibrium. See `Price` for the meaning.

    It takes the options of `best_pure`, and ``time_limit`` covers both searches.
    """
    return _price(game, "welfare", options)


def price_of_anarchy(game: Game, **options: Any) -> Price:
    """The social optimum against the worst pure equilibrium. See `Price` for the meaning.

    It takes the options of `best_pure`, and ``time_limit`` covers both searches.
    """
    return _price(game, "worst", options)


def _price(game: Game, objective: str, options: dict[str, Any]) -> Price:
    started = time.perf_counter()
    equilibrium = best_pure(game, objective, **options)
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
