#include "finite/extreme/dictionary.h"

/* The determinant, and the numbers that a pivot works with. */
enum { DETERMINANT, INVERSE, PIVOT, FACTOR, SUM, REGISTERS };

static int width_for(int bits) { return (bits + 1) / IPG_LIMB_BITS + 1; }

static ipg_error lay_out(ipg_dictionary *d, int rows, int columns, int width) {
    const size_t limbs = ((size_t)rows * (size_t)columns + REGISTERS) * (size_t)width;
    const size_t bytes = limbs * sizeof(ipg_limb) + (size_t)(rows + columns) * sizeof(int);
    if (ipg_reserve(&d->memory, bytes)) return IPG_NO_MEMORY;
    d->rows = rows, d->columns = d->stride = columns, d->width = width;
    d->determinant = d->memory.data;
    d->cells = d->determinant + REGISTERS * width;
    d->basic = (int *)(d->determinant + limbs);
    d->nonbasic = d->basic + rows;
    return IPG_OK;
}

ipg_error ipg_dictionary_open(ipg_dictionary *d, int rows, int columns, int bits, int variables) {
    if (lay_out(d, rows, columns, width_for(bits))) return IPG_NO_MEMORY;
    memset(d->memory.data, 0, d->memory.capacity);
    d->bits = bits, d->variables = variables, d->determinant[0] = 1;
    return IPG_OK;
}

static void copy_numbers(ipg_limb *to, int to_width, const ipg_limb *from, int width, int count) {
    if (to_width == width) {
        memcpy(to, from, (size_t)count * (size_t)width * sizeof *to);
        return;
    }
    for (; count--; to += to_width, from += width)
        for (int k = 0; k < to_width; k++) to[k] = k < width ? from[k] : ipg_wide_fill(from, width);
}

static ipg_error copy_at(ipg_dictionary *copy, const ipg_dictionary *d, int width, ipg_meter *meter) {
    if (lay_out(copy, d->rows, d->columns, width)) return IPG_NO_MEMORY;
    copy->bits = d->bits, copy->variables = d->variables;
    memcpy(copy->basic, d->basic, (size_t)d->rows * sizeof(int));
    memcpy(copy->nonbasic, d->nonbasic, (size_t)d->columns * sizeof(int));
    copy_numbers(copy->determinant, width, d->determinant, d->width, 1);
    for (int r = 0; r < d->rows; r++)
        copy_numbers(ipg_cell(copy, r, 0), width, ipg_cell(d, r, 0), d->width, d->columns);
    return ipg_spend(meter, 100 + (int64_t)d->rows * d->columns * width);
}

ipg_error ipg_dictionary_copy(ipg_dictionary *copy, const ipg_dictionary *d, ipg_meter *meter) {
    return copy_at(copy, d, d->width, meter);
}

static ipg_error make_room(ipg_dictionary *d, int bits, ipg_meter *meter) {
    if (width_for(bits) <= d->width) return IPG_OK;
    ipg_dictionary wider = {0};
    const ipg_error error = copy_at(&wider, d, width_for(bits), meter);
    free(error ? wider.memory.data : d->memory.data);
    if (!error) *d = wider;
    return error;
}

static inline void multiply(ipg_limb *product, const ipg_limb *a, const ipg_limb *b, int width) {
    for (int k = 0; k < width; k++) product[k] = 0;
    ipg_wide_add_product(product, a, b, width);
}

/* Finds the inverse of the determinant's odd part, by Newton's steps, which double the right bits. */
static void invert(ipg_dictionary *d, int twos) {
    const int w = d->width;
    ipg_limb *inverse = d->determinant + INVERSE * w, *odd = d->determinant + PIVOT * w;
    ipg_limb *error = d->determinant + FACTOR * w, *step = d->determinant + SUM * w;
    ipg_wide_shift(odd, d->determinant, twos, w);
    memcpy(inverse, odd, (size_t)w * sizeof *odd);
    for (int right = 3; right < w * IPG_LIMB_BITS; right *= 2) {
        multiply(error, odd, inverse, w);
        error[0] -= 1; /* it is odd, so nothing is borrowed */
        multiply(step, inverse, error, w);
        ipg_wide_add(inverse, step, 1, w);
    }
}

/* Puts the solved row into the others. Each division by the old determinant is exact, so a product with
 * its inverse does it. Returns the bits of the largest cell. */
static inline int substitute(ipg_dictionary *d, int row, int column, int is_negative, int twos, int w) {
    const ipg_limb *inverse = d->determinant + INVERSE * w, *pivot = d->determinant + PIVOT * w;
    ipg_limb *factor = d->determinant + FACTOR * w, *sum = d->determinant + SUM * w;
    const int columns = d->columns;
    for (int r = 0; r < d->rows; r++) {
        if (r == row) continue;
        ipg_limb *cell = ipg_cell(d, r, 0);
        const ipg_limb *solved = ipg_cell(d, row, 0);
        multiply(factor, cell + column * w, inverse, w);
        if (is_negative) ipg_wide_negate(cell + column * w, w);
        for (int c = 0; c < columns; c++, cell += w, solved += w) {
            if (c == column) continue;
            multiply(sum, cell, pivot, w);
            ipg_wide_add_product(sum, factor, solved, w);
            ipg_wide_shift(cell, sum, twos, w);
        }
    }
    memcpy(sum, d->determinant, (size_t)w * sizeof *sum);
    for (int r = 0; r < d->rows; r++) {
        const ipg_limb *cell = ipg_cell(d, r, 0);
        for (int c = 0; c < columns; c++, cell += w)
            for (int k = 0; k < w; k++) sum[k] |= cell[k] ^ ipg_wide_fill(cell, w);
    }
    return ipg_wide_bits(sum, w);
}

static ipg_error pivot(ipg_dictionary *d, int row, int column, ipg_meter *meter) {
    const int twos = ipg_wide_twos(d->determinant);
    const int most = 2 * d->bits + 2 - ipg_wide_bits(d->determinant, d->width) + twos;
    const ipg_error error = make_room(d, most, meter);
    if (error) return error;
    const int w = d->width, is_negative = ipg_cell_sign(d, row, column) < 0;
    ipg_limb *entry = ipg_cell(d, row, column);
    invert(d, twos);
    for (int k = 0; k < w; k++) {
        const ipg_limb old = d->determinant[k];
        d->determinant[k] = entry[k], entry[k] = old;
    }
    if (is_negative) ipg_wide_negate(d->determinant, w);
    for (int c = 0; c < d->columns; c++)
        if ((c == column) == is_negative) ipg_wide_negate(ipg_cell(d, row, c), w);
    multiply(d->determinant + PIVOT * w, d->determinant, d->determinant + INVERSE * w, w);
    d->bits = w == 1   ? substitute(d, row, column, is_negative, twos, 1)
              : w == 2 ? substitute(d, row, column, is_negative, twos, 2)
                       : substitute(d, row, column, is_negative, twos, w);
    const int leaving = d->basic[row];
    d->basic[row] = d->nonbasic[column], d->nonbasic[column] = leaving;
    return ipg_spend(meter, 200 + 3 * (int64_t)d->rows * d->columns * w * w);
}

static int place_of(const int *variables, int first, int end, int variable) {
    for (int at = first; at < end; at++)
        if (variables[at] == variable) return at;
    return -1;
}

int ipg_is_constant(const ipg_dictionary *d, int row) {
    for (int c = IPG_FIRST_COLUMN; c < d->columns; c++)
        if (ipg_cell_sign(d, row, c)) return 0;
    return 1;
}

void ipg_drop_row(ipg_dictionary *d, int row) {
    const int last = --d->rows;
    d->basic[row] = d->basic[last];
    if (row < last)
        copy_numbers(ipg_cell(d, row, 0), d->width, ipg_cell(d, last, 0), d->width, d->columns);
}

static void drop_column(ipg_dictionary *d, int column) {
    const int last = --d->columns;
    d->nonbasic[column] = d->nonbasic[last];
    for (int r = 0; r < d->rows && column < last; r++)
        copy_numbers(ipg_cell(d, r, column), d->width, ipg_cell(d, r, last), d->width, 1);
}

/* The column of the row's largest cell with this sign, or of the least variable with one; or -1. */
static int entering(const ipg_dictionary *d, int row, int sign, int by_number) {
    int best = -1;
    double most = -INFINITY;
    for (int c = IPG_FIRST_COLUMN; c < d->columns; c++) {
        if (ipg_cell_sign(d, row, c) != sign) continue;
        const double score = by_number ? -d->nonbasic[c]
                                       : sign * ipg_wide_double(ipg_cell(d, row, c), d->width, d->bits);
        if (score > most) most = score, best = c;
    }
    return best;
}

ipg_error ipg_hold_at_zero(ipg_dictionary *d, int variable, ipg_meter *meter, int *alive) {
    const int row = place_of(d->basic, 0, d->rows, variable);
    int column = place_of(d->nonbasic, IPG_FIRST_COLUMN, d->columns, variable);
    if (row >= 0) {
        const int toward = ipg_cell_sign(d, row, 0) < 0 ? 1 : -1;
        if ((column = entering(d, row, toward, 0)) < 0) {
            if (ipg_cell_sign(d, row, 0)) *alive = 0;
            if (!*alive) return IPG_OK;
            column = entering(d, row, -toward, 0);
        }
        if (column < 0) ipg_drop_row(d, row);
        const ipg_error error = column < 0 ? IPG_OK : pivot(d, row, column, meter);
        if (error) return error;
    }
    if (column >= 0) drop_column(d, column);
    return IPG_OK;
}

ipg_error ipg_hold_positive(ipg_dictionary *d, int variable, ipg_meter *meter) {
    const int row = place_of(d->basic, 0, d->rows, variable);
    const int column = place_of(d->nonbasic, IPG_FIRST_COLUMN, d->columns, variable);
    if (row < 0 && column < 0) return IPG_OK;
    const ipg_error error = make_room(d, ++d->bits, meter);
    if (error) return error;
    if (row >= 0) ipg_wide_add(ipg_cell(d, row, 1), d->determinant, 1, d->width);
    for (int r = 0; r < d->rows && column >= 0; r++)
        ipg_wide_add(ipg_cell(d, r, 1), ipg_cell(d, r, column), 0, d->width);
    return IPG_OK;
}

static int is_below_zero(const ipg_dictionary *d, int row) {
    const int sign = ipg_cell_sign(d, row, 0);
    return d->basic[row] < d->variables && (sign ? sign : ipg_cell_sign(d, row, 1)) < 0;
}

/* About the value of the row's variable, on a scale that all cells share. It only guides the pivots. */
static double value_of(const ipg_dictionary *d, int row) {
    const double value = ipg_wide_double(ipg_cell(d, row, 0), d->width, d->bits);
    return value != 0 ? value : 1e-12 * ipg_wide_double(ipg_cell(d, row, 1), d->width, d->bits);
}

/* The row of the most negative variable, or of the negative one with the least number; or -1. */
static int to_raise(const ipg_dictionary *d, int by_number) {
    int best = -1;
    double most = -INFINITY;
    for (int r = 0; r < d->rows; r++) {
        if (!is_below_zero(d, r)) continue;
        const double score = by_number ? -d->basic[r] : -value_of(d, r);
        if (score > most) most = score, best = r;
    }
    return best;
}

/* The row that gets to zero first as the column rises: the target, or one that is not negative. */
static int blocking(const ipg_dictionary *d, int target, int column, uint64_t *random) {
    int best = target;
    double least =
        -value_of(d, target) / ipg_wide_double(ipg_cell(d, target, column), d->width, d->bits);
    for (int r = 0; r < d->rows; r++) {
        if (d->basic[r] >= d->variables || ipg_cell_sign(d, r, column) >= 0 || is_below_zero(d, r))
            continue;
        const double slope = -ipg_wide_double(ipg_cell(d, r, column), d->width, d->bits);
        const double ratio =
            (value_of(d, r) + 1e-30 * ipg_uniform(random)) / slope; /* it breaks ties */
        if (ratio < least) least = ratio, best = r;
    }
    return best;
}

ipg_error ipg_make_feasible(ipg_dictionary *d, ipg_meter *meter, int *alive) {
    /* A few leaps usually do. Then one variable is raised at a time, and none is let fall below zero.
     * Only the pivots by Bland's rule, which come last, are sure to end. */
    const int64_t leaps = 4, steps = 50 * (int64_t)(d->rows + d->columns);
    uint64_t random = 0;
    int target = -1;
    for (int64_t count = 0;; count++) {
        const int by_number = count >= steps, is_careful = count >= leaps && !by_number;
        if (!is_careful || !is_below_zero(d, target)) target = to_raise(d, by_number);
        if (target < 0) return IPG_OK;
        const int column = entering(d, target, 1, by_number);
        if (column < 0) {
            *alive = 0;
            return IPG_OK;
        }
        const int row = is_careful ? blocking(d, target, column, &random) : target;
        const ipg_error error = pivot(d, row, column, meter);
        if (error) return error;
    }
}
