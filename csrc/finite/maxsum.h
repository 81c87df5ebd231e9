/* Maximises a sum of single and pairwise terms over one choice for each player. */
#ifndef IPG_MAXSUM_H
#define IPG_MAXSUM_H

#include "common/ipg.h"

/* All n choices are numbered in one sequence, and a profile holds one such number a player. Its
 * value is the sum of its `single` terms, and of the `pair` term of each two of its choices. */
typedef struct {
    ptrdiff_t players;
    const ptrdiff_t *offsets; /* player p has the choices offsets[p] to offsets[p + 1] - 1 */
    const double *single;
    const double *pair; /* n by n, symmetric, and zero within a player */
} ipg_maxsum;

/* Improves each of `count` profiles in place, until no one player's change adds more than `step`.
 * The player held[c] keeps their choice in profile c; -1 holds nobody. */
ipg_error ipg_maxsum_climb(const ipg_maxsum *problem, ptrdiff_t count, ptrdiff_t *profiles,
                           const ptrdiff_t *held, double step, double *values, ipg_poll *poll);

/* Branch and bound. Writes up to `capacity` profiles whose value is above `threshold`, and their
 * number to `found`. That is zero only if there is none. It gives up on more of them after
 * `patience` operations. */
ipg_error ipg_maxsum_search(const ipg_maxsum *problem, double threshold, int64_t patience,
                            ptrdiff_t capacity, ptrdiff_t *profiles, ptrdiff_t *found,
                            ipg_poll *poll);

#endif
