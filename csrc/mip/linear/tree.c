/* Branching on integers with wide ranges can crawl, a unit at a time, far into a poor region. So such
 * branches are limited on each path, and the search is repeated with a limit that doubles. */
#include "mip/linear/tree.h"

/* Bound changes on one path: so many for each variable, and some more. */
#define CHANGES_A_VARIABLE 3
#define MORE_CHANGES 200
#define WIDE_CHANGES 4000
#define FIRST_WIDE 8
/* So many levels keep their basis for the second branch, in at most so many entries. */
#define SAVED_DEPTH 48
#define SAVED_ENTRIES 1000000
#define SAVED_FROM_ROWS 16 /* with fewer, every basis is near */
/* A solve stops at the cutoff, so the branch would have lost more: this many times its parent's lead.
 */
#define CUT_OFF_LOSS 1.5

static int is_wide(const ipg_search *s, int j) {
    return s->program->integer[j] && s->lp.upper[j] - s->lp.lower[j] > 3.0;
}

ipg_error ipg_tree_open(ipg_tree *t, ipg_search *search, ipg_pseudocost **history, ipg_arena *arena) {
    *t = (ipg_tree){.search = search, .history = history, .most_wide = FIRST_WIDE};
    t->room = CHANGES_A_VARIABLE * search->lp.n + MORE_CHANGES;
    int has_wide = 0;
    for (int j = 0; j < search->lp.n; j++) has_wide |= is_wide(search, j);
    t->room += has_wide * WIDE_CHANGES;
    IPG_TAKE(arena, t->path, t->room), IPG_TAKE(arena, t->trail, t->room);
    const int size = search->lp.n + search->lp.m;
    uint8_t *status;
    float *weights;
    t->saved = search->lp.m < SAVED_FROM_ROWS
                   ? 0
                   : (int)fmin(fmin(SAVED_DEPTH, search->lp.n), SAVED_ENTRIES / size);
    IPG_TAKE(arena, t->bases, t->saved), IPG_TAKE(arena, status, t->saved * size);
    IPG_TAKE(arena, weights, t->saved * size);
    if (arena->failed) return IPG_NO_MEMORY;
    for (int k = 0; k < t->saved; k++)
        t->bases[k] = (ipg_saved_basis){status + k * size, weights + k * size, 0};
    return IPG_OK;
}

static void narrow(ipg_tree *t, int j, double lower, double upper) {
    ipg_lp *lp = &t->search->lp;
    t->trail[t->changes++] = (ipg_old_bounds){j, lp->lower[j], lp->upper[j]};
    lp->lower[j] = lower, lp->upper[j] = upper;
}

static void undo(ipg_tree *t, int changes) {
    ipg_lp *lp = &t->search->lp;
    while (t->changes > changes) {
        const ipg_old_bounds *old = &t->trail[--t->changes];
        lp->lower[old->variable] = old->lower, lp->upper[old->variable] = old->upper;
    }
}

void ipg_tree_reset(ipg_tree *t) {
    undo(t, 0);
    t->depth = t->is_cut = 0, t->most_wide = FIRST_WIDE, t->work = 0;
}

static void enter(ipg_tree *t, const ipg_branch *b) {
    const ipg_lp *lp = &t->search->lp;
    const int j = b->variable;
    narrow(t, j, b->up ? ceil(b->at) : lp->lower[j], b->up ? lp->upper[j] : floor(b->at));
}

/* Moves to the next open node. Returns whether there is one. */
static int backtrack(ipg_tree *t) {
    for (; t->depth; t->depth--) {
        ipg_branch *b = &t->path[t->depth - 1];
        if (b->is_second || b->bound <= t->search->needed) continue;
        undo(t, b->trail);
        if (t->depth <= t->saved)
            ipg_lp_restore(&t->search->lp, &t->bases[t->depth - 1], t->search->effort);
        b->is_second = 1, b->up ^= 1;
        enter(t, b);
        return 1;
    }
    if (!t->is_cut) return 0;
    undo(t, 0);
    t->is_cut = 0, t->most_wide *= 2;
    return 1;
}

/* Reduced-cost fixing: a variable cannot move so far that the node's lead is lost. */
static void fix_by_cost(ipg_tree *t) {
    const ipg_search *s = t->search;
    const ipg_lp *lp = &s->lp;
    const double lead = (lp->bound - s->needed) * (1.0 + 1e-9);
    for (int j = 0; j < lp->n; j++) {
        const double cost = fabs(lp->reduced[j]);
        if (!(cost * (lp->upper[j] - lp->lower[j]) > lead) || lp->is_basic[j]) continue;
        if (!s->program->integer[j] || cost <= 1e3 * lp->tie ||
            t->changes > t->room - lp->n - MORE_CHANGES / 2)
            continue;
        if (lp->reduced[j] > 0.0)
            narrow(t, j, lp->upper[j] - floor(lead / cost), lp->upper[j]);
        else
            narrow(t, j, lp->lower[j], lp->lower[j] + floor(lead / cost));
    }
}

static void learn(ipg_tree *t, int is_cut_off) {
    const ipg_branch *b = &t->path[t->depth - 1];
    const double distance = b->up ? ceil(b->at) - b->at : b->at - floor(b->at);
    const double loss =
        (is_cut_off ? CUT_OFF_LOSS * (b->bound - t->search->needed) : b->bound - t->search->lp.bound) /
        fmax(distance, 1e-3);
    ipg_pseudocost *known = t->history[b->variable];
    if (!(loss >= 0.0 && loss < 1e30)) return;
    known->total[b->up] += (float)loss, known->count[b->up] += 1.0f;
    if (known->count[b->up] > 16.0f) known->total[b->up] *= 0.5f, known->count[b->up] *= 0.5f;
}

/* The variable whose two branches promise to lose most. With `any`, the least fraction counts. */
static int choose(const ipg_tree *t, int any) {
    const ipg_lp *lp = &t->search->lp;
    const uint8_t *integer = t->search->program->integer;
    double total = 1e-30, count = 1e-30, most = -1.0;
    int best = -1, candidates = 0;
    for (int i = 0; i < lp->m; i++) {
        const int j = lp->basic[i];
        if (j >= lp->n || !integer[j] || !(lp->x[j] > lp->lower[j] && lp->x[j] < lp->upper[j]))
            continue;
        if (any ? lp->x[j] == rint(lp->x[j]) : !ipg_is_fractional(lp->x[j])) continue;
        lp->places[candidates++] = j;
        for (int up = 0; up < 2; up++)
            total += t->history[j]->total[up], count += t->history[j]->count[up];
    }
    const double usual = total / count + 1e-30;
    for (int k = 0; k < candidates; k++) {
        const int j = lp->places[k];
        const ipg_pseudocost *known = t->history[j];
        const double fraction = lp->x[j] - floor(lp->x[j]);
        const double down = (known->total[0] / usual + 0.3) / (known->count[0] + 0.3) * fraction;
        const double up = (known->total[1] / usual + 0.3) / (known->count[1] + 0.3) * (1.0 - fraction);
        const double score = (down + 1e-3) * (up + 1e-3);
        if (score > most) most = score, best = j;
    }
    return best;
}

/* Solves the node. It is settled, or stuck, or paused with the tree moved on to a child. */
static ipg_error visit(ipg_tree *t, ipg_progress *progress) {
    ipg_search *s = t->search;
    ipg_lp *lp = &s->lp;
    ipg_lp_outcome outcome;
    ipg_error error = ipg_lp_solve(lp, s->needed, s->effort, &outcome);
    *progress = IPG_STUCK;
    if (error || outcome == IPG_LP_FAILED || t->changes >= t->room - 1) return error;
    const double bound = lp->bound;
    if (t->depth) learn(t, outcome == IPG_LP_BOUNDED);
    *progress = IPG_SETTLED;
    if (outcome == IPG_LP_BOUNDED) return IPG_OK;
    int j = choose(t, 0);
    if (j >= 0) fix_by_cost(t);
    const int doubtful = j < 0 ? choose(t, 1) : j;
    const double at = doubtful < 0 ? 0.0 : lp->x[doubtful];
    if (j < 0) {
        int completed;
        ipg_lp_point(lp, s->point);
        ipg_offer(s, s->point);
        if (bound > s->needed && (error = ipg_offer_completion(s, &completed))) return error;
        if (bound <= s->needed) return IPG_OK;
        j = doubtful; /* rounding has cost value or feasibility, as it does with a big M */
    }
    *progress = j < 0 ? IPG_STUCK : IPG_PAUSED;
    if (j < 0) return IPG_OK;
    const int wide = (t->depth ? t->path[t->depth - 1].wide : 0) + is_wide(s, j);
    if (wide > t->most_wide) return t->is_cut = 1, *progress = IPG_SETTLED, IPG_OK;
    if (t->depth < t->saved) ipg_lp_save(lp, &t->bases[t->depth]);
    ipg_branch *b = &t->path[t->depth++];
    *b = (ipg_branch){j, t->changes, wide, at - floor(at) >= 0.4, 0, at, bound};
    enter(t, b);
    return IPG_OK;
}

/* Takes the two branches of a node to be equally large. The first is mostly larger, so that is
 * cautious. */
static void raise_limit(const ipg_tree *t, ipg_effort *effort) {
    double done = 0.0, share = 0.5;
    if (t->is_cut || effort->reach <= effort->limit || effort->limit - effort->spent > 2 * t->work)
        return;
    for (int k = 0; k < t->depth; k++, share /= 2.0) done += t->path[k].is_second * share;
    const int64_t left = effort->reach - effort->spent;
    if ((double)t->work * (1.0 - done) < (double)left * done)
        effort->limit = left < 2 * t->work ? effort->reach : effort->spent + 2 * t->work;
}

ipg_error ipg_tree_explore(ipg_tree *t, int64_t work, ipg_progress *progress) {
    ipg_effort *effort = t->search->effort;
    const int64_t end = effort->spent + work;
    for (;;) {
        const int64_t before = effort->spent;
        const ipg_error error = visit(t, progress);
        if (error || *progress == IPG_STUCK || (*progress == IPG_SETTLED && !backtrack(t)))
            return error;
        *progress = IPG_PAUSED, t->work += effort->spent - before;
        raise_limit(t, effort);
        if (effort->spent >= end) return IPG_OK;
    }
}
