#include "mip/linear/search.h"

#include <string.h>

ipg_error ipg_search_open(ipg_search *s, const ipg_program *p, ipg_arena *arena) {
    const int n = p->variables;
    *s = (ipg_search){.program = p, .is_mixed = memchr(p->integer, 0, (size_t)n) != NULL};
    IPG_TAKE(arena, s->best, n), IPG_TAKE(arena, s->relaxed, n), IPG_TAKE(arena, s->reduced, n);
    IPG_TAKE(arena, s->point, n), IPG_TAKE(arena, s->saved, 2 * (n + p->rows)),
        IPG_TAKE(arena, s->prices, p->rows);
    IPG_TAKE(arena, s->is_basic, n + p->rows), IPG_TAKE(arena, s->activities, p->rows);
    return ipg_lp_open(&s->lp, p, arena);
}

static double objective_step(const ipg_program *p, const double *objective) {
    int64_t unit = 0;
    for (int j = 0; j < p->variables; j++) {
        const double size = fabs(objective[j]);
        if (size == 0.0) continue;
        if (!p->integer[j] || !(size < 0x1p50) || size != (double)(int64_t)size) return 0.0;
        for (int64_t other = (int64_t)size; other && unit != 1;) {
            const int64_t rest = unit % other;
            unit = other, other = rest;
        }
    }
    return (double)unit;
}

void ipg_search_set_gap(ipg_search *s, double gap) {
    const double rounding = IPG_LEAST_GAP * s->terms;
    s->gap = gap;
    s->needed = s->value + fmax(fmax(gap, rounding), (1.0 - 1e-6) * s->step - rounding);
}

void ipg_search_start(ipg_search *s, const double *objective, double gap, ipg_effort *effort) {
    s->objective = objective, s->effort = effort;
    s->step = objective_step(s->program, objective);
    s->value = -INFINITY, s->terms = 0.0;
    ipg_search_set_gap(s, gap);
    ipg_lp_set_objective(&s->lp, objective);
}

int ipg_offer(ipg_search *s, const double *point) {
    double value = 0.0, terms = 0.0;
    for (int j = 0; j < s->program->variables; j++)
        value += s->objective[j] * point[j], terms += fabs(s->objective[j] * point[j]);
    s->effort->spent += ipg_program_size(s->program);
    if (!(value > s->value)) return 1;
    if (!ipg_is_feasible(s->program, point)) return 0;
    memcpy(s->best, point, (size_t)s->program->variables * sizeof(double));
    s->value = value, s->terms = terms;
    ipg_search_set_gap(s, s->gap);
    return 1;
}

/* Moves variable j of s->point to that value, if no row minds. */
static int try_move(ipg_search *s, int j, double to) {
    const ipg_program *p = s->program;
    const ipg_lines *a = &p->by_column;
    const double move = to - s->point[j];
    for (int k = a->starts[j]; k < a->starts[j + 1]; k++) {
        const int i = a->indices[k];
        const double change = move * a->entries[k], after = s->activities[i] + change;
        if (change > 0.0 ? after > p->row_upper[i] + 1e-9 * change
                         : after < p->row_lower[i] + 1e-9 * change)
            return 0;
    }
    for (int k = a->starts[j]; k < a->starts[j + 1]; k++)
        s->activities[a->indices[k]] += move * a->entries[k];
    s->point[j] = to;
    return 1;
}

void ipg_offer_rounding(ipg_search *s) {
    const ipg_program *p = s->program;
    ipg_lp_point(&s->lp, s->point);
    for (int i = 0; i < p->rows; i++)
        s->activities[i] = -s->lp.x[p->variables + i] / s->lp.row_scales[i];
    for (int j = 0; j < p->variables; j++) {
        const double x = s->lp.x[j];
        if (!s->lp.is_basic[j] || !p->integer[j] || !ipg_is_fractional(x)) continue;
        const double better = s->objective[j] > 0.0 ? ceil(x) : floor(x),
                     worse = s->objective[j] > 0.0 ? floor(x) : ceil(x);
        s->point[j] = x;
        if (!try_move(s, j, better + 0.0) && !try_move(s, j, worse + 0.0)) return;
    }
    ipg_offer(s, s->point);
}

ipg_error ipg_offer_completion(ipg_search *s, int *settled) {
    ipg_lp *lp = &s->lp;
    ipg_lp_outcome outcome;
    *settled = 1;
    if (!s->is_mixed) return ipg_offer(s, s->point), IPG_OK;
    for (int j = 0; j < lp->n + lp->m; j++) {
        s->saved[2 * j] = lp->lower[j], s->saved[2 * j + 1] = lp->upper[j];
        if (j < lp->n && s->program->integer[j]) lp->lower[j] = lp->upper[j] = s->point[j];
        if (j >= lp->n && s->program->is_cut[j - lp->n])
            lp->upper[j] += 1.0; /* so that it blurs no vertex */
    }
    const ipg_error error = ipg_lp_solve(lp, s->needed, s->effort, &outcome);
    if (!error && outcome == IPG_LP_OPTIMAL) ipg_lp_point(lp, s->point), ipg_offer(s, s->point);
    *settled = outcome != IPG_LP_FAILED && lp->bound <= s->needed;
    for (int j = 0; j < lp->n + lp->m; j++)
        lp->lower[j] = s->saved[2 * j], lp->upper[j] = s->saved[2 * j + 1];
    return error;
}

ipg_error ipg_search_relax(ipg_search *s, ipg_progress *progress) {
    ipg_lp *lp = &s->lp;
    ipg_lp_outcome outcome;
    const ipg_error error = ipg_lp_solve(lp, s->needed, s->effort, &outcome);
    *progress = outcome == IPG_LP_BOUNDED ? IPG_SETTLED : IPG_STUCK;
    if (error || outcome != IPG_LP_OPTIMAL) return error;
    int is_whole = 1;
    for (int j = 0; j < lp->n; j++) {
        s->relaxed[j] = lp->x[j] * lp->units[j], s->reduced[j] = lp->reduced[j] / lp->units[j];
        if (lp->is_basic[j] && s->program->integer[j] && ipg_is_fractional(lp->x[j])) is_whole = 0;
    }
    for (int i = 0; i < lp->m; i++) s->prices[i] = lp->prices[i] * lp->row_scales[i];
    memcpy(s->is_basic, lp->is_basic, (size_t)(lp->n + lp->m));
    s->bound = lp->bound;
    if (is_whole)
        ipg_lp_point(lp, s->point), ipg_offer(s, s->point);
    else if (s->value == -INFINITY)
        ipg_offer_rounding(s);
    *progress = s->bound <= s->needed ? IPG_SETTLED : IPG_PAUSED;
    return IPG_OK;
}
