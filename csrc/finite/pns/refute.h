/* Checks, on the game's own payoffs, a proof that a partial support holds no equilibrium. */
#ifndef IPG_PNS_REFUTE_H
#define IPG_PNS_REFUTE_H

#include "finite/pns/game.h"

/* The variables of the equilibrium conditions. Variable i is the probability of strategy i, and
 * variable size + i is its loss against a best response. None is negative. A partial support sets
 * some to zero: the probability of a strategy left out, and the loss of a strategy taken in. */
typedef struct {
    const ipg_pns_game *game;
    const ipg_domains *domains; /* only these strategies have a probability */
    unsigned char *is_zero;     /* for each variable */
} ipg_partial_support;

typedef struct {
    int strategy;
    double weight;
} ipg_multiplier;

/* Take weights that sum to zero for each player, and are negative only on strategies taken in. At
 * an equilibrium the weighted payoffs sum to zero or less. So a sum that is positive against all
 * that may be played refutes the support: this is dominance between mixtures, and by Farkas's lemma
 * such weights exist whenever the conditions are infeasible.
 *
 * Returns whether these multipliers, once mended to meet those rules, are such a proof against the
 * strategies of the players in [first, end). No other player's may affect their payoffs. */
int ipg_refutes(const ipg_partial_support *support, ipg_multiplier *multipliers, int count,
                int first, int end);

#endif
