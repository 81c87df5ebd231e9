/* A sum of rows is an equation in the distances of variables and rows from their limits, and a cut
 * is broken if the terms that are not zero at the LP's optimum count for little. A continuous variable
 * is measured from a bound, or from a switch: a row that joins it to one integer. Which is best
 * depends on the divisor, so a local search picks. The next row takes out the one that counts most. */
#include "mip/linear/sums.h"

#include <string.h>

#define LONGEST_PATH 20
#define NEARLY_TIGHT 0.3 /* the slack of a scaled row from which a path may start */
#define DIVISORS 6
#define MOST_BASES 4      /* a bound, and so many switches less one */
#define FEW_FLOWS 80      /* with more continuous variables in a sum, there is no local search */
#define ROUND_WORK 10000  /* for each variable and row */
#define LEAST_BREACH 1e-3 /* in units of the divisor */
#define SEEN 4096         /* paths that are remembered */

/* One way to measure a continuous variable. */
typedef struct {
    int row, integer;          /* the switch and its place among the fractions; or -1 */
    double weight, on_integer; /* of the switch in the sum, and what that adds to its integer's entry */
    double term;               /* the entry times the distance */
} base;

typedef struct {
    int variable, bases, nearest, chosen;
    base base[MOST_BASES];
} flow;

/* An integer, or a whole row, that is away from its limits. */
typedef struct {
    int variable;                       /* or -1 */
    double way, distance, entry, total; /* `total` has what the chosen switches add */
} fraction;

typedef struct {
    const ipg_search *search;
    const ipg_program *program;
    const double *activities;
    int rows, length, path[LONGEST_PATH];
    double *weights, *multipliers; /* by row */
    double *sum;                   /* by variable; `members` lists those that a row has touched */
    int32_t *members, *place;      /* `place` is one more than a variable's place among the fractions */
    uint8_t *is_member;
    int count, flows, fractions;
    flow *flow;
    fraction *fraction;
    double above, below; /* the positive and the negative continuous terms that have no choice */
    uint64_t *seen;
    int64_t work;
} path;

static void add_row(path *t, int i, double weight) {
    const ipg_lines *a = &t->program->by_row;
    t->weights[i] = weight, t->path[t->length++] = i;
    for (int k = a->starts[i]; k < a->starts[i + 1]; k++) {
        const int j = a->indices[k];
        const double term = weight * a->entries[k], sum = t->sum[j] + term;
        t->sum[j] = fabs(sum) < IPG_NOISE * fabs(term) ? 0.0 : sum;
        if (!t->is_member[j]) t->is_member[j] = 1, t->members[t->count++] = j;
    }
    t->work += 4 * (a->starts[i + 1] - a->starts[i]);
}

static void clear(path *t) {
    while (t->length) t->weights[t->path[--t->length]] = 0.0;
    for (int k = 0; k < t->count; k++) t->sum[t->members[k]] = 0.0, t->is_member[t->members[k]] = 0;
    t->count = 0;
}

static double room_of(const path *t, int j) {
    return fmin(t->search->relaxed[j] - t->program->lb[j], t->program->ub[j] - t->search->relaxed[j]);
}

static double way_of(const path *t, int j) {
    return ipg_direction(t->search->relaxed[j], t->program->lb[j], t->program->ub[j]);
}

/* What a unit of row i's distance from its nearer side adds to the sum, for a weight of one. */
static double row_way(const path *t, int i) {
    return -ipg_direction(t->activities[i], t->program->row_lower[i], t->program->row_upper[i]);
}

/* The integer's place among the fractions, or -1 if it is at a bound. */
static int fraction_of(path *t, int j) {
    if (!t->place[j] && room_of(t, j) > 1e-9 && room_of(t, j) < INFINITY) {
        t->fraction[t->fractions] = (fraction){j, way_of(t, j), room_of(t, j), t->sum[j], 0.0};
        t->place[j] = ++t->fractions;
    }
    return t->place[j] - 1;
}

/* The place in its row of the integer to which row i switches a continuous variable, or -1. */
static int switch_of(const ipg_program *p, int i) {
    const int k = p->by_row.starts[i];
    if (p->by_row.starts[i + 1] - k != 2) return -1;
    return p->integer[p->by_row.indices[k]] ? k : p->integer[p->by_row.indices[k + 1]] ? k + 1 : -1;
}

static void add_flow(path *t, int j) {
    const ipg_program *p = t->program;
    flow *f = &t->flow[t->flows++];
    f->variable = j, f->bases = 1, f->nearest = 0;
    f->base[0] = (base){-1, -1, 0.0, 0.0, t->sum[j] * way_of(t, j) * fmin(room_of(t, j), 1e30)};
    for (int k = p->by_column.starts[j];
         k < p->by_column.starts[j + 1] && p->by_column.indices[k] < t->rows; k++) {
        const int i = p->by_column.indices[k], at = switch_of(p, i);
        if (at < 0 || f->bases == MOST_BASES) continue;
        const double weight = -t->sum[j] / p->by_column.entries[k];
        const double term = weight * row_way(t, i) * fmax(ipg_slack(p, t->activities, i), 0.0);
        if (fabs(term) <=
            fabs(f->base[f->nearest].term) + 1e-9 * fabs(t->sum[j]) * t->search->lp.units[j])
            f->nearest = f->bases;
        f->base[f->bases++] = (base){i, fraction_of(t, p->by_row.indices[at]), weight,
                                     weight * p->by_row.entries[at], term};
    }
    t->work += 30 + 6 * (p->by_column.starts[j + 1] - p->by_column.starts[j]);
}

static void list_terms(path *t) {
    const ipg_program *p = t->program;
    for (int k = 0; k < t->fractions; k++)
        if (t->fraction[k].variable >= 0) t->place[t->fraction[k].variable] = 0;
    t->flows = t->fractions = 0, t->above = t->below = 0.0;
    for (int k = 0; k < t->length; k++) {
        const int i = t->path[k];
        const double slack = fmax(ipg_slack(p, t->activities, i), 0.0);
        const double term = t->weights[i] * row_way(t, i) * slack;
        if (p->whole[i])
            t->fraction[t->fractions++] = (fraction){-1, row_way(t, i), slack, t->weights[i], 0.0};
        else
            *(term > 0.0 ? &t->above : &t->below) += term;
    }
    t->work += 8 * t->count;
    for (int k = 0; k < t->count; k++) {
        const int j = t->members[k];
        if (t->sum[j] == 0.0) continue;
        if (p->integer[j])
            fraction_of(t, j);
        else
            add_flow(t, j);
    }
}

/* By how much the LP's optimum breaks the cut, in units of the divisor. */
static double breach(path *t, double divisor) {
    double above = t->above, below = t->below, whole = 0.0;
    for (int k = 0; k < t->fractions; k++) t->fraction[k].total = t->fraction[k].entry;
    for (const flow *f = t->flow; f < t->flow + t->flows; f++) {
        const base *b = &f->base[f->chosen];
        *(b->term > 0.0 ? &above : &below) += b->term;
        if (b->integer >= 0) t->fraction[b->integer].total += b->on_integer;
    }
    for (fraction *x = t->fraction; x < t->fraction + t->fractions; x++)
        x->total *= x->way / divisor, whole += x->total * x->distance;
    const double side = whole + (above + below) / divisor, part = side - floor(side);
    t->work += 20 + 3 * t->flows + 8 * t->fractions;
    if (!(part > IPG_LEAST_FRACTION && part < 1.0 - IPG_LEAST_FRACTION)) return -INFINITY;
    double met = (above / part - below / (1.0 - part)) / divisor;
    for (const fraction *x = t->fraction; x < t->fraction + t->fractions; x++)
        met += ipg_gomory(x->total, 1, part) * x->distance;
    return part * (1.0 - part) * (1.0 - met);
}

/* Changes one base at a time while that helps, and returns the breach. */
static double improve_bases(path *t, double divisor) {
    double best = breach(t, divisor);
    for (flow *f = t->flow; f < t->flow + t->flows; f++)
        for (int b = 0, kept = f->chosen, first = kept; b < f->bases; b++) {
            if (b == first || (f->base[b].integer < 0 && f->base[kept].integer < 0)) continue;
            f->chosen = b;
            const double own = breach(t, divisor);
            if (own > best + 1e-9) best = own, kept = b;
            f->chosen = kept;
        }
    return best;
}

/* Starts from the switches whose entry is the divisor, and elsewhere from the nearest bases. */
static double choose_bases(path *t, double divisor) {
    for (flow *f = t->flow; f < t->flow + t->flows; f++) {
        f->chosen = f->nearest;
        for (int b = 1; b < f->bases; b++)
            if (f->base[b].integer >= 0 && fabs(fabs(f->base[b].on_integer) - divisor) < 1e-9 * divisor)
                f->chosen = b;
    }
    return t->flows <= FEW_FLOWS ? improve_bases(t, divisor) : breach(t, divisor);
}

static void note_divisor(const path *t, int place, double entry, double *divisors, int *count) {
    const int j = place < 0 ? -1 : t->fraction[place].variable;
    if (j < 0 || entry == 0.0 || *count == DIVISORS) return;
    if (fabs(t->search->relaxed[j] - rint(t->search->relaxed[j])) <= IPG_LEAST_FRACTION) return;
    if (t->program->whole[t->path[0]] && fabs(entry) == 1.0) return;
    for (int k = 0; k < *count; k++)
        if (fabs(divisors[k] - fabs(entry)) < 1e-9 * divisors[k]) return;
    divisors[(*count)++] = fabs(entry);
}

static int list_divisors(const path *t, double *divisors) {
    int count = 0;
    for (int k = 0; k < t->fractions; k++) note_divisor(t, k, t->fraction[k].entry, divisors, &count);
    for (const flow *f = t->flow; f < t->flow + t->flows; f++)
        for (const base *b = f->base + 1; b < f->base + f->bases; b++)
            if (b->integer >= 0)
                note_divisor(t, b->integer, t->fraction[b->integer].entry + b->on_integer, divisors,
                             &count);
    return count;
}

static int hand_over(path *t, double divisor, ipg_take_sum *take, void *taker) {
    memset(t->multipliers, 0, (size_t)t->program->rows * sizeof(double));
    for (int k = 0; k < t->length; k++) t->multipliers[t->path[k]] = t->weights[t->path[k]] / divisor;
    for (const flow *f = t->flow; f < t->flow + t->flows; f++)
        if (f->chosen) t->multipliers[f->base[f->chosen].row] = f->base[f->chosen].weight / divisor;
    t->work += 8 * (int64_t)(t->program->variables + t->program->rows);
    return take(taker, t->multipliers);
}

/* Adds the nearly tight row that takes out the flow farthest from its bases, if there is one. */
static int extend(path *t) {
    const ipg_program *p = t->program;
    double most = 1e-6;
    int next = -1, variable = 0;
    for (const flow *f = t->flow; f < t->flow + t->flows; f++) {
        const int j = f->variable;
        const double size = fabs(f->base[f->nearest].term);
        double tight = 0.1 * size / fabs(t->sum[j]);
        if (!(size > most)) continue;
        for (int k = p->by_column.starts[j];
             k < p->by_column.starts[j + 1] && p->by_column.indices[k] < t->rows; k++) {
            const int i = p->by_column.indices[k];
            const double slack = ipg_slack(p, t->activities, i) / fabs(p->by_column.entries[k]);
            if (t->weights[i] == 0.0 && switch_of(p, i) < 0 && slack <= tight)
                tight = slack, most = size, next = k, variable = j;
        }
    }
    if (next >= 0)
        add_row(t, p->by_column.indices[next], -t->sum[variable] / p->by_column.entries[next]);
    return next >= 0;
}

/* Paths from different rows often meet. */
static int is_new(path *t) {
    uint64_t key = 0;
    for (int k = 0; k < t->length; k++) {
        const uint64_t mixed = (uint64_t)(t->path[k] + 1) * 0x9E3779B97F4A7C15u;
        key += (mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9u;
    }
    uint64_t *slot = &t->seen[(key >> 40) % SEEN];
    return *slot == key ? 0 : (*slot = key, 1);
}

static int follow(path *t, int first_row, ipg_take_sum *take, void *taker) {
    clear(t), add_row(t, first_row, 1.0);
    while (is_new(t)) {
        double divisors[DIVISORS];
        list_terms(t);
        for (int k = 0, count = list_divisors(t, divisors); k < count; k++)
            if (choose_bases(t, divisors[k]) > LEAST_BREACH && !hand_over(t, divisors[k], take, taker))
                return 0;
        if (t->length == LONGEST_PATH || !extend(t)) break;
    }
    return 1;
}

ipg_error ipg_propose_sums(ipg_search *s, int rows, const double *activities, ipg_take_sum *take,
                           void *taker) {
    const ipg_program *p = s->program;
    const int n = p->variables, start = (int)(ipg_uniform(&s->lp.random) * rows);
    path t = {.search = s, .program = p, .activities = activities, .rows = rows};
    const int64_t end = s->effort->spent + ROUND_WORK * (int64_t)(n + p->rows);
    ipg_arena arena = {0};
    IPG_TAKE(&arena, t.weights, p->rows), IPG_TAKE(&arena, t.multipliers, p->rows);
    IPG_TAKE(&arena, t.sum, n), IPG_TAKE(&arena, t.members, n), IPG_TAKE(&arena, t.place, n);
    IPG_TAKE(&arena, t.is_member, n), IPG_TAKE(&arena, t.seen, SEEN);
    IPG_TAKE(&arena, t.flow, n), IPG_TAKE(&arena, t.fraction, n + LONGEST_PATH);
    ipg_error error = arena.failed ? IPG_NO_MEMORY : IPG_OK;
    for (int r = 0, has_room = 1; !error && has_room && r < rows && s->effort->spent < end; r++) {
        const int i = (start + r) % rows;
        if (p->by_row.starts[i + 1] - p->by_row.starts[i] <= 2 ||
            !(ipg_slack(p, activities, i) * s->lp.row_scales[i] < NEARLY_TIGHT))
            continue;
        has_room = follow(&t, i, take, taker);
        error = ipg_spend(s->effort, t.work), t.work = 0;
    }
    ipg_release(&arena);
    return error;
}
