"""A result of a kidney exchange game, in the terms of the programme that would carry it out."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipgfast.games._kidney.exchanges import Exchanges
from ipgfast.games._kidney.pool import Label
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Sparse, Vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.outcome import Status
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.responses.kernels.packing import PackingResponder
from ipgfast.runtime.deadline import Deadline, TimeLimitReached
from ipgfast.runtime.options import Options


@dataclass(frozen=True, eq=False, repr=False)
class KidneyReport:
    """What `kidney_report` finds. Under a mixed result, the figures are expectations."""

    status: Status
    #: The cycles that may take place. Each pair donates to the next, and the last to the first.
    #: A chain begins with its altruist, to whom nobody donates.
    cycles: tuple[tuple[Label, ...], ...]
    #: The chance of each of those cycles.
    probabilities: Vector
    #: The owners, in the order of the players and of the three vectors below.
    countries: tuple[Label, ...]
    #: How many of each country's patients receive a kidney.
    transplants: Vector
    #: The weight of those transplants: their number, unless the arcs have weights.
    payoffs: Vector
    #: The most that each country could earn from its own pairs. NaN if time ran out.
    alone: Vector
    #: The most that all could earn together from the game's cycles. NaN if time ran out.
    social_optimum: float
    notes: tuple[str, ...]

    @property
    def gains(self) -> Vector:
        """What each country earns above going alone."""
        return self.payoffs - self.alone

    @property
    def ratio(self) -> float:
        """The welfare as a share of the social optimum, and 1 if that is zero."""
        return float(self.payoffs.sum()) / self.social_optimum if self.social_optimum else 1.0

    def __repr__(self) -> str:
        names = ["country", *map(str, self.countries)]
        figures = np.column_stack([self.transplants, self.payoffs, self.alone, self.gains])
        rows = [["transplants", "payoff", "alone", "gain"]]
        rows += [[f"{figure:.6g}" for figure in row] for row in figures]
        width = max(map(len, names))
        lines = [
            f"{self.status}: {len(self.cycles)} cycles, welfare {self.payoffs.sum():.6g}, "
            f"{self.ratio:.1%} of the social optimum {self.social_optimum:.6g}"
        ]
        for name, row in zip(names, rows, strict=True):
            lines.append(name.ljust(width) + "".join(cell.rjust(13) for cell in row))
        return "\n".join([*lines, *self.notes])


def kidney_report(
    result: Result | CorrelatedResult,
    game: Game | None = None,
    *,
    backend: str = "auto",
    time_limit: float | None = None,
    gurobi_env: Any = None,
) -> KidneyReport:
    """The cycles, transplants, gains over going alone and ratio to the social optimum of a result.

    Parameters
    ----------
    game
        The game that was solved. Only a result that was read from a file needs it.
    backend, time_limit, gurobi_env
        For the optima that the result is compared with.
    """
    if not isinstance(result, Result | CorrelatedResult):
        raise InvalidGameError(f"result must be a Result, not a {type(result).__name__}")
    options = Options.among(locals())
    deadline = Deadline(options.time_limit)
    game = result.game if game is None else game
    if not isinstance(game, Game):
        raise InvalidGameError("give game=, the Game that was solved: a saved result has none")
    exchanges = Exchanges.of(game)
    pool, chances = exchanges.pool, exchanges.probabilities(result)
    chosen = np.flatnonzero(chances)
    incidence, benefits = exchanges.incidence(), exchanges.incidence(weighted=True)
    packing, weights = incidence.T, benefits.sum(axis=1)
    domestic = [(exchanges.parties == p).all(axis=1) for p in range(len(pool.countries))]
    with closing(Solvers(backend, deadline, 1, gurobi_env)) as solvers:
        *alone, optimum = (_optimum(packing, weights * kept, solvers) for kept in (*domestic, 1))
    return KidneyReport(
        status=result.status,
        cycles=tuple(tuple(pool.pairs[i] for i in exchanges.cycle(c)) for c in chosen.tolist()),
        probabilities=frozen(chances[chosen]),
        countries=tuple(pool.countries),
        transplants=frozen(np.bincount(pool.owners, (packing @ chances) * ~pool.altruists)),
        payoffs=frozen(np.bincount(pool.owners, benefits.T @ chances)),
        alone=frozen(np.array(alone)),
        social_optimum=optimum,
        notes=result.notes,
    )


def _optimum(packing: Sparse, weights: Vector, solvers: Solvers) -> float:
    try:
        solvers.deadline.check()
        return PackingResponder(packing, "the pool", solvers).maximize(weights).value
    except TimeLimitReached:
        return math.nan
