/* Writes a fractional point of a knapsack as a mixture of its whole points, or comes near it. */
#ifndef IPG_MIXTURE_H
#define IPG_MIXTURE_H

#include "common/vector.h"

typedef struct {
    int items;
    const double *target; /* strictly between 0 and 1 */
    const double *weights;
    double capacity; /* at least the weight of the lightest choice */
    int full;        /* whether the points should fill the capacity */
    uint64_t seed;
} ipg_fractional_point;

/* Writes *count points, a row each, and their probabilities. Both need room for items + 2 rows. */
ipg_error ipg_nearest_mixture(const ipg_fractional_point *problem, const ipg_vector_kernels *kernels,
                              ipg_poll *poll, double *points, double *probabilities, int *count);

#endif
