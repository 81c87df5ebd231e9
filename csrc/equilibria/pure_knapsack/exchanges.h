/* Rules out the states in which a player would gain by exchanging some items for others.
 *
 * Once it is known whether a player takes an item, so is the least that the opposite choice would gain.
 * A dynamic programme over those items gives the sure gain for each net change of weight. That, with
 * the change of any one other item, must stay within the player's slack. */
#ifndef IPG_PURE_KNAPSACK_EXCHANGES_H
#define IPG_PURE_KNAPSACK_EXCHANGES_H

#include <math.h>

#include "equilibria/pure_knapsack/game.h"

/* One player's side of the game. Weights are rounded to a grid, against the deviation. */
typedef struct {
    int player, players, items;
    const double *weights, *profits;
    double capacity, heaviest;
    double least_pay;      /* the least profit above zero */
    double unit, per_unit; /* of the grid */
    double grain;          /* 1 if all weights are whole, and else 0 */
    int reach;             /* a table has the changes of weight from -reach to reach */
    int (*improve)(double *table, int size, int shift, double gain);
    int64_t *work;
} ipg_exchanger;

/* What a node of a search keeps for one player. It can be copied as bytes. */
typedef struct {
    int unknown, known; /* the lengths of two lists of items */
    double taken;       /* the weight of the items known to be taken */
    double tested[3];   /* the rooms and the slack at the last test of the unknown items */
    double table[];     /* a second table and the lists follow */
} ipg_exchanges;

void ipg_exchanger_init(ipg_exchanger *own, const ipg_pure_game *game, int player, int64_t *work);

/* In bytes, a multiple of 8. */
size_t ipg_exchanges_size(const ipg_exchanger *own);

void ipg_exchanges_start(const ipg_exchanger *own, ipg_exchanges *at);

/* Narrows the domains once. Returns -1 if no profile is left, and otherwise whether any changed. */
int ipg_exchanges_narrow(const ipg_exchanger *own, ipg_exchanges *at, double slack, uint64_t *domains);

/* The most capacity that the player can leave unused. */
double ipg_exchanges_most_unused(const ipg_exchanger *own, const ipg_exchanges *at, double slack);

/* What the player is sure to gain with this much more weight, which may be negative. */
static inline double ipg_exchanges_gain(const ipg_exchanger *own, const ipg_exchanges *at,
                                        double weight) {
    const double place = weight * own->per_unit;
    if (place < -own->reach) return -INFINITY;
    if (place >= own->reach) return at->table[2 * own->reach];
    const int near = (int)place;
    return at->table[own->reach + near - (near > place)];
}

#endif
