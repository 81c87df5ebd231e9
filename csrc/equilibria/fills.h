/* Finds random roundings of a fractional point that fill several rows at once. */
#ifndef IPG_FILLS_H
#define IPG_FILLS_H

#include "common/ipg.h"

/* A rounding has a bit for each item. */
#define IPG_MOST_ITEMS 64

typedef struct {
    size_t items, rows;
    const double *target;  /* about how often each item is to be taken */
    const double *weights; /* items x rows */
    /* A rounding leaves less than four grains of a row's room, and nothing if room and weights are
     * whole grains. Where the grain is zero, it only has to fit. Sums stay below 2^62 grains. */
    const double *grains;
    uint64_t seed;
} ipg_fill_problem;

typedef struct {
    size_t count;
    const double *rooms;  /* count x rows */
    const ptrdiff_t *wanted; /* for each room, how many roundings */
    double rarity;        /* about one random rounding in so many fills a room */
} ipg_fill_requests;

/* Writes roundings, room after room, and for each room how many were `found`. That may be
 * fewer than wanted, and some may recur. The work is about the square root of `rarity` times all that
 * are wanted. */
ipg_error ipg_fill(const ipg_fill_problem *problem, const ipg_fill_requests *requests, ipg_poll *poll,
                   uint64_t *roundings, ptrdiff_t *found);

#endif
