#include "mip/simplex/inverse.h"

#include <math.h>
#include <string.h>

#define SMALLEST_PIVOT 1e-9 /* of a scaled matrix */
#define NEGLIGIBLE 1e-14    /* an entry that is only the rounding of a zero */
#define CACHE_LINE 64

static double *column_of(const ipg_inverse *f, int i) { return f->entries + (size_t)i * f->stride; }

/* Rounding would soon fill the inverse. A branch here could not be predicted. */
static double cleaned(double x) {
    static const double kept[2] = {0.0, 1.0};
    return x * kept[fabs(x) > NEGLIGIBLE];
}

ipg_error ipg_inverse_open(ipg_inverse *f, int rows, int variables, const ipg_lines *columns,
                           const ipg_vector_kernels *kernels, ipg_arena *arena) {
    *f = (ipg_inverse){.rows = rows, .variables = variables, .columns = columns, .kernels = kernels};
    /* An odd number of cache lines, so that a row does not fall into a few cache sets. */
    f->stride = ipg_padded((size_t)rows) | IPG_LANES;
    double *memory;
    IPG_TAKE(arena, memory, ((size_t)rows + 3) * f->stride + IPG_LANES),
        IPG_TAKE(arena, f->chosen, rows);
    if (!memory || !f->chosen) return IPG_NO_MEMORY;
    f->entries = memory + (CACHE_LINE - (uintptr_t)memory % CACHE_LINE) / sizeof(double);
    f->vector = column_of(f, rows), f->factors = column_of(f, rows + 1);
    return IPG_OK;
}

void ipg_inverse_reset(ipg_inverse *f, int32_t *basic) {
    memset(f->entries, 0, (size_t)f->rows * f->stride * sizeof(double));
    for (int i = 0; i < f->rows; i++) column_of(f, i)[i] = 1.0, basic[i] = f->variables + i;
    f->updates = 0;
}

/* Adds up the first `count` chosen columns, each times minus its factor. */
static void combine(const ipg_inverse *f, size_t count, double *out) {
    memset(f->vector, 0, f->stride * sizeof(double));
    f->kernels->subtract_rows(count, f->chosen, (size_t)f->rows, f->stride, f->entries, f->factors,
                              f->vector);
    memcpy(out, f->vector, (size_t)f->rows * sizeof(double));
}

void ipg_inverse_solve(const ipg_inverse *f, double *v) {
    size_t count = 0;
    for (int i = 0; i < f->rows; i++)
        f->chosen[count] = i, f->factors[count] = -v[i], count += v[i] != 0.0;
    combine(f, count, v);
}

void ipg_inverse_solve_transposed(const ipg_inverse *f, double *v) {
    memcpy(f->vector, v, (size_t)f->rows * sizeof(double));
    f->kernels->times((size_t)f->rows, (size_t)f->rows, f->stride, f->entries, f->vector, v);
}

void ipg_inverse_row(const ipg_inverse *f, int row, double *out) {
    for (int i = 0; i < f->rows; i++) out[i] = column_of(f, i)[row];
}

void ipg_inverse_update(ipg_inverse *f, int row, const double *column) {
    const double scale = 1.0 / column[row];
    int count = 0;
    for (int i = 0; i < f->rows; i++) f->vector[i] = cleaned(column[i]);
    for (int i = 0; i < f->rows; i++) {
        double *entry = column_of(f, i) + row;
        f->chosen[count] = i, f->factors[count] = *entry * scale, count += fabs(*entry) > NEGLIGIBLE;
        *entry = 0.0;
    }
    f->vector[row] = -1.0;
    for (int k = 0; k < count; k++)
        f->kernels->axpy(ipg_padded((size_t)f->rows), -f->factors[k], f->vector,
                         column_of(f, f->chosen[k]));
    f->updates++;
}

void ipg_inverse_column(const ipg_inverse *f, int j, double *out) {
    const ipg_lines *a = f->columns;
    size_t count = 0;
    if (j >= f->variables)
        f->chosen[0] = j - f->variables, f->factors[count++] = -1.0;
    else
        for (int k = a->starts[j]; k < a->starts[j + 1]; k++)
            f->chosen[count] = a->indices[k], f->factors[count++] = -a->entries[k];
    combine(f, count, out);
}

void ipg_inverse_exchange(ipg_inverse *f, uint8_t *is_basic, int32_t *basic, uint8_t *scratch) {
    double *column = column_of(f, f->rows + 2);
    const int all = f->variables + f->rows;
    for (int i = 0; i < f->rows; i++) scratch[basic[i]] = 1;
    for (int j = all - 1; j >= 0; j--) {
        if (!is_basic[j] || scratch[j]) continue;
        double largest = SMALLEST_PIVOT;
        int row = -1;
        ipg_inverse_column(f, j, column);
        for (int i = 0; i < f->rows; i++) {
            const double size = fabs(column[i]) * !is_basic[basic[i]];
            if (size > largest) largest = size, row = i;
        }
        if (row >= 0) ipg_inverse_update(f, row, column), basic[row] = j;
    }
    memset(is_basic, 0, (size_t)all), memset(scratch, 0, (size_t)all);
    for (int i = 0; i < f->rows; i++) is_basic[basic[i]] = 1;
}
