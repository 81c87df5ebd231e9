/* Start from the greedy solution, whose first item left out sets the price of weight. Flipping an
 * item then costs its reduced profit, and unused capacity costs its price; the optimum has the least
 * such loss. A dynamic programme takes the items from the cheapest flip upward, keeps the undominated
 * states, and stops once the next flip alone costs as much as the best solution loses. Tied items
 * cost nothing to flip and soon fill the capacity exactly, so ties end the search early. */
#include "knapsack.h"

#include <math.h>
#include <stdlib.h>

/* A gain below this share of the profit is rounding error, and is not searched for. */
#define ROUNDING 0x1p-50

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

typedef struct {
    state *states, *merged;
    flip *flips;
    size_t count, state_capacity, flip_count, flip_capacity;
    double price, heaviest, noise;
    double least_loss;
    int best_flips;
} programme;

static void swap(item *a, item *b) {
    const item kept = *a;
    *a = *b;
    *b = kept;
}

/* Moves the items in [low, high) whose key is above the pivot (or equal, if asked) to the front.
 * It does not branch on the keys, which a processor could not predict. */
static int partition(item *items, int low, int high, double pivot, int equal, double *weight) {
    int front = low;
    *weight = 0.0;
    for (int i = low; i < high; i++) {
        const int moves = equal ? items[i].key >= pivot : items[i].key > pivot;
        swap(&items[front], &items[i]);
        front += moves;
    }
    for (int i = low; i < front; i++) *weight += items[i].weight;
    return front;
}

/* Puts the greedy solution first, takes its weight from *room, and returns its length. */
static int fill_greedily(item *items, int count, double *room) {
    int low = 0, high = count;
    uint64_t random = 1;
    while (low < high) {
        const double pivot = items[low + (int)(ipg_uniform(&random) * (high - low))].key;
        double weight;
        const int above = partition(items, low, high, pivot, 0, &weight);
        if (weight > *room) {
            high = above;
            continue;
        }
        *room -= weight;
        const int tied = partition(items, above, high, pivot, 1, &weight);
        for (low = above; low < tied; low++) {
            if (items[low].weight > *room) return low;
            *room -= items[low].weight;
        }
    }
    return low;
}

static void sift_down(item *heap, int count, int i) {
    const item moving = heap[i];
    for (int child = 2 * i + 1; child < count; i = child, child = 2 * i + 1) {
        child += child + 1 < count && heap[child + 1].key < heap[child].key;
        if (moving.key <= heap[child].key) break;
        heap[i] = heap[child];
    }
    heap[i] = moving;
}

/* Grows a buffer. On failure it stays as it was, for the caller to free. */
static void *enlarged(void *buffer, size_t bytes, ipg_error *error) {
    void *larger = realloc(buffer, bytes);
    if (!larger) *error = IPG_NO_MEMORY;
    return larger ? larger : buffer;
}

static ipg_error reserve(programme *d) {
    ipg_error error = IPG_OK;
    if (2 * d->count > d->state_capacity) {
        d->state_capacity = 4 * d->count + 64;
        d->states = enlarged(d->states, d->state_capacity * sizeof(state), &error);
        d->merged = enlarged(d->merged, d->state_capacity * sizeof(state), &error);
    }
    if (d->flip_count + d->count > d->flip_capacity) {
        d->flip_capacity = 2 * (d->flip_count + d->count) + 128;
        d->flips = enlarged(d->flips, d->flip_capacity * sizeof(flip), &error);
    }
    return error;
}

/* Merges the states with their copies that flip `next`. Both run from most room to least, and a
 * state is dominated unless it has more profit than all before it. Later flips cost `floor` or more. */
static void extend(programme *d, const item *next, double floor) {
    const double rate = floor / d->heaviest, fill_rate = fmin(rate, d->price);
    const state *states = d->states;
    double least = INFINITY;
    size_t plain = 0, flipped = 0, kept = 0;
    while (plain < d->count || flipped < d->count) {
        const int flips = plain == d->count ||
                          (flipped < d->count && states[flipped].room - next->weight > states[plain].room);
        state s = flips ? states[flipped++] : states[plain++];
        if (flips) s.room -= next->weight, s.cost += next->key;
        const double loss = s.cost + d->price * s.room;
        if (loss >= least) continue;
        least = loss;
        const int improves = s.room >= 0.0 && loss < d->least_loss;
        if (improves) d->least_loss = loss;
        const double repair = s.room < 0.0 ? -s.room * rate : s.room * fill_rate;
        const int promising = s.cost + (repair > floor ? repair : floor) < d->least_loss - d->noise;
        if (flips && (improves || promising)) {
            d->flips[d->flip_count] = (flip){s.flips, next->index};
            s.flips = (int)d->flip_count++;
        }
        if (improves) d->best_flips = s.flips;
        if (!promising) continue;
        if (kept && d->merged[kept - 1].room == s.room) kept--;
        d->merged[kept++] = s;
    }
    state *spare = d->states;
    d->states = d->merged;
    d->merged = spare;
    d->count = kept;
}

/* Replaces each key by the cost of flipping, and each weight by the room that a flip takes.
 * Returns how many items could still matter, which it arranges as a heap. */
static int price_flips(programme *d, item *items, int count, int taken) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        item it = items[i];
        it.key = fabs(it.key - d->price) * it.weight;
        if (it.key < d->least_loss && it.weight > d->heaviest) d->heaviest = it.weight;
        if (i < taken) it.weight = -it.weight;
        items[kept] = it;
        kept += it.key < d->least_loss;
    }
    for (int i = kept / 2; i-- > 0;) sift_down(items, kept, i);
    return kept;
}

static ipg_error improve(item *items, int count, int taken, double room, int max_states,
                         ipg_poll *poll, double *x, ipg_knapsack_outcome *outcome) {
    programme d = {.count = 1, .price = items[taken].key, .best_flips = -1};
    d.least_loss = d.price * room;
    for (int i = 0; i <= taken; i++) d.noise += ROUNDING * items[i].key * items[i].weight;
    count = price_flips(&d, items, count, taken);
    ipg_error error = reserve(&d);
    if (!error) d.states[0] = (state){room, 0.0, -1};
    while (!error && d.count && count) {
        const item next = items[0];
        items[0] = items[--count];
        sift_down(items, count, 0);
        extend(&d, &next, count ? items[0].key : INFINITY);
        if (d.count && d.flip_count + d.count > (size_t)max_states) {
            *outcome = IPG_KNAPSACK_TOO_HARD;
            break;
        }
        error = ipg_should_stop(poll, 16 * (int64_t)d.count) ? IPG_INTERRUPTED : reserve(&d);
    }
    for (int f = d.best_flips; !error && f >= 0; f = d.flips[f].previous)
        x[d.flips[f].index] = 1.0 - x[d.flips[f].index];
    free(d.states);
    free(d.merged);
    free(d.flips);
    return error;
}

ipg_error ipg_knapsack(int items, const double *profits, const double *weights, double capacity,
                       int max_states, ipg_poll *poll, double *x, ipg_knapsack_outcome *outcome) {
    /* From the lightest solution, a flip adds weight; it is open to choice if it adds profit too. */
    double room = capacity;
    for (int i = 0; i < items; i++) {
        x[i] = (weights[i] < 0.0) | ((weights[i] == 0.0) & (profits[i] > 0.0));
        room -= x[i] * weights[i];
    }
    *outcome = room < 0.0 ? IPG_KNAPSACK_INFEASIBLE : IPG_KNAPSACK_OPTIMAL;
    if (room < 0.0) return IPG_OK;
    item *open = malloc(((size_t)items + 1) * sizeof(item));
    if (!open) return IPG_NO_MEMORY;
    int count = 0;
    for (int i = 0; i < items; i++) {
        if (weights[i] == 0.0) continue;
        open[count] = (item){profits[i] / weights[i], fabs(weights[i]), i};
        count += (open[count].key > 0.0) & (open[count].weight <= room);
    }
    const int taken = fill_greedily(open, count, &room);
    for (int i = 0; i < taken; i++) x[open[i].index] = 1.0 - x[open[i].index];
    const ipg_error error =
        taken < count ? improve(open, count, taken, room, max_states, poll, x, outcome) : IPG_OK;
    free(open);
    return error;
}
