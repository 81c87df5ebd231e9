"""The tolerances that decide what a result claims, each with its reason."""

from typing import Final

#: ``eps=None`` is this share of the player's payoff scale, so that units do not matter.
RELATIVE_EPS: Final = 1e-9

#: The same for a player whose responses SCIP bounds by spatial branching.
SCIP_EPS: Final = 1e-6

#: Such a bound may be too low by this share of the scale, so no smaller regret is certified.
SCIP_ERROR: Final = 1e-7

#: No regret is told from zero below this share of the terms that were summed to get it. It is 512
#: units in the last place: a regret sums many terms, with probabilities from a linear solve.
ROUNDING: Final = 2.0**-43

#: A row or bound may be exceeded by this share of its own terms. Data such as 0.1 + 0.2 <= 0.3
#: must pass, and a solver's 1e-6 of slack must not.
FEASIBILITY: Final = 1e-9

#: A bound on whole numbers may miss one by this share of itself: 0.57 * 1e8 allows 57,000,000.
LAST_PLACES: Final = 2.0**-50

#: A given strategy's integer variable may be this far from a whole number: what solvers return.
INTEGRALITY: Final = 1e-6

#: Given probabilities may miss a sum of one by this much, so that printed ones can be typed in.
PROBABILITY_SUM: Final = 1e-6
