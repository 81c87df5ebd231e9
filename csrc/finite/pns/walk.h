/* Walks through the supports of given sizes that survive conditional dominance.
 *
 * The order is lexicographic, the first player's support changing slowest. That player's supports
 * are numbered from zero, and a walk takes a range of them, so that threads can share the work. */
#ifndef IPG_PNS_WALK_H
#define IPG_PNS_WALK_H

#include "finite/pns/game.h"

typedef struct ipg_walk ipg_walk;

/* `candidates` is copied. NULL when memory runs out. */
ipg_walk *ipg_walk_new(const ipg_pns_game *game, const ipg_domains *candidates, ipg_meter *meter);
void ipg_walk_free(ipg_walk *walk);

/* Removes the candidates that are dominated whatever the sizes, which must be done before a walk
 * starts. Gives those that are left, or NULL if they cannot hold an equilibrium. */
ipg_error ipg_walk_prune(ipg_walk *walk, const ipg_domains **left);

/* Takes the supports of these sizes, each at least 1, in which the first player's has a number in
 * [first, first + count). */
ipg_error ipg_walk_start(ipg_walk *walk, const int *sizes, int64_t first, int64_t count);

/* Gives the next support, valid until the next call. It is NULL at the end, and also when the meter
 * passes `limit` first. Adds the whole and partial supports that it tests to `tested`. */
ipg_error ipg_walk_next(ipg_walk *walk, int64_t limit, const ipg_domains **support,
                        int64_t *tested);

int ipg_walk_is_over(const ipg_walk *walk);

#endif
