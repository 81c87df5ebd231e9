#include "mip/linear/core.h"

#include <string.h>

#include "common/heap.h"
#include "mip/linear/steps.h"

#define MEMORY 2e8       /* bytes, for both lists */
#define GRID_ROWS 4      /* the most rows by which the second list is indexed */
#define FEWEST_AMOUNTS 4 /* that a wide variable may move by, each way; more with longer lists */
#define ROUNDING 0x1p-51 /* of a row's activity, as a share of its terms */

/* What a row allows a change of its activity to be, and the least that it then loses. Outside the
 * free range, its slack or a continuous variable has to make up the difference. */
typedef struct {
    double least, free_from, free_to, most;
    double rate_below, rate_above;
} window;

/* A variable, or the first of a group, with the cost of its cheapest step. */
typedef struct {
    double cost;
    int32_t variable;
} choice;

typedef struct {
    const ipg_core *core;
    const ipg_program *program;
    ipg_search *search;
    double prices[IPG_CORE_ROWS];
    window windows[IPG_CORE_ROWS];
    double *base, *profits; /* profits are net of the few rows' prices */
    ipg_steps halves[2];
    double limit;   /* the lists hold every set of the listed steps that costs less */
    double omitted; /* the cheapest step that is not listed */
    int is_sound;   /* whether every candidate's fate is known */
    ipg_error error;
} matching;

static int chooses_one(const ipg_program *p, int i, const int32_t *group) {
    const int first = p->by_row.starts[i], end = p->by_row.starts[i + 1];
    if (end - first < 2 || !p->whole[i]) return 0;
    const double a = p->by_row.entries[first];
    for (int k = first; k < end; k++) {
        const int j = p->by_row.indices[k];
        if (p->by_row.entries[k] != a || p->lb[j] != 0.0 || p->ub[j] > 1.0 || group[j] >= 0) return 0;
    }
    return (a > 0.0 ? p->row_upper[i] : p->row_lower[i]) == a;
}

ipg_error ipg_core_open(ipg_core *core, const ipg_program *p, ipg_arena *arena) {
    IPG_TAKE(arena, core->place, p->rows), IPG_TAKE(arena, core->group, p->variables);
    if (arena->failed) return IPG_NO_MEMORY;
    memset(core->group, -1, (size_t)p->variables * sizeof(int32_t));
    core->count = 0;
    for (int i = 0; i < p->rows && core->count >= 0; i++) {
        core->place[i] = -1;
        if (chooses_one(p, i, core->group))
            for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++)
                core->group[p->by_row.indices[k]] = i;
        else if (core->count == IPG_CORE_ROWS)
            core->count = -1;
        else
            core->place[i] = core->count, core->rows[core->count++] = i;
    }
    return IPG_OK;
}

int ipg_core_longest(const ipg_core *core) { return (int)(MEMORY / (450.0 + 72.0 * core->count)); }

static double lead(const matching *m) { return m->search->bound - m->search->needed; }

static void add_change(const matching *m, int j, double amount, double *change) {
    const ipg_lines *a = &m->program->by_column;
    for (int k = j < 0 ? 0 : a->starts[j]; j >= 0 && k < a->starts[j + 1]; k++)
        if (m->core->place[a->indices[k]] >= 0)
            change[m->core->place[a->indices[k]]] += amount * a->entries[k];
}

/* Lets something that costs `rate` a unit take up `reach` of a shortfall, or with `above` an excess. */
static void widen(window *w, int above, double reach, double rate) {
    double *own = above ? &w->rate_above : &w->rate_below;
    if (!(reach > 0.0)) return;
    *own = fmin(*own, fmax(rate, 0.0));
    if (above)
        w->most += reach;
    else
        w->least -= reach;
}

/* A continuous variable's cost is shared among its rows, so that no part of it counts twice. */
static void frame_row(matching *m, int r) {
    const ipg_program *p = m->program;
    const int i = m->core->rows[r];
    const double price = m->prices[r];
    double activity = 0.0, terms = 0.0;
    for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
        const double a = p->by_row.entries[k], x = m->base[p->by_row.indices[k]];
        activity += a * x, terms += fabs(a) * (fabs(x) + 1.0);
    }
    const double from = (price > 0.0 ? p->row_upper[i] : p->row_lower[i]) - activity;
    const double to = (price < 0.0 ? p->row_lower[i] : p->row_upper[i]) - activity;
    const double blur = p->whole[i] ? 0.0 : p->slop[i] + 1e-11 * terms;
    window *w = &m->windows[r];
    const double dust = p->whole[i] ? 0.0 : ROUNDING * terms; /* free, however huge its price */
    *w = (window){from - blur, from - dust, to + dust, to + blur, INFINITY, INFINITY};
    if (price != 0.0) widen(w, price < 0.0, p->row_upper[i] - p->row_lower[i], fabs(price));
    for (int k = p->by_row.starts[i]; m->search->is_mixed && k < p->by_row.starts[i + 1]; k++) {
        const int j = p->by_row.indices[k];
        if (p->integer[j]) continue;
        const double a = p->by_row.entries[k];
        const double rate =
            m->profits[j] / fabs(a) / (p->by_column.starts[j + 1] - p->by_column.starts[j]);
        widen(w, a < 0.0, fabs(a) * (p->ub[j] - m->base[j]), -rate);
        widen(w, a > 0.0, fabs(a) * (m->base[j] - p->lb[j]), rate);
    }
    if (w->rate_below == INFINITY) w->rate_below = 0.0;
    if (w->rate_above == INFINITY) w->rate_above = 0.0;
}

static int may_choose_none(const ipg_program *p, int i) {
    return p->row_lower[i] <= 0.0 && p->row_upper[i] >= 0.0;
}

/* Puts the group's best choice in the base. Returns what the next best costs. */
static double settle_group(matching *m, int i) {
    const ipg_program *p = m->program;
    double best = may_choose_none(p, i) ? 0.0 : -INFINITY, second = -INFINITY;
    double most = best - 1.0;
    int chosen = -1;
    if (may_choose_none(p, i)) {
        most = 1.0;
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++)
            most -= m->search->relaxed[p->by_row.indices[k]];
    }
    for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
        const int j = p->by_row.indices[k];
        m->base[j] = 0.0;
        if (p->ub[j] < 1.0) continue;
        if (m->search->relaxed[j] > most)
            most = m->search->relaxed[j], chosen = j, second = fmax(second, best), best = m->profits[j];
        else
            second = fmax(second, m->profits[j]);
    }
    if (chosen >= 0) m->base[chosen] = 1.0;
    return fmax(best - second, 0.0);
}

/* Sets the base, and lists the choices whose cheapest step is within the lead. */
static int list_choices(matching *m, choice *choices) {
    const ipg_program *p = m->program;
    const ipg_search *s = m->search;
    const double most = lead(m);
    int count = 0;
    memcpy(m->profits, s->objective, (size_t)p->variables * sizeof(double));
    for (int r = 0; r < m->core->count; r++) {
        const int i = m->core->rows[r];
        const double side = s->prices[i] > 0.0 ? p->row_upper[i] : p->row_lower[i];
        const double price = m->prices[r] = isfinite(side) ? s->prices[i] : 0.0;
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++)
            m->profits[p->by_row.indices[k]] -= price * p->by_row.entries[k];
    }
    for (int j = 0; j < p->variables; j++) {
        const int i = m->core->group[j];
        double cost = INFINITY, x = s->relaxed[j];
        if (i >= 0) {
            if (j == p->by_row.indices[p->by_row.starts[i]]) cost = settle_group(m, i);
        } else {
            if (s->is_basic[j]) x = fmin(fmax(p->integer[j] ? rint(x) : x, p->lb[j]), p->ub[j]);
            m->base[j] = x;
            if (p->integer[j] && x < p->ub[j]) cost = -m->profits[j];
            if (p->integer[j] && x > p->lb[j] && m->profits[j] < cost) cost = m->profits[j];
        }
        choices[count] = (choice){cost > 0.0 ? cost : 0.0, j};
        count += cost < most;
    }
    return count;
}

/* An interrupt, or the end of the work, lowers the limit so that no further step is added. */
static void add_step(matching *m, ipg_steps *half, double cost, int raised, int lowered, int amount) {
    ipg_effort *effort = m->search->effort;
    double change[IPG_CORE_ROWS] = {0.0};
    if (!(cost < m->limit)) {
        effort->spent++;
        return;
    }
    add_change(m, raised, amount, change), add_change(m, lowered, -amount, change);
    const ipg_step step = {fmax(cost, 0.0), raised, lowered, amount};
    m->error = ipg_spend(effort, ipg_steps_add(half, step, change, &m->limit));
    if (m->error || effort->spent > effort->limit) m->limit = -INFINITY, m->is_sound = 0;
}

static void add_choice(matching *m, ipg_steps *half, int j) {
    const ipg_program *p = m->program;
    const int i = m->core->group[j], amounts = FEWEST_AMOUNTS + half->length / 64;
    if (i >= 0) {
        const int32_t *first = p->by_row.indices + p->by_row.starts[i],
                      *end = p->by_row.indices + p->by_row.starts[i + 1];
        int chosen = -1;
        for (const int32_t *k = first; k < end; k++) chosen = m->base[*k] == 1.0 ? *k : chosen;
        const double profit = chosen < 0 ? 0.0 : m->profits[chosen];
        if (chosen >= 0 && may_choose_none(p, i)) add_step(m, half, profit, -1, chosen, 1);
        for (const int32_t *k = first; k < end; k++)
            if (*k != chosen && p->ub[*k] == 1.0)
                add_step(m, half, profit - m->profits[*k], *k, chosen, 1);
        return;
    }
    for (int amount = 1;; amount++) {
        const double up =
            m->base[j] + amount <= p->ub[j] ? fmax(-amount * m->profits[j], 0.0) : INFINITY;
        const double down =
            m->base[j] - amount >= p->lb[j] ? fmax(amount * m->profits[j], 0.0) : INFINITY;
        if (amount > amounts) m->omitted = fmin(m->omitted, fmin(up, down));
        if (amount > amounts || !(fmin(up, down) < m->limit)) return;
        add_step(m, half, up, j, -1, amount), add_step(m, half, down, -1, j, amount);
    }
}

IPG_DEFINE_SIFT_DOWN(choice, cost)

/* Gives each choice, from the cheapest, to the shorter list. */
static ipg_error fill_halves(matching *m, choice *choices, int count) {
    for (int k = count / 2; k-- > 0;) sift_down(choices, count, k);
    while (count && choices[0].cost < m->limit) {
        ipg_steps *half = &m->halves[m->halves[1].count < m->halves[0].count];
        ipg_steps_begin(half, choices[0].cost, m->limit);
        add_choice(m, half, choices[0].variable);
        choices[0] = choices[--count];
        sift_down(choices, count, 0);
    }
    return m->error;
}

/* The second list, hashed by the cells of a grid over the rows that allow least. */
typedef struct {
    int count, rows[GRID_ROWS];
    double origin[GRID_ROWS], density[GRID_ROWS], last[GRID_ROWS];
    uint32_t mask;
    int32_t *starts, *sets;
    double *records; /* by bucket and rising cost: a set's cost, and then its changes */
} grid;

static double lowest(const window *w, double budget) {
    return w->rate_below * (w->free_from - w->least) > budget ? w->free_from - budget / w->rate_below
                                                              : w->least;
}

static double highest(const window *w, double budget) {
    return w->rate_above * (w->most - w->free_to) > budget ? w->free_to + budget / w->rate_above
                                                           : w->most;
}

static void choose_grid_rows(const matching *m, grid *g) {
    const ipg_steps *second = &m->halves[1];
    double cells[IPG_CORE_ROWS], least[IPG_CORE_ROWS], spread[IPG_CORE_ROWS], total = 1.0;
    for (int r = 0; r < second->rows; r++) {
        double low = 0.0, high = 0.0;
        for (int k = 0; k < second->count; k++) {
            const double change =
                second->changes[(size_t)second->list[k].set * (size_t)second->rows + (size_t)r];
            low = change < low ? change : low, high = change > high ? change : high;
        }
        const double width = highest(&m->windows[r], lead(m)) - lowest(&m->windows[r], lead(m));
        least[r] = low, spread[r] = high - low;
        cells[r] = high > low ? fmin(spread[r] / width, 8.0 * second->count) : 0.0;
    }
    for (g->count = 0; g->count < GRID_ROWS && total < 4.0 * second->count; g->count++) {
        int r = -1;
        for (int k = 0; k < second->rows; k++) r = cells[k] > (r < 0 ? 4.0 : cells[r]) ? k : r;
        if (r < 0) break;
        g->rows[g->count] = r, g->origin[g->count] = least[r];
        g->density[g->count] = cells[r] / spread[r], g->last[g->count] = cells[r] + 1.0;
        total *= cells[r], cells[r] = 0.0;
    }
}

static double cell_of(const grid *g, int d, double change) {
    return (change - g->origin[d]) * g->density[d];
}

static uint32_t bucket_of(const grid *g, const int32_t *cell) {
    uint32_t hash = 0;
    for (int d = 0; d < g->count; d++) hash = hash * 0x9E3779B1u + (uint32_t)cell[d];
    return hash & g->mask;
}

static ipg_error build_grid(const matching *m, grid *g, ipg_arena *arena) {
    const ipg_steps *second = &m->halves[1];
    const size_t rows = (size_t)second->rows;
    uint32_t *buckets;
    choose_grid_rows(m, g);
    for (g->mask = 1; g->mask < 2 * (uint32_t)second->count;) g->mask = 2 * g->mask + 1;
    IPG_TAKE(arena, g->starts, g->mask + 3), IPG_TAKE(arena, g->sets, second->count);
    IPG_TAKE(arena, g->records, (size_t)second->count * (rows + 1)),
        IPG_TAKE(arena, buckets, second->count);
    if (arena->failed) return IPG_NO_MEMORY;
    for (int k = 0; k < second->count; k++) {
        const double *change = second->changes + (size_t)second->list[k].set * rows;
        int32_t cell[GRID_ROWS];
        for (int d = 0; d < g->count; d++) cell[d] = (int32_t)cell_of(g, d, change[g->rows[d]]);
        g->starts[(buckets[k] = bucket_of(g, cell)) + 2]++;
    }
    for (uint32_t b = 0; b <= g->mask; b++) g->starts[b + 2] += g->starts[b + 1];
    for (int k = 0; k < second->count; k++) {
        const size_t at = (size_t)g->starts[buckets[k] + 1]++;
        g->sets[at] = second->list[k].set, g->records[at * (rows + 1)] = second->list[k].cost;
        for (size_t r = 0; r < rows; r++)
            g->records[at * (rows + 1) + 1 + r] = second->changes[(size_t)g->sets[at] * rows + r];
    }
    return IPG_OK;
}

static ipg_error try_pair(matching *m, int first, int second) {
    int settled;
    memcpy(m->search->point, m->base, (size_t)m->program->variables * sizeof(double));
    ipg_steps_apply(&m->halves[0], first, m->search->point);
    ipg_steps_apply(&m->halves[1], second, m->search->point);
    const ipg_error error = ipg_offer_completion(m->search, &settled);
    m->is_sound &= settled;
    if (error) return error;
    return ipg_should_stop(m->search->effort->poll, ipg_program_size(m->program)) ? IPG_INTERRUPTED
                                                                                  : IPG_OK;
}

/* Tries each set of the bucket that may lose less than the lead, together with `first`. */
static ipg_error scan(matching *m, const grid *g, uint32_t bucket, ipg_listed_set first,
                      int64_t *work) {
    const int rows = m->core->count;
    const double *change = m->halves[0].changes + (size_t)first.set * (size_t)rows;
    double budget = lead(m) - first.cost;
    for (int at = g->starts[bucket]; at < g->starts[bucket + 1]; at++) {
        const double *record = g->records + (size_t)at * (size_t)(rows + 1);
        double loss = record[0];
        int fits = 1;
        if (loss >= budget) break;
        for (int r = 0; r < rows; r++) {
            const window *w = &m->windows[r];
            const double total = change[r] + record[1 + r];
            const double below = w->free_from - total, above = total - w->free_to;
            fits &= (total >= w->least) & (total <= w->most);
            loss += w->rate_below * (below > 0.0 ? below : 0.0) +
                    w->rate_above * (above > 0.0 ? above : 0.0);
        }
        *work += 3 + 2 * rows;
        if (!fits || loss >= budget) continue;
        const ipg_error error = try_pair(m, first.set, g->sets[at]);
        if (error || m->search->effort->spent > m->search->effort->limit) return m->is_sound = 0, error;
        budget = lead(m) - first.cost;
    }
    return IPG_OK;
}

/* Scans each cell that the windows leave for a partner of `first`. */
static ipg_error match(matching *m, const grid *g, ipg_listed_set first, int64_t *work) {
    const double *change = m->halves[0].changes + (size_t)first.set * (size_t)m->core->count;
    const double budget = lead(m) - first.cost;
    int32_t from[GRID_ROWS], to[GRID_ROWS], cell[GRID_ROWS];
    for (int d = 0; d < g->count; d++) {
        const window *w = &m->windows[g->rows[d]];
        const double low = cell_of(g, d, lowest(w, budget) - change[g->rows[d]]) - 1e-6;
        const double high = cell_of(g, d, highest(w, budget) - change[g->rows[d]]) + 1e-6;
        if (high < 0.0 || low > g->last[d]) return IPG_OK;
        cell[d] = from[d] = low > 0.0 ? (int32_t)low : 0,
        to[d] = (int32_t)(high < g->last[d] ? high : g->last[d]);
    }
    for (int d = 0;; d = 0) {
        const ipg_error error = scan(m, g, bucket_of(g, cell), first, work);
        *work += 10;
        while (d < g->count && cell[d] >= to[d]) cell[d] = from[d], d++;
        if (error || d == g->count) return error;
        cell[d]++;
    }
}

static ipg_error match_halves(matching *m, ipg_arena *arena) {
    const ipg_steps *first = &m->halves[0];
    ipg_effort *effort = m->search->effort;
    grid g;
    ipg_error error = build_grid(m, &g, arena);
    for (int k = 0; !error && k < first->count && first->list[k].cost < lead(m); k++) {
        int64_t work = 40;
        error = match(m, &g, first->list[k], &work);
        if (!error) error = ipg_spend(effort, work);
        if (effort->spent > effort->limit) return m->is_sound = 0, error;
    }
    return error;
}

ipg_error ipg_core_search(const ipg_core *core, ipg_search *s, int length, ipg_progress *progress) {
    matching m = {.core = core, .program = s->program, .search = s, .omitted = INFINITY, .is_sound = 1};
    ipg_arena arena = {0};
    choice *choices;
    IPG_TAKE(&arena, m.base, s->lp.n), IPG_TAKE(&arena, m.profits, s->lp.n),
        IPG_TAKE(&arena, choices, s->lp.n + 1);
    ipg_error error = ipg_steps_open(&m.halves[0], core->count, length, &arena);
    if (!error) error = ipg_steps_open(&m.halves[1], core->count, length, &arena);
    if (!error) error = ipg_spend(s->effort, 4 * ipg_program_size(s->program) + 20 * (int64_t)length);
    if (!error) {
        m.limit = lead(&m);
        error = fill_halves(&m, choices, list_choices(&m, choices));
        for (int r = 0; r < core->count; r++) frame_row(&m, r);
    }
    if (!error) error = match_halves(&m, &arena);
    const int is_complete = m.is_sound && lead(&m) <= fmin(m.limit, m.omitted);
    *progress = is_complete || lead(&m) <= 0.0 ? IPG_SETTLED : m.is_sound ? IPG_PAUSED : IPG_STUCK;
    ipg_release(&arena);
    return error;
}
