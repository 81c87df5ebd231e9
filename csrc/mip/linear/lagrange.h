/* Branch and bound in which knapsacks stay whole, and the rows that join them are priced.
 *
 * An LP fills each knapsack to the brim with fractions, and branching is slow to undo that. Tables do
 * not, and they also tell what each binary's other value would lose, which fixes most of them. Any
 * prices give a bound, and subgradient steps look for good ones. */
#ifndef IPG_LAGRANGE_H
#define IPG_LAGRANGE_H

#include "mip/linear/search.h"

typedef struct ipg_lagrange ipg_lagrange;

/* After ipg_search_relax, for one objective. It gives NULL if the program has too few knapsacks. The
 * tree takes more from the arena as it grows. */
ipg_error ipg_lagrange_open(ipg_lagrange **tree, ipg_search *search, ipg_arena *arena);

/* The lowest bound so far on any point that is needed. */
double ipg_lagrange_bound(const ipg_lagrange *tree);

/* Goes on from where it was, until the search's effort has spent this much more. */
ipg_error ipg_lagrange_explore(ipg_lagrange *tree, int64_t work, ipg_progress *progress);

#endif
