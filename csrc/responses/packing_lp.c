#include "responses/packing_lp.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NONE INT32_MIN
/* Packings are very degenerate. Limits that differ by up to this much prevent cycling. */
#define PERTURBATION 1e-6
/* Entries of the inverse are ratios of small whole numbers, so anything below these is rounding. */
#define LEAST_PIVOT 1e-7
#define LEAST_ENTRY 1e-11
/* A column is worth a pivot if it gains this share of the largest profit. */
#define LEAST_GAIN 1e-12
/* Pricing stops at the best of this many columns for each row, if any of them gains. */
#define PRICED_PER_ROW 8
#define PIVOTS_PER_ROW_AND_INVERSION 4

static size_t row_count(const ipg_packing_lp *lp) { return (size_t)lp->problem->rows; }

static void start_from_slacks(ipg_packing_lp *lp) {
    size_t m = row_count(lp);
    memset(lp->inverse, 0, m * m * sizeof *lp->inverse);
    for (size_t i = 0; i < m; i++) {
        lp->inverse[i * m + i] = 1;
        lp->basis[i] = ~(int32_t)i;
        lp->values[i] = lp->limits[i];
    }
}

ipg_error ipg_packing_lp_open(ipg_packing_lp *lp, const ipg_packing *problem) {
    size_t m = (size_t)problem->rows, n = (size_t)problem->columns;
    *lp = (ipg_packing_lp){.problem = problem, .active_count = problem->columns};
    lp->active = calloc(2 * n + 3 * m + 1, sizeof *lp->active);
    lp->values = calloc(m + 4, (m + 1) * sizeof *lp->values);
    if (!lp->active || !lp->values) return IPG_NO_MEMORY;
    lp->places = lp->active + n;
    lp->basis = lp->places + n;
    lp->saved_basis = lp->basis + m;
    lp->is_free = lp->saved_basis + m;
    lp->duals = lp->values + m;
    lp->entering = lp->duals + m;
    lp->limits = lp->entering + m;
    lp->inverse = lp->limits + m;
    uint64_t random = 1;
    for (size_t i = 0; i < m; i++) lp->limits[i] = 1 + PERTURBATION * ipg_uniform(&random);
    for (int32_t j = 0; j < problem->columns; j++) {
        /* Shuffled, so that any run of columns is a fair sample for pricing. */
        int32_t place = (int32_t)(ipg_uniform(&random) * (j + 1));
        lp->active[j] = lp->active[place];
        lp->active[place] = j;
        lp->tolerance = fmax(lp->tolerance, LEAST_GAIN * problem->profits[j]);
    }
    for (int32_t k = 0; k < problem->columns; k++) lp->places[lp->active[k]] = k;
    start_from_slacks(lp);
    return IPG_OK;
}

void ipg_packing_lp_close(ipg_packing_lp *lp) {
    free(lp->active);
    free(lp->values);
}

/* entering = inverse * column */
static void express(ipg_packing_lp *lp, int32_t column) {
    const ipg_packing *problem = lp->problem;
    size_t m = row_count(lp);
    int32_t e = column < 0 ? 0 : problem->starts[column];
    size_t first = (size_t)(column < 0 ? ~column : problem->members[e]);
    memcpy(lp->entering, lp->inverse + first * m, m * sizeof *lp->entering);
    while (column >= 0 && ++e < problem->starts[column + 1]) {
        const double *part = lp->inverse + (size_t)problem->members[e] * m;
        for (size_t i = 0; i < m; i++) lp->entering[i] += part[i];
    }
}

static void eliminate(size_t m, const double *entering, size_t row, double *vector) {
    double factor = vector[row] / entering[row];
    for (size_t i = 0; i < m; i++) vector[i] -= factor * entering[i];
    vector[row] = factor;
}

static void pivot(ipg_packing_lp *lp, int32_t column, size_t row, double gain) {
    size_t m = row_count(lp);
    eliminate(m, lp->entering, row, lp->values);
    for (size_t k = 0; k < m; k++) {
        double *part = lp->inverse + k * m;
        if (fabs(part[row]) < LEAST_ENTRY) {
            part[row] = 0;
            continue;
        }
        eliminate(m, lp->entering, row, part);
        lp->duals[k] += gain * part[row];
    }
    lp->basis[row] = column;
}

ipg_error ipg_packing_lp_invert(ipg_packing_lp *lp, ipg_poll *poll) {
    size_t m = row_count(lp);
    memcpy(lp->saved_basis, lp->basis, m * sizeof *lp->basis);
    start_from_slacks(lp);
    for (size_t i = 0; i < m; i++) lp->is_free[i] = 1;
    for (size_t i = 0; i < m; i++)
        if (lp->saved_basis[i] < 0) lp->is_free[~lp->saved_basis[i]] = 0;
    for (size_t k = 0; k < m; k++) {
        if (lp->saved_basis[k] < 0) continue;
        if (ipg_should_stop(poll, (int64_t)(m * m))) return IPG_INTERRUPTED;
        express(lp, lp->saved_basis[k]);
        size_t row = m;
        double largest = LEAST_PIVOT;
        for (size_t i = 0; i < m; i++)
            if (lp->is_free[i] && fabs(lp->entering[i]) > largest)
                largest = fabs(lp->entering[i]), row = i;
        if (row == m) {
            start_from_slacks(lp);
            break;
        }
        pivot(lp, lp->saved_basis[k], row, 0);
        lp->is_free[row] = 0;
    }
    lp->stale_pivots = 0;
    return IPG_OK;
}

static void compute_duals(ipg_packing_lp *lp) {
    size_t m = row_count(lp);
    double *profits = lp->entering;
    for (size_t i = 0; i < m; i++)
        profits[i] = ipg_is_active(lp, lp->basis[i]) ? lp->problem->profits[lp->basis[i]] : 0;
    for (size_t k = 0; k < m; k++) {
        double dual = 0;
        for (size_t i = 0; i < m; i++) dual += profits[i] * lp->inverse[k * m + i];
        lp->duals[k] = dual;
    }
}

/* A column or slack that gains, or NONE. */
static int32_t price(ipg_packing_lp *lp, double *gain) {
    int32_t best = NONE, rows = lp->problem->rows;
    *gain = lp->tolerance;
    for (int32_t i = 0; i < rows; i++)
        if (-lp->duals[i] > *gain) *gain = -lp->duals[i], best = ~i;
    for (int32_t seen = 0; seen < lp->active_count; seen++) {
        if (best != NONE && seen >= PRICED_PER_ROW * rows) break;
        if (++lp->cursor >= lp->active_count) lp->cursor = 0;
        double profit = ipg_reduced_profit(lp, lp->active[lp->cursor]);
        if (profit > *gain) *gain = profit, best = lp->active[lp->cursor];
    }
    return best;
}

/* The row that first runs out as the entering column grows, or the number of rows. */
static size_t leaving_row(const ipg_packing_lp *lp) {
    size_t m = row_count(lp), row = m;
    double least = INFINITY;
    for (size_t i = 0; i < m; i++) {
        if (lp->entering[i] > LEAST_PIVOT && lp->values[i] < least * lp->entering[i]) {
            least = lp->values[i] / lp->entering[i];
            row = i;
        }
    }
    return row;
}

static void make_duals_feasible(ipg_packing_lp *lp) {
    const ipg_packing *problem = lp->problem;
    for (int32_t i = 0; i < problem->rows; i++) lp->duals[i] = fmax(lp->duals[i], 0);
    for (int32_t place = 0; place < lp->active_count; place++) {
        int32_t column = lp->active[place];
        double profit = ipg_reduced_profit(lp, column);
        if (profit > 0) lp->duals[problem->members[problem->starts[column]]] += profit;
    }
}

ipg_error ipg_packing_lp_solve(ipg_packing_lp *lp, int64_t pivot_limit, ipg_poll *poll) {
    int64_t rows = lp->problem->rows;
    compute_duals(lp);
    for (; lp->pivots < pivot_limit; lp->pivots++) {
        if (ipg_should_stop(poll, rows * rows + lp->active_count)) return IPG_INTERRUPTED;
        if (lp->stale_pivots > PIVOTS_PER_ROW_AND_INVERSION * rows) {
            if (ipg_packing_lp_invert(lp, poll)) return IPG_INTERRUPTED;
            compute_duals(lp);
        }
        double gain;
        int32_t column = price(lp, &gain);
        if (column == NONE) break;
        express(lp, column);
        size_t row = leaving_row(lp);
        if (row == row_count(lp)) break;
        pivot(lp, column, row, gain);
        lp->stale_pivots++;
    }
    make_duals_feasible(lp);
    return IPG_OK;
}
