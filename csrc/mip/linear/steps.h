/* The cheapest sets of steps from a base point, with what each does to a few rows. */
#ifndef IPG_STEPS_H
#define IPG_STEPS_H

#include "common/arena.h"
#include "common/ipg.h"

/* Raises one variable by the amount, and lowers another. Either may be -1 for none. */
typedef struct {
    double cost;
    int32_t raised, lowered, amount;
} ipg_step;

typedef struct {
    ipg_step step; /* its last, with the cost of the whole set */
    int32_t rest;  /* the set without that step; set 0 is the empty one */
} ipg_step_set;

typedef struct {
    double cost;
    int32_t set;
} ipg_listed_set;

typedef struct {
    int rows, length;
    ipg_listed_set *list; /* by rising cost */
    int count;
    ipg_step_set *sets;
    double *changes; /* `rows` for each set */

    int used, room, before;
    ipg_listed_set *earlier, *added;
    int32_t *table;
    uint32_t mask;
} ipg_steps;

/* Starts with the empty set. The list will hold `length` sets at most. */
ipg_error ipg_steps_open(ipg_steps *s, int rows, int length, ipg_arena *arena);

/* The steps that are added until the next call exclude each other, and cost at least `least`. */
void ipg_steps_begin(ipg_steps *s, double least, double limit);

/* Adds each set with this step that costs less than *limit, unless one as cheap changes the rows
 * alike. If the list overflows, it lowers *limit to what it still holds all of. Returns its work. */
int64_t ipg_steps_add(ipg_steps *s, ipg_step step, const double *change, double *limit);

void ipg_steps_apply(const ipg_steps *s, int set, double *point);

#endif
