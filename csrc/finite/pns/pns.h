/* Support enumeration (Porter, Nudelman and Shoham, 2008) for polymatrix games.
 *
 * A search is one thread's workspace for one game and one set of candidates. Its walk and its sweep
 * each stop when a budget of work is spent, and go on later. After an error it may only be
 * freed. */
#ifndef IPG_PNS_H
#define IPG_PNS_H

#include "finite/pns/sweep.h"
#include "finite/pns/walk.h"

/* Decides a support that the kernel could neither solve nor refute. If it holds an equilibrium,
 * writes the probabilities and returns 1. Otherwise returns 0, or -1 to interrupt the search. */
typedef struct {
    int (*decide)(void *context, const ipg_domains *support, double *probabilities);
    void *context;
} ipg_pns_fallback;

/* Zeroed, it may be freed. Callers use the first group of fields. */
typedef struct {
    ipg_walk *walk;
    const ipg_domains *undominated; /* of the candidates, or NULL if there is no equilibrium */
    double *probabilities;          /* of the equilibrium that was last found */
    ipg_meter meter;
    int64_t tested; /* whole and partial supports */

    const ipg_pns_game *game;
    ipg_pns_fallback fallback;
    ipg_tableau_context context;
    ipg_conditions conditions;
    ipg_sweep *sweep;
    ipg_domains everything, rivals;
} ipg_pns;

/* Sets up a zeroed search, which must not move. `candidates` has each player's strategies in the
 * order to try them, the forced one first. It is copied, while the game must outlive the search. */
ipg_error ipg_pns_init(ipg_pns *search, const ipg_pns_game *game, const ipg_domains *candidates,
                       ipg_pns_fallback fallback, ipg_poll *poll);
void ipg_pns_free(ipg_pns *search);

/* Whether a support, with the forced strategy first for its player, holds an equilibrium. */
ipg_error ipg_pns_decide(ipg_pns *search, const ipg_domains *support, int *found);

/* Decides the walk's supports until one holds an equilibrium, the walk is over, or the budget
 * is. */
ipg_error ipg_pns_walk(ipg_pns *search, int64_t budget, int *found);

/* Sweeps the branch in which these variables are zero. `undominated` must not be NULL. */
ipg_error ipg_pns_sweep(ipg_pns *search, const int *zeros, int count, int64_t budget,
                        const ipg_sweep_result **result);

#endif
