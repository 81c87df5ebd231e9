/* The most valuable choice of one state for each stock, under a few rows, by meeting in the middle.
 *
 * At any prices on the rows, a choice is worth a fixed top, less the costs of its states and the price
 * of the room that it leaves. So only cheap sets of states matter. Those of the first stocks go into a
 * k-d tree, in which each cheap set of the other stocks looks for its best partner. Two pricings bound
 * that look-up. The first also says which sets are cheap. */
#ifndef IPG_PURE_KNAPSACK_MEETING_H
#define IPG_PURE_KNAPSACK_MEETING_H

#include "common/ipg.h"

#define IPG_MEETING_MAX_ROWS 10

/* Stock k has the states from starts[k] to starts[k + 1] - 1, at least one, by rising first cost from
 * zero. */
typedef struct {
    int stocks, rows;
    const int32_t *starts;
    const double *states; /* [state]: whole loads of each row, then the two costs, and then the value */
    const double *sides;  /* [row]: the first must be met exactly, and no other may be exceeded */
    const double *prices; /* [pricing][row]: none negative, but for the first row's */
    double tops[2];       /* [pricing]: with room for rounding */
} ipg_meeting;

typedef struct {
    double floor;    /* only a value above it is sought. It rises to `margin` above each one found */
    double margin;   /* not negative */
    int tabled;      /* the stocks in the tree, which takes fewer if it runs out of entries */
    int32_t entries; /* at least one */
    double radii[2]; /* the highest first cost of a set in the tree, and of one that is looked up */
    int64_t work;    /* about nanoseconds. It comes in as a limit, and goes out as what was spent */
    int is_found;    /* out: whether `chosen` was written */
    int32_t *chosen; /* [stock]: the states of the best choice that was found */
} ipg_meeting_request;

/* If it ends within its work, and the second radius is infinite, then no choice is worth more than the
 * floor unless its first `tabled` stocks cost more than the first radius. */
ipg_error ipg_meet(const ipg_meeting *problem, ipg_meeting_request *request, ipg_poll *poll);

#endif
