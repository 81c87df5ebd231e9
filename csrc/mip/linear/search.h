/* What the methods that maximise over one program share: its LP, and the best point so far. */
#ifndef IPG_SEARCH_H
#define IPG_SEARCH_H

#include <math.h>

#include "mip/simplex/simplex.h"

/* A gain below this share of a point's terms is rounding, and is never searched for. */
#define IPG_LEAST_GAP 0x1p-46

typedef enum {
    IPG_PAUSED,  /* its share of the work is done */
    IPG_SETTLED, /* no point is better than `needed` */
    IPG_STUCK    /* more work would not help */
} ipg_progress;

typedef struct {
    const ipg_program *program;
    ipg_lp lp;
    ipg_effort *effort;
    const double *objective;
    double gap;  /* a gain that may go unseen */
    double step; /* a number of which every gain is a multiple, or zero */

    double *best, value, terms; /* `value` is minus infinity until there is a point */
    double needed;              /* what a point must be worth more than, to count as better */

    /* The LP's optimum within the program's own bounds, in the program's units. */
    double *relaxed, *prices, *reduced, bound;
    uint8_t *is_basic;

    double *point, *saved, *activities; /* scratch: a point, bounds, and a number a row */
    int is_mixed;
} ipg_search;

ipg_error ipg_search_open(ipg_search *s, const ipg_program *program, ipg_arena *arena);

/* Forgets the best point. `objective` must outlast the search. */
void ipg_search_start(ipg_search *s, const double *objective, double gap, ipg_effort *effort);
void ipg_search_set_gap(ipg_search *s, double gap);

/* Solves the LP, and offers its optimum if that is whole. */
ipg_error ipg_search_relax(ipg_search *s, ipg_progress *progress);

/* Keeps a point that is within its bounds if it is feasible and better. Returns zero if it would
 * have been better, but is not feasible. */
int ipg_offer(ipg_search *s, const double *point);

/* Offers the LP's optimum, with each fraction rounded in a way that the rows leave room for. */
void ipg_offer_rounding(ipg_search *s);

/* Offers the best point that has the same integers as s->point, which it overwrites. `settled` says
 * whether no other with those integers can be needed. */
ipg_error ipg_offer_completion(ipg_search *s, int *settled);

static inline int ipg_is_fractional(double x) { return fabs(x - rint(x)) > 1e-9 + 1e-12 * fabs(x); }

#endif
