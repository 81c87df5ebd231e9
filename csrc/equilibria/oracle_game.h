/* A game that is known through its players' best responses. */
#ifndef IPG_ORACLE_GAME_H
#define IPG_ORACLE_GAME_H

#include "common/vector.h"

/* Player p has the variables offsets[p] to offsets[p + 1] - 1, at least one. Their strategy pays its
 * product with their part of the objective, less a cost of its own. The objective is `linear`, plus what
 * the other players' means add. */
typedef struct {
    int players;
    const ptrdiff_t *offsets;
    const double *linear;
    /* Adds to everyone's objective what the values x of player p add. Most of x is often zero. */
    void (*interact)(void *context, int p, const double *x, double *objective);
    /* Writes a strategy and its cost: the best, or one that pays more than `target`. Both vectors have
     * p's variables only. Nonzero means: return IPG_INTERRUPTED. */
    int (*respond)(void *context, int p, const double *objective, double target, double *x,
                   double *cost);
    void *context;
} ipg_oracle_game;

static inline size_t ipg_player_size(const ipg_oracle_game *game, int p) {
    return (size_t)(game->offsets[p + 1] - game->offsets[p]);
}

void ipg_objective_at(const ipg_oracle_game *game, const double *means, double *objective);

/* Moves everyone's `means` the share `damping` of the way to a best response, `steps` times over, and
 * writes their average over those steps. */
ipg_error ipg_average_play(const ipg_oracle_game *game, int steps, double damping, double *means,
                           double *average, ipg_poll *poll);

#endif
