/* Support enumeration (Porter, Nudelman and Shoham, 2008) for polymatrix games.
 *
 * For given sizes, supports are tried in lexicographic order, the first player's changing slowest.
 * The first player's supports are numbered from zero in that order, and a run takes a range of
 * them, so that several threads, each with a search of its own, can share the work. */
#ifndef IPG_PNS_H
#define IPG_PNS_H

#include "pns_game.h"

typedef struct ipg_pns ipg_pns;

/* Decides a support that the kernel could neither solve nor refute. If it holds an equilibrium,
 * writes the probabilities and returns 1. Otherwise returns 0, or -1 to interrupt the search. */
typedef struct {
    int (*decide)(void *context, const ipg_domains *support, double *probabilities);
    void *context;
} ipg_pns_referee;

typedef enum {
    IPG_PNS_FOUND,    /* the probabilities are written */
    IPG_PNS_MORE,     /* none in this range, and there are supports after it */
    IPG_PNS_EXHAUSTED /* none in this range, and nothing follows it */
} ipg_pns_outcome;

/* `candidates` has each player's strategies in the order to try them, the forced one first. It is
 * copied, while the game must outlive the search. NULL when memory runs out. */
ipg_pns *ipg_pns_new(const ipg_pns_game *game, const ipg_domains *candidates, ipg_pns_referee referee,
                     ipg_poll *poll);
void ipg_pns_free(ipg_pns *search);

/* Tries the supports of these sizes, each at least 1, in which the first player's has a number in
 * [first, first + count). Adds the whole and partial supports that it tests to `tested`. After an
 * error, the search may only be freed. */
ipg_error ipg_pns_run(ipg_pns *search, const int *sizes, int64_t first, int64_t count,
                      double *probabilities, int64_t *tested, ipg_pns_outcome *outcome);

#endif
