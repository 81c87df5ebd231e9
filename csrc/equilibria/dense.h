/* An equilibrium of a linear relaxation in which any variable may bear on any other. */
#ifndef IPG_DENSE_H
#define IPG_DENSE_H

#include "common/vector.h"

/* The unknowns z are everyone's shares, from 0 to 1, and then a price of at least 0 for each of their
 * inequalities. The pull on them is `constant`, plus z[j] times row j of the square matrix `effects`.
 * On a share it is the reduced profit, and on a price the excess of its inequality. At an equilibrium,
 * each unknown has no pull, or is on the bound that it is pulled to. Pulls are scaled to about one. */
typedef struct {
    int shares, unknowns;
    const double *constant, *effects;
} ipg_dense_game;

typedef struct {
    /* In and out: the unknowns under damped best responses. Their average is the prior. */
    double *play;
    int steps;
    double damping;
    int64_t max_pivots;
    uint64_t seed;

    int found;
    double *solution;
    uint8_t *basic;       /* the unknowns that the solution's basis leaves free */
    double dimension;     /* of the players' faces together, on average along the path */
    int64_t pivots, work; /* the latter in arithmetic operations */
} ipg_dense_path;

/* Plays for so many steps, and traces Lemke's path from the prior. */
ipg_error ipg_dense_equilibrium(const ipg_dense_game *game, ipg_dense_path *path,
                                const ipg_vector_kernels *kernels, ipg_poll *poll);

#endif
