/* Local search in an integer program, to find a deviation without a MIP solver. */
#ifndef IPG_CLIMB_H
#define IPG_CLIMB_H

#include "common/ipg.h"

/* The rows are stored by column. A variable with lb >= ub is never moved. */
typedef struct {
    int variables, rows;
    const int32_t *starts, *indices;
    const double *entries, *row_lower, *row_upper, *lb, *ub;
} ipg_columns;

/* From the feasible point x, looks for one at which objective . x is above `target`, by unit steps in
 * one or two variables at a time. It leaves the best point that it met in x. `work` limits the
 * number of operations. Rows are checked without tolerance, on sums that carry rounding error. */
ipg_error ipg_climb(const ipg_columns *program, const double *objective, double target, int64_t work,
                    uint64_t seed, double *x);

#endif
