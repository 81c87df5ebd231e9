/* The linear programme that mixes each item's states under a few rows, by a dual simplex method with
 * generalised upper bounds (Dantzig and Van Slyke) and long steps.
 *
 * Its bound is worked out afresh from the prices of the rows, and any prices give a true one. So
 * rounding in the method can only weaken the bound. */
#ifndef IPG_PURE_KNAPSACK_RELAXATION_H
#define IPG_PURE_KNAPSACK_RELAXATION_H

#include "common/arena.h"
#include "equilibria/pure_knapsack/game.h"

/* Three lasting rows a player, and those that can be replaced. */
#define IPG_MOST_ROWS 32

typedef struct {
    const double *entries; /* [column], at most 1 in size */
    double limit, size;    /* the size is what the entries of a profile can add up to */
    double used;           /* by the items that are set aside */
    double price;
} ipg_mix_row;

/* What a node of a search keeps. It starts as zeros, as do the keys that go with it. */
typedef struct {
    int rows, pivots;
    double value; /* of the items that are set aside */
    ipg_mix_row row[IPG_MOST_ROWS];
    int basic[IPG_MOST_ROWS];
    double inverse[IPG_MOST_ROWS][IPG_MOST_ROWS];
} ipg_mix_basis;

/* The programme's objective, its last solution, and room to work in. */
typedef struct {
    int items, players;
    const double *values; /* [column] */
    double size;          /* what the values of a profile can add up to */
    int64_t *work;

    double bound;
    int open, *item, *start;      /* the open items, and where their live columns start */
    int *column;                  /* [live] */
    double *loss;                 /* [live]: by how much the bound falls if the column is chosen */
    double amount[IPG_MOST_ROWS]; /* of each basic column */

    int *place, *key, *ties, *next;
    double *score, *slope, *step, *rest;
} ipg_mix;

/* Takes the room from the arena, whose `failed` the caller checks. */
void ipg_mix_init(ipg_mix *mix, int items, int players, ipg_arena *arena);

void ipg_mix_set_values(ipg_mix *mix, const double *values);

void ipg_mix_copy(ipg_mix_basis *to, const ipg_mix_basis *from);

/* Where a row can go: in place of one from `first` on that does not bind, or at the end. -1 if full. */
int ipg_mix_vacancy(const ipg_mix_basis *basis, int first);

/* Puts a row at a vacancy. It scales the entries in place, and returns the factor. `keys` has the state
 * of each item that takes what its basic columns leave. */
double ipg_mix_set_row(ipg_mix *mix, ipg_mix_basis *basis, const uint8_t *keys, int k, double *entries,
                       double limit);

/* Whether the bound stays above `floor`, which is finite. If so, the solution can be read. */
int ipg_mix_solve(ipg_mix *mix, ipg_mix_basis *basis, uint8_t *keys, const uint64_t *domains,
                  double floor);

static inline int ipg_mix_key(const uint8_t *keys, int item) { return keys[item] & 63; }

#endif
