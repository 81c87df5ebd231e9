/* Conditional dominance, by a lower bound on each term of a difference of payoffs. */
#ifndef IPG_MULTIWAY_DOMINANCE_H
#define IPG_MULTIWAY_DOMINANCE_H

#include "finite/multiway/mixture.h"

/* Whether another strategy surely pays more than strategy i against all members of an arranged
 * support. It overwrites `values`. */
int ipg_is_dominated(ipg_mixture *m, int i);

#endif
