#include "finite/basis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The caller scales entries to about one, so a smaller pivot is rounding error. */
#define SINGULAR 1e-13
#define CACHE_LINE 64

static double *inverse_row(const ipg_basis *b, int position) {
    return b->inverse + (size_t)position * b->stride;
}

static void pad(double *x, int n) {
    for (size_t j = (size_t)n; j < ipg_padded((size_t)n); j++) x[j] = 0.0;
}

/* Copies a row of M, on the basic columns. */
static void gather(const ipg_basis *b, int row, double *out) {
    for (int c = 0; c < b->size; c++) out[c] = ipg_basis_column(b, b->basic[c])[row];
}

ipg_error ipg_basis_allocate(ipg_basis *b, int rows, int columns,
                             const ipg_vector_kernels *kernels) {
    const size_t n = (size_t)rows;
    /* An odd number of cache lines, so that a column does not fall into a few cache sets. */
    const size_t stride = ipg_padded(n + 1) | IPG_LANES;
    const size_t doubles = (n + 6 + (size_t)columns) * stride;
    b->memory = calloc(doubles * sizeof(double) + 2 * n * sizeof(int) + CACHE_LINE, 1);
    if (!b->memory) return IPG_NO_MEMORY;
    const size_t offset = CACHE_LINE - (uintptr_t)b->memory % CACHE_LINE;
    b->inverse = (double *)b->memory + offset / sizeof(double);
    b->values = b->inverse + n * stride;
    b->rates = b->values + stride;
    b->rhs = b->rates + stride;
    for (size_t k = 0; k < 3; k++) b->work[k] = b->rhs + (k + 1) * stride;
    b->matrix = b->rhs + 4 * stride;
    b->basic = (int *)(b->inverse + doubles);
    b->tight = b->basic + n;
    b->kernels = kernels;
    b->rows = rows;
    b->columns = columns;
    b->stride = stride;
    return IPG_OK;
}

void ipg_basis_free(ipg_basis *b) {
    free(b->memory);
    b->memory = NULL;
}

void ipg_basis_copy(ipg_basis *to, const ipg_basis *from) {
    const size_t rows = (size_t)from->rows, size = (size_t)from->size;
    to->size = from->size;
    memcpy(to->basic, from->basic, rows * sizeof(int));
    memcpy(to->tight, from->tight, size * sizeof(int));
    memcpy(to->values, from->values, rows * sizeof(double));
    for (int c = 0; c < from->size; c++)
        memcpy(inverse_row(to, c), inverse_row(from, c), ipg_padded(size) * sizeof(double));
}

/* One step of Gauss-Jordan inversion in place. It reorders `tight` as it exchanges rows. */
static int eliminate(ipg_basis *b, int k) {
    const int n = b->size;
    double *column = b->work[0], *pivot_row = b->work[1];
    int best = k;
    for (int i = 0; i < n; i++) column[i] = inverse_row(b, i)[k];
    for (int i = k + 1; i < n; i++)
        if (fabs(column[i]) > fabs(column[best])) best = i;
    if (!(fabs(column[best]) > SINGULAR)) return 0;

    const double scale = 1.0 / column[best];
    const double *chosen = inverse_row(b, best);
    for (int j = 0; j < n; j++) pivot_row[j] = chosen[j] * scale;
    pivot_row[k] = scale;
    pad(pivot_row, n);
    if (best != k) {
        const int row = b->tight[best];
        b->tight[best] = b->tight[k];
        b->tight[k] = row;
        memcpy(inverse_row(b, best), inverse_row(b, k), (size_t)n * sizeof(double));
        column[best] = column[k];
    }
    column[k] = 0.0;
    for (int i = 0; i < n; i++) inverse_row(b, i)[k] = 0.0;
    b->kernels->subtract_outer((size_t)n, (size_t)n, b->stride, b->inverse, column, pivot_row);
    memcpy(inverse_row(b, k), pivot_row, (size_t)n * sizeof(double));
    return 1;
}

ipg_error ipg_basis_factor(ipg_basis *b, ipg_poll *poll, int *singular) {
    const int n = b->size;
    for (int r = 0; r < n; r++) {
        gather(b, b->tight[r], inverse_row(b, r));
        pad(inverse_row(b, r), n);
    }
    *singular = 1;
    for (int k = 0; k < n; k++) {
        if (ipg_should_stop(poll, (int64_t)n * n)) return IPG_INTERRUPTED;
        if (!eliminate(b, k)) return IPG_OK;
    }
    *singular = 0;
    memset(b->values, 0, (size_t)b->rows * sizeof(double));
    ipg_basis_refine(b);
    ipg_basis_refine(b);
    return IPG_OK;
}

/* What is left of a right-hand side, or of zero, in every row once the basic columns have taken x.
 * The loose rows' part completes x. All of it is left in work[1]. */
static const double *complete(ipg_basis *b, const double *side, double *x) {
    const size_t rows = (size_t)b->rows;
    double *left = b->work[1];
    if (side)
        memcpy(left, side, rows * sizeof(double));
    else
        memset(left, 0, rows * sizeof(double));
    b->kernels->subtract_rows((size_t)b->size, b->basic, rows, b->stride, b->matrix, x, left);
    for (int q = b->size; q < b->rows; q++) x[q] = left[b->basic[q] - b->columns];
    return left;
}

double ipg_basis_refine(ipg_basis *b) {
    const int n = b->size;
    const double *left = complete(b, b->rhs, b->values);
    double *residual = b->work[0], *step = b->work[2], worst = 0.0;
    for (int r = 0; r < n; r++) {
        residual[r] = left[b->tight[r]];
        if (!(fabs(residual[r]) <= worst)) worst = fabs(residual[r]);
    }
    pad(residual, n);
    b->kernels->times((size_t)n, (size_t)n, b->stride, b->inverse, residual, step);
    for (int c = 0; c < n; c++) b->values[c] += step[c];
    complete(b, b->rhs, b->values);
    return worst;
}

static int tight_index(const ipg_basis *b, int slack) {
    int r = 0;
    while (b->tight[r] != slack - b->columns) r++;
    return r;
}

void ipg_basis_price(ipg_basis *b, int entering) {
    const int n = b->size;
    const double *column = entering < b->columns ? ipg_basis_column(b, entering) : NULL;
    if (column) {
        double *on_tight = b->work[0];
        for (int r = 0; r < n; r++) on_tight[r] = column[b->tight[r]];
        pad(on_tight, n);
        b->kernels->times((size_t)n, (size_t)n, b->stride, b->inverse, on_tight, b->rates);
    } else {
        const int r = tight_index(b, entering);
        for (int c = 0; c < n; c++) b->rates[c] = inverse_row(b, c)[r];
    }
    complete(b, column, b->rates);
}

void ipg_basis_price_at(ipg_basis *b, int entering, const int *positions, int count) {
    if (entering < b->columns || count * IPG_LANES > b->rows) { /* whole columns are then faster */
        ipg_basis_price(b, entering);
        return;
    }
    const int n = b->size, r = tight_index(b, entering);
    for (int c = 0; c < n; c++) b->rates[c] = inverse_row(b, c)[r];
    for (int k = 0; k < count; k++) {
        const int q = positions[k];
        if (q < n) continue;
        double rate = 0.0;
        for (int c = 0; c < n; c++)
            rate -= ipg_basis_column(b, b->basic[c])[b->basic[q] - b->columns] * b->rates[c];
        b->rates[q] = rate;
    }
}

/* inverse -= rates (scale * row)'. The scaled row is left in work[0]. */
static double *update_inverse(ipg_basis *b, const double *row, double scale) {
    const size_t n = (size_t)b->size;
    double *scaled = b->work[0];
    for (size_t j = 0; j < n; j++) scaled[j] = row[j] * scale;
    pad(scaled, b->size);
    b->kernels->subtract_outer(n, n, b->stride, b->inverse, b->rates, scaled);
    return scaled;
}

/* The loose row at `position`, times the inverse, in work[1]. */
static double *reduce_row(ipg_basis *b, int position) {
    const size_t n = (size_t)b->size;
    gather(b, b->basic[position] - b->columns, b->work[2]);
    b->kernels->transposed_times(n, n, b->stride, b->inverse, b->work[2], b->work[1]);
    return b->work[1];
}

/* Each of the four kinds of pivot returns the position that the entering variable takes. */

static int replace_column(ipg_basis *b, int position) {
    const double *row = update_inverse(b, inverse_row(b, position), 1.0 / b->rates[position]);
    memcpy(inverse_row(b, position), row, (size_t)b->size * sizeof(double));
    return position;
}

static int replace_row(ipg_basis *b, int slack, int position) {
    const int r = tight_index(b, slack);
    double *row = reduce_row(b, position);
    const double scale = 1.0 / row[r];
    row[r] = 0.0;
    update_inverse(b, row, scale);
    for (int c = 0; c < b->size; c++) inverse_row(b, c)[r] = b->rates[c] * scale;
    b->tight[r] = b->basic[position] - b->columns;
    return position;
}

static int grow(ipg_basis *b, int position) {
    const int n = b->size;
    const double scale = 1.0 / b->rates[position];
    const double *row = update_inverse(b, reduce_row(b, position), -scale);
    memcpy(inverse_row(b, n), row, (size_t)n * sizeof(double));
    for (int c = 0; c < n; c++) inverse_row(b, c)[n] = -b->rates[c] * scale;
    inverse_row(b, n)[n] = scale;
    b->tight[n] = b->basic[position] - b->columns;
    b->basic[position] = b->basic[n];
    b->values[position] = b->values[n];
    b->size++;
    return n;
}

static int shrink(ipg_basis *b, int slack, int position) {
    const int r = tight_index(b, slack), last = b->size - 1;
    update_inverse(b, inverse_row(b, position), 1.0 / b->rates[position]);
    memmove(inverse_row(b, position), inverse_row(b, last), (size_t)b->size * sizeof(double));
    for (int c = 0; c < last; c++) inverse_row(b, c)[r] = inverse_row(b, c)[last];
    b->tight[r] = b->tight[last];
    b->basic[position] = b->basic[last];
    b->values[position] = b->values[last];
    b->size--;
    return last;
}

void ipg_basis_exchange(ipg_basis *b, int entering, int position, double step, double from) {
    const int column_leaves = position < b->size;
    int place;
    b->kernels->axpy((size_t)b->rows, -step, b->rates, b->values);
    if (entering < b->columns)
        place = column_leaves ? replace_column(b, position) : grow(b, position);
    else
        place = column_leaves ? shrink(b, entering, position) : replace_row(b, entering, position);
    b->basic[place] = entering;
    b->values[place] = from + step;
}

void ipg_basis_pivot(ipg_basis *b, int entering, int position) {
    ipg_basis_exchange(b, entering, position, fmax(b->values[position] / b->rates[position], 0.0), 0.0);
}
