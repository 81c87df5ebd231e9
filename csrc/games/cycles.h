/* The short cycles of a kidney exchange pool. */
#ifndef IPG_CYCLES_H
#define IPG_CYCLES_H

#include "common/ipg.h"

/* A directed graph without loops or parallel arcs. Arc a leaves pair u for heads[a] when
 * out_starts[u] <= a < out_starts[u + 1]; `in_starts` and `tails` list the same arcs by head. */
typedef struct {
    int32_t pairs;
    const int32_t *out_starts, *heads, *in_starts, *tails, *owners;
} ipg_pool;

/* Cycle c is arcs[starts[c]], ..., arcs[starts[c + 1] - 1], from its lowest pair on. */
typedef struct {
    int64_t count, total_length;
    int64_t *starts; /* both NULL to count only; otherwise with room for what counting found */
    int32_t *arcs;
} ipg_cycles;

/* Finds the cycles of at most `longest` pairs and at most two owners. It stops as soon as the
 * count is above `limit`. */
ipg_error ipg_find_cycles(const ipg_pool *pool, int32_t longest, int64_t limit, ipg_poll *poll,
                          ipg_cycles *cycles);

#endif
