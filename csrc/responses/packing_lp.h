/* The LP relaxation of a set packing problem, by the primal simplex method on a dense inverse.
 *
 * A column is taken out by leaving it out of `active`. It then counts as worthless, so the basis
 * stays feasible and every solve starts where the last one ended. */
#ifndef IPG_PACKING_LP_H
#define IPG_PACKING_LP_H

#include "responses/packing.h"

typedef struct {
    const ipg_packing *problem;
    /* The first `active_count` entries of `active` are in play, and `places` is its inverse. */
    int32_t *active, *places, active_count;
    /* For each row of the basis: its column, or ~i for the slack of row i, and that one's value. */
    int32_t *basis;
    double *values;
    double *duals;
    double *inverse; /* by columns */
    double *entering, *limits;
    int32_t *saved_basis, *is_free;
    double tolerance;
    int32_t cursor, stale_pivots;
    int64_t pivots;
} ipg_packing_lp;

ipg_error ipg_packing_lp_open(ipg_packing_lp *lp, const ipg_packing *problem);
void ipg_packing_lp_close(ipg_packing_lp *lp);

/* Pivots to an optimum, or until `pivots` reaches the limit. Either way it leaves `duals` feasible
 * for the active columns, so their sum bounds every packing of those, whatever rounding did. */
ipg_error ipg_packing_lp_solve(ipg_packing_lp *lp, int64_t pivot_limit, ipg_poll *poll);

/* Builds the inverse afresh, which sheds the rounding of the `stale_pivots` since the last time. */
ipg_error ipg_packing_lp_invert(ipg_packing_lp *lp, ipg_poll *poll);

static inline int ipg_is_active(const ipg_packing_lp *lp, int32_t column) {
    return column >= 0 && lp->places[column] < lp->active_count;
}

static inline double ipg_reduced_profit(const ipg_packing_lp *lp, int32_t column) {
    const ipg_packing *problem = lp->problem;
    double profit = problem->profits[column];
    for (int32_t e = problem->starts[column]; e < problem->starts[column + 1]; e++)
        profit -= lp->duals[problem->members[e]];
    return profit;
}

#endif
