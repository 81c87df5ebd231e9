"""Names shared rows that no profile meets together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.mip.solvers import Solvers
from ipgfast.model.arrays import Indices
from ipgfast.model.errors import InfeasiblePlayerError, InfeasibleSharedError, SolverError
from ipgfast.model.shared import SharedRows
from ipgfast.runtime.deadline import TimeLimitReached

#: The most programs that are solved to shorten the list, and the most integers that they may have.
_MOST_TRIES, _MOST_INTEGERS = 40, 100
_MOST_NAMES = 12


def infeasibility(program: Program, shared: SharedRows, solvers: Solvers) -> InfeasibleSharedError:
    """The error for a joint program that has no point, though each player has a strategy."""
    suspects = np.arange(len(shared.labels))
    if len(suspects) > 1:
        with suppress(TimeLimitReached, SolverError):
            suspects = _culprits(program, suspects, solvers)
    names = [repr(shared.labels[i]) for i in suspects[:_MOST_NAMES]]
    if len(suspects) > _MOST_NAMES:
        names.append(f"{len(suspects) - _MOST_NAMES} more")
    *firsts, last = names
    rows = f"rows {', '.join(firsts)} and {last} together" if firsts else f"row {last}"
    return InfeasibleSharedError(
        f"no profile meets the shared {rows}, though each player has a feasible strategy"
    )


def _culprits(program: Program, suspects: Indices, solvers: Solvers) -> Indices:
    first = len(program.row_lower) - len(suspects)

    def conflict(whole: Program, rows: Indices) -> bool:
        kept = np.arange(len(whole.row_lower)) < first
        kept[first + rows] = True
        backend = "highs" if solvers.backend == "auto" else solvers.backend
        try:
            solvers.open(whole.only_rows(kept), backend).maximize(np.zeros(whole.size), -np.inf)
        except InfeasiblePlayerError:
            return True
        return False

    if conflict(relaxed := program.relaxation(), suspects):
        suspects = _filtered(suspects, lambda rows: conflict(relaxed, rows))
    if 0 < program.integer.sum() <= _MOST_INTEGERS:
        suspects = _filtered(suspects, lambda rows: conflict(program, rows))
    return suspects


def _filtered(suspects: Indices, conflict: Callable[[Indices], bool]) -> Indices:
    """Drop ever shorter runs of rows, as long as the others still conflict."""
    length, start = (len(suspects) + 1) // 2, 0
    for _ in range(_MOST_TRIES):
        if len(suspects) == 1 or (start >= len(suspects) and length == 1):
            break
        if start >= len(suspects) or length >= len(suspects):
            length, start = (min(length, len(suspects)) + 1) // 2, 0
        rest = np.delete(suspects, slice(start, start + length))
        suspects, start = (rest, start) if conflict(rest) else (suspects, start + length)
    return suspects
