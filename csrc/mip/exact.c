/* The LP settles many programs. Otherwise the core search and the tree take turns, with ever more
 * work. Whenever the best point lets reduced costs fix enough, or the program falls into blocks, what
 * is left is solved as programs of its own, in the same way. */
#include "mip/exact.h"

#include <string.h>

#include "mip/core.h"
#include "mip/tree.h"

#define FIRST_LENGTH 32
#define LENGTH_GROWTH 4
#define LONG_LISTS 32768 /* from here on, they only double */
#define FAVOUR 8         /* times more work for the method that won the last race */
#define HEAD_START 4000000
#define FIRST_STRETCH 30 /* of the tree, in passes over the program */
#define WORTH_A_COPY 0.6 /* the share of the variables that may be left */

typedef struct {
    ipg_search search;
    ipg_core core;
    ipg_tree tree;
    ipg_pseudocost **history;
    int has_blocks; /* whatever the objective */
    int *tree_won;  /* the last race that anyone won */
} solver;

struct ipg_exact {
    solver top;
    int tree_won, is_empty;
};

static ipg_error optimize(solver *s, double target, ipg_progress *progress);

static ipg_error open_solver(solver *s, const ipg_program *p, int *tree_won, ipg_arena *arena) {
    *s = (solver){.tree_won = tree_won};
    IPG_TAKE(arena, s->history, p->variables);
    ipg_error error = ipg_search_open(&s->search, p, arena);
    if (!error) error = ipg_core_open(&s->core, p, arena);
    return error ? error : ipg_tree_open(&s->tree, &s->search, s->history, arena);
}

/* A program within narrower bounds, which hold every point that is as good as the best. */
typedef struct {
    double *lb, *ub, *point;
    uint8_t *needed;
    ipg_blocks blocks;
    int free;
    int holds_relaxed; /* whether the LP's optimum is still that of each block */
} narrowed;

static void fix_by_cost(const ipg_search *s, narrowed *r) {
    const ipg_program *p = s->program;
    const double lead = (s->bound - s->value) * (1.0 + 1e-9) + IPG_LEAST_GAP * s->terms;
    double least = 0.0;
    for (int i = 0; i < p->rows; i++) least = fmax(least, 1e-11 * fabs(s->prices[i] / s->lp.row_scales[i]));
    for (int j = 0; j < p->variables; j++) {
        const double cost = fabs(s->reduced[j]);
        r->lb[j] = p->lb[j], r->ub[j] = p->ub[j];
        if (!p->integer[j] || s->is_basic[j] || cost <= least || !(cost * (p->ub[j] - p->lb[j]) > lead)) continue;
        const double reach = lead < cost ? 0.0 : floor(lead / cost);
        if (s->reduced[j] > 0.0)
            r->lb[j] = p->ub[j] - reach;
        else
            r->ub[j] = p->lb[j] + reach;
    }
}

static int is_whole_block(const ipg_search *s, const narrowed *r, int block) {
    for (int k = r->blocks.first_variable[block]; k < r->blocks.first_variable[block + 1]; k++) {
        const int j = r->blocks.variables[k];
        if (!s->program->integer[j] || ipg_is_fractional(s->relaxed[j])) return 0;
    }
    return 1;
}

/* Solves one block into r->point. Without a point of its own, it leaves `found` zero. */
static ipg_error solve_block(const solver *s, narrowed *r, int block, double *lacking, int *found,
                             ipg_progress *progress) {
    const ipg_search *whole = &s->search;
    const int32_t *variables = r->blocks.variables + r->blocks.first_variable[block];
    const int32_t *rows = r->blocks.rows + r->blocks.first_row[block];
    ipg_arena arena = {0};
    ipg_program p;
    solver part;
    double *objective = NULL;
    ipg_error error = ipg_block_program(whole->program, r->lb, r->ub, &r->blocks, block, &arena, &p);
    if (!error) IPG_TAKE(&arena, objective, p.variables), error = open_solver(&part, &p, s->tree_won, &arena);
    if (!error) error = ipg_spend(whole->effort, 4000 + 20 * ipg_program_size(&p));
    if (!error) {
        ipg_search *own = &part.search;
        double before = 0.0;
        for (int k = 0; k < p.variables; k++) {
            const int j = variables[k];
            objective[k] = whole->objective[j], part.history[k] = s->history[j];
            own->lp.is_basic[k] = whole->is_basic[j], own->lp.x[k] = whole->relaxed[j] / own->lp.units[k];
            own->point[k] = r->point[j], before += objective[k] * r->point[j];
        }
        for (int k = 0; k < p.rows; k++) own->lp.is_basic[p.variables + k] = whole->is_basic[whole->lp.n + rows[k]];
        const double gap = fmax(whole->gap, IPG_LEAST_GAP * whole->terms);
        ipg_search_start(own, objective, gap * p.variables / r->free, whole->effort);
        if (whole->value > -INFINITY) ipg_offer(own, own->point);
        error = optimize(&part, before + *lacking, progress);
        *found = own->value > -INFINITY;
        if (*found) *lacking -= own->value - before;
        for (int k = 0; *found && k < p.variables; k++) r->point[variables[k]] = own->best[k];
    }
    ipg_release(&arena);
    return error;
}

static ipg_error solve_blocks(solver *s, narrowed *r, double target, ipg_progress *progress) {
    ipg_search *whole = &s->search;
    const ipg_program *p = whole->program;
    double lacking = target, relaxed_value = 0.0;
    ipg_error error = IPG_OK;
    int found = 1;
    for (int j = 0; j < p->variables; j++) {
        const double x = whole->value > -INFINITY ? whole->best[j] : whole->relaxed[j];
        r->point[j] = x < r->lb[j] ? r->lb[j] : x > r->ub[j] ? r->ub[j] : x;
        lacking -= whole->objective[j] * r->point[j], relaxed_value += whole->objective[j] * whole->relaxed[j];
        r->holds_relaxed &= whole->relaxed[j] > r->lb[j] - 1e-12 && whole->relaxed[j] < r->ub[j] + 1e-12;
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

/* Solves what is left of the program, if that is worth it. Otherwise it leaves `done` zero. */
static ipg_error shrink(solver *s, double target, int *done, ipg_progress *progress) {
    const ipg_program *p = s->search.program;
    ipg_arena arena = {0};
    narrowed r = {.holds_relaxed = 1};
    IPG_TAKE(&arena, r.lb, p->variables), IPG_TAKE(&arena, r.ub, p->variables);
    IPG_TAKE(&arena, r.point, p->variables), IPG_TAKE(&arena, r.needed, p->rows);
    ipg_error error = arena.failed ? IPG_NO_MEMORY : ipg_spend(s->search.effort, 10 * ipg_program_size(p));
    *done = 0;
    if (!error) {
        fix_by_cost(&s->search, &r);
        memset(r.needed, 1, (size_t)p->rows);
        if (ipg_propagate(p, r.lb, r.ub, r.needed))
            error = ipg_find_blocks(p, r.lb, r.ub, r.needed, &arena, &r.blocks);
        else
            *done = 1, *progress = s->search.value > -INFINITY ? IPG_STUCK : IPG_SETTLED;
    }
    if (!error && !*done) {
        int largest = 0, with_rows = 0;
        for (int b = 0; b < r.blocks.count; b++) {
            const int size = r.blocks.first_variable[b + 1] - r.blocks.first_variable[b];
            largest = size > largest ? size : largest, r.free += size, with_rows += size > 1;
        }
        *done = largest <= WORTH_A_COPY * p->variables || (with_rows > 1 && largest <= 0.9 * r.free);
        if (*done) error = solve_blocks(s, &r, target, progress);
    }
    ipg_release(&arena);
    return error;
}

/* After the LP. It pauses above the target, and is stuck at the limit on work. */
static ipg_error race(solver *s, double target, ipg_progress *progress) {
    ipg_search *search = &s->search;
    const ipg_effort *effort = search->effort;
    const int has_core = s->core.count >= 0;
    int64_t stretch = FIRST_STRETCH * (ipg_program_size(search->program) + 200), core_work = 0, tree_work = 0;
    int length = has_core ? FIRST_LENGTH : 0, tree_is_open = 1, done = 0;
    double shrunk_at = NAN;
    ipg_error error = s->has_blocks ? shrink(s, target, &done, progress) : IPG_OK;
    while (!error && !done) {
        const int64_t before = effort->spent;
        const int64_t core_share = *s->tree_won ? tree_work / FAVOUR : HEAD_START + tree_work * FAVOUR;
        if (length && (!tree_is_open || LENGTH_GROWTH * core_work <= core_share)) {
            error = ipg_core_search(&s->core, search, length, progress);
            if (error || *progress == IPG_SETTLED) return *s->tree_won = 0, error;
            const int goes_on = *progress == IPG_PAUSED && length <= ipg_core_longest(&s->core) / 2;
            length = !goes_on ? 0 : length * (length < LONG_LISTS ? LENGTH_GROWTH : 2);
            core_work += effort->spent - before;
        } else {
            if (search->value != shrunk_at) error = shrink(s, target, &done, progress);
            if (error || done) break;
            shrunk_at = search->value;
            error = ipg_tree_explore(&s->tree, stretch, progress);
            if (error || *progress == IPG_SETTLED) return *s->tree_won |= has_core, error;
            tree_is_open = *progress == IPG_PAUSED;
            tree_work += effort->spent - before, stretch += stretch / 2;
        }
        *progress = search->value > target ? IPG_PAUSED : IPG_STUCK;
        done = search->value > target || effort->spent > effort->limit || !(tree_is_open || length);
    }
    return error;
}

static ipg_error optimize(solver *s, double target, ipg_progress *progress) {
    ipg_error error = ipg_search_relax(&s->search, progress);
    if (!error && *progress == IPG_PAUSED) error = race(s, target, progress);
    ipg_tree_reset(&s->tree);
    return error;
}

ipg_error ipg_exact_open(ipg_exact **exact, ipg_program *p, ipg_arena *arena) {
    ipg_pseudocost *history;
    uint8_t *needed;
    IPG_TAKE(arena, *exact, 1), IPG_TAKE(arena, history, p->variables), IPG_TAKE(arena, needed, p->rows);
    if (arena->failed) return IPG_NO_MEMORY;
    memset(needed, 1, (size_t)p->rows);
    if (((*exact)->is_empty = !ipg_propagate(p, p->lb, p->ub, needed))) return IPG_OK;
    ipg_blocks blocks;
    ipg_error error = ipg_find_blocks(p, p->lb, p->ub, needed, arena, &blocks);
    if (!error) error = open_solver(&(*exact)->top, p, &(*exact)->tree_won, arena);
    int with_rows = 0;
    for (int b = 0; !error && b < blocks.count; b++) with_rows += blocks.first_row[b + 1] > blocks.first_row[b];
    (*exact)->top.has_blocks = with_rows > 1;
    for (int j = 0; !error && j < p->variables; j++) (*exact)->top.history[j] = history + j;
    return error;
}

int ipg_exact_has_few_rows(const ipg_exact *exact) { return !exact->is_empty && exact->top.core.count >= 0; }

/* The gain that may go unseen beside the best point. A point of zeros has the least term's. */
static double allowed_gap(const ipg_search *s, const ipg_request *request) {
    const ipg_program *p = s->program;
    double terms = s->terms > 0.0 ? s->terms : INFINITY;
    for (int j = 0; s->terms == 0.0 && j < p->variables; j++) {
        const double term = fabs(s->objective[j]) * fmin(p->ub[j] - p->lb[j], 1.0);
        if (term > 0.0 && term < terms) terms = term;
    }
    return terms < INFINITY ? fmin(request->gap * terms, request->eps / 16.0) : 0.0;
}

static int is_within_bounds(const ipg_program *p, const double *x) {
    for (int j = 0; j < p->variables; j++)
        if (!(x[j] >= p->lb[j] && x[j] <= p->ub[j]) || (p->integer[j] && x[j] != (double)(int64_t)fmax(fmin(x[j], 1e18), -1e18))) return 0;
    return 1;
}

ipg_error ipg_exact_maximize(ipg_exact *exact, ipg_request *request, ipg_poll *poll, double *x,
                             ipg_exact_outcome *outcome) {
    ipg_search *s = &exact->top.search;
    ipg_effort effort = {poll, 0, request->work};
    ipg_progress progress = IPG_STUCK;
    ipg_error error = IPG_OK;
    *outcome = IPG_NO_POINT;
    if (exact->is_empty) return IPG_OK;
    ipg_search_start(s, request->objective, 0.0, &effort);
    if (request->hint && is_within_bounds(s->program, request->hint)) ipg_offer(s, request->hint);
    /* The gap suits the best point, so it is set again if the search ends far from where it began. */
    for (int tries = 0; tries < 3; tries++) {
        const double gap = allowed_gap(s, request);
        ipg_search_set_gap(s, gap);
        error = optimize(&exact->top, request->target, &progress);
        if (error || s->value == -INFINITY) break;
        const double fitting = allowed_gap(s, request);
        const int is_coarse = progress == IPG_SETTLED && gap > 4.0 * fitting;
        const int is_fine = progress == IPG_STUCK && gap < fitting / 4.0 && effort.spent < effort.limit;
        if (!is_coarse && !is_fine) break;
        progress = IPG_STUCK;
    }
    request->work = effort.spent, request->value = s->value;
    if (s->value == -INFINITY) return error;
    memcpy(x, s->best, (size_t)s->program->variables * sizeof(double));
    *outcome = !error && progress == IPG_SETTLED ? IPG_OPTIMAL : IPG_UNPROVEN;
    return error;
}
