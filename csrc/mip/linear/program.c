#include "mip/linear/program.h"

#include <math.h>

/* The share of its terms by which a continuous variable may break a row: Feasibility's in Python. */
#define CONTINUOUS_SLACK 1e-10
/* Sums of whole numbers are exact below this. */
#define EXACT_SUMS 0x1p53
#define LAST_PLACES 0x1p-50
#define PROPAGATION_PASSES 8

ipg_error ipg_program_allocate(ipg_program *p, int variables, int rows, int entries, ipg_arena *arena) {
    p->variables = variables, p->rows = rows;
    IPG_TAKE(arena, p->by_row.starts, rows + 1), IPG_TAKE(arena, p->by_column.starts, variables + 2);
    IPG_TAKE(arena, p->by_row.indices, entries), IPG_TAKE(arena, p->by_column.indices, entries);
    IPG_TAKE(arena, p->by_row.entries, entries), IPG_TAKE(arena, p->by_column.entries, entries);
    IPG_TAKE(arena, p->row_lower, rows), IPG_TAKE(arena, p->row_upper, rows);
    IPG_TAKE(arena, p->whole, rows), IPG_TAKE(arena, p->slop, rows);
    IPG_TAKE(arena, p->lb, variables), IPG_TAKE(arena, p->ub, variables);
    IPG_TAKE(arena, p->integer, variables), IPG_TAKE(arena, p->is_cut, rows);
    return arena->failed ? IPG_NO_MEMORY : IPG_OK;
}

/* Rounds a whole row's sides inward, to multiples of its entries' greatest common divisor. */
static void round_sides(ipg_program *p, int i) {
    int64_t unit = 0;
    for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1] && unit != 1; k++)
        for (int64_t other = (int64_t)fabs(p->by_row.entries[k]); other;) {
            const int64_t rest = unit % other;
            unit = other, other = rest;
        }
    const double low = ceil(p->row_lower[i] - p->slop[i]), high = floor(p->row_upper[i] + p->slop[i]);
    const double step = unit ? (double)unit : 1.0;
    p->row_lower[i] = unit > 1 && fabs(low) < 0x1p50 ? ceil(low / step) * step : low;
    p->row_upper[i] = unit > 1 && fabs(high) < 0x1p50 ? floor(high / step) * step : high;
    p->slop[i] = 0.0;
}

void ipg_program_finish(ipg_program *p) {
    const ipg_lines *rows = &p->by_row, *columns = &p->by_column;
    for (int k = 0; k < rows->starts[p->rows]; k++) columns->starts[rows->indices[k] + 2]++;
    for (int j = 0; j < p->variables; j++) columns->starts[j + 2] += columns->starts[j + 1];
    for (int i = 0; i < p->rows; i++) {
        int whole = 1;
        for (int k = rows->starts[i]; k < rows->starts[i + 1]; k++) {
            const int j = rows->indices[k], at = columns->starts[j + 1]++;
            const double a = columns->entries[at] = rows->entries[k];
            columns->indices[at] = i;
            whole = whole && p->integer[j] && fabs(a) < EXACT_SUMS && a == (double)(int64_t)a;
        }
        p->whole[i] = (uint8_t)whole;
        if (whole) round_sides(p, i);
    }
}

int ipg_is_feasible(const ipg_program *p, const double *x) {
    const ipg_lines *rows = &p->by_row;
    for (int i = 0; i < p->rows; i++) {
        if (p->is_cut[i]) continue;
        double activity = 0.0, allowed = p->slop[i];
        for (int k = rows->starts[i]; k < rows->starts[i + 1]; k++)
            activity += rows->entries[k] * x[rows->indices[k]];
        if (activity >= p->row_lower[i] && activity <= p->row_upper[i]) continue;
        if (p->whole[i]) return 0;
        for (int k = rows->starts[i]; k < rows->starts[i + 1]; k++) {
            const int j = rows->indices[k];
            allowed += fabs(rows->entries[k] * x[j]) * (p->integer[j] ? IPG_NOISE : CONTINUOUS_SLACK);
        }
        if (!(activity - p->row_upper[i] <= allowed && p->row_lower[i] - activity <= allowed)) return 0;
    }
    return 1;
}

/* Reads one side of row i as  sign * activity <= limit. Returns whether it can hold. */
static int apply_side(const ipg_program *p, int i, double sign, double limit, double *lb, double *ub,
                      int *binds, int *changed) {
    const ipg_lines *rows = &p->by_row;
    double least = 0.0, most = 0.0, terms = fabs(limit), all_terms = 0.0, widest = 0.0;
    if (limit == INFINITY) return 1;
    for (int k = rows->starts[i]; k < rows->starts[i + 1]; k++) {
        const double a = sign * rows->entries[k], at_lb = a * lb[rows->indices[k]];
        const double at_ub = a * ub[rows->indices[k]];
        const double low = at_lb < at_ub ? at_lb : at_ub, high = at_lb < at_ub ? at_ub : at_lb;
        least += low, most += high, terms += fabs(low), all_terms += fabs(high);
        widest = high - low > widest ? high - low : widest;
    }
    const int exact = p->whole[i] && terms + all_terms < EXACT_SUMS;
    if (most + (exact ? 0.0 : IPG_NOISE * all_terms) <= limit) return 1;
    *binds = 1;
    if (least == -INFINITY) return 1;
    const double room = limit - least + (exact ? 0.0 : p->slop[i] + 2.0 * CONTINUOUS_SLACK * terms);
    if (room < 0.0) return 0;
    for (int k = rows->starts[i]; widest > room && k < rows->starts[i + 1]; k++) {
        const int j = rows->indices[k];
        const double a = sign * rows->entries[k];
        if (!(fabs(a) * (ub[j] - lb[j]) > room)) continue;
        /* Terms that cancel exactly leave no room, unless a huge one has swallowed the others. */
        const int forced = limit == least && terms * 1e-6 <= fabs(a) * fmin(ub[j] - lb[j], 1.0);
        if (!p->integer[j] && !forced) continue;
        const double reach = p->integer[j] ? floor(room / fabs(a) * (1.0 + IPG_NOISE)) : 0.0;
        if (a > 0.0)
            ub[j] = fmin(ub[j], lb[j] + reach);
        else
            lb[j] = fmax(lb[j], ub[j] - reach);
        *changed = 1;
    }
    return 1;
}

int ipg_propagate(const ipg_program *p, double *lb, double *ub, uint8_t *needed) {
    for (int pass = 0, changed = 1; changed && pass < PROPAGATION_PASSES; pass++) {
        changed = 0;
        for (int i = 0; i < p->rows; i++) {
            int binds = 0;
            if (!needed[i]) continue;
            if (!apply_side(p, i, 1.0, p->row_upper[i], lb, ub, &binds, &changed) ||
                !apply_side(p, i, -1.0, -p->row_lower[i], lb, ub, &binds, &changed))
                return 0;
            needed[i] = (uint8_t)binds;
        }
    }
    return 1;
}

ipg_error ipg_find_blocks(const ipg_program *p, const double *lb, const double *ub,
                          const uint8_t *needed, ipg_arena *arena, ipg_blocks *b) {
    uint8_t *visited;
    IPG_TAKE(arena, visited, p->rows), IPG_TAKE(arena, b->rows, p->rows);
    IPG_TAKE(arena, b->variables, p->variables), IPG_TAKE(arena, b->place, p->variables);
    IPG_TAKE(arena, b->first_variable, p->variables + 1),
        IPG_TAKE(arena, b->first_row, p->variables + 1);
    if (arena->failed) return IPG_NO_MEMORY;
    int variables = 0, rows = 0;
    b->count = 0;
    for (int j = 0; j < p->variables; j++) b->place[j] = -1;
    for (int seed = 0; seed < p->variables; seed++) {
        if (b->place[seed] >= 0 || lb[seed] == ub[seed]) continue;
        const int first = variables;
        b->place[seed] = 0, b->variables[variables++] = seed;
        for (int next = first; next < variables; next++) {
            const int32_t *column = p->by_column.starts + b->variables[next];
            for (int at = column[0]; at < column[1]; at++) {
                const int i = p->by_column.indices[at];
                if (visited[i] || !needed[i]) continue;
                visited[i] = 1, b->rows[rows++] = i;
                for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
                    const int j = p->by_row.indices[k];
                    if (b->place[j] < 0 && lb[j] < ub[j])
                        b->place[j] = variables - first, b->variables[variables++] = j;
                }
            }
        }
        b->count++;
        b->first_variable[b->count] = variables, b->first_row[b->count] = rows;
    }
    return IPG_OK;
}

static double finite_size(double x) { return isfinite(x) ? fabs(x) : 0.0; }

ipg_error ipg_block_program(const ipg_program *p, const double *lb, const double *ub,
                            const ipg_blocks *b, int block, ipg_arena *arena, ipg_program *part) {
    const int32_t *variables = b->variables + b->first_variable[block],
                  *rows = b->rows + b->first_row[block];
    const int n = b->first_variable[block + 1] - b->first_variable[block];
    const int m = b->first_row[block + 1] - b->first_row[block];
    int entries = 0;
    for (int j = 0; j < n; j++)
        entries += p->by_column.starts[variables[j] + 1] - p->by_column.starts[variables[j]];
    if (ipg_program_allocate(part, n, m, entries, arena)) return IPG_NO_MEMORY;
    for (int j = 0; j < n; j++) {
        part->lb[j] = lb[variables[j]], part->ub[j] = ub[variables[j]];
        part->integer[j] = p->integer[variables[j]];
    }
    for (int r = 0, at = 0; r < m; r++) {
        const int i = rows[r];
        double fixed = 0.0, terms = 0.0;
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
            const int j = p->by_row.indices[k];
            const double a = p->by_row.entries[k];
            if (b->place[j] < 0)
                fixed += a * lb[j], terms += fabs(a * lb[j]);
            else
                part->by_row.indices[at] = b->place[j], part->by_row.entries[at++] = a;
        }
        part->by_row.starts[r + 1] = at;
        part->row_lower[r] = p->row_lower[i] - fixed, part->row_upper[r] = p->row_upper[i] - fixed;
        part->is_cut[r] = p->is_cut[i];
        /* A side has rounding of its own, which matters if the row has become whole. */
        const double side = fmax(finite_size(p->row_lower[i]), finite_size(p->row_upper[i]));
        part->slop[r] = p->whole[i] ? 0.0 : p->slop[i] + IPG_NOISE * terms + LAST_PLACES * side;
    }
    ipg_program_finish(part);
    return IPG_OK;
}
