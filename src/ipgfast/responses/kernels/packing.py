"""Set packing: binary variables, of which each row allows at most one."""

from __future__ import annotations

import math
from typing import Final

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ipgfast._core.responses.packing import pack, select_columns
from ipgfast.mip.numerics import objective_step
from ipgfast.mip.program import Program
from ipgfast.mip.response import Response
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Indices, Matrix, Vector, to_sparse
from ipgfast.runtime.deadline import TimeLimitReached

#: The kernel keeps a dense inverse. With more rows than this, a solver's sparse one is faster.
_MOST_ROWS: Final = 1000
#: A search that needs more pivots a row than this needs cuts, which a solver has.
_PIVOTS_PER_ROW: Final = 300
#: The kernel's bound may exceed a proven value by this share of it: the rounding of its duals.
_GAP: Final = 1e-12


def by_column(rows: Matrix) -> tuple[NDArray[np.int32], NDArray[np.int32], int]:
    """A matrix as the kernels read it: the columns' starts, their rows, and the row count."""
    columns = to_sparse(rows).tocsc()
    return (
        np.asarray(columns.indptr, np.int32),
        np.asarray(columns.indices, np.int32),
        rows.shape[0],
    )


class PackingResponder:
    """Exact for a matrix of zeros and ones without an empty column.

    Only columns of positive profit matter. In a kidney exchange those are few, since most cycles
    cross a border and have no taker there. The kernel hands a solver what it cannot settle, and a
    named ``backend`` gets everything.
    """

    name = "packing"

    def __init__(self, rows: Matrix, label: str, solvers: Solvers) -> None:
        self._columns = by_column(rows)
        self._label, self._solvers = label, solvers

    def maximize(
        self, objective: Vector, target: float = math.inf, hint: Vector | None = None
    ) -> Response:
        x, undecided = np.zeros(len(objective)), np.flatnonzero(objective > 0)
        try:
            if len(undecided) and self._solvers.backend == "auto":
                undecided = self._search(objective, undecided, x)
            proven = not len(undecided)
            if not proven and objective @ x <= target:
                proven = self._ask_solver(objective, undecided, x, target)
        except TimeLimitReached:
            raise TimeLimitReached(x) from None
        return Response(x, float(objective @ x), proven)

    def _search(self, objective: Vector, columns: Indices, x: Vector) -> Indices:
        """Put the kernel's best packing in ``x``, and return the columns still in question."""
        starts, members, rows = select_columns(*self._columns, columns)
        if rows > _MOST_ROWS:
            return columns
        profits, found = objective[columns], np.zeros(len(columns))
        step = objective_step(profits, np.ones(len(columns), dtype=bool))
        limit, check = _PIVOTS_PER_ROW * rows, self._solvers.deadline.check
        try:
            kept = pack(starts, members, rows, profits, found, step, _GAP, limit, check)
        finally:
            x[columns] = found
        return columns[:0] if kept is None else columns[kept]

    def _ask_solver(self, objective: Vector, columns: Indices, x: Vector, target: float) -> bool:
        """Improve ``x`` within those columns, and say whether it is then proven optimal."""
        starts, members, count = select_columns(*self._columns, columns)
        rows = sparse.csc_array((np.ones(len(members)), members, starts), (count, len(columns)))
        sides, ones = (np.full(count, -math.inf), np.ones(count)), np.ones(len(columns))
        program = Program(self._label, rows.tocsr(), *sides, 0 * ones, ones, ones > 0)
        solver = self._solvers.open(program)
        try:
            x[columns], _, proven = solver.maximize(objective[columns], target, x[columns])
        except TimeLimitReached as limit:
            if limit.incumbent is not None:
                x[columns] = limit.incumbent
            raise
        return proven
