/* Branch and bound for a concave quadratic program with integer variables. */
#ifndef IPG_BRANCH_CONCAVE_H
#define IPG_BRANCH_CONCAVE_H

#include "mip/concave/active.h"

/* What branching on a variable, down and up, has cost per unit, and how often that was seen. */
typedef struct {
    double loss[2], count[2];
} ipg_branching;

typedef struct {
    int variable;
    double lower, upper;
} ipg_old_bounds;

/* The table and the branching records carry over from one search to the next. */
typedef struct {
    ipg_active qp;
    int integers, *integer;
    ipg_branching *records;
    ipg_old_bounds *trail;
    double *levels;
} ipg_concave;

typedef struct {
    const double *objective;
    /* Null, or a point whose integers are tried first. */
    const double *hint;
    /* Null, or flags on the integers that keep the hint's values. The search is then of the rest. */
    const uint8_t *held;
    /* With a point above `target`, the search goes on only until it has done `patience` operations.
     * It ends after `work` in any case. With no work, it only tries the hint. */
    double target;
    int64_t patience, work;
    /* A gain is none if it is below `share` of the best point's terms, or of `least_terms`, and below `eps`
     * too. Nor is one that the rounding of those terms hides. */
    double share, least_terms, eps;
} ipg_concave_task;

typedef enum {
    IPG_CONCAVE_PROVEN,  /* nothing is better, or without a point, nothing is feasible */
    IPG_CONCAVE_STOPPED, /* by the target or by the limit on work */
    IPG_CONCAVE_LOST     /* rounding leaves a gap */
} ipg_concave_ending;

/* The flagged variables must have finite, whole bounds. Call `ipg_concave_close` even after a failure. */
ipg_error ipg_concave_open(ipg_concave *solver, const ipg_quadratic *program, const uint8_t *is_integer,
                           ipg_poll *poll);
void ipg_concave_close(ipg_concave *solver);

/* Leaves the best point in x and its value in `value`, which is minus infinity if there is none, also
 * when it is interrupted. The point meets the rows only within a tolerance. */
ipg_error ipg_concave_search(ipg_concave *solver, const ipg_concave_task *task, double *x, double *value,
                             ipg_concave_ending *ending);

#endif
