/* A quick try at an equilibrium of two players, by many short Lemke-Howson paths. */
#ifndef IPG_BIMATRIX_H
#define IPG_BIMATRIX_H

#include "common/vector.h"

/* Against the other player's j, strategy i of player p pays own[p][i] + tables[p][j * sizes[p] + i].
 * Each player has a strategy at least. */
typedef struct {
    int sizes[2];
    const double *own[2], *tables[2];
} ipg_bimatrix;

/* Sets `found` if it has written an equilibrium, checked against the game's own numbers, to
 * `probabilities`: the first player's, then the second's. It gives up after a number of pivots in
 * proportion to the strategies, and where payoffs differ by many orders of magnitude. */
ipg_error ipg_lemke_howson(const ipg_bimatrix *game, uint64_t seed,
                           const ipg_vector_kernels *kernels, ipg_poll *poll, double *probabilities,
                           int64_t *pivots, int *found);

#endif
