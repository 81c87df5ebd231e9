/* The best pure equilibria of a game in which every player fills one 0-1 knapsack, and the profit
 * of an item depends only on who else takes that item.
 *
 * The state of an item is the set of players who take it, as a bit mask. */
#ifndef IPG_PURE_KNAPSACK_H
#define IPG_PURE_KNAPSACK_H

#include "common/ipg.h"

/* An item's states must fit the bits of a uint64_t. */
#define IPG_PURE_MAX_PLAYERS 6

typedef struct {
    int players, items;
    const int *capacities;   /* [player], not negative */
    const int *weights;      /* [item][player], not negative */
    const uint64_t *allowed; /* [item]: a bit for each state that it may have */
    const double *profits;   /* [item][state][player]: what taking it pays, given the others */
    const double *values;    /* [item][state]: the objective, which is maximised */
    const double *eps;       /* [player]: the gain that may be left unused */
    const double *prices;    /* [player]: multipliers of the capacities for bounds, not negative */
    double step;             /* an objective must be higher by more than this to count as better */
} ipg_pure_game;

typedef struct {
    int wanted;      /* how many equilibria to keep */
    int found;       /* how many are kept, in no order; valid however the search ends */
    uint8_t *states; /* [wanted][item] */
    double *values;  /* [wanted] */
    int64_t budget;  /* operations left: negative if the search was given up for lack of them */
} ipg_pure_list;

/* Fills the list with the `wanted` best equilibria, or all if there are fewer. It allocates about
 * items * (items + the sum of the capacities) numbers. */
ipg_error ipg_pure_knapsack(const ipg_pure_game *game, ipg_pure_list *list, ipg_poll *poll);

#endif
