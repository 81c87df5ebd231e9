/* An equilibrium of the linear relaxation of a game with few rows and small items. It is a heuristic:
 * it may give up, and what it finds is only a guess at an equilibrium of the integer game. */
#ifndef IPG_RELAXED_H
#define IPG_RELAXED_H

#include "common/vector.h"
#include "equilibria/items.h"

typedef enum {
    IPG_RELAXED_FOUND,
    IPG_RELAXED_LOST,    /* the path did not end; that of another seed may */
    IPG_RELAXED_ENTANGLED /* some item has more than `largest_item` variables */
} ipg_relaxed_outcome;

/* Writes the share of each variable and the price of each row. */
ipg_error ipg_relaxed_equilibrium(const ipg_relaxed_game *game, size_t largest_item, uint64_t seed,
                                  const ipg_vector_kernels *kernels, ipg_poll *poll, double *shares,
                                  double *prices, ipg_relaxed_outcome *outcome);

#endif
