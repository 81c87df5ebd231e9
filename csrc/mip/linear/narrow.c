#include <string.h>

#include "mip/linear/solver.h"

#define WORTH_A_COPY 0.6 /* the share of the variables that may be left */

/* A program within narrower bounds, which hold the best point. */
typedef struct {
    double *lb, *ub, *point;
    uint8_t *needed;
    ipg_blocks blocks;
    int free, is_trial;
    int holds_relaxed; /* whether the LP's optimum is still that of each block */
} narrowed;

static void fix_by_cost(const ipg_search *s, narrowed *r) {
    const ipg_program *p = s->program;
    const double lead = (s->bound - s->value) * (1.0 + 1e-9) + IPG_LEAST_GAP * s->terms;
    double least = 0.0;
    for (int i = 0; i < p->rows; i++)
        least = fmax(least, 1e-11 * fabs(s->prices[i] / s->lp.row_scales[i]));
    for (int j = 0; j < p->variables; j++) {
        const double cost = fabs(s->reduced[j]);
        r->lb[j] = p->lb[j], r->ub[j] = p->ub[j];
        if (!p->integer[j] || s->is_basic[j] || cost <= least || !(cost * (p->ub[j] - p->lb[j]) > lead))
            continue;
        const double reach = lead < cost ? 0.0 : floor(lead / cost);
        if (s->reduced[j] > 0.0 && p->ub[j] < INFINITY) r->lb[j] = p->ub[j] - reach;
        if (s->reduced[j] < 0.0 && p->lb[j] > -INFINITY) r->ub[j] = p->lb[j] + reach;
    }
}

/* The gain that may go unseen in all blocks together. */
static double shared_gap(const ipg_search *s) { return fmax(s->gap, IPG_LEAST_GAP * s->terms); }

static int is_whole_block(const ipg_search *s, const narrowed *r, int block) {
    for (int k = r->blocks.first_variable[block]; k < r->blocks.first_variable[block + 1]; k++) {
        const int j = r->blocks.variables[k];
        if (!s->program->integer[j] || ipg_is_fractional(s->relaxed[j])) return 0;
    }
    return 1;
}

/* Solves one block into r->point. Without a point of its own, it leaves `found` zero. */
static ipg_error solve_block(const ipg_solver *s, narrowed *r, int block, double *lacking, int *found,
                             ipg_progress *progress) {
    const ipg_search *whole = &s->search;
    const int32_t *variables = r->blocks.variables + r->blocks.first_variable[block];
    const int32_t *rows = r->blocks.rows + r->blocks.first_row[block];
    ipg_arena arena = {0};
    ipg_program p;
    ipg_solver part;
    double *objective = NULL;
    ipg_error error = ipg_block_program(whole->program, r->lb, r->ub, &r->blocks, block, &arena, &p);
    if (!error)
        IPG_TAKE(&arena, objective, p.variables), error = ipg_solver_open(&part, &p, s->record, &arena);
    if (!error) error = ipg_spend(whole->effort, 4000 + 20 * ipg_program_size(&p));
    if (!error) {
        ipg_search *own = &part.search;
        double before = 0.0;
        part.is_trial = r->is_trial;
        for (int k = 0; k < p.variables; k++) {
            const int j = variables[k];
            objective[k] = whole->objective[j], part.history[k] = s->history[j];
            own->lp.is_basic[k] = whole->is_basic[j],
            own->lp.x[k] = whole->relaxed[j] / own->lp.units[k];
            own->point[k] = r->point[j], before += objective[k] * r->point[j];
        }
        for (int k = 0; k < p.rows; k++)
            own->lp.is_basic[p.variables + k] = whole->is_basic[whole->lp.n + rows[k]];
        ipg_search_start(own, objective, shared_gap(whole) * p.variables / r->free, whole->effort);
        if (whole->value > -INFINITY) ipg_offer(own, own->point);
        error = ipg_optimize(&part, before + *lacking, progress);
        *found = own->value > -INFINITY;
        if (*found) *lacking -= own->value - before;
        for (int k = 0; *found && k < p.variables; k++) r->point[variables[k]] = own->best[k];
    }
    ipg_release(&arena);
    return error;
}

static ipg_error solve_blocks(ipg_solver *s, narrowed *r, double target, ipg_progress *progress) {
    ipg_search *whole = &s->search;
    const ipg_program *p = whole->program;
    double lacking = target, relaxed_value = 0.0;
    ipg_error error = IPG_OK;
    int found = 1;
    for (int j = 0; j < p->variables; j++) {
        const double x = whole->value > -INFINITY ? whole->best[j] : whole->relaxed[j];
        r->point[j] = x < r->lb[j] ? r->lb[j] : x > r->ub[j] ? r->ub[j] : x;
        const double at = whole->relaxed[j], cost = whole->objective[j];
        const int is_rounded = p->integer[j] && !ipg_is_fractional(at);
        lacking -= cost * r->point[j];
        relaxed_value += cost * at - (is_rounded ? fabs(cost * (at - rint(at))) : 0.0);
        r->holds_relaxed &= at > r->lb[j] - 1e-12 && at < r->ub[j] + 1e-12;
    }
    r->holds_relaxed &= whole->bound - relaxed_value <= whole->gap;
    *progress = IPG_SETTLED;
    for (int b = 0; found && !error && b < r->blocks.count; b++) {
        ipg_progress own = IPG_SETTLED;
        const int first = r->blocks.first_variable[b], j = r->blocks.variables[first];
        const double side = whole->objective[j] > 0.0 ? r->ub[j] : r->lb[j];
        if (r->blocks.first_row[b] == r->blocks.first_row[b + 1] && isfinite(side)) {
            lacking -= whole->objective[j] * (side - r->point[j]), r->point[j] = side;
        } else if (r->holds_relaxed && is_whole_block(whole, r, b)) {
            for (int k = first; k < r->blocks.first_variable[b + 1]; k++) {
                const int v = r->blocks.variables[k];
                const double x = rint(whole->relaxed[v]) + 0.0;
                lacking -= whole->objective[v] * (x - r->point[v]), r->point[v] = x;
            }
        } else {
            error = solve_block(s, r, b, &lacking, &found, &own);
        }
        if (own != IPG_SETTLED && *progress != IPG_STUCK) *progress = own;
    }
    const int has_point = whole->value > -INFINITY;
    if (found && (has_point || !error) ? !ipg_offer(whole, r->point) : has_point) *progress = IPG_STUCK;
    return error;
}

static ipg_error open_narrowed(const ipg_solver *s, narrowed *r, ipg_arena *arena) {
    const ipg_program *p = s->search.program;
    *r = (narrowed){.holds_relaxed = 1, .is_trial = s->is_trial};
    IPG_TAKE(arena, r->lb, p->variables), IPG_TAKE(arena, r->ub, p->variables);
    IPG_TAKE(arena, r->point, p->variables), IPG_TAKE(arena, r->needed, p->rows);
    if (arena->failed) return IPG_NO_MEMORY;
    fix_by_cost(&s->search, r);
    memset(r->needed, 1, (size_t)p->rows);
    return ipg_spend(s->search.effort, 10 * ipg_program_size(p));
}

/* Finds the blocks, and the size of the largest. That is -1 if the bounds hold no point. */
static ipg_error split(const ipg_program *p, narrowed *r, ipg_arena *arena, int *largest,
                       int *with_rows) {
    *largest = -1, *with_rows = 0;
    if (!ipg_propagate(p, r->lb, r->ub, r->needed)) return IPG_OK;
    if (ipg_find_blocks(p, r->lb, r->ub, r->needed, arena, &r->blocks)) return IPG_NO_MEMORY;
    *largest = 0;
    for (int b = 0; b < r->blocks.count; b++) {
        const int size = r->blocks.first_variable[b + 1] - r->blocks.first_variable[b];
        *largest = size > *largest ? size : *largest, r->free += size, *with_rows += size > 1;
    }
    return IPG_OK;
}

ipg_error ipg_shrink(ipg_solver *s, double target, int *done, ipg_progress *progress) {
    const ipg_program *p = s->search.program;
    const double gap = shared_gap(&s->search);
    ipg_arena arena = {0};
    narrowed r;
    int largest = 0, with_rows = 0;
    ipg_error error = open_narrowed(s, &r, &arena);
    if (!error) error = split(p, &r, &arena, &largest, &with_rows);
    *done = !error &&
            (largest <= WORTH_A_COPY * p->variables || (with_rows > 1 && largest <= 0.9 * r.free));
    if (*done && largest < 0)
        *progress = s->search.value > -INFINITY ? IPG_STUCK : IPG_SETTLED;
    else if (*done)
        error = solve_blocks(s, &r, target, progress);
    ipg_release(&arena);
    /* A poor point with huge terms has lent the blocks too wide a gap. */
    const int is_coarse = *done && *progress == IPG_SETTLED && gap > 4.0 * shared_gap(&s->search);
    return !error && is_coarse ? ipg_shrink(s, target, done, progress) : error;
}

ipg_error ipg_search_nearby(ipg_solver *s, double liberty, int64_t work, int *was_exhausted) {
    ipg_search *search = &s->search;
    const ipg_program *p = search->program;
    ipg_effort *effort = search->effort;
    const int64_t limit = effort->limit, reach = effort->reach;
    ipg_progress progress = IPG_SETTLED;
    ipg_arena arena = {0};
    narrowed r;
    int largest = -1, with_rows;
    ipg_error error = open_narrowed(s, &r, &arena);
    for (int j = 0; !error && j < p->variables; j++) {
        const double x = search->best[j], distance = fabs(x - search->relaxed[j]);
        const double draw = ipg_uniform(&search->lp.random) * (distance < 0.01  ? 1.0
                                                               : distance < 0.4 ? 0.5
                                                                                : 0.0);
        if (p->integer[j] && draw > liberty) r.lb[j] = r.ub[j] = x;
    }
    if (!error) error = split(p, &r, &arena, &largest, &with_rows);
    r.is_trial = 1, effort->reach = 0;
    effort->limit = limit - effort->spent < work ? limit : effort->spent + work;
    if (!error && largest >= 0) error = solve_blocks(s, &r, INFINITY, &progress);
    *was_exhausted = progress == IPG_SETTLED, effort->limit = limit, effort->reach = reach;
    ipg_release(&arena);
    return error;
}
