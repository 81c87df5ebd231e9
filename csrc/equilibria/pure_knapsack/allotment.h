/* The most valuable way to fill several 0-1 knapsacks from stocks of few copies, which is a generalised
 * assignment problem.
 *
 * Prices on the stocks part it into knapsacks, and dynamic programming solves those and tells what each
 * opposite choice would cost. That bound is far below the linear programme's where values follow the
 * weights. A depth-first search fixes and splits by it. */
#ifndef IPG_PURE_KNAPSACK_ALLOTMENT_H
#define IPG_PURE_KNAPSACK_ALLOTMENT_H

#include "common/ipg.h"

/* Player p has the variables from starts[p] to starts[p + 1] - 1, no two of them in one stock. */
typedef struct {
    int players, stocks;
    const int32_t *starts;
    const int32_t *capacities; /* [player], not negative */
    const int32_t *weights;    /* [variable], not negative */
    const int32_t *stock_of;   /* [variable]: each is in one */
    const int32_t *copies;     /* [stock], not negative */
    const double *values;      /* [variable] */
} ipg_allotment;

typedef struct {
    double floor;  /* only a value above it is sought. It rises to `margin` above each one found */
    double margin; /* not negative */
    double unit;   /* positive: a small difference of values, by which the prices aim below the floor */
    double value;  /* of x, which must come in feasible, and is replaced by anything better */
    double bound;  /* out: no allotment is worth more. After a whole search it is at most the floor */
    int64_t work;  /* about nanoseconds. It comes in as a limit, and goes out as what was spent */
    uint64_t seed;
    double *x;      /* [variable] */
    double *prices; /* [stock], not negative: where those of the root start, and end */
} ipg_allotment_request;

ipg_error ipg_allot(const ipg_allotment *problem, ipg_allotment_request *request, ipg_poll *poll);

#endif
