/* The linear relaxation of a game with few rows, and its division into items: the groups of
 * variables that interact. At given prices of the rows, each item is a small game of its own. */
#ifndef IPG_ITEMS_H
#define IPG_ITEMS_H

#include "common/ipg.h"

/* Every variable is a share between 0 and 1, and every player has `width` rows. Values and weights
 * should be of order one. */
typedef struct {
    size_t players, width, variables, terms;
    const ptrdiff_t *owners;
    const double *values;
    const double *weights;    /* variables x width */
    const double *capacities; /* players x width */
    const uint8_t *equations; /* the same: whether the capacity must be used up */
    /* Term t adds effects[t] times the share of sources[t] to the value of targets[t]. */
    const ptrdiff_t *targets, *sources;
    const double *effects;
} ipg_relaxed_game;

/* The variables in a new order: item by item, with the items shuffled. */
typedef struct {
    size_t count, largest;
    size_t *starts;     /* item i has the places from starts[i] to starts[i + 1] - 1 */
    size_t *blocks;     /* where its square block of `effects` begins, which has a row a target */
    size_t *variables;  /* by place */
    size_t *first_rows; /* by place: the first row of the owner */
    double *values, *weights, *effects;
} ipg_items;

/* `items` must be zeroed. Call ipg_items_free whatever this returns. If some item has more than
 * `largest` variables, `count` stays zero. */
ipg_error ipg_items_find(const ipg_relaxed_game *game, size_t largest, uint64_t *seed, ipg_items *items);
void ipg_items_free(ipg_items *items);

#endif
