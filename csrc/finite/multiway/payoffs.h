/* Expected payoffs and their derivatives, term by term. Only the members of a support are read. */
#ifndef IPG_MULTIWAY_PAYOFFS_H
#define IPG_MULTIWAY_PAYOFFS_H

#include <math.h>

#include "finite/multiway/mixture.h"

/* Sets `values`, `sizes` and `slopes`. Zero if ipg_arrange fails, or on an error. */
int ipg_evaluate(ipg_mixture *m);

/* The same for `values` alone, which is several times cheaper. */
int ipg_revalue(ipg_mixture *m);

/* The row of `theirs` for member a of the term's opponent k. */
static inline const double *ipg_row_of(const ipg_mixture *m, const ipg_term *term, int k, int a) {
    int q = term->opponents[k];
    return term->theirs[k] + (ipg_members(m, q)[a] - m->game->offsets[q]) * term->width;
}

/* The derivatives of player p's values by the coordinate of member a of player q. */
static inline double *ipg_slopes_of(const ipg_mixture *m, int p, int q, int a) {
    return m->slopes + (ptrdiff_t)(m->first[q] + a - 1) * m->n + m->game->offsets[p];
}

/* a - b, less what rounding may have added. */
static inline double ipg_lead(double a, double b) { return a - b - IPG_SHARP * (fabs(a) + fabs(b)); }

/* Unlike fmin and fmax, these become single instructions. */
static inline double ipg_lesser(double a, double b) { return a < b ? a : b; }
static inline double ipg_greater(double a, double b) { return a > b ? a : b; }

#endif
