/* The best path between two nodes of a directed graph. */
#ifndef IPG_ROUTES_H
#define IPG_ROUTES_H

#include "common/ipg.h"

/* An arc whose tail is negative is closed. Loops and parallel arcs are allowed. */
typedef struct {
    int32_t nodes, arcs, source, sink;
    const int32_t *tails, *heads;
} ipg_network;

/* Finds a simple path that maximises the sum of `gains`, and sets its entries of `x` to one.
 *
 * Gains may have any sign if the open arcs have no cycle. Otherwise none may be positive. Then no
 * flow of one unit gains more than the path. `found` is zero if that does not hold, or if no path of
 * finite gain leads to the sink. The work is that of sorting the arcs, so it does not poll. */
ipg_error ipg_best_route(const ipg_network *network, const double *gains, double *x, int *found);

#endif
