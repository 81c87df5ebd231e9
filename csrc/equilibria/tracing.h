/* An equilibrium of a whole game, by complementary pivoting with column generation. */
#ifndef IPG_TRACING_H
#define IPG_TRACING_H

#include "equilibria/oracle_game.h"

typedef enum {
    IPG_TRACING_ARRIVED,  /* no response beats the profile by more than rounding */
    IPG_TRACING_TOO_LONG, /* it reached max_pivots */
    IPG_TRACING_CROWDED,  /* the supports need more slots */
    IPG_TRACING_LOST      /* a basis was singular, or the path turned back to its start */
} ipg_tracing_outcome;

typedef struct {
    const double *prior; /* everyone's means */
    /* Zero: trace the path from the prior. Otherwise: so many slots hold points, which need not be
     * strategies. Each player's are a simplex around their prior, all its points pay the same against
     * the prior, and no strategy pays more. They are charged a penalty, which grows until nobody plays
     * one. That path is far shorter, but it often turns back. */
    int stand_ins;
    int64_t max_pivots;

    int slots;    /* points that are held at once: at least the players, and the stand-ins */
    size_t width; /* the most variables of a player */
    /* By slot: a row of `width` values, whose they are (or -1), and on arrival their probability. */
    double *points;
    int *owners;
    double *probabilities;

    int64_t pivots, responses;
    int64_t work; /* arithmetic operations, beside those of the responses */
    ipg_tracing_outcome outcome;
} ipg_tracing_path;

ipg_error ipg_trace(const ipg_oracle_game *game, ipg_tracing_path *path,
                    const ipg_vector_kernels *kernels, ipg_poll *poll);

#endif
