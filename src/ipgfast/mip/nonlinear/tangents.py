"""Lines that lie above a function of one variable.

SCIP bounds each addend by itself. Near a peak of a sum of convex and concave ones, it then has to
branch finely on every variable at once. The tangent at that peak closes the gap at a stroke.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Vector
from ipgfast.model.formulas.derivatives import derivative
from ipgfast.model.formulas.nodes import Node, substituted, total, variable
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.formulas.tape import Tape

#: The curvature is bounded on so many cells of a range. Lines are drawn at some of their ends.
_CELLS, _STRIDE = 48, 6


def separated(objective: Node, program: Program) -> tuple[dict[int, Node], Node]:
    """The sums of curved addends that have one bounded continuous variable, and the other ones."""
    groups: dict[int | None, list[tuple[float, Node]]] = defaultdict(list)
    for weight, addend in objective.addends:
        if addend.degree > 1:
            (_, j), *others = addend.variables
            is_lone = not others and program.is_continuous[j] and program.reach[j] < np.inf
            groups[j if is_lone else None].append((weight, addend))
    lone = {j: total(own) for j, own in groups.items() if j is not None and len(own) > 1}
    return lone, total(addend for j, own in groups.items() if j not in lone for addend in own)


def lines_above(node: Node, low: float, high: float, peak: float) -> Iterator[tuple[float, float]]:
    """Slopes and intercepts. Each is a tangent, at the peak or elsewhere, raised if need be."""
    function = substituted(node, lambda _: variable(0, 0))
    if (slope := derivative(function, (0, 0))) is None or (
        bend := derivative(slope, (0, 0))
    ) is None:
        return
    ends = np.unique(np.append(low + (high - low) * np.linspace(0, 1, _CELLS + 1) ** 2, peak))
    values, slopes = np.broadcast_arrays(*Tape([function, slope]).values([ends[:, None]]), ends)[:2]
    least, most = np.array([_range(bend, cell) for cell in pairwise(ends)]).T
    #: How far the function can rise above its chord on each cell.
    bulges: Vector = np.maximum(-least, 0) * np.diff(ends) ** 2 / 8
    #: Two ends have the same number if the function is concave all the way between them.
    runs = np.append(0, np.cumsum(most > 0))
    for i in sorted({*range(0, len(ends), _STRIDE), int(ends.searchsorted(peak))}):
        with np.errstate(all="ignore"):
            excess = values - values[i] - slopes[i] * (ends - ends[i])
            rises = np.maximum(excess[:-1], excess[1:]) + bulges
        rise = rises[(runs[:-1] != runs[i]) | (runs[1:] != runs[i])].max(initial=0.0)
        if np.isfinite([rise, values[i], slopes[i]]).all():
            yield float(slopes[i]), float(values[i] - slopes[i] * ends[i] + rise)


def _range(node: Node, cell: tuple[float, float]) -> tuple[float, float]:
    return Ranges(lambda _: cell)[node]
