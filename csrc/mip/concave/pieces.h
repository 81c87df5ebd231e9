/* Functions of one variable that are made of concave quadratic pieces, and may jump or have holes.
 *
 * Places that are closer than rounding count as the same, in units in which they are not far from one. */
#ifndef IPG_PIECES_H
#define IPG_PIECES_H

#include "common/ipg.h"

/* constant + slope x - bend x^2 / 2 on the closed interval from `low` to `high`. */
typedef struct {
    double low, high, constant, slope, bend;
} ipg_piece;

/* The greatest of some pieces in a store: `arcs` that follow one another, and then `dots` of next to
 * no width, in order too. It is minus infinity where there is none. */
typedef struct {
    size_t start, arcs, dots;
} ipg_function;

typedef struct {
    ipg_piece *items;
    size_t count, room;
} ipg_pieces;

/* Each spans a factor of 16. */
#define IPG_SIZE_CLASSES 256

/* Zero it, and set `poll` and `allowance`. Once it has failed, every new function is empty. */
typedef struct {
    ipg_pieces kept, draft, merged, thin;
    ipg_poll *poll;
    /* The operations left. The store is full when they or its room run out. */
    int64_t allowance;
    int is_full;
    /* The most rounding at the better end of a piece whose terms cancel there, by the value's size. */
    double doubts[IPG_SIZE_CLASSES];
    ipg_error error;
} ipg_store;

void ipg_store_close(ipg_store *store);

/* The most that cancelling terms have blurred any value of up to about this size. */
double ipg_store_doubt(const ipg_store *store, double size);

/* The greatest of the given pieces, of which some may be empty. */
ipg_function ipg_function_of(ipg_store *store, const ipg_piece *pieces, size_t count);

ipg_function ipg_function_sum(ipg_store *store, ipg_function f, ipg_function g);

/* f at whole numbers only. */
ipg_function ipg_function_whole(ipg_store *store, ipg_function f);

/* The function whose value at factor * x is f(x). */
ipg_function ipg_function_stretched(ipg_store *store, ipg_function f, double factor);

/* For each total from `low` to `high`, the most that f(x) + g(y) can be where x + y is that total. */
ipg_function ipg_function_shared(ipg_store *store, ipg_function f, ipg_function g, double low, double high);

/* The y that attains it for one total, or comes nearest to that. Neither function may be empty. */
double ipg_function_share(ipg_store *store, ipg_function f, ipg_function g, double total);

/* The most that f is from `low` to `high`, and in `place` where. */
double ipg_function_peak(const ipg_store *store, ipg_function f, double low, double high, double *place);

/* The least and the greatest place at which f is finite. */
void ipg_function_range(const ipg_store *store, ipg_function f, double *low, double *high);

#endif
