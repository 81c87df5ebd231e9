/* A concave quadratic program, solved again and again as its bounds and linear terms change.
 *
 * It is a dual active-set method on the table of the optimality conditions. Nothing relies on the
 * table's accuracy: `ipg_active_bound` works from the program's own data. */
#ifndef IPG_ACTIVE_H
#define IPG_ACTIVE_H

#include "common/ipg.h"

typedef struct {
    const int32_t *starts, *columns;
    const double *entries;
} ipg_by_rows;

/* Maximise c.x - x'Qx / 2, where Q is symmetric and positive semidefinite. `lower` and `upper` bound
 * the variables and then the rows, and may be infinite. Tolerances are absolute, so the variables,
 * the rows and Q should be in units that make them not far from one. */
typedef struct {
    int variables, rows;
    ipg_by_rows A, Q;
    const double *lower, *upper;
} ipg_quadratic;

/* Each variable and row has a level and a multiplier. It is either held, at a given level, or loose,
 * with a multiplier of zero. `given` has those numbers. `implied` has minus the multiplier of a held
 * one and the level of a loose one, and the symmetric `table` is its derivative by `given`. */
typedef struct {
    ipg_quadratic program;
    int size;
    double *table, *given, *implied;
    uint8_t *loose;
    /* Finite. The caller may narrow and restore a variable's, if the program's own are finite. */
    double *lower, *upper;
    double *objective, dual_tolerance;
    /* Results: see the functions that set them. */
    double *x, *slopes, *duals;
    /* Operations so far, and pivots since the table was checked. */
    int64_t work, pivots;
    /* Once the poll has asked to stop, solves end at once, until the caller clears the flag. */
    ipg_poll *poll;
    int64_t work_polled;
    int is_interrupted;
    double *sizes, *first, *second;
    int *support;
} ipg_active;

typedef enum {
    IPG_ACTIVE_OPTIMAL,    /* as far as the table knows; `x` is set */
    IPG_ACTIVE_CUT_OFF,    /* `x` is set, and `ipg_active_bound` is at most the cutoff */
    IPG_ACTIVE_INFEASIBLE, /* proven from the program's data */
    IPG_ACTIVE_LOST,       /* rounding or cycling got in the way */
    IPG_ACTIVE_INTERRUPTED
} ipg_active_ending;

/* The program's arrays and the poll must outlive it. Call `ipg_active_close` even after a failure. */
ipg_error ipg_active_open(ipg_active *qp, const ipg_quadratic *program, ipg_poll *poll);
void ipg_active_close(ipg_active *qp);

/* Sets the linear terms. */
void ipg_active_aim(ipg_active *qp, const double *objective);

/* Removes the rounding that the levels and multipliers have gathered. */
void ipg_active_refresh(ipg_active *qp);

/* Makes the same table again from the program's data. The entries of Q may have changed. */
void ipg_active_rebuild(ipg_active *qp);

/* Starts again from a new table. */
void ipg_active_reset(ipg_active *qp);

ipg_active_ending ipg_active_solve(ipg_active *qp, double cutoff);

/* The objective at `x`, and in `terms` the total size of what it adds up. */
double ipg_active_value(const ipg_active *qp, double *terms);

/* A value that no point within the bounds exceeds, whatever state the table is in. It sets the rows'
 * `duals`, and `slopes`: the bound falls by a variable's for each unit that it keeps from its better end. */
double ipg_active_bound(ipg_active *qp);

#endif
