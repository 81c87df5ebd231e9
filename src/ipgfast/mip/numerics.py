"""The internal tolerances of the solver layer, and the scaling that gives them their meaning."""

from __future__ import annotations

import math
from typing import Final

import numpy as np

from ipgfast.model.arrays import Mask, Vector

#: A solver sees objective terms of about this size. Solvers prune at an absolute 1e-6 or less,
#: which is then 1e-12 of a term.
OBJECTIVE_SIZE: Final = 2.0**20

#: The same for a second try, when an LP solver has not coped with that.
CAREFUL_SIZE: Final = 2.0**8

#: An answer whose scaled terms are smaller than this is sought again at a larger scale.
LEAST_TERMS: Final = 2.0**14

#: A solver sees a gain of this share of the terms, whatever it prunes or takes for equal.
VISIBLE_GAIN: Final = 1e-9

#: The size of the terms when eps is below that. Pruning then hides less than rounding does.
FINEST_TERMS: Final = 2.0**28

#: No scaled coefficient is larger than this. Solvers read 1e15 as huge and 1e20 as infinite.
LARGEST_COEFFICIENT: Final = 2.0**46

#: Row and integrality tolerance of the MIP solvers. A loose one only relaxes the program, which we
#: notice and mend. A tighter one makes them cut off true optima, which we could not notice.
SOLVER_FEASIBILITY: Final = 1e-7

#: Row and reduced-cost tolerance of the LPs that polish a point.
LP_TOLERANCE: Final = 1e-9

#: A solver's bound may exceed a certified value by this share of its terms: a tenth of the default
#: eps, and far above the rounding of an LP solution.
GAP: Final = 1e-10

#: Differences below this share of the terms involved are rounding.
NOISE: Final = 1e-13

#: A solver's point is taken to lie on the constraints that are within this share of their terms.
NEARNESS: Final = 1e-7

#: Makes singular optimality conditions solvable. Iterative refinement removes its effect.
REGULARIZATION: Final = 1e-9

#: An eigenvalue below this share of the largest is zero.
FLATNESS: Final = 1e-12

#: A solver that reports a variable this large has met its own infinity.
HUGE: Final = 1e15


def power_of_two(size: Vector) -> Vector:
    """The nearest powers of two, by which scaling is exact. One where ``size`` is of no use."""
    usable = np.isfinite(size) & (size > 0)
    return np.exp2(np.round(np.log2(np.where(usable, size, 1.0))))


def scale_for(size: float, wanted: float = OBJECTIVE_SIZE) -> float:
    """The power of two that brings ``size`` close to ``wanted``."""
    if size <= 0:
        return 1.0
    return math.ldexp(wanted, -max(math.frexp(size)[1], -900))


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))


def finite_sizes(values: Vector) -> Vector:
    """The absolute values, with zero for those that are infinite."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def objective_step(objective: Vector, integer: Mask) -> float:
    """A number of which every value of the objective is a multiple. Zero if none is evident."""
    if objective[~integer].any() or largest(objective) > 2.0**53 or (objective % 1).any():
        return 0.0
    return float(np.gcd.reduce(objective.astype(np.int64), initial=0))
