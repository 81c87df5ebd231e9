/* Iterated conditional dominance. */
#ifndef IPG_PNS_DOMINANCE_H
#define IPG_PNS_DOMINANCE_H

#include "finite/pns/columns.h"

typedef struct ipg_dominance ipg_dominance;

/* NULL when memory runs out. The columns must outlive the workspace. */
ipg_dominance *ipg_dominance_new(const ipg_columns *columns);
void ipg_dominance_free(ipg_dominance *work);

/* Removes each strategy that another beats against all that the opponents may play, until none is
 * left, and keeps the order of the rest. Nothing was left to remove before the domain of player
 * `changed` shrank; -1 says that this is not known. `alive` is cleared, and the domains are of no
 * further use, if the forced strategy goes or some player p keeps fewer than sizes[p]. */
ipg_error ipg_dominance_prune(ipg_dominance *work, ipg_domains *domains, const int *sizes,
                              int changed, ipg_meter *meter, int *alive);

#endif
