/* The tableaux that together hold a partial support's equilibrium conditions. */
#ifndef IPG_PNS_CONDITIONS_H
#define IPG_PNS_CONDITIONS_H

#include "finite/pns/tableau.h"

/* With two players, each one's losses depend on the other's probabilities alone, so the conditions
 * fall in two halves: half p has the losses of player p. Otherwise there is only half 0. Zeroed, it
 * is empty. */
typedef struct {
    ipg_tableau half[2];
} ipg_conditions;

static inline int ipg_halves(const ipg_pns_game *game) { return game->players == 2 ? 2 : 1; }

/* Builds the conditions of the context's support, with a loss for each strategy in `rivals`.
 * `alive` is cleared if they are refuted. */
static inline ipg_error ipg_conditions_build(ipg_conditions *conditions,
                                             const ipg_tableau_context *context,
                                             const ipg_domains *rivals, int *alive) {
    const ipg_pns_game *game = context->support.game;
    ipg_error error = IPG_OK;
    *alive = 1;
    for (int h = 0; h < ipg_halves(game) && *alive && !error; h++) {
        const ipg_players all = {0, game->players}, one = {h, h + 1}, other = {1 - h, 2 - h};
        const int split = ipg_halves(game) == 2;
        ipg_tableau *tableau = &conditions->half[h];
        error = ipg_tableau_build(tableau, context, rivals, split ? one : all, split ? other : all);
        if (!error) error = ipg_tableau_restrict(tableau, context, alive);
    }
    return error;
}

/* The half that has this variable. */
static inline int ipg_half_of(const ipg_pns_game *game, int variable) {
    if (ipg_halves(game) == 1) return 0;
    return variable < game->size ? 1 - game->owner[variable] : game->owner[variable - game->size];
}

static inline void ipg_conditions_free(ipg_conditions *conditions) {
    free(conditions->half[0].memory.data);
    free(conditions->half[1].memory.data);
}

#endif
