/* Dense vector kernels, in the widest instructions that the processor has. */
#ifndef IPG_VECTOR_H
#define IPG_VECTOR_H

#include "common/ipg.h"

#define IPG_LANES 8

static inline size_t ipg_padded(size_t n) { return (n + IPG_LANES - 1) / IPG_LANES * IPG_LANES; }

/* Matrices are row-major, with `stride` entries from one row to the next. The four matrix kernels
 * work on ipg_padded(columns) entries of each row, so that their loops have no tail: the matrix
 * must be finite there, and `x` zero. */
typedef struct {
    const char *name;
    double (*dot)(size_t n, const double *x, const double *y);
    /* y += factor * x */
    void (*axpy)(size_t n, double factor, const double *x, double *y);
    /* out = A x */
    void (*times)(size_t rows, size_t columns, size_t stride, const double *a, const double *x,
                  double *out);
    /* out = y' A, of which the padding is set to zero */
    void (*transposed_times)(size_t rows, size_t columns, size_t stride, const double *a,
                             const double *y, double *out);
    /* A -= y x' */
    void (*subtract_outer)(size_t rows, size_t columns, size_t stride, double *a, const double *y,
                           const double *x);
    /* out -= y[k] * (row chosen[k] of A), for each k below `count` */
    void (*subtract_rows)(size_t count, const int *chosen, size_t columns, size_t stride,
                          const double *a, const double *y, double *out);
} ipg_vector_kernels;

/* The fastest kernels for vectors of about this length. The environment variable IPGFAST_SIMD, set
 * to "portable", "avx2" or "avx512", names the widest to use, whatever the length. Call this where
 * the environment cannot change. */
const ipg_vector_kernels *ipg_choose_kernels(size_t length);

#endif
