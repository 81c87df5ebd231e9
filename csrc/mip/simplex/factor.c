/* Most of a basis is triangular. Columns that are alone in a row come first, and those with one row
 * left come last, each as it stands. What is between gets an LU factorisation, column by column. */
#include "mip/simplex/factor.h"

#include <math.h>
#include <string.h>

#define SMALLEST_PIVOT 1e-10 /* of a scaled matrix */
#define STABLE_SHARE 0.1     /* of a column's largest entry, that a pivot must have */
#define NEGLIGIBLE 1e-15

enum { DONE = -1, OPEN = -1 };

ipg_error ipg_factor_open(ipg_factor *f, int rows, int variables, const ipg_lines *columns,
                          ipg_arena *arena) {
    *f = (ipg_factor){.rows = rows, .variables = variables, .columns = columns, .arena = arena};
    IPG_TAKE(arena, f->etas, 2 * rows + IPG_MOST_UPDATES + 1), IPG_TAKE(arena, f->later, rows);
    IPG_TAKE(arena, f->row_starts, rows + 2), IPG_TAKE(arena, f->row_counts, rows);
    IPG_TAKE(arena, f->row_members, columns->starts[variables]), IPG_TAKE(arena, f->open_rows, rows);
    IPG_TAKE(arena, f->column_counts, variables), IPG_TAKE(arena, f->candidates, variables);
    IPG_TAKE(arena, f->queue, variables + rows), IPG_TAKE(arena, f->work, rows);
    return arena->failed ? IPG_NO_MEMORY : IPG_OK;
}

static ipg_error reserve(ipg_factor *f, int more) {
    if (more <= f->room - f->used) return IPG_OK;
    if (f->used > INT32_MAX / 4 - more) return IPG_NO_MEMORY;
    const int room = 2 * (f->used + more) + 4 * f->rows;
    int32_t *indices;
    double *entries;
    IPG_TAKE(f->arena, indices, room), IPG_TAKE(f->arena, entries, room);
    if (!indices || !entries) return IPG_NO_MEMORY;
    if (f->used) memcpy(indices, f->indices, (size_t)f->used * sizeof *indices);
    if (f->used) memcpy(entries, f->entries, (size_t)f->used * sizeof *entries);
    f->indices = indices, f->entries = entries, f->room = room;
    return IPG_OK;
}

static void push(ipg_factor *f, int index, double entry) {
    f->indices[f->used] = index, f->entries[f->used++] = entry;
}

static void apply(const ipg_factor *f, const ipg_eta *eta, const ipg_eta *end, double *v) {
    const int32_t *indices = f->indices;
    const double *entries = f->entries;
    for (; eta < end; eta++) {
        if (v[eta->pivot] == 0.0) continue;
        const double value = v[eta->pivot] *= eta->scale;
        for (int k = eta->first; k < eta->end; k++) v[indices[k]] -= value * entries[k];
    }
}

void ipg_factor_solve(const ipg_factor *f, double *v) { apply(f, f->etas, f->etas + f->count, v); }

void ipg_factor_solve_transposed(const ipg_factor *f, double *v) {
    const int32_t *indices = f->indices;
    const double *entries = f->entries;
    for (int e = f->count; e-- > 0;) {
        const ipg_eta *eta = f->etas + e;
        double sum = v[eta->pivot];
        for (int k = eta->first; k < eta->end; k++) sum -= v[indices[k]] * entries[k];
        v[eta->pivot] = sum * eta->scale;
    }
}

ipg_error ipg_factor_update(ipg_factor *f, int row, const double *column, const int32_t *places,
                            int count) {
    if (reserve(f, count)) return IPG_NO_MEMORY;
    const int first = f->used;
    for (int k = 0; k < count; k++)
        if (places[k] != row) push(f, places[k], column[places[k]]);
    f->etas[f->count++] = (ipg_eta){row, first, f->used, 1.0 / column[row]};
    f->updates++;
    return IPG_OK;
}

/* Counts the entries of the marked columns in the rows that have no unit column, both ways. */
static int list_candidates(ipg_factor *f, const uint8_t *is_basic, int32_t *basic, int *entries) {
    const ipg_lines *a = f->columns;
    int count = 0;
    memset(f->row_counts, 0, (size_t)f->rows * sizeof(int32_t));
    for (int i = 0; i < f->rows; i++) basic[i] = is_basic[f->variables + i] ? f->variables + i : OPEN;
    for (int j = 0; j < f->variables; j++) {
        if (!is_basic[j]) continue;
        f->candidates[count++] = j, f->column_counts[j] = 0;
        *entries += a->starts[j + 1] - a->starts[j];
        for (int k = a->starts[j]; k < a->starts[j + 1]; k++)
            if (basic[a->indices[k]] == OPEN) f->row_counts[a->indices[k]]++, f->column_counts[j]++;
    }
    f->row_starts[0] = f->row_starts[1] = 0;
    for (int i = 0; i < f->rows; i++) f->row_starts[i + 2] = f->row_starts[i + 1] + f->row_counts[i];
    for (int c = 0; c < count; c++)
        for (int j = f->candidates[c], k = a->starts[j]; k < a->starts[j + 1]; k++)
            if (basic[a->indices[k]] == OPEN) f->row_members[f->row_starts[a->indices[k] + 1]++] = j;
    return count;
}

/* Column j as it stands, if its entry in the row is fit to be a pivot. */
static int plain_eta(ipg_factor *f, int j, int row, ipg_eta *eta) {
    const ipg_lines *a = f->columns;
    const int first = f->used;
    double pivot = 0.0;
    for (int k = a->starts[j]; k < a->starts[j + 1]; k++)
        if (a->indices[k] == row)
            pivot = a->entries[k];
        else
            push(f, a->indices[k], a->entries[k]);
    if (fabs(pivot) < SMALLEST_PIVOT) return f->used = first, 0;
    *eta = (ipg_eta){row, first, f->used, 1.0 / pivot};
    f->column_counts[j] = DONE;
    return 1;
}

static int peel_columns(ipg_factor *f, int candidates, int32_t *basic) {
    const ipg_lines *a = f->columns;
    int queued = 0, later = 0;
    for (int c = 0; c < candidates; c++)
        if (f->column_counts[f->candidates[c]] == 1) f->queue[queued++] = f->candidates[c];
    while (queued) {
        const int j = f->queue[--queued];
        if (f->column_counts[j] != 1) continue;
        int k = a->starts[j];
        while (basic[a->indices[k]] != OPEN) k++;
        const int row = a->indices[k];
        if (!plain_eta(f, j, row, f->later + later)) continue;
        later++, basic[row] = j;
        for (k = f->row_starts[row]; k < f->row_starts[row + 1]; k++) {
            const int other = f->row_members[k];
            if (f->column_counts[other] > 0 && --f->column_counts[other] == 1)
                f->queue[queued++] = other;
        }
    }
    return later;
}

static void peel_rows(ipg_factor *f, int32_t *basic) {
    const ipg_lines *a = f->columns;
    int queued = 0;
    for (int i = 0; i < f->rows; i++)
        if (basic[i] == OPEN && f->row_counts[i] == 1) f->queue[queued++] = i;
    while (queued) {
        const int row = f->queue[--queued];
        if (f->row_counts[row] != 1) continue;
        int k = f->row_starts[row];
        while (f->column_counts[f->row_members[k]] == DONE) k++;
        const int j = f->row_members[k];
        if (!plain_eta(f, j, row, f->etas + f->count)) continue;
        f->count++, basic[row] = j;
        for (k = a->starts[j]; k < a->starts[j + 1]; k++)
            if (basic[a->indices[k]] == OPEN && --f->row_counts[a->indices[k]] == 1)
                f->queue[queued++] = a->indices[k];
    }
}

/* Among the stable pivots, the one whose row has the fewest entries to come. */
static int choose_pivot(const ipg_factor *f, int open_rows, const int32_t *basic) {
    double largest = 0.0;
    int best = -1;
    for (int r = 0; r < open_rows; r++) {
        const double size = fabs(f->work[f->open_rows[r]]);
        if (size > largest && basic[f->open_rows[r]] == OPEN) largest = size;
    }
    for (int r = 0; largest >= SMALLEST_PIVOT && r < open_rows; r++) {
        const int i = f->open_rows[r];
        if (fabs(f->work[i]) >= STABLE_SHARE * largest && basic[i] == OPEN &&
            (best < 0 || f->row_counts[i] < f->row_counts[best]))
            best = i;
    }
    return best;
}

/* Gives column j a factor of L among the etas, and one of U among the later ones. */
static void eliminate(ipg_factor *f, int j, int first_eta, int open_rows, int32_t *basic, int *later) {
    const ipg_lines *a = f->columns;
    double *work = f->work;
    for (int k = a->starts[j]; k < a->starts[j + 1]; k++)
        work[a->indices[k]] = a->entries[k], f->row_counts[a->indices[k]]--;
    apply(f, f->etas + first_eta, f->etas + f->count, work);
    const int row = choose_pivot(f, open_rows, basic);
    const double scale = row < 0 ? 0.0 : 1.0 / work[row];
    int first = f->used;
    if (row >= 0) basic[row] = j, work[row] = 0.0;
    for (int r = 0; r < open_rows; r++) {
        const int i = f->open_rows[r];
        if (work[i] == 0.0 || basic[i] != OPEN) continue;
        if (row >= 0 && fabs(work[i]) > NEGLIGIBLE) push(f, i, work[i] * scale);
        work[i] = 0.0;
    }
    if (f->used > first) f->etas[f->count++] = (ipg_eta){row, first, f->used, 1.0};
    first = f->used;
    for (int r = 0; r < open_rows + a->starts[j + 1] - a->starts[j]; r++) {
        const int i = r < open_rows ? f->open_rows[r] : a->indices[a->starts[j] + r - open_rows];
        if (work[i] != 0.0 && row >= 0) push(f, i, work[i]);
        work[i] = 0.0;
    }
    if (row >= 0) f->later[(*later)++] = (ipg_eta){row, first, f->used, scale};
}

ipg_error ipg_factor_build(ipg_factor *f, uint8_t *is_basic, int32_t *basic) {
    int entries = 0, open_rows = 0, left = 0;
    const int candidates = list_candidates(f, is_basic, basic, &entries);
    f->count = f->used = f->updates = 0;
    if (reserve(f, entries + 1)) return IPG_NO_MEMORY;
    int later = peel_columns(f, candidates, basic);
    peel_rows(f, basic);
    for (int i = 0; i < f->rows; i++)
        if (basic[i] == OPEN) f->open_rows[open_rows++] = i;
    for (int c = 0; c < candidates; c++) { /* the shortest columns first */
        const int j = f->candidates[c];
        is_basic[j] = 0;
        if (f->column_counts[j] <= 0) continue;
        int at = left++;
        for (; at && f->column_counts[f->queue[at - 1]] > f->column_counts[j]; at--)
            f->queue[at] = f->queue[at - 1];
        f->queue[at] = j;
    }
    for (int c = 0, first_eta = f->count; c < left; c++) {
        if (reserve(f, f->rows)) return IPG_NO_MEMORY;
        eliminate(f, f->queue[c], first_eta, open_rows, basic, &later);
    }
    while (later) f->etas[f->count++] = f->later[--later];
    for (int i = 0; i < f->rows; i++) {
        if (basic[i] == OPEN) basic[i] = f->variables + i;
        is_basic[basic[i]] = 1;
    }
    f->fresh_size = f->used;
    return IPG_OK;
}
