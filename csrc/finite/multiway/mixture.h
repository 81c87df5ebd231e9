/* A mixed profile with its support, and what every strategy earns against it.
 *
 * A player's first member is their base. Each other member has a coordinate, which moves probability
 * from the base to it, and an equation, which ties it with the base. */
#ifndef IPG_MULTIWAY_MIXTURE_H
#define IPG_MULTIWAY_MIXTURE_H

#include "common/arena.h"
#include "finite/multiway/multiway.h"

/* An array that grows, and keeps its entries. */
typedef struct {
    void *items;
    size_t bytes;
} ipg_room;

typedef struct {
    int *counts;  /* a player */
    int *members; /* player p's start at offsets[p] */
    double *x;    /* a strategy; zero unless it is a member */
} ipg_support;

typedef struct ipg_convolution ipg_convolution;

struct ipg_mixture {
    const ipg_multiway *game;
    const ipg_vector_kernels *kernels;
    ptrdiff_t **strides; /* a term of cells: those of the opponents' axes */
    double **padded;     /* a term of products: `mine`, and then its absolute values, in padded rows */
    int players, n;      /* n strategies in all */
    int *owner;
    ipg_support at;

    /* These follow from the support, by ipg_arrange. */
    int free;                /* the number of coordinates */
    int *first, *movers;     /* each player's first coordinate, and each coordinate's strategy */
    ipg_convolution **loads; /* a term */
    int is_arranged;

    /* These follow from the probabilities, by ipg_evaluate. */
    double *values, *sizes; /* a strategy: its payoff, and the absolute values summed for it */
    double *slopes;         /* the derivatives of `values`, n entries a coordinate */

    /* The game is perturbed by `level` times a bonus for each strategy. */
    double *bonus, level;
    /* By ipg_linearize, with an entry a coordinate, and then one for the level. */
    double *step, *tangent;
    int *pivots, *columns, *chosen, rank;
    double unit;

    ipg_support saved, coarse; /* for ipg_polish */
    ipg_room slope_room, matrix, sorting, chances;
    double *scratch;
    ipg_arena arena;
    ipg_poll *poll;
    ipg_finding *finding;
    ipg_error error; /* once set, everything fails at once */
};

static inline int ipg_strategies(const ipg_mixture *m, int p) {
    return (int)(m->game->offsets[p + 1] - m->game->offsets[p]);
}

static inline int *ipg_members(const ipg_mixture *m, int p) {
    return m->at.members + m->game->offsets[p];
}

static inline int ipg_base(const ipg_mixture *m, int i) { return *ipg_members(m, m->owner[i]); }

static inline void ipg_add_scaled(ptrdiff_t n, double factor, const double *restrict x,
                                  double *restrict y) {
    for (ptrdiff_t i = 0; i < n; i++) y[i] += factor * x[i];
}

/* Each of these returns zero or NULL if it has set `error`. */
int ipg_spend(ipg_mixture *m, int64_t work);
void *ipg_reserve(ipg_mixture *m, ipg_room *room, size_t count, size_t size);

/* Starts a search, which has found nothing yet. */
void ipg_begin(ipg_mixture *m, ipg_finding *finding, ipg_poll *poll);

void ipg_take_support(ipg_mixture *m, ipg_arena *arena, ipg_support *support);
void ipg_save_support(const ipg_mixture *m, ipg_support *copy);
void ipg_restore_support(ipg_mixture *m, const ipg_support *copy);
/* Makes the support that of these probabilities, which may be the mixture's own. */
void ipg_place(ipg_mixture *m, const double *x);
int ipg_is_member(const ipg_mixture *m, int i);
/* Strategy i joins the support or leaves it, with no probability. */
void ipg_toggle(ipg_mixture *m, int i);

/* Zero on an error, or if the support gives a resource too many different loads. */
int ipg_arrange(ipg_mixture *m);

#endif
