/* The inverse of a sparse basis, as a product of elementary matrices. */
#ifndef IPG_FACTOR_H
#define IPG_FACTOR_H

#include "mip/linear/program.h"

/* Multiplies v[pivot] by `scale`, and takes that times its entries from the other places. */
typedef struct {
    int32_t pivot, first, end;
    double scale;
} ipg_eta;

typedef struct {
    int rows, variables;
    const ipg_lines *columns;
    ipg_arena *arena;
    ipg_eta *etas, *later;
    int32_t *indices;
    double *entries;
    int count, used, room, updates;
    int fresh_size; /* the entries that it had before any update */
    int32_t *row_starts, *row_members, *row_counts, *column_counts, *candidates, *queue, *open_rows;
    double *work;
} ipg_factor;

/* After this many updates the basis must be factored again. */
#define IPG_MOST_UPDATES 64

ipg_error ipg_factor_open(ipg_factor *f, int rows, int variables, const ipg_lines *columns,
                          ipg_arena *arena);

/* Variable `variables + i` is the unit column of row i. Makes a basis of the variables that
 * `is_basic` marks, less those that depend on others, and with unit columns where rows are left
 * over. It corrects the marks, and puts in basic[i] the variable whose value a solve leaves at i. */
ipg_error ipg_factor_build(ipg_factor *f, uint8_t *is_basic, int32_t *basic);

/* Solve with the basis, and with its transpose, in place. */
void ipg_factor_solve(const ipg_factor *f, double *v);
void ipg_factor_solve_transposed(const ipg_factor *f, double *v);

/* Replaces the basic variable at `row` by one whose solved column is nonzero at `count` places. */
ipg_error ipg_factor_update(ipg_factor *f, int row, const double *column, const int32_t *places,
                            int count);

#endif
