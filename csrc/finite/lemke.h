/* Equilibria of a polymatrix game by complementary pivoting. */
#ifndef IPG_LEMKE_H
#define IPG_LEMKE_H

#include "common/vector.h"

/* Player p has the strategies offsets[p] to offsets[p + 1] - 1, at least one. Against the
 * probabilities x, strategy i pays own[i] + payoffs[i] . x, and `payoffs` is square. */
typedef struct {
    int players;
    const ptrdiff_t *offsets;
    const double *own, *payoffs;
} ipg_polymatrix;

typedef enum {
    IPG_LEMKE_EQUILIBRIUM, /* found, and checked against the game's own numbers */
    IPG_LEMKE_RAY,         /* the path left for infinity */
    IPG_LEMKE_TOO_LONG,    /* it reached max_pivots */
    IPG_LEMKE_UNSTABLE     /* a basis was singular or infeasible, or the answer failed its check */
} ipg_lemke_outcome;

typedef struct {
    /* In: where to start. Out, at an equilibrium: its probabilities. */
    double *probabilities;
    /* In, for a warm start: the strategies in the start's basis. Out, at an equilibrium: its own. */
    uint8_t *basic;
    /* Zero: trace the path from the prior `probabilities`, which always ends in exact arithmetic.
     * Otherwise: start from the basis, charge the strategies outside it a penalty, and drive the
     * penalty to zero. That is far shorter near an equilibrium, but it may end on a ray. */
    int warm;
    int64_t max_pivots;
    /* If positive, a traced path is dropped after about so many pivots, and the next one starts from
     * a random pure prior. In a game without structure, the shortest of many paths is very short. */
    int64_t restart_after;
    uint64_t seed;

    int64_t pivots;
    ipg_lemke_outcome outcome;
} ipg_lemke_path;

ipg_error ipg_lemke(const ipg_polymatrix *game, ipg_lemke_path *path,
                    const ipg_vector_kernels *kernels, ipg_poll *poll);

#endif
