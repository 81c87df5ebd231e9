/* A game in which every player fills one 0-1 knapsack, and the profit of an item depends only on who
 * else takes that item.
 *
 * The state of an item is the set of players who take it, as a bit mask. Its domain is the set of
 * states that it may still have, with a bit for each. A column is item * states + state. */
#ifndef IPG_PURE_KNAPSACK_GAME_H
#define IPG_PURE_KNAPSACK_GAME_H

#include "common/ipg.h"

/* An item's states must fit the bits of a uint64_t. */
#define IPG_PURE_MAX_PLAYERS 6

typedef struct {
    int players, items;
    const double *capacities; /* [player], not negative */
    const double *weights;    /* [player][item], from 0 to the capacity */
    const double *profits;    /* [player][column]: what taking the item pays, given the others */
} ipg_pure_game;

static inline int ipg_first_state(uint64_t domain) {
#if defined(__GNUC__)
    return __builtin_ctzll(domain);
#else
    int state = 0;
    for (; !(domain & 1); domain >>= 1) state++;
    return state;
#endif
}

static inline uint64_t ipg_only(int state) { return (uint64_t)1 << state; }

static inline int ipg_is_open(uint64_t domain) { return (domain & (domain - 1)) != 0; }

/* The states in which player p takes the item. */
static inline uint64_t ipg_taken_by(int p) {
    static const uint64_t masks[IPG_PURE_MAX_PLAYERS] = {0xaaaaaaaaaaaaaaaau, 0xccccccccccccccccu,
                                                         0xf0f0f0f0f0f0f0f0u, 0xff00ff00ff00ff00u,
                                                         0xffff0000ffff0000u, 0xffffffff00000000u};
    return masks[p];
}

/* Whether the domain leaves it open if player p takes the item. */
static inline int ipg_may_choose(uint64_t domain, int p) {
    return (domain & ipg_taken_by(p)) && (domain & ~ipg_taken_by(p));
}

#define IPG_EACH_STATE(state, domain)                                                                  \
    for (uint64_t rest_ = (domain), state; rest_ && (state = ipg_first_state(rest_), 1);               \
         rest_ &= rest_ - 1)

#endif
