/* The LP relaxation of a program, by a dual simplex method that stays warm as costs and bounds change.
 *
 * Nothing rests on its pivots being right. Any prices of the rows bound every feasible point, so the
 * bound is worked out afresh from the prices, and allows for its own rounding. */
#ifndef IPG_SIMPLEX_H
#define IPG_SIMPLEX_H

#include "mip/simplex/factor.h"
#include "mip/simplex/inverse.h"

typedef enum {
    IPG_LP_OPTIMAL,
    IPG_LP_BOUNDED, /* its bound is at most the cutoff, or it has no feasible point */
    IPG_LP_FAILED   /* rounding or the limit on work ended it, or it may be unbounded */
} ipg_lp_outcome;

/* The work of a whole search, in about a nanosecond's worth. */
typedef struct {
    ipg_poll *poll;
    const ipg_vector_kernels *kernels;
    int64_t spent, limit;
    int64_t reach; /* a tree that looks set to end by then may raise the limit that far */
} ipg_effort;

static inline ipg_error ipg_spend(ipg_effort *effort, int64_t work) {
    effort->spent += work;
    return ipg_should_stop(effort->poll, work) ? IPG_INTERRUPTED : IPG_OK;
}

typedef struct {
    double ratio, size;
    int32_t variable;
} ipg_breakpoint;

/* Rows and continuous variables are scaled by powers of two: variable j of the program is
 * x[j] * units[j], and a unit of row i is worth prices[i] * row_scales[i]. Integers keep their size.
 * Variable n + i is minus the activity of row i. */
typedef struct {
    const ipg_program *program;
    int n, m;
    ipg_lines by_row, by_column;
    double *units, *row_scales;
    double *lower, *upper; /* always finite; the caller may change those of integers */
    uint8_t *endless;      /* bits 0 and 1: lower and upper stand for infinity; bit 2: yet they hold */
    double *x, *prices, *reduced;
    double bound; /* after a solve that has not failed: no point within the bounds is better */
    uint8_t *is_basic;

    ipg_factor factor;
    ipg_inverse inverse;
    int is_dense, turns_dense; /* whether the inverse is in use, and is to be from the next basis on */
    int most_updates;          /* of the inverse, before it is made afresh */
    int is_factored, is_priced;
    double *costs, *true_costs, *weights, *infeasibility, *sizes, tie;
    double *rho, *column, *alpha, *sums;
    int32_t *basic, *places, *touched;
    uint8_t *is_touched;
    ipg_breakpoint *breakpoints;
    uint64_t random;
    int64_t pivots;
} ipg_lp;

/* A basis to come back to. Both arrays have an entry for each variable and each row. */
typedef struct {
    uint8_t *status;
    float *weights;
    int64_t pivots;
} ipg_saved_basis;

ipg_error ipg_lp_open(ipg_lp *lp, const ipg_program *program, ipg_arena *arena);

/* It maximises objective . x. Before the first solve, `is_basic` and `x` may be set to start from. */
void ipg_lp_set_objective(ipg_lp *lp, const double *objective);

ipg_error ipg_lp_solve(ipg_lp *lp, double cutoff, ipg_effort *effort, ipg_lp_outcome *outcome);

void ipg_lp_save(const ipg_lp *lp, ipg_saved_basis *saved);

/* The next solve starts from that basis, unless it is too near to be worth a new factorisation. */
void ipg_lp_restore(ipg_lp *lp, const ipg_saved_basis *saved, ipg_effort *effort);

/* Fills `rho` with the row of the basis's inverse that belongs to basic[row]. */
void ipg_lp_inverse_row(ipg_lp *lp, int row);

/* The optimum in the program's units, with integers rounded and without the dust of rounding. */
void ipg_lp_point(ipg_lp *lp, double *point);

#endif
