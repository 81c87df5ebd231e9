/* The 0-1 knapsack problem, with real profits and weights of either sign. */
#ifndef IPG_KNAPSACK_H
#define IPG_KNAPSACK_H

#include "common/ipg.h"

typedef enum {
    IPG_KNAPSACK_OPTIMAL,
    IPG_KNAPSACK_UNPROVEN, /* x is feasible, and the best that it found */
    IPG_KNAPSACK_INFEASIBLE
} ipg_knapsack_outcome;

/* Maximises profits . x subject to weights . x <= capacity. Where a proof is slow, it settles for a
 * value above `target`. If a finite `target` is out of reach, a value within 1e-10 of the best counts as
 * optimal. It gives up once its lists pass `max_states`, however large the weights are. */
ipg_error ipg_knapsack(int items, const double *profits, const double *weights, double capacity,
                       double target, int max_states, ipg_poll *poll, double *x,
                       ipg_knapsack_outcome *outcome);

#endif
