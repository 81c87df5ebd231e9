"""The tolerances of support enumeration. Both searches read them, so that they agree.

A strategy's *terms* are the absolute values summed to get its expected payoff. Measuring against
them makes every test independent of a player's units, and of huge payoffs that are not in play.
"""

from typing import Final

#: Payoffs that are within this share of their terms of a common value are tied. It leaves room
#: for the rounding of a linear solve, and keeps regrets under the model's ``ROUNDING``.
TIE: Final = 2.0**-46

#: A support is only ruled out by a loss of this share of the terms. It is above `TIE`, so that no
#: shortcut rejects a support that the full test would accept.
MARGIN: Final = 2.0**-45

#: A smaller probability is taken for the rounding of a zero, if the equilibrium holds without it.
NEGLIGIBLE: Final = 1e-13

#: The least probability of a forced strategy: far enough above `MARGIN` that zero can be refuted.
LEAST_FORCED: Final = 1e-10

#: HiGHS drops smaller matrix entries, so its rows, which are scaled to one, are loosened by this.
LP_SLACK: Final = 1e-9
