#include "mip/simplex/basis.h"

#include <string.h>

#define NEAR_PIVOTS 4 /* a basis that is fewer pivots away is not worth a factorisation */

/* The full inverse takes over from factors that have filled in, within these sizes. */
#define FEWEST_DENSE_ROWS 24
#define MOST_DENSE_ROWS 256
#define DENSE_SHARE 16    /* an entry of a factor costs as much as so many of the inverse */
#define DENSE_UPDATES 200 /* before it is made afresh, or twice those that made it */
#define NEAR_DENSE_PIVOTS 10

enum { BASIC = 1, AT_UPPER = 2 };

ipg_error ipg_basis_refactor(ipg_lp *lp, int is_in_doubt, ipg_effort *effort) {
    ipg_inverse *f = &lp->inverse;
    const int was_dense = lp->is_dense;
    int structurals = 0;
    lp->is_factored = 0, lp->is_dense = lp->turns_dense && !is_in_doubt;
    if (!lp->is_dense) {
        if (ipg_factor_build(&lp->factor, lp->is_basic, lp->basic)) return IPG_NO_MEMORY;
        for (int i = 0; i < lp->m; i++) structurals += lp->basic[i] < lp->n;
        lp->turns_dense = !is_in_doubt && lp->m >= FEWEST_DENSE_ROWS && lp->m <= MOST_DENSE_ROWS &&
                          DENSE_SHARE * (int64_t)lp->factor.fresh_size > structurals * lp->m;
    } else {
        if (!f->entries &&
            ipg_inverse_open(f, lp->m, lp->n, &lp->by_column, effort->kernels, lp->factor.arena))
            return lp->is_dense = 0, IPG_NO_MEMORY;
        const int is_fresh = !was_dense || ipg_basis_is_worn(lp);
        if (is_fresh) ipg_inverse_reset(f, lp->basic);
        ipg_inverse_exchange(f, lp->is_basic, lp->basic, lp->is_touched);
        if (is_fresh)
            lp->most_updates = 2 * f->updates > DENSE_UPDATES ? 2 * f->updates : DENSE_UPDATES;
    }
    lp->is_factored = 1;
    return IPG_OK;
}

int ipg_basis_updates(const ipg_lp *lp) {
    return lp->is_dense ? lp->inverse.updates : lp->factor.updates;
}

int ipg_basis_is_worn(const ipg_lp *lp) {
    const ipg_factor *f = &lp->factor;
    if (lp->is_dense) return ipg_basis_updates(lp) >= lp->most_updates;
    return f->updates >= IPG_MOST_UPDATES || f->used > 2 * f->fresh_size + 3 * f->rows + f->variables;
}

void ipg_basis_solve(const ipg_lp *lp, double *v) {
    if (lp->is_dense)
        ipg_inverse_solve(&lp->inverse, v);
    else
        ipg_factor_solve(&lp->factor, v);
}

void ipg_basis_solve_transposed(const ipg_lp *lp, double *v) {
    if (lp->is_dense)
        ipg_inverse_solve_transposed(&lp->inverse, v);
    else
        ipg_factor_solve_transposed(&lp->factor, v);
}

void ipg_basis_solve_column(const ipg_lp *lp, int j, double *column) {
    if (lp->is_dense) {
        ipg_inverse_column(&lp->inverse, j, column);
        return;
    }
    memset(column, 0, (size_t)lp->m * sizeof(double));
    add_column(lp, j, 1.0, column);
    ipg_factor_solve(&lp->factor, column);
}

ipg_error ipg_basis_update(ipg_lp *lp, int row, const double *column, int places) {
    if (lp->is_dense) return ipg_inverse_update(&lp->inverse, row, column), IPG_OK;
    return ipg_factor_update(&lp->factor, row, column, lp->places, places);
}

void ipg_lp_save(const ipg_lp *lp, ipg_saved_basis *saved) {
    for (int j = 0; j < lp->n + lp->m; j++) {
        saved->status[j] = (uint8_t)(lp->is_basic[j] * BASIC | (lp->x[j] >= lp->upper[j]) * AT_UPPER);
        saved->weights[j] = (float)(lp->weights[j] < 1e30 ? lp->weights[j] : 1e30);
    }
    saved->pivots = lp->pivots;
}

void ipg_lp_restore(ipg_lp *lp, const ipg_saved_basis *saved, ipg_effort *effort) {
    if (lp->pivots - saved->pivots < (lp->is_dense ? NEAR_DENSE_PIVOTS : NEAR_PIVOTS)) return;
    for (int j = 0; j < lp->n + lp->m; j++) {
        lp->is_basic[j] = saved->status[j] & BASIC, lp->weights[j] = saved->weights[j];
        if (!lp->is_basic[j]) lp->x[j] = saved->status[j] & AT_UPPER ? lp->upper[j] : lp->lower[j];
    }
    lp->is_factored = 0, effort->spent += 8 * ipg_program_size(lp->program);
}

void ipg_lp_inverse_row(ipg_lp *lp, int row) {
    if (lp->is_dense) {
        ipg_inverse_row(&lp->inverse, row, lp->rho);
        return;
    }
    memset(lp->rho, 0, (size_t)lp->m * sizeof(double));
    lp->rho[row] = 1.0;
    ipg_factor_solve_transposed(&lp->factor, lp->rho);
}
