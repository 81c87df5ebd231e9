/* Writes a fractional point as a mixture of given whole points, or comes as near as they allow. */
#ifndef IPG_MIXTURE_H
#define IPG_MIXTURE_H

#include "common/vector.h"
#include "equilibria/fills.h"

/* A point has a bit for each of at most IPG_MOST_ITEMS items, and the pool is not empty. The search
 * ends within `tolerance` of the target, on a scale where its random roundings are about one away.
 * Writes *count points of the pool and their probabilities. Both need room for items + 1. */
ipg_error ipg_nearest_mixture(size_t items, const double *target, size_t pool_size, const uint64_t *pool,
                              double tolerance, const ipg_vector_kernels *kernels, ipg_poll *poll,
                              uint64_t *points, double *probabilities, size_t *count);

#endif
