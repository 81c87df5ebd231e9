/* The inverse of a small basis, in full. Where an LU factorisation fills in, its indexed loops are
 * slower than vectors over every row. It is less accurate, so a caller in doubt goes back to
 * `ipg_factor`. */
#ifndef IPG_INVERSE_H
#define IPG_INVERSE_H

#include "common/vector.h"
#include "mip/linear/program.h"

typedef struct {
    int rows, variables, updates;
    const ipg_lines *columns;
    const ipg_vector_kernels *kernels;
    size_t stride;
    double *entries; /* by column, or NULL before it is opened */
    double *vector, *factors;
    int *chosen;
} ipg_inverse;

ipg_error ipg_inverse_open(ipg_inverse *f, int rows, int variables, const ipg_lines *columns,
                           const ipg_vector_kernels *kernels, ipg_arena *arena);

/* Starts again from the unit columns. */
void ipg_inverse_reset(ipg_inverse *f, int32_t *basic);

/* Goes from the variables in `basic` to those that `is_basic` marks, as far as they are independent,
 * and corrects the marks. Variables are numbered as for ipg_factor_build.
 * `scratch` has a zero for each variable, before and after. */
void ipg_inverse_exchange(ipg_inverse *f, uint8_t *is_basic, int32_t *basic, uint8_t *scratch);

/* Solve with the basis, and with its transpose, in place. */
void ipg_inverse_solve(const ipg_inverse *f, double *v);
void ipg_inverse_solve_transposed(const ipg_inverse *f, double *v);

/* Write the solved column of variable j, and one row of the inverse. */
void ipg_inverse_column(const ipg_inverse *f, int j, double *out);
void ipg_inverse_row(const ipg_inverse *f, int row, double *out);

/* Replaces the basic variable at `row` by one with this solved column. */
void ipg_inverse_update(ipg_inverse *f, int row, const double *column);

#endif
