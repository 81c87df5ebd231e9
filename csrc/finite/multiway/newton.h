/* Newton's method on the equations that tie the members of a support. */
#ifndef IPG_MULTIWAY_NEWTON_H
#define IPG_MULTIWAY_NEWTON_H

#include "finite/multiway/payoffs.h"

/* A difference of two payoffs below this share of their terms is rounding. */
#define IPG_NOISE 0x1p-50

/* How far strategy i is behind its player's base in the perturbed game, and the terms of that. */
static inline double ipg_shortfall(const ipg_mixture *m, int i) {
    int base = ipg_base(m, i);
    return m->values[base] - m->values[i] + m->level * (m->bonus[base] - m->bonus[i]);
}

static inline double ipg_terms(const ipg_mixture *m, int i) {
    int base = ipg_base(m, i);
    return m->sizes[base] + m->sizes[i] + fabs(m->level * (m->bonus[base] - m->bonus[i]));
}

/* The worst tie among the members, as a share of its terms. */
double ipg_residual(const ipg_mixture *m);

/* Solves the linearised equations at an evaluated point, for a `step`. The level moves in multiples
 * of `unit`; if that is zero it stays, and equations that repeat others are passed over. Otherwise it
 * returns whether they have full rank, and then sets the `tangent` of their curve. That has no
 * particular length, but its direction is continuous along the curve. */
int ipg_linearize(ipg_mixture *m, double unit);

/* Sets `step` for the present values, from the last linearisation on this support. */
void ipg_solve_again(ipg_mixture *m);

/* Moves the probabilities and the level by a multiple of a step. */
void ipg_move(ipg_mixture *m, double length, const double *step);

/* The largest change of a probability in a step, apart from the bases. */
double ipg_stride(const ipg_mixture *m, const double *step);

/* Looks for an equilibrium of the unperturbed game near the point, on its support or a part of it.
 * One that plays `forced`, unless that is -1, and has the least error so far goes into the finding.
 * Returns whether that is sharp. It keeps the point, but not its evaluation. */
int ipg_polish(ipg_mixture *m, int forced);

#endif
