/* Solves with an LP's basis, which is kept as sparse factors or as its full inverse. It also has the
 * little that the files of the simplex method share. */
#ifndef IPG_BASIS_H
#define IPG_BASIS_H

#include "mip/simplex/simplex.h"

/* The bits of `endless`. */
enum { NO_LOWER = 1, NO_UPPER = 2, IMPLIED = 4 };

static inline double larger(double a, double b) { return a > b ? a : b; }

static inline void add_column(const ipg_lp *lp, int j, double factor, double *v) {
    if (j >= lp->n) {
        v[j - lp->n] += factor;
        return;
    }
    for (int k = lp->by_column.starts[j]; k < lp->by_column.starts[j + 1]; k++)
        v[lp->by_column.indices[k]] += factor * lp->by_column.entries[k];
}

/* Makes the marked variables the basis. In doubt, that is by the factors, which are more accurate. */
ipg_error ipg_basis_refactor(ipg_lp *lp, int is_in_doubt, ipg_effort *effort);

/* The exchanges that it has taken, and whether they call for making it afresh. */
int ipg_basis_updates(const ipg_lp *lp);
int ipg_basis_is_worn(const ipg_lp *lp);

/* Solve with the basis, and with its transpose, in place. */
void ipg_basis_solve(const ipg_lp *lp, double *v);
void ipg_basis_solve_transposed(const ipg_lp *lp, double *v);

/* Writes the solved column of variable j. */
void ipg_basis_solve_column(const ipg_lp *lp, int j, double *column);

/* Replaces the basic variable at `row` by one with this solved column, whose entries are at the first
 * `places` of lp->places. */
ipg_error ipg_basis_update(ipg_lp *lp, int row, const double *column, int places);

#endif
