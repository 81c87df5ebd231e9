/* An equilibrium of the linear relaxation of a sparse game with any number of rows, by pivoting from a
 * feasible point. It is a heuristic: it may give up, and what it finds is only a guess. */
#ifndef IPG_RELEASE_H
#define IPG_RELEASE_H

#include "mip/linear/program.h"

/* The optimality conditions of all players, on a scale of about one. There is an entry for each
 * variable x, and then one for the slack s of each row. With u for minus the prices of the rows:
 *
 *     margins = c + M x + A' u,    A x + s = b.
 *
 * u is the margin of s. A margin is positive only at an upper bound, and negative only at a lower. */
typedef struct {
    int variables, size;
    ipg_lines columns;       /* of x and then u, in [-M, -A'; A, 0] */
    const double *constants; /* c and then b */
    const double *lower, *upper;
} ipg_conditions;

/* `point` holds x: a feasible one at first, and the equilibrium if one is `found`. `work` comes in as
 * a limit, in about nanoseconds, and goes out as what was spent. */
ipg_error ipg_release_all(const ipg_conditions *conditions, uint64_t seed, int64_t *work, ipg_poll *poll,
                          double *point, int *found);

#endif
