/* A basis of the system  M z + w = b,  kept at the size of its structural part.
 *
 * A row whose slack w is non-basic is tight, and any other is loose. There are as many basic columns
 * as tight rows, and only the inverse of that square block is stored. In a game, it is as large as
 * the support, however many strategies there are.
 *
 * Variable v < columns is z[v], and variable columns + i is the slack of row i. Basic variables have
 * positions: the `size` basic columns come first, and then the slacks of the loose rows. */
#ifndef IPG_BASIS_H
#define IPG_BASIS_H

#include "common/vector.h"

typedef struct {
    const ipg_vector_kernels *kernels;
    int rows, columns;
    double *matrix; /* M, column by column and `stride` apart; the caller fills it */
    double *rhs;    /* b; the caller fills it */

    int size;
    int *basic;     /* the variable at each position */
    int *tight;     /* the `size` tight rows */
    double *values; /* by position */
    double *rates;  /* by position: how fast each falls as the last priced variable rises */

    size_t stride;
    double *inverse; /* a row for each basic column, a column for each tight row */
    double *work[3];
    void *memory;
} ipg_basis;

static inline double *ipg_basis_column(const ipg_basis *basis, int column) {
    return basis->matrix + (size_t)column * basis->stride;
}

/* `basis` must be zeroed. Call ipg_basis_free whatever this returns. */
ipg_error ipg_basis_allocate(ipg_basis *basis, int rows, int columns,
                             const ipg_vector_kernels *kernels);
void ipg_basis_free(ipg_basis *basis);

/* Copies the choice of variables, their values and the inverse, to a basis with as many rows. */
void ipg_basis_copy(ipg_basis *to, const ipg_basis *from);

/* Computes the inverse and the values from `size`, `basic` and `tight`. */
ipg_error ipg_basis_factor(ipg_basis *basis, ipg_poll *poll, int *singular);

/* Corrects the values by a step of iterative refinement. Returns the residual before the step. */
double ipg_basis_refine(ipg_basis *basis);

/* Fills `rates` for a non-basic variable. */
void ipg_basis_price(ipg_basis *basis, int entering);

/* The same, but only the rates at the given positions are sure to be filled. */
void ipg_basis_price_at(ipg_basis *basis, int entering, const int *positions, int count);

/* Brings in the variable that was priced last, in place of the one at `position`. It moves by `step`,
 * of either sign, from the value `from`. */
void ipg_basis_exchange(ipg_basis *basis, int entering, int position, double step, double from);

/* The same, for a variable that rises from zero until the other one has fallen to zero. */
void ipg_basis_pivot(ipg_basis *basis, int entering, int position);

#endif
