/* What the parts of support enumeration share: the game, and sets of its strategies. */
#ifndef IPG_PNS_GAME_H
#define IPG_PNS_GAME_H

#include "ipg.h"

/* A polymatrix game with all players' strategies in one sequence. Against the probabilities x,
 * strategy i pays own[i] + payoffs[i] . x. The tolerances are those of pns_tolerances.py. */
typedef struct {
    int players, size;
    const int *offsets; /* player p has the strategies offsets[p] to offsets[p + 1] - 1 */
    const int *owner;   /* the player of each strategy */
    const double *own, *payoffs;
    int forced; /* a strategy that must be played, or -1 */
    double tie, margin, negligible, least_forced;
} ipg_pns_game;

/* The strategies that may be played. Player p has count[p] of them, from items[offsets[p]] on. */
typedef struct {
    int *items, *count;
} ipg_domains;

static inline const double *ipg_payoff_row(const ipg_pns_game *game, int strategy) {
    return game->payoffs + (size_t)strategy * (size_t)game->size;
}

static inline int *ipg_domain(const ipg_pns_game *game, const ipg_domains *domains, int player) {
    return domains->items + game->offsets[player];
}

#endif
