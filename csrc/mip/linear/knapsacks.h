/* Rows that share no variable, and in which binaries have unequal weights. Each is maximised over by
 * a table of loads. Any other variable in such a row is a filler, and counts as continuous. Weights
 * that are large or not whole are rounded down, so a table never loses a point. */
#ifndef IPG_KNAPSACKS_H
#define IPG_KNAPSACKS_H

#include "mip/linear/program.h"

/* A variable of a knapsack that is not fixed. */
typedef struct {
    int32_t variable, cells;
    double weight;
} ipg_item;

/* It reads  sign * activity <= side. */
typedef struct {
    int row, width;          /* the most cells that a load can take */
    int is_exact;            /* whether the table says all that the row says */
    double sign, side, unit; /* `unit` is the weight of a cell */
    double dust, blur;       /* an excess that is free, and one that may pass as feasible */
    ipg_item *items;         /* the binaries, and then the fillers */
    int binaries, fillers;
    double room; /* beside the fixed variables, with each other binary at its lighter bound */
} ipg_knapsack;

typedef struct {
    const ipg_program *program;
    int count; /* zero unless there are several, and they hold most of the integers */
    ipg_knapsack *list;
    uint8_t *is_held; /* by variable */
    size_t cells;     /* of scratch, for the largest */
} ipg_knapsacks;

/* Maximises profits . x within the bounds. `table` has `cells` entries, and `order` one a variable. */
typedef struct {
    double *lb, *ub, *profits, *x, *table;
    int32_t *order;
    int64_t work;
} ipg_packing;

ipg_error ipg_knapsacks_open(ipg_knapsacks *all, const ipg_program *program, ipg_arena *arena);

/* Comes after each change of the bounds, which must be within the program's. */
void ipg_knapsack_narrow(ipg_knapsack *k, const ipg_program *program, const ipg_packing *packing);

/* Sets x for its variables that are not fixed, and returns a bound on what they earn. That is minus
 * infinity if nothing fits, and infinity if a filler gains without end. Unless `losses` is NULL, it
 * gets for each such binary what the bound loses if that takes its other value. */
double ipg_knapsack_pack(const ipg_knapsack *k, ipg_packing *packing, double *losses);

#endif
