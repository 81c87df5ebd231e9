/* An exact search for two players, of whom the first has a regret that is a sum over the items.
 *
 * It branches on that leader's choices, item by item, and keeps a list of the follower's. The leader
 * can use the capacity to spoil the follower's best response, which a linear relaxation hardly sees. So
 * that response is bounded from below as Weninger and Fukasawa do in knapsack interdiction: by the
 * value of the game in which the two choose in turn on each item to come. What the follower can still
 * earn is bounded from above by a knapsack over the weight and the leader's regret. */
#ifndef IPG_PURE_KNAPSACK_INTERDICTION_H
#define IPG_PURE_KNAPSACK_INTERDICTION_H

#include "common/ipg.h"

/* The leader's limit is divided into so many steps. */
#define IPG_INTERDICTION_STEPS 64

/* The items are in the order of the search. The leader is bit 0 of a state, and the follower bit 1. */
typedef struct {
    int items, capacities[2];
    const int *weights; /* [item][player], from 0 to the capacity */
    const double
        *profits; /* [item][2]: of a deviation of the follower, if the leader leaves or takes it */
    const double
        *costs; /* [item][state]: the leader's regret. Not negative, and infinite if not allowed */
    const double *earnings; /* [item][state]: the follower's payoff */
} ipg_interdiction_game;

typedef struct ipg_interdiction ipg_interdiction;

typedef enum {
    IPG_INTERDICTION_PAUSED,
    IPG_INTERDICTION_FOUND,
    IPG_INTERDICTION_ENDED,
    IPG_INTERDICTION_FULL /* its lists have grown too long, and it cannot go on */
} ipg_interdiction_outcome;

/* NULL if memory fails. The game's arrays must outlive it. It takes (follower's capacity + 1) numbers
 * for each item and each step, and for each item and each capacity that the leader may have left there.
 */
ipg_interdiction *ipg_interdiction_new(const ipg_interdiction_game *game);

void ipg_interdiction_free(ipg_interdiction *search);

/* Goes on until *work, which it lowers, is used up, or until it writes to `states` a new profile at
 * which neither regret is above its limit. The limits are finite, and may only fall from call to call.
 */
ipg_error ipg_interdiction_advance(ipg_interdiction *search, const double limits[2], int64_t *work,
                                   ipg_poll *poll, uint8_t *states, ipg_interdiction_outcome *outcome);

#endif
