/* What lasts from one objective to the next: the LP's basis, what branching has cost, recent answers,
 * and cutting planes, which hold whatever the objective. */
#include "mip/linear/exact.h"

#include <string.h>

#include "mip/linear/cuts.h"
#include "mip/linear/solver.h"

#define MOST_REMEMBERED 32
#define REMEMBERED_ENTRIES 20000
/* A search gets this much work before cuts are sought: a sum, and so much more for each entry. */
#define PATIENCE 200000
#define PATIENCE_AN_ENTRY 1000
#define PATIENCE_FOR_FEW_ROWS 10000000
#define GROWTH 5
#define STAGE_REACH 4 /* times its work, for a search that would only start again with more cuts */
#define LONGEST_REST 1000
#define POOR_ROUNDS 3    /* in a row end the cutting */
#define POOR_ROUND 0.015 /* the share of the gap that such a round fails to close */
#define WORTH_CUTS 0.3   /* the share of the gap that cuts must close to make up for slower nodes */

typedef struct {
    ipg_arena arena;
    ipg_program program;
    ipg_solver solver;
} with_cuts;

struct ipg_exact {
    ipg_solver plain;
    with_cuts tighter[2]; /* each round of cuts makes one of them from the other */
    int current;          /* which of those is in use, or -1 */
    int rest, next_rest;  /* long searches to go without cuts, since they did too little */
    ipg_record record;
    int is_empty;
    double *remembered;
    int room, answers;
};

ipg_error ipg_exact_open(ipg_exact **opened, ipg_program *p, ipg_arena *arena) {
    ipg_exact *exact;
    ipg_pseudocost *history;
    ipg_blocks blocks;
    uint8_t *needed;
    const int room = REMEMBERED_ENTRIES / p->variables + 1;
    IPG_TAKE(arena, exact, 1), IPG_TAKE(arena, history, p->variables), IPG_TAKE(arena, needed, p->rows);
    if (arena->failed) return IPG_NO_MEMORY;
    *opened = exact, exact->current = -1, exact->next_rest = 2;
    exact->room = room < MOST_REMEMBERED ? room : MOST_REMEMBERED;
    memset(needed, 1, (size_t)p->rows);
    if ((exact->is_empty = !ipg_propagate(p, p->lb, p->ub, needed))) return IPG_OK;
    IPG_TAKE(arena, exact->remembered, (size_t)exact->room * (size_t)p->variables);
    ipg_error error = ipg_find_blocks(p, p->lb, p->ub, needed, arena, &blocks);
    if (!error) error = ipg_solver_open(&exact->plain, p, &exact->record, arena);
    if (error) return error;
    int with_rows = 0;
    for (int b = 0; b < blocks.count; b++) with_rows += blocks.first_row[b + 1] > blocks.first_row[b];
    exact->plain.has_blocks = with_rows > 1;
    for (int j = 0; j < p->variables; j++) exact->plain.history[j] = history + j;
    return IPG_OK;
}

void ipg_exact_close(ipg_exact *exact) {
    for (int k = 0; exact && k < 2; k++) ipg_release(&exact->tighter[k].arena);
}

int ipg_exact_has_few_rows(const ipg_exact *exact) {
    return !exact->is_empty && exact->plain.core.count >= 0;
}

static ipg_solver *in_use(ipg_exact *exact) {
    return exact->current < 0 ? &exact->plain : &exact->tighter[exact->current].solver;
}

static void take_over(ipg_search *s, const ipg_search *from) {
    ipg_search_start(s, from->objective, from->gap, from->effort);
    if (from->value > -INFINITY) ipg_offer(s, from->best);
}

/* Moves on to a program with the cuts that the LP's optimum needs or breaks, if it breaks any. */
static ipg_error cut_once(ipg_exact *exact, int *added) {
    ipg_solver *from = in_use(exact);
    with_cuts *to = &exact->tighter[exact->current != 0 ? 0 : 1];
    const int n = from->search.lp.n;
    uint8_t *is_basic;
    ipg_release(&to->arena);
    ipg_error error =
        ipg_cut(&from->search, exact->plain.search.program, &to->arena, &to->program, &is_basic, added);
    if (!error && *added)
        error = ipg_solver_open(&to->solver, &to->program, &exact->record, &to->arena);
    if (error || !*added) return error;
    ipg_lp *lp = &to->solver.search.lp;
    memcpy(lp->is_basic, is_basic, (size_t)(n + lp->m));
    memcpy(to->solver.history, from->history, (size_t)n * sizeof *from->history);
    for (int j = 0; j < n; j++) lp->x[j] = from->search.relaxed[j] / lp->units[j];
    to->solver.has_blocks = from->has_blocks;
    take_over(&to->solver.search, &from->search);
    exact->current = (int)(to - exact->tighter);
    return ipg_spend(from->search.effort, 20 * ipg_program_size(&to->program));
}

/* Adds rounds of cuts while they help. */
static ipg_error tighten(ipg_exact *exact, int64_t work, ipg_progress *progress) {
    ipg_search *plain = &exact->plain.search;
    ipg_error error = ipg_search_relax(plain, progress);
    if (!error && *progress == IPG_PAUSED && exact->current >= 0)
        error = ipg_search_relax(&in_use(exact)->search, progress);
    const int64_t end = plain->effort->spent + work;
    int poor = 0;
    for (int round = 0, added;
         !error && *progress == IPG_PAUSED && plain->effort->spent < end && poor < POOR_ROUNDS;
         round++) {
        const double before = in_use(exact)->search.bound;
        if ((error = cut_once(exact, &added)) || !added) break;
        ipg_search *s = &in_use(exact)->search;
        error = ipg_search_relax(s, progress);
        const double gap = fmin(before - s->value, plain->bound - s->bound);
        poor = before - s->bound <= POOR_ROUND * gap ? poor + 1 : 0;
    }
    const ipg_search *s = &in_use(exact)->search;
    if (s->value > -INFINITY) ipg_offer(plain, s->best);
    return error;
}

/* Searches with the solver in use, for this much work or, if that is about all that is left, for all.
 * It leaves its best point with the plain solver. */
static ipg_error advance(ipg_exact *exact, double target, int64_t work, ipg_progress *progress) {
    ipg_search *plain = &exact->plain.search, *s = &in_use(exact)->search;
    ipg_effort *effort = plain->effort;
    const int64_t limit = effort->limit, reach = effort->reach;
    if ((limit - effort->spent) / 2 > work) {
        effort->limit = effort->spent + work;
        if ((reach - effort->spent) / STAGE_REACH > work)
            effort->reach = effort->spent + STAGE_REACH * work;
    }
    if (s != plain) take_over(s, plain);
    const ipg_error error = ipg_optimize(in_use(exact), target, progress);
    if (s->value > plain->value && !ipg_offer(plain, s->best)) *progress = IPG_STUCK;
    effort->limit = effort->limit > limit ? effort->limit : limit, effort->reach = reach;
    return error;
}

/* The value of a best point beside which the cuts in use close enough of the gap. */
static double where_cuts_pay(ipg_exact *exact) {
    const double bound = exact->plain.search.bound;
    return bound - (bound - in_use(exact)->search.bound) / WORTH_CUTS;
}

static int is_open(const ipg_search *s, ipg_error error, ipg_progress progress) {
    return !error && progress == IPG_STUCK && s->effort->spent <= s->effort->limit;
}

static ipg_error search(ipg_exact *exact, double target, ipg_progress *progress) {
    ipg_search *plain = &exact->plain.search;
    const int64_t patience = (ipg_exact_has_few_rows(exact) ? PATIENCE_FOR_FEW_ROWS : PATIENCE) +
                             PATIENCE_AN_ENTRY * ipg_program_size(plain->program);
    const int64_t before = plain->effort->spent;
    ipg_error error = IPG_OK;
    if (exact->current < 0) error = ipg_search_relax(plain, progress); /* which needs no patience */
    if (error || (exact->current < 0 && *progress != IPG_PAUSED)) return error;
    if (exact->record.tables_lead > IPG_MOST_LEAD / 2) /* they gain nothing from cuts */
        return advance(exact, target, INT64_MAX, progress);
    error = advance(exact, target, exact->rest ? INT64_MAX : patience, progress);
    if (exact->rest) return exact->rest -= plain->effort->spent - before > patience, error;
    for (int64_t work = 2 * patience; is_open(plain, error, *progress); work *= GROWTH) {
        if (exact->current >= 0) take_over(&in_use(exact)->search, plain);
        if ((error = tighten(exact, work, progress)) || *progress == IPG_SETTLED) return error;
        const int64_t start = plain->effort->spent;
        error = advance(exact, target, work, progress);
        const int has_stalled = exact->current < 0 || plain->effort->spent - start < work;
        const double enough = has_stalled ? INFINITY : where_cuts_pay(exact);
        if (plain->value >= enough || !is_open(plain, error, *progress)) continue;
        /* Beside a poor point the gap looks larger than it is, so a better one may bring them back. */
        const int cuts = exact->current;
        exact->current = -1;
        error = advance(exact, fmin(target, enough), INT64_MAX, progress);
        if (error || !(plain->value > enough) || *progress != IPG_PAUSED) {
            exact->rest = exact->next_rest;
            exact->next_rest += exact->next_rest < LONGEST_REST ? exact->next_rest : 0;
            break;
        }
        exact->current = cuts, *progress = plain->value > target ? IPG_PAUSED : IPG_STUCK;
    }
    return error;
}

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

/* The same for a point like the LP's optimum. */
static double likely_gap(const ipg_search *s, const ipg_request *request) {
    double terms = 0.0;
    for (int j = 0; j < s->lp.n; j++) terms += fabs(s->objective[j] * s->relaxed[j]);
    return fmin(request->gap * terms, request->eps / 16.0);
}

static int is_within_bounds(const ipg_program *p, const double *x) {
    for (int j = 0; j < p->variables; j++)
        if (!(x[j] >= p->lb[j] && x[j] <= p->ub[j]) ||
            (p->integer[j] && x[j] != (double)(int64_t)fmax(fmin(x[j], 1e18), -1e18)))
            return 0;
    return 1;
}

/* Offers the best of the recent answers. */
static void recall(ipg_exact *exact) {
    ipg_search *s = &exact->plain.search;
    const size_t n = (size_t)s->lp.n;
    const double *best = NULL;
    double most = s->value;
    for (int k = 0; k < exact->answers && k < exact->room; k++) {
        const double *x = exact->remembered + (size_t)k * n;
        double value = 0.0;
        for (size_t j = 0; j < n; j++) value += s->objective[j] * x[j];
        if (value > most + IPG_LEAST_GAP * s->terms) most = value, best = x;
    }
    if (best) ipg_offer(s, best);
}

ipg_error ipg_exact_maximize(ipg_exact *exact, ipg_request *request, ipg_poll *poll, double *x,
                             ipg_exact_outcome *outcome) {
    ipg_search *s = &exact->plain.search;
    ipg_effort effort = {poll, request->kernels, 0, request->work, request->reach};
    ipg_progress progress = IPG_STUCK;
    ipg_error error = IPG_OK;
    *outcome = IPG_NO_POINT;
    if (exact->is_empty) return IPG_OK;
    ipg_search_start(s, request->objective, 0.0, &effort);
    if (request->hint && is_within_bounds(s->program, request->hint)) ipg_offer(s, request->hint);
    recall(exact);
    const double known = s->value;
    /* The gap suits the best point, so it is set again if the search ends far from where it began. */
    for (int tries = 0; tries < 3; tries++) {
        double gap = allowed_gap(s, request);
        if (!tries && s->terms == 0.0) {
            ipg_search_set_gap(s, gap);
            if ((error = ipg_search_relax(s, &progress))) break;
            if (progress == IPG_PAUSED) gap = likely_gap(s, request);
        }
        ipg_search_set_gap(s, gap);
        error = search(exact, request->target, &progress);
        if (error || s->value == -INFINITY) break;
        const double fitting = allowed_gap(s, request);
        const int is_coarse = progress == IPG_SETTLED && gap > 4.0 * fitting;
        const int is_fine = progress == IPG_STUCK && gap < fitting / 4.0 && effort.spent < effort.limit;
        if (!is_coarse && !is_fine) break;
        progress = IPG_STUCK;
    }
    request->work = effort.spent, request->value = s->value;
    if (s->value == -INFINITY) return error;
    const size_t n = (size_t)s->lp.n;
    memcpy(x, s->best, n * sizeof(double));
    if (s->value > known)
        memcpy(exact->remembered + (size_t)(exact->answers++ % exact->room) * n, x, n * sizeof(double));
    *outcome = !error && progress == IPG_SETTLED ? IPG_OPTIMAL : IPG_UNPROVEN;
    return error;
}
