/* Dynamic programming for a separable concave program whose variables and constraints form no cycle.
 *
 * From the leaves up, it finds the most that each subtree can earn as a function of its top variable.
 * Those functions are piecewise quadratic, so continuous variables need no grid. */
#ifndef IPG_FOREST_H
#define IPG_FOREST_H

#include "common/ipg.h"

/* Maximise the sum of c[j] x[j] - bends[j] x[j]^2 / 2, with finite bounds and no negative bend.
 *
 * Constraint k has the variables from starts[k] up to starts[k + 1] in `members`. The first of them is
 * its parent, and the rest are its children. A variable is the child of one constraint at most, which
 * comes before those whose parent it is. The constraint has four numbers in `sides`, and is one of:
 *   a row     sides[0] <= weights . x <= sides[1], where no weight is zero;
 *   a switch  on two variables, of which one has weight zero and two values. At its lower bound the
 *             other lies in [sides[0], sides[1]], and at its upper bound in [sides[2], sides[3]].
 * All sides are finite. */
typedef struct {
    int variables, constraints;
    const int32_t *starts, *members;
    const double *weights, *sides, *bends, *lb, *ub;
    const uint8_t *is_integer;
} ipg_forest;

/* Sets `value` to the maximum, and x to a point that attains it up to rounding. The value is minus
 * infinity if there is no point, and NaN if `work` operations or the room for pieces do not suffice.
 * Where huge terms have cancelled, a point that is better by `doubt` may have been passed over. */
ipg_error ipg_forest_solve(const ipg_forest *forest, const double *objective, int64_t work, ipg_poll *poll,
                           double *x, double *value, double *doubt);

#endif
