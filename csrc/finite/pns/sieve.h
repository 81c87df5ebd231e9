/* Conditional dominance by bit masks, for all the supports that one player may choose next.
 *
 * While the other domains stand still, a rival dominates a strategy against a support if it does so
 * against each strategy of that support. So one mask of rivals is kept for each pair of a strategy
 * and a choice, and a support costs one AND for each of its members. */
#ifndef IPG_PNS_SIEVE_H
#define IPG_PNS_SIEVE_H

#include "finite/pns/columns.h"

/* Zeroed, it is empty; only `memory` needs freeing. */
typedef struct ipg_sieve {
    const ipg_pns_game *game;
    const ipg_columns *columns;
    const ipg_domains *domains;
    int player;          /* who chooses */
    int count, words;    /* of the others' strategies, and of a mask */
    double *gains;       /* for each of those, each rival's least gain from all but the chooser */
    uint64_t *masks;     /* by choice, then word, then strategy */
    uint64_t *dominated; /* room for two choices' masks */
    unsigned char *is_ready; /* for each choice */
    struct ipg_sieve *whole; /* where the masks are copied from, if they are not computed */
    int *places;             /* of the strategies in their domains, with two players */
    ipg_buffer memory;
} ipg_sieve;

/* Whether the tables for this player's choice are of a sensible size. */
int ipg_sieve_fits(const ipg_pns_game *game, const ipg_domains *domains, int player);

/* Prepares for supports out of the player's domain. The domains must then stay as they are.
 * With two players a mask does not depend on the domains, so `whole` may be a sieve of the same
 * player over larger ones, which keeps the masks for all. Otherwise it is NULL. */
ipg_error ipg_sieve_open(ipg_sieve *sieve, const ipg_columns *columns, const ipg_domains *domains,
                         int player, ipg_sieve *whole, ipg_meter *meter);

/* Writes in `kept` what survives of the others' domains, when the player's support is at these
 * positions of their domain. `alive` is as in ipg_dominance_prune. This is one round of that. */
ipg_error ipg_sieve_apply(ipg_sieve *sieve, const int *positions, int size, const int *sizes,
                          ipg_domains *kept, ipg_meter *meter, int *alive);

/* For the last player, when all others have their supports. Moves the last position up until none
 * of their strategies is dominated, and sets `alive`, or else to the end of the domain. */
ipg_error ipg_sieve_complete(ipg_sieve *sieve, int *positions, int size, ipg_meter *meter,
                             int *alive);

#endif
