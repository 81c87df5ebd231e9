/* Solves the indifference equations of a whole support. */
#ifndef IPG_PNS_SOLVE_H
#define IPG_PNS_SOLVE_H

#include "finite/pns/game.h"

/* Sets `solved`, and writes the probabilities of all strategies, if the equations are far from
 * singular and their solution is beyond doubt an equilibrium. Otherwise nothing is claimed. */
ipg_error ipg_solve_support(const ipg_pns_game *game, const ipg_domains *support, ipg_meter *meter,
                            double *probabilities, int *solved);

#endif
