/* Decides in floating point the supports on which rounding cannot matter. */
#ifndef IPG_REGULAR_H
#define IPG_REGULAR_H

#include "finite/pns/game.h"

/* Sets `is_regular` if the support holds exactly one equilibrium, which plays all of it and has no
 * other best response. That then holds too for every game whose payoffs differ in their last few
 * places. `support` is in rising order, and `probabilities` gets an entry for each of its strategies.
 * Of the game it reads the sizes, the owners and the payoffs. */
ipg_error ipg_solve_regular(const ipg_pns_game *game, const int *support, int count,
                            double *probabilities, int *is_regular);

#endif
