/* Depth-first branch and bound. The relaxation of a kidney exchange is nearly always tight, so the
 * work is to find a packing that meets it: it first takes the column that the LP likes most. */
#include "responses/packing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "responses/packing_lp.h"

/* An LP value this near to 0 or 1 differs from it only by the perturbation of the limits. */
#define WHOLE 1e-3

typedef struct {
    int32_t column, active_count;
} branch; /* the column was taken; leaving it out is still to be tried */

typedef struct {
    double value;
    int32_t column;
} candidate;

typedef struct {
    const ipg_packing *problem;
    ipg_packing_lp lp;
    double best, *x;
    double *ceilings; /* for each column, the root's bound on the packings that have it */
    branch *path;
    candidate *candidates;
    int32_t *chosen;
    uint8_t *covered;
} search;

static int is_promising(const search *s, double bound) {
    double rounding = s->problem->gap * s->best;
    return bound > s->best + fmax(s->problem->step - rounding, rounding);
}

static int fits(const search *s, int32_t column) {
    for (int32_t e = s->problem->starts[column]; e < s->problem->starts[column + 1]; e++)
        if (s->covered[s->problem->members[e]]) return 0;
    return 1;
}

static void cover(search *s, int32_t column) {
    for (int32_t e = s->problem->starts[column]; e < s->problem->starts[column + 1]; e++)
        s->covered[s->problem->members[e]] = 1;
}

static void deactivate(ipg_packing_lp *lp, int32_t column) {
    int32_t place = lp->places[column], last = lp->active[--lp->active_count];
    lp->active[place] = last;
    lp->places[last] = place;
    lp->active[lp->active_count] = column;
    lp->places[column] = lp->active_count;
}

static int by_falling_value(const void *first, const void *second) {
    const candidate *a = first, *b = second;
    if (a->value != b->value) return a->value > b->value ? -1 : 1;
    return (a->column > b->column) - (a->column < b->column);
}

/* Lists the columns that the LP uses, the largest first, and returns how many there are. */
static int32_t list_candidates(search *s) {
    int32_t count = 0;
    for (int32_t i = 0; i < s->problem->rows; i++)
        if (ipg_is_active(&s->lp, s->lp.basis[i]) && s->lp.values[i] > WHOLE)
            s->candidates[count++] = (candidate){s->lp.values[i], s->lp.basis[i]};
    qsort(s->candidates, (size_t)count, sizeof *s->candidates, by_falling_value);
    return count;
}

/* Packs the candidates and then whatever fits, and keeps the result if it is the best. */
static void round_greedily(search *s, int32_t candidates) {
    int32_t count = 0;
    double profit = 0;
    memset(s->covered, 0, (size_t)s->problem->rows);
    for (int32_t k = -candidates; k < s->lp.active_count; k++) {
        int32_t column = k < 0 ? s->candidates[k + candidates].column : s->lp.active[k];
        if (!fits(s, column)) continue;
        cover(s, column);
        s->chosen[count++] = column;
        profit += s->problem->profits[column];
    }
    if (profit <= s->best) return;
    s->best = profit;
    memset(s->x, 0, (size_t)s->problem->columns * sizeof *s->x);
    while (count--) s->x[s->chosen[count]] = 1;
}

/* Drops the columns that would cost too much of the bound, and says whether there were any. */
static int drop_hopeless(search *s, double bound) {
    int32_t before = s->lp.active_count;
    for (int32_t place = before; place-- > 0;) {
        int32_t column = s->lp.active[place];
        double ceiling = bound + ipg_reduced_profit(&s->lp, column);
        if (!is_promising(s, ceiling)) deactivate(&s->lp, column);
    }
    return s->lp.active_count < before;
}

/* Drops the column's rivals, which leaves the LP no reason not to take it. */
static void take(search *s, int32_t column) {
    memset(s->covered, 0, (size_t)s->problem->rows);
    cover(s, column);
    for (int32_t place = s->lp.active_count; place-- > 0;) {
        int32_t other = s->lp.active[place];
        if (other != column && !fits(s, other)) deactivate(&s->lp, other);
    }
}

static int32_t largest_fraction(const search *s, int32_t candidates) {
    for (int32_t k = 0; k < candidates; k++)
        if (s->candidates[k].value < 1 - WHOLE && ipg_is_active(&s->lp, s->candidates[k].column))
            return s->candidates[k].column;
    return -1;
}

static ipg_error explore(search *s, int64_t pivot_limit, ipg_poll *poll, int *proven) {
    const ipg_packing *problem = s->problem;
    ipg_packing_lp *lp = &s->lp;
    double root_bound = 0;
    /* A node counts as a pivot, so that the limit ends every search. */
    for (int32_t depth = 0, is_root = 1; lp->pivots++ < pivot_limit; is_root = 0) {
        ipg_error error = ipg_packing_lp_solve(lp, pivot_limit, poll);
        if (error) return error;
        double bound = 0;
        for (int32_t i = 0; i < problem->rows; i++) bound += lp->duals[i];
        if (is_root) root_bound = bound;
        for (int32_t j = 0; is_root && j < problem->columns; j++)
            s->ceilings[j] = bound + ipg_reduced_profit(lp, j);
        int32_t candidates = list_candidates(s);
        round_greedily(s, candidates);
        if (is_promising(s, bound) && is_promising(s, root_bound)) {
            int dropped = drop_hopeless(s, bound);
            int32_t column = largest_fraction(s, candidates);
            if (column < 0 && dropped) continue;
            if (column < 0 && lp->stale_pivots) { /* only rounding can keep the bound up */
                if (ipg_packing_lp_invert(lp, poll)) return IPG_INTERRUPTED;
                continue;
            }
            if (column < 0 || depth == problem->rows) break;
            s->path[depth++] = (branch){column, lp->active_count};
            take(s, column);
        } else if (depth > 0 && is_promising(s, root_bound)) {
            lp->active_count = s->path[--depth].active_count;
            deactivate(lp, s->path[depth].column);
        } else {
            *proven = 1;
            break;
        }
    }
    return IPG_OK;
}

ipg_error ipg_pack(const ipg_packing *problem, int64_t pivot_limit, ipg_poll *poll, double *x,
                   uint8_t *kept, int *proven) {
    size_t m = (size_t)problem->rows + 1, n = (size_t)problem->columns;
    search s = {.problem = problem, .x = x};
    ipg_error error = ipg_packing_lp_open(&s.lp, problem);
    s.ceilings = calloc(n + 1, sizeof *s.ceilings);
    s.path = calloc(m, sizeof *s.path);
    s.candidates = calloc(m, sizeof *s.candidates);
    s.chosen = calloc(m, sizeof *s.chosen);
    s.covered = calloc(m, 1);
    if (!s.ceilings || !s.path || !s.candidates || !s.chosen || !s.covered) error = IPG_NO_MEMORY;
    *proven = 0;
    for (size_t j = 0; j < n && !error; j++) s.ceilings[j] = INFINITY;
    if (!error) error = explore(&s, pivot_limit, poll, proven);
    for (size_t j = 0; j < n && !error; j++) kept[j] = x[j] > 0 || is_promising(&s, s.ceilings[j]);
    ipg_packing_lp_close(&s.lp);
    free(s.ceilings);
    free(s.path);
    free(s.candidates);
    free(s.chosen);
    free(s.covered);
    return error;
}
