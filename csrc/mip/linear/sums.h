/* Short sums of tight rows that round to a cut, after Marchand and Wolsey. It only estimates: a sum
 * that it proposes may give no cut, and any sum gives a valid one. */
#ifndef IPG_SUMS_H
#define IPG_SUMS_H

#include "mip/linear/search.h"

/* An integer, or a cut's side, must be this far from whole: a smaller fraction magnifies rounding. */
#define IPG_LEAST_FRACTION 0.02

/* Plus one to measure a value from its lower limit, and minus one from its upper: the nearer. */
static inline double ipg_direction(double value, double lower, double upper) {
    return value - lower <= upper - value && lower > -INFINITY ? 1.0 : -1.0;
}

/* A cut's coefficient on a variable that is not negative, and has `a` in an equation whose side has
 * this fraction. The cut's side is one. */
static inline double ipg_gomory(double a, int is_integer, double fraction) {
    if (is_integer) a -= floor(a), a -= a > fraction;
    return a >= 0.0 ? a / fraction : -a / (1.0 - fraction);
}

static inline double ipg_slack(const ipg_program *p, const double *activities, int i) {
    return fmin(activities[i] - p->row_lower[i], p->row_upper[i] - activities[i]);
}

/* Takes a multiplier for each row, and says whether it has room for more. */
typedef int ipg_take_sum(void *taker, const double *multipliers);

/* Proposes sums of the first `rows` rows, for the optimum of the search's LP, at which the rows have
 * these activities. */
ipg_error ipg_propose_sums(ipg_search *s, int rows, const double *activities, ipg_take_sum *take,
                           void *taker);

#endif
