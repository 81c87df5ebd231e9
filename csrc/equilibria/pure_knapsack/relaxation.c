#include "equilibria/pure_knapsack/relaxation.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#define ROWS IPG_MOST_ROWS
/* Marks the key of an item with one state left, which the basis has accounted for. */
#define ASIDE 64
/* A basic variable is a column, the slack of a row, or a column that has gone and must become zero. */
#define SLACK(k) (-1 - (k))
#define GONE INT_MIN

#define FEASIBLE 1e-9
#define LEAST_PIVOT 1e-9
/* A price beyond this comes of a ruined basis, and is dropped before any sum can overflow. */
#define DEAREST 1e280
/* The share of its terms by which a bound is raised. */
#define ROUNDING 0x1p-45
/* Pivots after which the inverse is begun again from the prices. */
#define MOST_PIVOTS 400
/* Of the rows that can be replaced: how many there may be, and how many that do not bind. */
#define MOST_PASSING 11
#define MOST_IDLE 3

typedef struct {
    ipg_mix *mix;
    ipg_mix_basis *basis;
    uint8_t *keys;
    double room[ROWS]; /* that the keys leave in each row */
    double ray[ROWS];  /* along which the prices move */
    double tiny;       /* scores that differ by less are equal */
} method;

void ipg_mix_init(ipg_mix *mix, int items, int players, ipg_arena *arena) {
    const size_t columns = (size_t)items << players;
    mix->items = items, mix->players = players;
    IPG_TAKE(arena, mix->item, items), IPG_TAKE(arena, mix->start, items + 1);
    IPG_TAKE(arena, mix->place, items), IPG_TAKE(arena, mix->key, items);
    IPG_TAKE(arena, mix->ties, items), IPG_TAKE(arena, mix->next, items);
    IPG_TAKE(arena, mix->step, items), IPG_TAKE(arena, mix->column, columns);
    IPG_TAKE(arena, mix->loss, columns), IPG_TAKE(arena, mix->score, columns);
    IPG_TAKE(arena, mix->slope, columns), IPG_TAKE(arena, mix->rest, items);
}

/* The sum over the items of their largest entries. */
static double size_of(const ipg_mix *mix, const double *entries, double *largest) {
    double size = *largest = 0;
    for (int i = 0; i < mix->items; i++) {
        double most = 0;
        for (int c = i << mix->players; c < (i + 1) << mix->players; c++)
            most = fabs(entries[c]) > most ? fabs(entries[c]) : most;
        size += most;
        if (most > *largest) *largest = most;
    }
    return size;
}

void ipg_mix_set_values(ipg_mix *mix, const double *values) {
    double largest;
    mix->values = values, mix->size = size_of(mix, values, &largest);
}

void ipg_mix_copy(ipg_mix_basis *to, const ipg_mix_basis *from) {
    memcpy(to, from, offsetof(ipg_mix_basis, inverse) + from->rows * sizeof from->inverse[0]);
}

static int slot_of(const ipg_mix_basis *b, int variable) {
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] == variable) return t;
    return -1;
}

int ipg_mix_vacancy(const ipg_mix_basis *b, int first) {
    int found = -1, idle = 0;
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] != GONE && b->basic[t] <= SLACK(first)) {
            const int k = SLACK(b->basic[t]);
            idle++;
            if (found < 0 || b->row[k].entries < b->row[found].entries) found = k;
        }
    return idle > MOST_IDLE || b->rows >= first + MOST_PASSING ? found : b->rows;
}

static int key_column(const ipg_mix *mix, const uint8_t *keys, int item) {
    return item << mix->players | ipg_mix_key(keys, item);
}

double ipg_mix_set_row(ipg_mix *mix, ipg_mix_basis *b, const uint8_t *keys, int k, double *entries,
                       double limit) {
    const int columns = mix->items << mix->players;
    double largest, used = 0;
    int exponent;
    const double size = size_of(mix, entries, &largest);
    frexp(largest, &exponent);
    const double factor = ldexp(1, exponent < -1000 ? 1000 : -exponent);
    for (int c = 0; c < columns; c++) entries[c] *= factor;
    for (int i = 0; i < mix->items; i++)
        if (keys[i] & ASIDE) used += entries[key_column(mix, keys, i)];
    if (k == b->rows) {
        for (int t = 0; t < k; t++) b->inverse[t][k] = 0;
        b->basic[b->rows++] = SLACK(k);
    }
    b->row[k] = (ipg_mix_row){entries, limit * factor, size * factor, used, 0};
    double *line = b->inverse[slot_of(b, SLACK(k))];
    memset(line, 0, sizeof b->inverse[0]);
    for (int t = 0; t < b->rows; t++) {
        const int c = b->basic[t];
        if (c < 0) continue;
        const double entry = entries[c] - entries[key_column(mix, keys, c >> mix->players)];
        for (int j = 0; j < b->rows; j++) line[j] -= entry * b->inverse[t][j];
    }
    line[k] = 1;
    *mix->work += 3 * columns;
    return factor;
}

/* Makes the basic column in slot t the key of its item, and the key basic. */
static void swap_key(const ipg_mix *mix, ipg_mix_basis *b, uint8_t *keys, int t) {
    const int c = b->basic[t], item = c >> mix->players;
    for (int j = 0; j < b->rows; j++) b->inverse[t][j] = -b->inverse[t][j];
    for (int u = 0; u < b->rows; u++)
        if (u != t && b->basic[u] >= 0 && b->basic[u] >> mix->players == item)
            for (int j = 0; j < b->rows; j++) b->inverse[t][j] -= b->inverse[u][j];
    b->basic[t] = key_column(mix, keys, item);
    keys[item] = (uint8_t)(c - (item << mix->players));
}

static void repair_basis(const ipg_mix *mix, ipg_mix_basis *b, uint8_t *keys, const uint64_t *domains) {
    if (b->pivots > MOST_PIVOTS) {
        b->pivots = 0;
        memset(b->inverse, 0, b->rows * sizeof b->inverse[0]);
        for (int k = 0; k < b->rows; k++)
            b->inverse[k][k] = 1, b->basic[k] = b->row[k].price > 0 ? GONE : SLACK(k);
    }
    const int last = (1 << mix->players) - 1;
    for (int t = 0; t < b->rows; t++) {
        if (b->basic[t] < 0) continue;
        const int item = b->basic[t] >> mix->players;
        if (domains[item] >> (b->basic[t] & last) & 1 && !(domains[item] >> keys[item] & 1))
            swap_key(mix, b, keys, t);
    }
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] >= 0 && !(domains[b->basic[t] >> mix->players] >> (b->basic[t] & last) & 1))
            b->basic[t] = GONE;
}

static void list_columns(ipg_mix *mix, ipg_mix_basis *b, uint8_t *keys, const uint64_t *domains) {
    int open = 0, live = 0;
    for (int i = 0; i < mix->items; i++) {
        if (keys[i] & ASIDE) continue;
        if (!ipg_is_open(domains[i])) {
            keys[i] = (uint8_t)(ipg_first_state(domains[i]) | ASIDE);
            const int c = key_column(mix, keys, i);
            b->value += mix->values[c];
            for (int k = 0; k < b->rows; k++) b->row[k].used += b->row[k].entries[c];
            continue;
        }
        mix->item[open] = i, mix->place[i] = open, mix->start[open] = live;
        mix->key[open] = -1, mix->ties[open] = 0;
        IPG_EACH_STATE(state, domains[i]) {
            if (state == keys[i]) mix->key[open] = live;
            mix->column[live++] = i << mix->players | (int)state;
        }
        open++;
    }
    mix->open = open, mix->start[open] = live;
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] >= 0) mix->ties[mix->place[b->basic[t] >> mix->players]]++;
    *mix->work += mix->items + 2 * live;
}

static void add_row(const ipg_mix *mix, const double *entries, double factor, double *restrict sums) {
    const int live = mix->start[mix->open], *column = mix->column;
    for (int c = 0; c < live; c++) sums[c] += factor * entries[column[c]];
    *mix->work += live;
}

/* Sets the scores, the losses and the bound from the prices alone. */
static void price(ipg_mix *mix, const ipg_mix_basis *b) {
    double bound = b->value, size = mix->size;
    for (int c = 0; c < mix->start[mix->open]; c++) mix->score[c] = mix->values[mix->column[c]];
    for (int k = 0; k < b->rows; k++) {
        const ipg_mix_row *row = &b->row[k];
        if (!(row->price > 0)) continue;
        add_row(mix, row->entries, -row->price, mix->score);
        bound += row->price * (row->limit - row->used);
        size += row->price * (fabs(row->limit) + row->size);
    }
    for (int o = 0; o < mix->open; o++) {
        double best = -INFINITY;
        for (int c = mix->start[o]; c < mix->start[o + 1]; c++)
            best = mix->score[c] > best ? mix->score[c] : best;
        for (int c = mix->start[o]; c < mix->start[o + 1]; c++) mix->loss[c] = best - mix->score[c];
        bound += best;
    }
    mix->bound = bound + ROUNDING * size;
    *mix->work += 4 * mix->start[mix->open];
}

static void move_key(method *m, int o, int to) {
    ipg_mix *mix = m->mix;
    const int before = mix->column[mix->key[o]], after = mix->column[to];
    for (int k = 0; k < m->basis->rows; k++)
        m->room[k] += m->basis->row[k].entries[before] - m->basis->row[k].entries[after];
    mix->key[o] = to;
    m->keys[mix->item[o]] = (uint8_t)(after - (mix->item[o] << mix->players));
}

static void choose_keys(method *m) {
    ipg_mix *mix = m->mix;
    const ipg_mix_basis *b = m->basis;
    for (int k = 0; k < b->rows; k++) m->room[k] = b->row[k].limit - b->row[k].used;
    for (int o = 0; o < mix->open; o++) {
        int key = mix->key[o];
        if (key < 0 || (!mix->ties[o] && mix->loss[key] > 100 * m->tiny))
            for (key = mix->start[o]; mix->loss[key] > 0 && key + 1 < mix->start[o + 1];) key++;
        const int c = mix->column[key];
        mix->key[o] = key, m->keys[mix->item[o]] = (uint8_t)(c - (mix->item[o] << mix->players));
        for (int k = 0; k < b->rows; k++) m->room[k] -= b->row[k].entries[c];
    }
    *mix->work += mix->open * b->rows;
}

static double dot(int n, const double *x, const double *y) {
    double sums[4] = {0};
    int j = 0;
    for (; j + 4 <= n; j += 4)
        for (int k = 0; k < 4; k++) sums[k] += x[j + k] * y[j + k];
    for (; j < n; j++) sums[0] += x[j] * y[j];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* The slot whose variable is furthest out of bounds, by the steepest edge, or -1. */
static int leaving_slot(method *m) {
    ipg_mix *mix = m->mix;
    ipg_mix_basis *b = m->basis;
    double *amount = mix->amount, most = 0, key_amount = 0;
    int slot = -1;
    for (int t = 0; t < b->rows; t++) {
        amount[t] = dot(b->rows, b->inverse[t], m->room);
        if (b->basic[t] >= 0) mix->rest[b->basic[t] >> mix->players] = 1;
    }
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] >= 0) mix->rest[b->basic[t] >> mix->players] -= amount[t];
    for (int t = 0; t < b->rows; t++) {
        double excess = b->basic[t] == GONE ? fabs(amount[t]) : -amount[t], rest = 1;
        if (excess <= FEASIBLE && b->basic[t] >= 0)
            excess = -(rest = mix->rest[b->basic[t] >> mix->players]);
        if (excess <= FEASIBLE) continue;
        const double steepness = excess * excess / dot(b->rows, b->inverse[t], b->inverse[t]);
        if (steepness > most) most = steepness, slot = t, key_amount = rest;
    }
    if (key_amount < 0) {
        const int c = b->basic[slot], item = c >> mix->players, o = mix->place[item];
        int to = mix->start[o];
        while (mix->column[to] != c) to++;
        swap_key(mix, b, m->keys, slot);
        move_key(m, o, to);
        amount[slot] = key_amount;
    }
    *mix->work += 2 * b->rows * b->rows;
    return slot;
}

/* How far along the ray another column of an open item overtakes its key. */
static void find_step(method *m, int o) {
    ipg_mix *mix = m->mix;
    const double score = mix->score[mix->key[o]], slope = mix->slope[mix->key[o]];
    double lead = 1, rate = 0;
    for (int c = mix->start[o]; c < mix->start[o + 1]; c++) {
        const double faster = slope - mix->slope[c], behind = score - mix->score[c];
        const double gap = (behind > 0 ? behind : 0) + m->tiny;
        if (gap * rate < lead * faster && faster > LEAST_PIVOT &&
            !(mix->ties[o] && slot_of(m->basis, mix->column[c]) >= 0))
            lead = gap, rate = faster, mix->next[o] = c;
    }
    mix->step[o] = rate > 0 ? lead / rate : INFINITY;
}

static void pivot(method *m, int slot, int entering) {
    ipg_mix_basis *b = m->basis;
    double column[ROWS], *line = b->inverse[slot];
    const int key = entering < 0 ? 0 : key_column(m->mix, m->keys, entering >> m->mix->players);
    for (int k = 0; k < b->rows; k++)
        column[k] =
            entering < 0 ? SLACK(k) == entering : b->row[k].entries[entering] - b->row[k].entries[key];
    const double factor = 1 / dot(b->rows, line, column);
    if (!isfinite(factor)) return;
    for (int j = 0; j < b->rows; j++) line[j] *= factor;
    for (int t = 0; t < b->rows; t++) {
        const double entry = t == slot ? 0 : dot(b->rows, b->inverse[t], column);
        for (int j = 0; j < b->rows && entry != 0; j++) b->inverse[t][j] -= entry * line[j];
    }
    b->basic[slot] = entering, b->pivots++;
    *m->mix->work += 2 * b->rows * b->rows;
}

/* Moves the prices for as long as the bound falls, but little further than `excess`, which it lowers.
 */
static void descend(method *m, int slot, double *excess) {
    ipg_mix *mix = m->mix;
    ipg_mix_basis *b = m->basis;
    const int live = mix->start[mix->open];
    const double length = sqrt(dot(b->rows, b->inverse[slot], b->inverse[slot]));
    const double factor = (mix->amount[slot] < 0 ? 1 : -1) / length;
    double rate = mix->amount[slot] * factor, reach = INFINITY, at = 0;
    int entering = GONE;
    if (b->basic[slot] >= 0) mix->ties[mix->place[b->basic[slot] >> mix->players]]--;
    b->basic[slot] = GONE;
    for (int k = 0; k < b->rows; k++) m->ray[k] = factor * b->inverse[slot][k];
    for (int t = 0; t < b->rows; t++)
        if (b->basic[t] < 0 && b->basic[t] != GONE) m->ray[SLACK(b->basic[t])] = 0;
    memset(mix->slope, 0, live * sizeof *mix->slope);
    for (int k = 0; k < b->rows; k++) {
        if (m->ray[k] != 0) add_row(mix, b->row[k].entries, m->ray[k], mix->slope);
        if (m->ray[k] < -LEAST_PIVOT && b->row[k].price + m->tiny < -m->ray[k] * reach)
            reach = (b->row[k].price + m->tiny) / -m->ray[k], entering = SLACK(k);
    }
    for (int o = 0; o < mix->open; o++) find_step(m, o);
    for (;;) {
        int first = -1;
        double step = reach;
        for (int o = 0; o < mix->open; o++)
            if (mix->step[o] < step) step = mix->step[o], first = o;
        *mix->work += mix->open;
        const double enough = at + (2 * *excess + 1e-3 * mix->size + m->tiny) / -rate;
        if (!(step <= enough)) step = enough, first = -1, entering = GONE;
        if (step > at) *excess += rate * (step - at), at = step;
        if (first < 0) break;
        rate += mix->slope[mix->key[first]] - mix->slope[mix->next[first]];
        if (rate >= -FEASIBLE / length || mix->ties[first] || *excess < 0) {
            entering = mix->column[mix->next[first]], mix->ties[first]++;
            break;
        }
        move_key(m, first, mix->next[first]);
        find_step(m, first);
    }
    for (int k = 0; k < b->rows; k++) {
        const double moved = b->row[k].price + at * m->ray[k];
        b->row[k].price = moved > 0 && moved < DEAREST && entering != SLACK(k) ? moved : 0;
    }
    for (int c = 0; c < live; c++) mix->score[c] -= at * mix->slope[c];
    *mix->work += 5 * live;
    if (entering != GONE) pivot(m, slot, entering);
}

int ipg_mix_solve(ipg_mix *mix, ipg_mix_basis *b, uint8_t *keys, const uint64_t *domains,
                  double floor) {
    method m = {.mix = mix, .basis = b, .keys = keys, .tiny = 0x1p-50 * mix->size + 0x1p-500};
    repair_basis(mix, b, keys, domains);
    list_columns(mix, b, keys, domains);
    price(mix, b);
    if (mix->bound <= floor) return 0;
    choose_keys(&m);
    double excess = mix->bound - floor;
    int steps = 0;
    for (int slot; (slot = leaving_slot(&m)) >= 0 && excess >= 0 && steps < 8 * b->rows + 20; steps++)
        descend(&m, slot, &excess);
    if (steps) price(mix, b);
    return !(mix->bound <= floor);
}
