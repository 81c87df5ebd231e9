/* An equilibrium of the linear relaxation of a game in which every player fills a knapsack with the
 * same items, and players interact item by item. It is a heuristic: it may give up, and what it
 * finds is only a guess at an equilibrium of the integer game. */
#ifndef IPG_RELAXED_H
#define IPG_RELAXED_H

#include "common/vector.h"

/* Arrays have the item as their first index. Values and weights should be of order one. */
typedef struct {
    int players, items;
    const double *values;       /* items x players */
    const double *interactions; /* items x players x players, zero on each diagonal */
    const double *weights;      /* items x players */
    const double *capacities;
} ipg_item_game;

/* Writes the share of each item that each player takes (items x players) and each player's price of
 * capacity. `steps` comes in as a limit, and goes out as the number taken, or -1 if it gave up. */
ipg_error ipg_relaxed_equilibrium(const ipg_item_game *game, uint64_t seed, int64_t *steps,
                                  const ipg_vector_kernels *kernels, ipg_poll *poll, double *shares,
                                  double *prices);

#endif
