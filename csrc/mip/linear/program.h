/* The feasible set of a mixed-integer linear program, and what its rows alone imply. */
#ifndef IPG_PROGRAM_H
#define IPG_PROGRAM_H

#include "common/arena.h"
#include "common/ipg.h"

/* Differences below this share of the terms involved are rounding. */
#define IPG_NOISE 1e-13

/* Line k, a row or a column, has the entries from starts[k] to starts[k + 1] - 1. None is zero. */
typedef struct {
    int32_t *starts, *indices;
    double *entries;
} ipg_lines;

/* Sides and bounds may be infinite. Those of integer variables and whole rows are whole. */
typedef struct {
    int variables, rows;
    ipg_lines by_row, by_column;
    double *row_lower, *row_upper, *lb, *ub;
    uint8_t *integer;
    uint8_t *whole;  /* by row: it has whole entries, on integer variables only */
    uint8_t *is_cut; /* by row: the others imply it, once the integers are whole */
    double *slop;    /* by row: what it may be exceeded by, for the terms that moved to its sides */
} ipg_program;

/* Takes room for every array. The caller fills all but `by_column` and `whole`, and then calls
 * ipg_program_finish. */
ipg_error ipg_program_allocate(ipg_program *p, int variables, int rows, int entries, ipg_arena *arena);
void ipg_program_finish(ipg_program *p);

static inline int64_t ipg_program_size(const ipg_program *p) {
    return (int64_t)p->by_row.starts[p->rows] + p->variables + p->rows;
}

/* Whether x, which is within its bounds and whole where it must be, meets every row: a whole row
 * exactly, and any other up to the rounding of its own terms. */
int ipg_is_feasible(const ipg_program *p, const double *x);

/* Tightens the bounds of integers, and fixes the variables that a row forces to a bound. No feasible
 * point is lost. `needed` comes in as the rows to look at, and goes out without those that the bounds
 * now imply. Returns zero if there is no feasible point. */
int ipg_propagate(const ipg_program *p, double *lb, double *ub, uint8_t *needed);

/* The variables that are not fixed, in groups that no needed row joins. */
typedef struct {
    int count;
    int32_t *first_variable, *first_row; /* by block, and one more: where it starts in the next two */
    int32_t *variables, *rows;
    int32_t *place; /* by variable: its number within its block, or -1 */
} ipg_blocks;

ipg_error ipg_find_blocks(const ipg_program *p, const double *lb, const double *ub,
                          const uint8_t *needed, ipg_arena *arena, ipg_blocks *blocks);

/* One block as a program of its own. */
ipg_error ipg_block_program(const ipg_program *p, const double *lb, const double *ub,
                            const ipg_blocks *blocks, int block, ipg_arena *arena, ipg_program *part);

#endif
