/* A depth-first search for the profiles at which no player gains more than a slack. It can be paused,
 * and begun again on other terms with what it has learnt about branching. */
#ifndef IPG_PURE_KNAPSACK_TREE_H
#define IPG_PURE_KNAPSACK_TREE_H

#include "equilibria/pure_knapsack/game.h"

typedef struct ipg_item_tree ipg_item_tree;

/* The arrays are copied. Each but `domains` may be NULL, which stands for zeros. */
typedef struct {
    const uint64_t *domains; /* [item], none empty. They do not restrict deviations */
    const double *values;    /* [column]: the objective, which is maximised */
    const double
        *spans; /* [player]: in place of values, seek regrets below the limits in this proportion */
    const double *allowances; /* [player][column]: what a profile's states add to the player's limit */
    int is_plain;             /* whether to split by the domains alone, which is cheap */
    int cuts;                 /* otherwise: whether to add equilibrium inequalities */
} ipg_tree_terms;

/* A profile is wanted if it has an objective above the floor, and each regret within the limit. These
 * may only become stricter until the next start. */
typedef struct {
    const double *limits; /* [player] */
    const double *slacks; /* [player]: no wanted profile has a greater regret. Not negative */
    double floor;         /* -INFINITY with spans */
} ipg_tree_goal;

typedef enum { IPG_TREE_PAUSED, IPG_TREE_FOUND, IPG_TREE_ENDED } ipg_tree_outcome;

/* NULL if memory fails. The game has from 1 to 65,535 items, and its arrays must outlive the tree. */
ipg_item_tree *ipg_item_tree_new(const ipg_pure_game *game);

void ipg_item_tree_free(ipg_item_tree *tree);

void ipg_item_tree_start(ipg_item_tree *tree, const ipg_tree_terms *terms);

/* Goes on until *work, which it lowers, is used up, or until it writes a profile to `states`. It finds
 * every wanted profile, some more than once, and may find others where a best response is hard to
 * prove. */
ipg_error ipg_item_tree_advance(ipg_item_tree *tree, const ipg_tree_goal *goal, int64_t *work,
                                ipg_poll *poll, uint8_t *states, ipg_tree_outcome *outcome);

/* No wanted profile that is still to be found has a higher objective. With spans: has every regret
 * further below its limit than this share of its span, unless the share is 1 or more. */
double ipg_item_tree_bound(const ipg_item_tree *tree);

#endif
