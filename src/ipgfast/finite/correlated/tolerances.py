"""The tolerances of the correlated LP, whose rows and objective are scaled to about one.

None of them decides what a result claims: best responses do that.
"""

from typing import Final

#: What HiGHS may violate a row or a reduced cost by. Its default is 1e-7.
LP_TOLERANCE: Final = 1e-9

#: A step of refinement magnifies the LP by this, which takes its tolerance down to rounding.
MAGNIFICATION: Final = 2.0**20

#: A profile enters the LP if it improves the objective at this rate.
IMPROVEMENT: Final = 1e-9

#: A smaller probability is a degenerate zero, unless an incentive constraint needs it.
NOISE: Final = 1e-11

#: After refinement, a smaller probability is zero in any case.
REFINED_NOISE: Final = 1e-16

#: The price of violating the incentive constraints at first, and at most. Beyond that the
#: objective would be lost in the rounding of the duals.
FIRST_PENALTY: Final = 1e3
LAST_PENALTY: Final = 1e13

#: The rounding in a priced profile's sum, as a share of its largest term, for each of its terms.
PRICING_NOISE: Final = 2.0**-48

#: A larger slack or reduced cost shows that the basis does not depend on the row or column.
CLEARLY_POSITIVE: Final = 1e-7
