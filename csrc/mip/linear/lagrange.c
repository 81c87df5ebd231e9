/* The nearer the cutoff is to the bound, the more is fixed. So the tree is first searched for points
 * that lose little against the root, and again with a lower aim until that is the best point's value.
 */
#include "mip/linear/lagrange.h"

#include <string.h>

#include "mip/linear/knapsacks.h"

#define ROOT_STEPS 40
#define NODE_STEPS 10
#define MOMENTUM 0.75 /* the share of a direction that the next one keeps */
#define PATIENCE 4    /* steps without a lower bound, before they get shorter */
#define SHORTER 0.6
#define LEAST_SHARE 0.1 /* of the latest packing, in the mean */
#define FIRST_DROP 0.15 /* as a share of what the root gains on the LP */
#define DROP_GROWTH 1.7
#define OVERSHOOT 0.3 /* steps head for this share of the drop below the cutoff */
#define SLIGHT 1e-3   /* a share of the LP's bound that stands in for that gain, while there is none */
#define PATH_ENTRIES 4000000
#define HUGE_TERMS 1e200 /* from here on, prices have run away */
#define ROUNDING 0x1p-48 /* of a bound, as a share of its terms */

typedef struct node {
    struct node *parent, *child; /* a child's memory is kept for the next */
    double *lb, *ub, *prices;
    uint8_t *needed;
    double bound, split; /* its children have the variable up to `split`, and above it */
    int variable, up, children;
} node;

struct ipg_lagrange {
    ipg_search *search;
    ipg_arena *arena;
    ipg_knapsacks knapsacks;
    ipg_packing packing;
    node *root, *at;
    int64_t entries;  /* that the nodes hold */
    double aim, drop; /* `aim` is `drop` below the root's bound */
    int is_sound;
    int is_descending, steps, stalled; /* `stalled` steps in a row have not lowered the bound */
    double stride;

    /* The node's variables that are not fixed and its priced rows, and what the fixed ones add. */
    int32_t *free, *priced;
    int frees, prices;
    double fixed_value, fixed_terms, *fixed_activities;
    int64_t pass_work;

    double *mean, *losses;                                /* by variable */
    double *trial, *activities, *direction, *row_weights; /* by row; a weight of zero means no price */
    double *row_terms;
};

double ipg_lagrange_bound(const ipg_lagrange *t) { return t->root->bound; }

static double cutoff(const ipg_lagrange *t) { return fmax(t->aim, t->search->needed); }

static node *new_node(ipg_lagrange *t, node *parent) {
    const ipg_program *p = t->search->program;
    node *v;
    if (!IPG_TAKE(t->arena, v, 1)) return NULL;
    IPG_TAKE(t->arena, v->lb, p->variables), IPG_TAKE(t->arena, v->ub, p->variables);
    IPG_TAKE(t->arena, v->prices, p->rows), IPG_TAKE(t->arena, v->needed, p->rows);
    v->parent = parent, v->bound = INFINITY, t->entries += 2 * p->variables + p->rows;
    return t->arena->failed ? NULL : v;
}

static void weigh_rows(ipg_lagrange *t) {
    const ipg_program *p = t->search->program;
    for (int i = 0; i < p->rows; i++) {
        double norm = 0.0;
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
            const int j = p->by_row.indices[k];
            const double a = p->by_row.entries[k], reach = fmax(fabs(p->lb[j]), fabs(p->ub[j]));
            norm += a * a, t->row_terms[i] += reach < INFINITY ? fabs(a) * reach : 0.0;
        }
        t->row_weights[i] = p->is_cut[i] || norm == 0.0 ? 0.0 : 1.0 / norm;
    }
    for (int k = 0; k < t->knapsacks.count; k++)
        if (t->knapsacks.list[k].is_exact) t->row_weights[t->knapsacks.list[k].row] = 0.0;
}

ipg_error ipg_lagrange_open(ipg_lagrange **tree, ipg_search *s, ipg_arena *arena) {
    const ipg_program *p = s->program;
    const size_t n = (size_t)p->variables, m = (size_t)p->rows;
    ipg_lagrange *t;
    *tree = NULL;
    if (!IPG_TAKE(arena, t, 1) || ipg_knapsacks_open(&t->knapsacks, p, arena)) return IPG_NO_MEMORY;
    if (!t->knapsacks.count) return IPG_OK;
    ipg_packing *g = &t->packing;
    t->search = s, t->arena = arena, t->aim = -INFINITY, t->is_sound = 1;
    IPG_TAKE(arena, g->profits, n), IPG_TAKE(arena, g->x, n), IPG_TAKE(arena, g->order, n + 1);
    IPG_TAKE(arena, g->table, t->knapsacks.cells), IPG_TAKE(arena, t->free, n);
    IPG_TAKE(arena, t->mean, n), IPG_TAKE(arena, t->losses, n), IPG_TAKE(arena, t->priced, m);
    IPG_TAKE(arena, t->fixed_activities, m), IPG_TAKE(arena, t->trial, m);
    IPG_TAKE(arena, t->activities, m), IPG_TAKE(arena, t->direction, m);
    IPG_TAKE(arena, t->row_weights, m), IPG_TAKE(arena, t->row_terms, m);
    if (!(t->at = t->root = new_node(t, NULL))) return IPG_NO_MEMORY;
    memcpy(t->root->lb, p->lb, n * sizeof(double)), memcpy(t->root->ub, p->ub, n * sizeof(double));
    memcpy(t->root->prices, s->prices, m * sizeof(double));
    for (size_t i = 0; i < m; i++) t->root->needed[i] = !p->is_cut[i];
    weigh_rows(t);
    *tree = t;
    return ipg_spend(s->effort, 2000 + 10 * ipg_program_size(p));
}

static void add_column(const ipg_program *p, int j, double amount, double *activities) {
    for (int k = p->by_column.starts[j]; amount != 0.0 && k < p->by_column.starts[j + 1]; k++)
        activities[p->by_column.indices[k]] += amount * p->by_column.entries[k];
}

/* A price may only lean on a side that the row has. */
static double allowed_price(const ipg_program *p, int i, double price) {
    return isfinite(price > 0.0 ? p->row_upper[i] : p->row_lower[i]) ? price : 0.0;
}

/* Lists what the node leaves open, and returns how many integers that is. */
static int frame(ipg_lagrange *t, node *v) {
    const ipg_program *p = t->search->program;
    int integers = 0;
    t->packing.lb = v->lb, t->packing.ub = v->ub;
    t->frees = t->prices = 0, t->fixed_value = t->fixed_terms = 0.0, t->pass_work = 50 + p->rows;
    memset(t->fixed_activities, 0, (size_t)p->rows * sizeof(double));
    for (int j = 0; j < p->variables; j++) {
        if (v->lb[j] < v->ub[j]) {
            t->free[t->frees++] = j, integers += p->integer[j];
            t->pass_work += 8 + 2 * (p->by_column.starts[j + 1] - p->by_column.starts[j]);
            continue;
        }
        const double x = t->packing.x[j] = v->lb[j], term = t->search->objective[j] * x;
        t->fixed_value += term, t->fixed_terms += fabs(term);
        add_column(p, j, x, t->fixed_activities);
    }
    for (int i = 0; i < p->rows; i++) {
        const int is_priced = v->needed[i] && t->row_weights[i] > 0.0;
        v->prices[i] = is_priced ? allowed_price(p, i, v->prices[i]) : 0.0;
        if (is_priced) t->priced[t->prices++] = i, t->pass_work += 15;
    }
    for (int k = 0; k < t->knapsacks.count; k++)
        ipg_knapsack_narrow(&t->knapsacks.list[k], p, &t->packing);
    t->packing.work += 4 * ipg_program_size(p);
    return integers;
}

/* The bound that these prices give. It leaves the point that attains it in the packing. */
static double evaluate(ipg_lagrange *t, const double *prices, double *losses) {
    const ipg_program *p = t->search->program;
    ipg_packing *g = &t->packing;
    double bound = t->fixed_value, terms = t->fixed_terms;
    for (int r = 0; r < t->prices; r++) {
        const int i = t->priced[r];
        if (prices[i] == 0.0) continue;
        const double side = prices[i] > 0.0 ? p->row_upper[i] : p->row_lower[i];
        bound += prices[i] * (side - t->fixed_activities[i]);
        terms += fabs(prices[i]) * (fabs(side) + t->row_terms[i]);
    }
    if (!(terms < HUGE_TERMS)) return INFINITY;
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        double profit = t->search->objective[j];
        for (int k = p->by_column.starts[j]; k < p->by_column.starts[j + 1]; k++)
            profit -= prices[p->by_column.indices[k]] * p->by_column.entries[k];
        g->profits[j] = profit;
        if (t->knapsacks.is_held[j]) continue;
        g->x[j] = profit > 0.0 ? g->ub[j] : g->lb[j];
        bound += isfinite(g->x[j]) ? profit * g->x[j] : INFINITY;
        if (losses) losses[j] = fabs(profit);
    }
    g->work += t->pass_work;
    for (int k = 0; k < t->knapsacks.count && isfinite(bound); k++)
        bound += ipg_knapsack_pack(&t->knapsacks.list[k], g, losses);
    if (!isfinite(bound)) return bound;
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        terms += fabs(t->search->objective[j]) * (fabs(g->x[j]) + p->integer[j]);
    }
    return bound + ROUNDING * terms;
}

static void offer(ipg_lagrange *t) {
    const ipg_packing *g = &t->packing;
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        g->x[j] = fmin(fmax(g->x[j], g->lb[j]), g->ub[j]);
        if (t->search->program->integer[j]) g->x[j] = rint(g->x[j]) + 0.0;
    }
    ipg_offer(t->search, g->x);
}

/* Turns the direction toward the rows that the packing breaks or underuses, and returns its squared
 * length. A packing that breaks none is offered. */
static double steer(ipg_lagrange *t, double momentum, double share) {
    const ipg_program *p = t->search->program;
    double length = 0.0;
    int fits = 1;
    memcpy(t->activities, t->fixed_activities, (size_t)p->rows * sizeof(double));
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        add_column(p, j, t->packing.x[j], t->activities);
        t->mean[j] += share * (t->packing.x[j] - t->mean[j]);
    }
    for (int r = 0; r < t->prices; r++) {
        const int i = t->priced[r];
        const double over = t->activities[i] - p->row_upper[i],
                     under = t->activities[i] - p->row_lower[i];
        const double price = t->trial[i];
        const double slope = price > 0.0   ? over
                             : price < 0.0 ? under
                             : over > 0.0  ? over
                             : under < 0.0 ? under
                                           : 0.0;
        double *d = &t->direction[i];
        *d = slope + momentum * *d;
        if (price == 0.0) *d = allowed_price(p, i, *d);
        length += *d * *d * t->row_weights[i], fits &= over <= 0.0 && under >= 0.0;
    }
    if (fits) offer(t);
    return length;
}

static void start_descent(ipg_lagrange *t, node *v) {
    const size_t size = (size_t)t->search->program->rows * sizeof(double);
    memcpy(t->trial, v->prices, size), memset(t->direction, 0, size);
    v->bound = INFINITY, t->stride = 1.0, t->steps = t->stalled = 0;
}

/* The bound that a step aims at. The root's cutoff may be far below any bound. */
static double goal(const ipg_lagrange *t, const node *v) {
    const double relaxed = t->search->bound;
    if (v->parent) return cutoff(t) - OVERSHOOT * t->drop;
    return fmax(cutoff(t), v->bound - 2.0 * fabs(relaxed - v->bound) - SLIGHT * fabs(relaxed));
}

/* One of Polyak's steps. The node keeps the best prices and their bound. Returns whether to go on. */
static int descend(ipg_lagrange *t, node *v) {
    const ipg_program *p = t->search->program;
    const double bound = evaluate(t, t->trial, NULL);
    t->steps++;
    if (bound < v->bound)
        v->bound = bound, t->stalled = 0, memcpy(v->prices, t->trial, (size_t)p->rows * sizeof(double));
    else if (++t->stalled >= PATIENCE)
        t->stalled = 0, t->stride *= SHORTER;
    if (!isfinite(bound) || bound <= cutoff(t)) return 0;
    const double length = steer(t, MOMENTUM, fmax(1.0 / t->steps, LEAST_SHARE));
    if (!(length > 0.0) || v->bound <= cutoff(t)) return 0;
    const double move = t->stride * (bound - goal(t, v)) / length;
    for (int r = 0; r < t->prices; r++) {
        const int i = t->priced[r];
        t->trial[i] = allowed_price(p, i, t->trial[i] + move * t->row_weights[i] * t->direction[i]);
    }
    return t->steps < (v->parent ? NODE_STEPS : ROOT_STEPS);
}

/* Fixes the binaries whose other value would lose the node's lead. */
static void fix_by_loss(ipg_lagrange *t, node *v) {
    const ipg_program *p = t->search->program;
    const double lead = (evaluate(t, v->prices, t->losses) - cutoff(t)) * (1.0 + 1e-9);
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        if (p->integer[j] && p->ub[j] - p->lb[j] == 1.0 && t->losses[j] > lead)
            v->lb[j] = v->ub[j] = t->packing.x[j];
    }
}

/* The integer with most profit at stake, between the packings of the descent. */
static void choose(const ipg_lagrange *t, node *v) {
    double most = -1.0;
    v->variable = -1;
    for (int f = 0; f < t->frees; f++) {
        const int j = t->free[f];
        if (!t->search->program->integer[j] || v->lb[j] == v->ub[j]) continue;
        const double split = fmin(fmax(floor(t->mean[j]), v->lb[j]), v->ub[j] - 1.0);
        const double part = t->mean[j] - split;
        const double score = fmax(part * (1.0 - part), 0.0) * fabs(t->packing.profits[j]);
        if (score > most) most = score, v->variable = j, v->split = split, v->up = part >= 0.5;
    }
}

/* The root has one child for each aim. */
static void lower_aim(ipg_lagrange *t) {
    const ipg_search *s = t->search;
    const double lead = t->root->bound - s->needed;
    t->drop = t->drop > 0.0 ? DROP_GROWTH * t->drop
                            : FIRST_DROP * fmax(fabs(s->bound - t->root->bound),
                                                fmin(0.1 * lead, SLIGHT * fabs(s->bound)));
    if (!(t->drop > 0.0) || DROP_GROWTH * t->drop > lead) t->drop = lead;
    t->aim = t->drop < lead ? t->root->bound - t->drop : -INFINITY;
}

/* Moves to the next open node, or to NULL. */
static ipg_error move_on(ipg_lagrange *t) {
    const ipg_program *p = t->search->program;
    const size_t n = (size_t)p->variables, m = (size_t)p->rows;
    node *v = t->at;
    while (v->parent && (!v->children || v->bound <= cutoff(t))) v = v->parent;
    if (!v->parent && !v->children && t->aim <= t->search->needed) return t->at = NULL, IPG_OK;
    if (!v->parent) lower_aim(t);
    if (!v->child && !(v->child = new_node(t, v))) return IPG_NO_MEMORY;
    node *child = t->at = v->child;
    memcpy(child->lb, v->lb, n * sizeof(double)), memcpy(child->ub, v->ub, n * sizeof(double));
    memcpy(child->prices, v->prices, m * sizeof(double)), memcpy(child->needed, v->needed, m);
    if (v->parent && v->up) child->lb[v->variable] = v->split + 1.0;
    if (v->parent && !v->up) child->ub[v->variable] = v->split;
    v->up ^= 1, v->children -= v->children > 0;
    return IPG_OK;
}

/* Starts the descent at the node, unless that has no point or only one choice of integers. */
static ipg_error enter(ipg_lagrange *t, node *v) {
    ipg_search *s = t->search;
    int settled;
    v->children = 0;
    t->packing.work += 6 * ipg_program_size(s->program);
    if (!ipg_propagate(s->program, v->lb, v->ub, v->needed)) return move_on(t);
    if (frame(t, v)) return start_descent(t, v), t->is_descending = 1, IPG_OK;
    memcpy(s->point, v->lb, (size_t)s->program->variables * sizeof(double));
    const ipg_error error = ipg_offer_completion(s, &settled);
    t->is_sound &= settled;
    return error ? error : move_on(t);
}

/* Ends the descent. A node whose integers are then all fixed is entered again. */
static ipg_error leave(ipg_lagrange *t, node *v) {
    t->is_descending = 0;
    if (v->bound <= cutoff(t)) return move_on(t);
    if (!isfinite(v->bound) || t->entries > PATH_ENTRIES) return t->is_sound = 0, IPG_OK;
    fix_by_loss(t, v), choose(t, v);
    if (v->variable < 0) return IPG_OK;
    v->children = v->parent ? 2 : 1;
    return move_on(t);
}

ipg_error ipg_lagrange_explore(ipg_lagrange *t, int64_t work, ipg_progress *progress) {
    ipg_effort *effort = t->search->effort;
    const int64_t end = effort->spent + work;
    ipg_error error = IPG_OK;
    while (!error && t->at && t->is_sound && effort->spent < end && effort->spent <= effort->limit) {
        if (!t->is_descending)
            error = enter(t, t->at);
        else if (!descend(t, t->at))
            error = leave(t, t->at);
        if (!error) error = ipg_spend(effort, t->packing.work), t->packing.work = 0;
    }
    *progress = error || !t->is_sound ? IPG_STUCK : t->at ? IPG_PAUSED : IPG_SETTLED;
    return error;
}
