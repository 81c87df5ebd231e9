/* Equilibria of a finite game whose terms join any number of players. */
#ifndef IPG_MULTIWAY_H
#define IPG_MULTIWAY_H

#include "common/vector.h"

typedef enum {
    /* `mine` has every value: an axis for each opponent, and a last one for the player. */
    IPG_CELLS,
    /* A sum of `width` products. `mine` has a row a product, and `theirs` have a column each. */
    IPG_FACTORS,
    /* The worth of `width` resources. `mine` and `theirs` have the loads, a row a strategy. */
    IPG_LOADING
} ipg_term_kind;

/* An addend of a player's payoff. All tables are row-major. */
typedef struct {
    ipg_term_kind kind;
    int player, count;    /* `count` opponents, at least one */
    const int *opponents; /* each once */
    ptrdiff_t width;
    const double *mine;
    const double *const *theirs; /* one for each opponent */
    int per_unit;                /* a resource is worth nothing to a player who does not load it */
} ipg_term;

/* Player p has the strategies offsets[p] to offsets[p + 1] - 1, at least one. Against the
 * probabilities x, strategy i pays own[i], plus x[j] pairs[j][i] for each j, plus its terms. */
typedef struct {
    int players, count;
    const ptrdiff_t *offsets;
    const double *own;
    const double *pairs;   /* or NULL */
    const ipg_term *terms; /* `count` of them */
    /* Sets out[a][b][r] to what resource r of a term pays for the loads own[a][r] and others[b][r].
     * Nonzero ends the search with IPG_INTERRUPTED. */
    int (*worth)(void *context, int term, ptrdiff_t owns, const double *own, ptrdiff_t totals,
                 const double *others, double *out);
    void *context;
} ipg_multiway;

/* The room for searches of one game, which must outlive it. */
typedef struct ipg_mixture ipg_mixture;

/* NULL if there is no memory. */
ipg_mixture *ipg_mixture_open(const ipg_multiway *game, const ipg_vector_kernels *kernels);
void ipg_mixture_close(ipg_mixture *mixture);

typedef struct {
    /* Out, unless `error` is infinite: a probability for each strategy. */
    double *probabilities;
    /* Out: the most that a strategy gains over one that is played, as a share of their terms. */
    double error;
    /* Out: changes of the support along paths, or supports that were put to Newton's method. */
    int64_t steps;
    /* In: no more is begun after so many operations. Out: what is left of them. */
    int64_t budget;
    uint64_t seed;
} ipg_finding;

/* An `error` up to this is the rounding of the payoffs. */
#define IPG_SHARP 0x1p-45

/* Follows paths until one ends at an equilibrium, or until so many have failed that the best end
 * must do. `probabilities` are the prior. If that is `warm`, the first path takes it for an
 * equilibrium of the game without the strategies that it does not play. */
ipg_error ipg_follow_paths(ipg_mixture *mixture, int warm, ipg_finding *finding, ipg_poll *poll);

/* Tries the supports in which player p has sizes[p] strategies, in the order of `candidates`. That
 * lists lengths[p] strategies from offsets[p] on. `forced` is one that must be played, or -1.
 * What it finds is an equilibrium, but Newton's method can miss one. */
ipg_error ipg_try_supports(ipg_mixture *mixture, const int *sizes, const int *candidates,
                           const int *lengths, int forced, ipg_finding *finding, ipg_poll *poll);

#endif
