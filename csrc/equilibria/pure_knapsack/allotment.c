#include "equilibria/pure_knapsack/allotment.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "common/arena.h"

#define ROOT_STEPS 200
#define DECAY 3.0     /* over all steps, their length shrinks by about e to this power */
#define SMOOTHING 0.5 /* the weight of the newest solution in the direction */
#define REFIX 0.2     /* a node is priced again if this share of its open variables has been fixed */
#define OPEN (-1)

typedef struct {
    const ipg_allotment *problem;
    ipg_allotment_request *request;
    ipg_poll *poll;
    ipg_error error;
    int64_t spent;
    int size, rows;
    /* The search's manner, which the seed draws: no one manner is the quickest on every problem. */
    int steps, splits_by_weight;
    double pace;
    int8_t *state, *taken, *mended;
    int *trail, fixed;
    int *room, *left; /* by player and by stock: what the fixed variables leave */
    int *first, *members, *owner;
    int *list, *used;
    double *profits, *table, *behind, *losses, *mean;
    double *prices; /* a set for each depth */
    double *trial, *excess, *direction, *changes;
} search;

static int is_over(const search *s) { return s->error || s->spent > s->request->work; }

static void spend(search *s, int64_t work) {
    s->spent += work;
    if (!s->error && ipg_should_stop(s->poll, work)) s->error = IPG_INTERRUPTED;
}

/* Returns zero if that leaves no allotment. */
static int fix(search *s, int j, int takes) {
    if (s->state[j] != OPEN) return s->state[j] == takes;
    s->state[j] = (int8_t)takes, s->trail[s->fixed++] = j;
    if (!takes) return 1;
    const int k = s->problem->stock_of[j];
    s->room[s->owner[j]] -= s->problem->weights[j], s->left[k]--;
    for (int m = s->first[k]; !s->left[k] && m < s->first[k + 1]; m++)
        if (s->state[s->members[m]] == OPEN) fix(s, s->members[m], 0);
    return s->room[s->owner[j]] >= 0 && s->left[k] >= 0;
}

static void undo(search *s, int fixed) {
    while (s->fixed > fixed) {
        const int j = s->trail[--s->fixed];
        if (s->state[j])
            s->room[s->owner[j]] += s->problem->weights[j], s->left[s->problem->stock_of[j]]++;
        s->state[j] = OPEN;
    }
}

/* One more item, for the rooms from `low` to `high`. */
static void extend(const double *restrict from, double *restrict to, int low, int high, int weight,
                   double profit) {
    int c = low;
    for (; c <= high && c < weight; c++) to[c] = from[c];
    for (; c <= high; c++)
        to[c] = from[c] > from[c - weight] + profit ? from[c] : from[c - weight] + profit;
}

/* Solves the knapsack of the listed variables, which have positive profits, into `taken`. */
static double fill(search *s, int count, int room, int8_t *taken) {
    const int32_t *weights = s->problem->weights;
    int64_t rest = 0, cells = 0;
    double value = 0.0;
    for (int i = 0; i < count; i++) rest += weights[s->list[i]];
    const int width = rest > room ? room + 1 : 0;
    memset(s->table, 0, (size_t)width * sizeof(double));
    for (int i = 0; width && i < count; i++) {
        const int j = s->list[i];
        rest -= weights[j];
        const int low = rest < room ? room - (int)rest : 0;
        double *row = s->table + (size_t)i * (size_t)width;
        extend(row, row + width, low, room, weights[j], s->profits[j]);
        cells += width - low;
    }
    for (int i = count - 1; i >= 0; i--) {
        const double *row = s->table + (size_t)i * (size_t)width;
        const int j = s->list[i];
        if (width && row[width + room] == row[room]) continue;
        taken[j] = 1, room -= weights[j], value += s->profits[j];
    }
    spend(s, cells / 2 + 20 * count + 50);
    return value;
}

static void offer(search *s, const int8_t *taken) {
    ipg_allotment_request *request = s->request;
    double value = 0.0;
    for (int j = 0; j < s->size; j++) value += taken[j] * s->problem->values[j];
    if (value <= request->value) return;
    request->value = value, request->floor = fmax(request->floor, value + request->margin);
    for (int j = 0; j < s->size; j++) request->x[j] = taken[j];
}

/* The bound at these prices. It sets `profits`, `taken`, and by how much that exceeds each row. */
static double evaluate(search *s, const double *prices) {
    const ipg_allotment *a = s->problem;
    double bound = 0.0;
    int fits = 1;
    for (int k = 0; k < a->stocks; k++) bound += prices[k] * a->copies[k], s->excess[k] = -a->copies[k];
    for (int p = 0; p < a->players; p++) {
        int count = 0;
        for (int j = a->starts[p]; j < a->starts[p + 1]; j++) {
            s->profits[j] = a->values[j] - prices[a->stock_of[j]];
            if ((s->taken[j] = s->state[j] == 1)) bound += s->profits[j];
            if (s->state[j] == OPEN && s->profits[j] > 0.0 && a->weights[j] <= s->room[p])
                s->list[count++] = j;
        }
        bound += fill(s, count, s->room[p], s->taken);
    }
    for (int j = 0; j < s->size; j++) s->excess[a->stock_of[j]] += s->taken[j];
    for (int k = 0; k < a->stocks; k++) fits &= s->excess[k] <= 0.0;
    if (fits) offer(s, s->taken);
    spend(s, 10 * s->size);
    return bound;
}

/* Which way a price moves, given how far its stock is exceeded of late. */
static double slope(const search *s, const double *prices, int k) {
    return prices[k] > 0.0 || s->direction[k] > 0.0 ? s->direction[k] : 0.0;
}

/* Lowers the bound by deflected subgradient steps, and leaves the best prices and `mean`. */
static double price(search *s, double *prices, int steps) {
    const size_t bytes = (size_t)s->rows * sizeof(double);
    double bound = evaluate(s, prices), reached = bound, pace = s->pace,
           *at = memcpy(s->trial, prices, bytes);
    memcpy(s->direction, s->excess, bytes);
    for (int j = 0; j < s->size; j++) s->mean[j] = s->taken[j];
    for (int step = 0; step < steps && bound > s->request->floor && !s->error; step++) {
        double norm = 0.0;
        for (int k = 0; k < s->rows; k++) norm += slope(s, at, k) * slope(s, at, k);
        if (norm < 1e-12) break;
        const double length = pace * (reached - s->request->floor + s->request->unit) / norm;
        for (int k = 0; k < s->rows; k++) at[k] = fmax(at[k] + length * slope(s, at, k), 0.0);
        reached = evaluate(s, at);
        const double weight = fmax(1.0 / (step + 2), 0.05);
        for (int k = 0; k < s->rows; k++)
            s->direction[k] += SMOOTHING * (s->excess[k] - s->direction[k]);
        for (int j = 0; j < s->size; j++) s->mean[j] += weight * (s->taken[j] - s->mean[j]);
        if (reached < bound)
            bound = reached, memcpy(prices, at, bytes);
        else
            pace *= 1.0 - DECAY / steps;
    }
    return bound;
}

/* From the last solution, each player in turn makes the best of what the others leave. */
static void mend(search *s) {
    const ipg_allotment *a = s->problem;
    const int shift = (int)(ipg_uniform(&s->request->seed) * a->players);
    memcpy(s->mended, s->taken, (size_t)s->size);
    memcpy(s->profits, a->values, (size_t)s->size * sizeof(double));
    for (int k = 0; k < a->stocks; k++) s->used[k] = a->copies[k] + (int)s->excess[k];
    for (int turn = 0; turn < a->players; turn++) {
        const int p = (turn + shift) % a->players;
        int count = 0;
        for (int j = a->starts[p]; j < a->starts[p + 1]; j++) {
            const int k = a->stock_of[j];
            s->used[k] -= s->mended[j], s->mended[j] = s->state[j] == 1;
            if (s->state[j] == OPEN && s->used[k] < a->copies[k] && a->values[j] > 0.0)
                s->list[count++] = j;
        }
        fill(s, count, s->room[p], s->mended);
        for (int j = a->starts[p]; j < a->starts[p + 1]; j++) s->used[a->stock_of[j]] += s->mended[j];
    }
    offer(s, s->mended);
}

/* What the bound loses if an open variable of p is left, and if it is taken. */
static void weigh(search *s, int p) {
    const ipg_allotment *a = s->problem;
    const int room = s->room[p], width = room + 1;
    int count = 0;
    for (int j = a->starts[p]; j < a->starts[p + 1]; j++)
        if (s->state[j] == OPEN) s->list[count++] = j;
    memset(s->table, 0, (size_t)width * sizeof(double));
    for (int i = 0; i < count; i++) {
        double *row = s->table + (size_t)i * (size_t)width;
        extend(row, row + width, 0, room, a->weights[s->list[i]], s->profits[s->list[i]]);
    }
    const double best = s->table[(size_t)count * (size_t)width + (size_t)room];
    double *later = s->behind, *next = s->behind + width;
    memset(later, 0, (size_t)width * sizeof(double));
    for (int i = count - 1; i >= 0; i--) {
        const int j = s->list[i];
        const double *row = s->table + (size_t)i * (size_t)width;
        const int rest = s->taken[j] ? room : room - a->weights[j];
        double other = -INFINITY;
        for (int c = 0; c <= rest; c++)
            other = row[c] + later[rest - c] > other ? row[c] + later[rest - c] : other;
        s->losses[2 * j + s->taken[j]] = 0.0;
        s->losses[2 * j + !s->taken[j]] = fmax(best - other - (s->taken[j] ? 0.0 : s->profits[j]), 0.0);
        extend(later, next, 0, room, a->weights[j], s->profits[j]);
        double *swapped = later;
        later = next, next = swapped;
    }
    spend(s, 3 * (int64_t)count * width);
}

/* The least that stock k loses, by its members' choices and by copies left over, if j's is `takes`. */
static double stock_loss(search *s, int k, double cost, int j, int takes) {
    int left = s->left[k] - takes, count = 0;
    double loss = s->losses[2 * j + takes] + cost * left, *changes = s->changes;
    if (left < 0) return INFINITY;
    for (int m = s->first[k]; m < s->first[k + 1]; m++) {
        const int i = s->members[m];
        if (i == j || s->state[i] != OPEN) continue;
        const double change = s->losses[2 * i + 1] - s->losses[2 * i] - cost;
        int at = count++;
        for (; at && changes[at - 1] > change; at--) changes[at] = changes[at - 1];
        changes[at] = change, loss += s->losses[2 * i];
    }
    for (int m = 0; m < count && m < left && changes[m] < 0.0; m++) loss += changes[m];
    return loss;
}

/* Fixes each variable whose opposite choice would sink the bound. Returns zero if both would. */
static int narrow(search *s, const double *prices, double bound) {
    const ipg_allotment *a = s->problem;
    int count = 0;
    for (int p = 0; p < a->players; p++) weigh(s, p);
    const double gap = bound - s->request->floor;
    for (int j = 0; j < s->size; j++)
        for (int takes = 0, k = a->stock_of[j]; s->state[j] == OPEN && takes < 2; takes++)
            if (stock_loss(s, k, prices[k], j, takes) >= gap) s->list[count++] = 2 * j + !takes;
    for (int i = 0; i < count; i++)
        if (!fix(s, s->list[i] / 2, s->list[i] % 2)) return 0;
    return 1;
}

static int choose(search *s, const double *prices) {
    const ipg_allotment *a = s->problem;
    int chosen = -1;
    double most = -1.0;
    for (int j = 0; j < s->size; j++) {
        if (s->state[j] != OPEN) continue;
        const double doubt = s->mean[j] * (1.0 - s->mean[j]) + 1e-3;
        const double size =
            s->splits_by_weight ? a->weights[j] + 1.0 : prices[a->stock_of[j]] + s->request->unit;
        const double score = doubt * size * (1.0 + 0.3 * ipg_uniform(&s->request->seed));
        if (score > most) most = score, chosen = j;
    }
    return chosen;
}

/* Searches the node, whose prices are at this depth, unless the work runs out. */
static void explore(search *s, int depth) {
    double *prices = s->prices + (size_t)depth * (size_t)s->rows;
    for (int open = INT_MAX; s->size - s->fixed < (1.0 - REFIX) * open;) {
        open = s->size - s->fixed;
        if (is_over(s) || price(s, prices, s->steps) <= s->request->floor) return;
        if (!narrow(s, prices, evaluate(s, prices))) return;
        if (s->fixed == s->size) {
            offer(s, s->state);
            return;
        }
        if (s->fixed == s->size - open) mend(s);
    }
    const int fixed = s->fixed, j = choose(s, prices), first = s->mean[j] > 0.5;
    for (int side = 0; side < 2 && !is_over(s); side++) {
        memcpy(prices + s->rows, prices, (size_t)s->rows * sizeof(double));
        if (fix(s, j, side ? !first : first)) explore(s, depth + 1);
        undo(s, fixed);
    }
}

static void explore_root(search *s) {
    ipg_allotment_request *request = s->request;
    request->bound = price(s, request->prices, ROOT_STEPS);
    evaluate(s, request->prices), mend(s);
    memcpy(s->prices, request->prices, (size_t)s->rows * sizeof(double));
    explore(s, 0);
    if (!is_over(s)) request->bound = fmin(request->bound, request->floor);
}

static int open_search(search *s, ipg_arena *arena) {
    const ipg_allotment *a = s->problem;
    const size_t n = (size_t)s->size, rows = (size_t)s->rows;
    size_t cells = 0, width = 0;
    for (int p = 0; p < a->players; p++) {
        const size_t own = (size_t)a->capacities[p] + 1,
                     items = (size_t)(a->starts[p + 1] - a->starts[p]);
        width = own > width ? own : width,
        cells = own * (items + 1) > cells ? own * (items + 1) : cells;
    }
    IPG_TAKE(arena, s->state, n), IPG_TAKE(arena, s->taken, n), IPG_TAKE(arena, s->mended, n);
    IPG_TAKE(arena, s->trail, n), IPG_TAKE(arena, s->members, n), IPG_TAKE(arena, s->owner, n);
    IPG_TAKE(arena, s->room, a->players), IPG_TAKE(arena, s->left, rows),
        IPG_TAKE(arena, s->used, rows);
    IPG_TAKE(arena, s->first, rows + 1), IPG_TAKE(arena, s->list, 2 * n), IPG_TAKE(arena, s->mean, n);
    IPG_TAKE(arena, s->profits, n), IPG_TAKE(arena, s->losses, 2 * n), IPG_TAKE(arena, s->table, cells);
    IPG_TAKE(arena, s->behind, 2 * width), IPG_TAKE(arena, s->prices, (n + 1) * rows);
    IPG_TAKE(arena, s->trial, rows), IPG_TAKE(arena, s->excess, rows);
    IPG_TAKE(arena, s->direction, rows), IPG_TAKE(arena, s->changes, a->players);
    if (arena->failed) return 0;
    memset(s->state, OPEN, n);
    for (int j = 0; j < s->size; j++) s->first[a->stock_of[j] + 1]++;
    for (int k = 0; k < a->stocks; k++) s->first[k + 1] += s->first[k], s->left[k] = a->copies[k];
    for (int p = 0; p < a->players; p++) {
        s->room[p] = a->capacities[p];
        for (int j = a->starts[p]; j < a->starts[p + 1]; j++) {
            const int k = a->stock_of[j];
            s->owner[j] = p, s->members[s->first[k] + s->used[k]++] = j;
            if (!a->copies[k] || a->values[j] <= 0.0) fix(s, j, 0);
        }
    }
    return 1;
}

ipg_error ipg_allot(const ipg_allotment *problem, ipg_allotment_request *request, ipg_poll *poll) {
    const int size = problem->starts[problem->players];
    search s = {
        .problem = problem, .request = request, .poll = poll, .size = size, .rows = problem->stocks};
    s.steps = ipg_uniform(&request->seed) < 0.5 ? 12 : 25;
    s.pace = 0.5 + ipg_uniform(&request->seed) / 1.5;
    s.splits_by_weight = ipg_uniform(&request->seed) < 0.5;
    ipg_arena arena = {0};
    request->bound = INFINITY;
    if (open_search(&s, &arena))
        explore_root(&s);
    else
        s.error = IPG_NO_MEMORY;
    request->work = s.spent;
    ipg_release(&arena);
    return s.error;
}
