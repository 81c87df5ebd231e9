/* Start from the greedy solution, whose first item left out sets the price of weight. Flipping an
 * item then costs its reduced profit, and unused capacity costs its price; the optimum has the least
 * such loss. A dynamic programme takes the items from the cheapest flip upward, keeps the undominated
 * states, and stops once the next flip alone costs as much as the best solution loses. Tied items
 * cost nothing to flip and soon fill the capacity exactly, so ties end the search early.
 *
 * With real or huge weights no two states tie, and their number doubles with each item. The list is
 * then frozen, and a second one over the later items is matched against it (Horowitz and Sahni). */
#include "responses/knapsack.h"

#include <math.h>
#include <stdlib.h>

#include "common/heap.h"

/* A gain below this share of the profit is rounding error, and is not searched for. */
#define ROUNDING 0x1p-46
/* Where no solution can pass the target, one within this share of the bound will do, as for solvers. */
#define GAP 1e-10
/* A list is first frozen at this length, and each further try allows it to be so much longer. */
#define FIRST_LENGTH 2048
#define LENGTH_GROWTH 6
/* More ties than this do not fit in two lists. */
#define MOST_TURNS 64
/* So many items are listed on the stack. */
#define FEW_ITEMS 128

typedef struct {
    double key; /* profit per weight, and later the cost of a flip */
    double weight;
    int index;
} item;

typedef struct {
    double room, cost; /* unused capacity, which may be negative; the cost of its flips */
    int flips;         /* the last link of its list of flips, or -1 */
} state;

typedef struct {
    int previous, index;
} flip;

/* From most room to least, and each with more profit than all before it. */
typedef struct {
    state *states;
    size_t count, capacity;
} list;

typedef struct {
    item *items; /* a heap of `unsorted` items, and then the others, with the cheapest last */
    int count, unsorted, shuffled; /* the first `shuffled` of the cheapest are out of order */
    list growing, frozen, merged;
    flip *flips;
    size_t flip_count, flip_capacity, max_flips;
    double price, heaviest, noise;
    double least_loss, fair_loss;
    int best_flips[2]; /* one from each list */
} programme;

static void swap(item *a, item *b) {
    const item kept = *a;
    *a = *b;
    *b = kept;
}

/* Moves the items in [low, high) whose key is above the pivot to the front, adds up their weight, and
 * counts the keys that equal it. It does not branch on the keys, which a processor could not predict. */
static int partition(item *items, int low, int high, double pivot, double *weight, int *ties) {
    static const double shares[2] = {0.0, 1.0};
    int front = low, reached = 0;
    double sum = 0.0;
    for (int i = low; i < high; i++) {
        const int moves = items[i].key > pivot;
        reached += items[i].key >= pivot;
        sum += shares[moves] * items[i].weight;
        swap(&items[front], &items[i]);
        front += moves;
    }
    *weight = sum, *ties = reached - (front - low);
    return front;
}

/* Puts the greedy solution first, takes its weight from *room, and returns its length. */
static int fill_greedily(item *items, int count, double *room) {
    int low = 0, high = count;
    uint64_t random = 1;
    while (low < high) {
        swap(&items[low + (int)(ipg_uniform(&random) * (high - low))], &items[high - 1]);
        const double pivot = items[high - 1].key;
        double weight;
        int ties;
        const int above = partition(items, low, high - 1, pivot, &weight, &ties);
        if (weight > *room) {
            high = above;
            continue;
        }
        *room -= weight;
        swap(&items[above], &items[high - 1]);
        const int end = above + 1 + ties;
        if (ties) partition(items, above + 1, high, nextafter(pivot, 0.0), &weight, &ties);
        for (low = above; low < end; low++) {
            if (items[low].weight > *room) return low;
            *room -= items[low].weight;
        }
    }
    return low;
}

IPG_DEFINE_SIFT_DOWN(item, key)

/* The k-th cheapest flip. It must be asked for after those before it. */
static const item *nth_cheapest(programme *d, int k) {
    if (d->count - k == d->unsorted) {
        swap(&d->items[0], &d->items[--d->unsorted]);
        sift_down(d->items, d->unsorted, 0);
    }
    return &d->items[d->count - 1 - k];
}

/* Grows a buffer. On failure it stays as it was, for the caller to free. */
static void *reserve(void *buffer, size_t *capacity, size_t needed, size_t size, ipg_error *error) {
    if (needed <= *capacity) return buffer;
    void *larger = realloc(buffer, (2 * needed + 32) * size);
    if (larger)
        *capacity = 2 * needed + 32;
    else
        *error = IPG_NO_MEMORY;
    return larger ? larger : buffer;
}

static void exchange(list *a, list *b) {
    const list kept = *a;
    *a = *b;
    *b = kept;
}

static ipg_error start_list(list *l, double room) {
    ipg_error error = IPG_OK;
    l->states = reserve(l->states, &l->capacity, 1, sizeof(state), &error);
    l->count = !error;
    if (!error) l->states[0] = (state){room, 0.0, -1};
    return error;
}

/* Merges the growing list with its copies that flip `next`, and completes each state with the best
 * frozen one that fits. Later flips cost `floor` or more. */
static void extend(programme *d, const item *next, double floor) {
    const double rate = floor / d->heaviest, fill_rate = fmin(rate, d->price);
    const state *states = d->growing.states, *frozen = d->frozen.states;
    const size_t count = d->growing.count;
    const double most_room = frozen[0].room, least_room = frozen[d->frozen.count - 1].room;
    double least = INFINITY;
    size_t plain = 0, flipped = 0, kept = 0, fitting = d->frozen.count;
    while (plain < count || flipped < count) {
        const int flips = plain == count ||
                          (flipped < count && states[flipped].room - next->weight > states[plain].room);
        state s = flips ? states[flipped++] : states[plain++];
        if (flips) s.room -= next->weight, s.cost += next->key;
        if (s.cost + d->price * s.room >= least) continue;
        least = s.cost + d->price * s.room;
        while (fitting && s.room + frozen[fitting - 1].room < 0.0) fitting--;
        const state *rest = &frozen[fitting ? fitting - 1 : 0];
        const double loss = s.cost + rest->cost + d->price * (s.room + rest->room);
        const int improves = fitting && loss < d->least_loss;
        if (improves) d->least_loss = loss;
        const double repair = fitting ? (s.room + least_room) * fill_rate : -(s.room + most_room) * rate;
        const int promising = s.cost + (repair > floor ? repair : floor) < d->least_loss - d->noise;
        if (flips && (improves || promising)) {
            d->flips[d->flip_count] = (flip){s.flips, next->index};
            s.flips = (int)d->flip_count++;
        }
        if (improves) d->best_flips[0] = s.flips, d->best_flips[1] = rest->flips;
        if (!promising) continue;
        if (kept && d->merged.states[kept - 1].room == s.room) kept--;
        d->merged.states[kept++] = s;
    }
    d->merged.count = kept;
    exchange(&d->growing, &d->merged);
}

/* Extends the growing list by the items from *k on, until it is empty, which ends the search, or is
 * longer than `length`. After the last item nothing is promising, so it is empty. */
static ipg_error grow(programme *d, int *k, size_t length, ipg_poll *poll) {
    ipg_error error = IPG_OK;
    while (d->growing.count && d->growing.count <= length && d->flip_count < d->max_flips) {
        const size_t count = d->growing.count;
        if (ipg_should_stop(poll, (int64_t)(16 * count + d->frozen.count))) return IPG_INTERRUPTED;
        d->merged.states = reserve(d->merged.states, &d->merged.capacity, 2 * count, sizeof(state), &error);
        d->flips = reserve(d->flips, &d->flip_capacity, d->flip_count + count, sizeof(flip), &error);
        if (error) return error;
        const item *next = nth_cheapest(d, (*k)++);
        const double floor = *k < d->count ? nth_cheapest(d, *k)->key : INFINITY;
        extend(d, next, *k < d->shuffled ? 0.0 : floor);
        if (d->least_loss <= d->fair_loss) d->growing.count = 0;
    }
    return IPG_OK;
}

/* One try with lists of about this length. It has proved optimality if the growing list is empty. */
static ipg_error search(programme *d, double room, size_t length, ipg_poll *poll) {
    int k = 0;
    ipg_error error = start_list(&d->frozen, 0.0);
    if (!error) error = start_list(&d->growing, room);
    if (!error) error = grow(d, &k, length, poll);
    if (error || !d->growing.count) return error;
    exchange(&d->growing, &d->frozen);
    error = start_list(&d->growing, 0.0);
    return error ? error : grow(d, &k, length, poll);
}

/* Flips that cost next to nothing can only make up for each other if they go both ways. Rounding is apt
 * to put all of one way first, so this makes them take turns. */
static void alternate_ties(programme *d, double negligible) {
    int ties = 0;
    while (ties < d->count && nth_cheapest(d, ties)->key <= negligible) ties++;
    item *last = d->items + d->count - 1;
    for (int k = 1; k < ties && k < MOST_TURNS; k++) {
        int other = k;
        while (other < ties && (last[-other].weight > 0.0) == (last[1 - k].weight > 0.0)) other++;
        if (other == ties) break;
        for (; other > k; other--) swap(last - other, last - other + 1);
        d->shuffled = k + 1;
    }
}

/* Replaces each key by the cost of flipping, and each weight by the room that a flip takes.
 * Returns how many items could still matter, which it arranges as a heap. */
static int price_flips(programme *d, item *items, int count, int taken) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        item it = items[i];
        it.key = fabs(it.key - d->price) * it.weight;
        if (i < taken) it.weight = -it.weight;
        items[kept] = it;
        kept += it.key < d->least_loss;
    }
    for (int i = 0; i < kept; i++)
        d->heaviest = fabs(items[i].weight) > d->heaviest ? fabs(items[i].weight) : d->heaviest;
    for (int i = kept / 2; i-- > 0;) sift_down(items, kept, i);
    return kept;
}

/* `needed` is how much the greedy solution x lacks of the caller's target. */
static ipg_error improve(item *items, int count, int taken, double room, double needed,
                         int max_states, ipg_poll *poll, double *x, ipg_knapsack_outcome *outcome) {
    programme d = {.items = items, .price = items[taken].key, .best_flips = {-1, -1}};
    ipg_error error = IPG_OK;
    d.least_loss = d.price * room;
    d.max_flips = 8 * (size_t)max_states;
    for (int i = 0; i <= taken; i++) d.noise += ROUNDING * items[i].key * items[i].weight;
    const int out_of_reach = d.least_loss + d.noise <= needed && needed < INFINITY;
    d.fair_loss = out_of_reach ? GAP / ROUNDING * d.noise : -INFINITY;
    d.count = d.unsorted = price_flips(&d, items, count, taken);
    for (size_t length = FIRST_LENGTH; d.count; length *= LENGTH_GROWTH) {
        const int last = length >= (size_t)max_states;
        error = search(&d, room, last ? (size_t)max_states : length, poll);
        if (error || !d.growing.count) break;
        if (last || d.price * room - d.least_loss > needed) {
            *outcome = IPG_KNAPSACK_UNPROVEN;
            break;
        }
        if (length == FIRST_LENGTH) alternate_ties(&d, GAP / ROUNDING * d.noise / 8.0);
    }
    for (int half = 0; half < 2; half++)
        for (int f = d.best_flips[half]; f >= 0; f = d.flips[f].previous)
            x[d.flips[f].index] = 1.0 - x[d.flips[f].index];
    free(d.growing.states);
    free(d.frozen.states);
    free(d.merged.states);
    free(d.flips);
    return error;
}

/* Writes the lightest solution, from which a flip adds weight, and takes its weight from *room. Lists
 * the items whose flip fits and adds profit, and returns their number. *total is their weight or more. */
static int list_open(int items, const double *profits, const double *weights, double *room, double *x,
                     item *open, double *total) {
    double left = *room, sum = 0.0, heaviest = 0.0;
    int count = 0, kept = 0;
    for (int i = 0; i < items; i++) {
        const double weight = fabs(weights[i]);
        if (weight == 0.0) {
            x[i] = profits[i] > 0.0;
            continue;
        }
        const double key = profits[i] / weights[i], is_in = 0.5 - copysign(0.5, weights[i]);
        x[i] = is_in, left += is_in * weight;
        heaviest = weight > heaviest ? weight : heaviest;
        open[count] = (item){key, weight, i};
        count += key > 0.0;
    }
    for (int i = 0; i < count; i++) sum += open[i].weight;
    *room = left, *total = sum;
    if (heaviest <= left) return count;
    for (int i = 0; i < count; i++) {
        open[kept] = open[i];
        kept += open[i].weight <= left;
    }
    return kept;
}

ipg_error ipg_knapsack(int items, const double *profits, const double *weights, double capacity,
                       double target, int max_states, ipg_poll *poll, double *x,
                       ipg_knapsack_outcome *outcome) {
    item few[FEW_ITEMS], *open = items <= FEW_ITEMS ? few : malloc((size_t)items * sizeof(item));
    if (!open) return IPG_NO_MEMORY;
    double room = capacity, total;
    const int count = list_open(items, profits, weights, &room, x, open, &total);
    *outcome = room < 0.0 ? IPG_KNAPSACK_INFEASIBLE : IPG_KNAPSACK_OPTIMAL;
    const int taken = total <= room ? count : fill_greedily(open, count, &room);
    for (int i = 0; i < taken; i++) x[open[i].index] = 1.0 - x[open[i].index];
    ipg_error error = IPG_OK;
    if (taken < count) {
        if (isfinite(target))
            for (int i = 0; i < items; i++) target -= profits[i] * x[i];
        error = improve(open, count, taken, room, target, max_states, poll, x, outcome);
    }
    if (open != few) free(open);
    return error;
}
