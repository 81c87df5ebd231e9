"""What every solver adapter offers: one long-lived model, and the solver's answers as it gave them.

Nothing that an engine says is trusted. `CheckedSolver` turns it into a response.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeAlias

from ipgfast.model.arrays import Sparse, Table, Vector, to_dense
from ipgfast.model.errors import SolverError

Bounds: TypeAlias = tuple[Vector, Vector]

#: The largest limit on nodes that every solver takes.
ALL_NODES = 2**31 - 1


class Ending(Enum):
    OPTIMAL = auto()
    #: It has a point that is better than the target.
    TARGET = auto()
    INFEASIBLE = auto()
    #: Or infeasible: solvers do not always tell the two apart.
    UNBOUNDED = auto()
    #: Interrupted, or out of time.
    STOPPED = auto()
    #: It has searched the nodes that it was given, and can go on.
    PAUSED = auto()
    #: Anything else. It says nothing about the program.
    UNKNOWN = auto()


class Task(NamedTuple):
    """Maximise ``objective·x − ½ xᵀQx`` within ``bounds``."""

    objective: Vector
    #: The solver sees the objective times this, which sets what its tolerances mean. With zero,
    #: any feasible point is optimal.
    scale: float
    bounds: Bounds
    target: float = math.inf
    hint: Vector | None = None
    #: Whether differences near the rounding of the objective matter.
    fine: bool = False
    #: Whether to do without presolve and cuts, which are where solvers most often go wrong.
    careful: bool = False
    #: Whether LPs take so many pivots to solve again that strong branching does not pay.
    degenerate: bool = False


class SolverReport(NamedTuple):
    """What a solver says of a task, unchecked."""

    ending: Ending
    #: The best point found, feasible within the solver's own tolerances.
    point: Vector | None = None
    #: The solver holds that no point is better than this, in the task's units.
    bound: float = math.inf
    #: The solver's own word for the ending.
    detail: str = ""


class Cuts(NamedTuple):
    """The constraints ``rows @ x >= lower``."""

    rows: Table | Sparse
    lower: Vector

    def entries(self) -> Iterator[tuple[list[int], list[float], float]]:
        """The columns, coefficients and side of each cut."""
        for row, lower in zip(to_dense(self.rows), self.lower.tolist(), strict=True):
            columns = row.nonzero()[0]
            yield columns.tolist(), row[columns].tolist(), lower


#: Takes a point and whether it is integral, and returns valid cuts that it violates, if any. An
#: integral point for which there is none is accepted. It may raise, which ends the solve.
Separator: TypeAlias = Callable[[Vector, bool], Cuts | None]


class Unavailable(SolverError):
    """The solver is not installed, or is not made for this kind of program."""


class LicenceError(Unavailable):
    """The solver is installed, but its licence does not cover this model."""


class Engine(Protocol):
    """Its methods are called within a job of the `SolverThread` that it was built with."""

    def solve(self, task: Task) -> SolverReport: ...


class Effort(NamedTuple):
    nodes: int = 0
    pivots: int = 0


class CuttingEngine(Engine, Protocol):
    #: The bound that `solve_lazily` had reached when it ended, by an exception or otherwise.
    last_bound: float
    #: What that call did.
    last_effort: Effort

    def solve_lazily(
        self,
        task: Task,
        separate: Separator | None,
        nodes: int = ALL_NODES,
        cutoff: float = -math.inf,
    ) -> SolverReport:
        """Search a linear MIP with further constraints, which only ``separate`` knows.

        It pauses after about so many nodes. The next call then goes on from there, unless cuts were
        added in between. Points that are no better than ``cutoff`` may be treated as infeasible,
        and the bound says nothing of them. From call to call within a search it can only rise.
        """
        ...

    def add_cuts(self, cuts: Cuts) -> None: ...

    def drop_cuts(self) -> None:
        """Remove every row that `add_cuts` added."""
        ...


class Shield:
    """Keeps an exception out of a solver's callback, where it would be printed or lost."""

    def __init__(self, separate: Separator, interrupt: Callable[[], object]) -> None:
        self._separate, self._interrupt = separate, interrupt
        self.error: BaseException | None = None

    def __call__(self, point: Vector, integral: bool) -> Cuts | None:
        if self.error is None:
            try:
                return self._separate(point, integral)
            except BaseException as error:
                self.error = error
        self._interrupt()
        return None

    def finish(self) -> None:
        """Raise what was kept, once the solver has returned."""
        if self.error is not None:
            raise self.error


def unscaled(bound: float, task: Task) -> float:
    return bound / task.scale if task.scale else math.inf
