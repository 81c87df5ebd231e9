/* Meets in the middle. The items are dealt into four quarters, and each gets a list of random
 * roundings. Pairs from the first two lists go into a table, under a hash of their weights in grains.
 * The hash is linear, so a pair from the other two lists finds its partners by a subtraction. */
#include "equilibria/fills.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define QUARTER (IPG_MOST_ITEMS / 4)
#define SHORTEST_LIST 256
#define LONGEST_LIST 16384
#define LARGEST_TABLE 0x1p21
/* A list has at least so many times the distinct roundings that are needed. More would have to be
 * less like the target. */
#define VARIETY 2.0
/* Filing a pair takes as long as so many looks for a partner. */
#define FILING_COST 8.0
/* A room far from the mean load takes longer. Each has so many times the looks that it should need,
 * and what the others leave of a common reserve that is as large as all of those. */
#define PATIENCE 8.0
/* No item is taken or left less often than this, so that a list has both. */
#define RAREST 0.03
/* The filter has 2^5 bits for each ring of the table. */
#define FILTER_BITS 5

/* Its length is a power of two. */
typedef struct {
    size_t length;
    uint64_t *roundings, *keys;
    double *loads; /* length x rows */
} list;

typedef struct {
    uint64_t key;
    uint32_t next; /* in the ring of its hash, counted from one */
    uint16_t first, second;
} pair;

typedef struct {
    const ipg_fill_problem *problem;
    uint64_t random;
    list lists[4];
    size_t distinct;
    uint64_t *multipliers;
    double *load;
    pair *pairs;
    uint32_t *rings, *filter;
    int shift;           /* from a key to its place in the filter */
    size_t turn, offset; /* where the looks go on */
} meeting;

static uint64_t random_bits(uint64_t *state) {
    const uint64_t high = (uint64_t)(ipg_uniform(state) * 0x1p32);
    return high << 32 | (uint64_t)(ipg_uniform(state) * 0x1p32);
}

/* Loads are rounded up, with `side` 1, and rooms down, with -1. */
static uint64_t key_of(const meeting *m, const double *load, double side) {
    uint64_t key = 0;
    for (size_t j = 0; j < m->problem->rows; j++) {
        if (m->problem->grains[j] == 0.0) continue;
        const double grains = side * load[j] / m->problem->grains[j];
        const int64_t whole = (int64_t)grains;
        key += m->multipliers[j] * (uint64_t)(whole + ((double)whole < grains));
    }
    return side > 0.0 ? key : 0 - key;
}

static size_t quarter_size(const ipg_fill_problem *problem, size_t q) { return (problem->items + 3 - q) / 4; }

/* Quarter q has the items q, q + 4, and so on. Among the first `distinct` roundings, one that is
 * listed already has random bits flipped until it is new. */
static void draw_list(meeting *m, size_t q) {
    const ipg_fill_problem *p = m->problem;
    const size_t size = quarter_size(p, q);
    list *l = &m->lists[q];
    uint8_t listed[(1 << QUARTER) / 8];
    double chances[QUARTER];
    memset(listed, 0, ((size_t)1 << size) / 8 + (size < 3));
    for (size_t i = 0; i < size; i++) chances[i] = fmin(fmax(p->target[4 * i + q], RAREST), 1.0 - RAREST);
    for (size_t k = 0; k < l->length; k++) {
        size_t bits = 0;
        for (size_t i = 0; i < size; i++) bits |= (size_t)(ipg_uniform(&m->random) < chances[i]) << i;
        while (k < m->distinct && listed[bits / 8] >> bits % 8 & 1)
            bits ^= (size_t)1 << (size_t)(ipg_uniform(&m->random) * (double)size);
        listed[bits / 8] |= (uint8_t)(1 << bits % 8);
        for (size_t i = 0; i < size; i++) l->roundings[k] |= (uint64_t)(bits >> i & 1) << (4 * i + q);
        for (size_t j = 0; j < p->rows; j++) {
            double load = 0.0;
            for (size_t i = 0; i < size; i++)
                load += (double)(int)(bits >> i & 1) * p->weights[(4 * i + q) * p->rows + j];
            l->loads[k * p->rows + j] = load;
        }
        l->keys[k] = key_of(m, l->loads + k * p->rows, 1.0);
    }
}

/* Pairs are taken along the diagonals, so that even a few of them use all of both lists. */
static ipg_error file_pairs(meeting *m, size_t count, ipg_poll *poll) {
    const list *a = &m->lists[0], *b = &m->lists[1];
    const size_t rows = m->problem->rows;
    for (size_t k = 0, offset = 0; k < count; offset++) {
        if (ipg_should_stop(poll, (int64_t)(a->length * (32 + 8 * rows)))) return IPG_INTERRUPTED;
        for (size_t first = 0; first < a->length && k < count; first++) {
            const size_t second = (first + offset) & (b->length - 1);
            for (size_t j = 0; j < rows; j++)
                m->load[j] = a->loads[first * rows + j] + b->loads[second * rows + j];
            const uint64_t key = key_of(m, m->load, 1.0), place = key >> m->shift;
            uint32_t *ring = &m->rings[place >> FILTER_BITS];
            m->pairs[k] = (pair){key, (uint32_t)k + 1, (uint16_t)first, (uint16_t)second};
            if (*ring) {
                m->pairs[k].next = m->pairs[*ring - 1].next;
                m->pairs[*ring - 1].next = (uint32_t)k + 1;
            }
            *ring = (uint32_t)++k;
            m->filter[place >> FILTER_BITS] |= (uint32_t)1 << (place & 31);
        }
    }
    return IPG_OK;
}

static int fits(const meeting *m, const size_t *choice, const double *room) {
    const size_t rows = m->problem->rows;
    for (size_t j = 0; j < rows; j++) {
        double load = 0.0;
        for (size_t q = 0; q < 4; q++) load += m->lists[q].loads[choice[q] * rows + j];
        if (load > room[j]) return 0;
    }
    return 1;
}

typedef struct {
    const double *room;
    uint64_t *roundings;
    size_t wanted, found, partners, work;
} order;

/* Completes a pair from the last two lists with a few in the table that have this key. Their ring
 * turns, so that the next pair meets others. */
static void match(meeting *m, uint64_t key, size_t third, size_t fourth, order *o) {
    uint32_t *ring = &m->rings[key >> m->shift >> FILTER_BITS];
    const uint32_t last = *ring;
    size_t met = 0;
    do {
        *ring = m->pairs[*ring - 1].next;
        const pair *p = &m->pairs[*ring - 1];
        const size_t choice[] = {p->first, p->second, third, fourth};
        o->work += 4, met += p->key == key;
        if (p->key != key || !fits(m, choice, o->room)) continue;
        o->roundings[o->found] = 0;
        for (size_t q = 0; q < 4; q++) o->roundings[o->found] |= m->lists[q].roundings[choice[q]];
        o->found++;
    } while (*ring != last && met < o->partners && o->found < o->wanted);
}

/* Goes on through the pairs of the last two lists, once round at most. */
static ipg_error serve(meeting *m, order *o, double *patience, ipg_poll *poll) {
    const list *a = &m->lists[2], *b = &m->lists[3];
    const uint64_t room = key_of(m, o->room, -1.0);
    size_t left = a->length * b->length;
    o->partners = 1 + 8 * o->wanted / left;
    while (left && o->found < o->wanted && *patience > 0.0) {
        const size_t begin = m->turn, end = begin + left < a->length ? begin + left : a->length;
        size_t third = begin;
        for (o->work = 0; third < end && o->found < o->wanted; third++) {
            const size_t fourth = (third + m->offset) & (b->length - 1);
            const uint64_t key = room - a->keys[third] - b->keys[fourth], place = key >> m->shift;
            if (m->filter[place >> FILTER_BITS] >> (place & 31) & 1) match(m, key, third, fourth, o);
        }
        left -= third - begin, o->work += third - begin, *patience -= (double)o->work;
        m->turn = third & (a->length - 1), m->offset += third == a->length;
        if (ipg_should_stop(poll, 4 * (int64_t)o->work)) return IPG_INTERRUPTED;
    }
    return IPG_OK;
}

/* Sizes the lists for so many roundings of all the items, and returns the size of the table. */
static size_t plan(meeting *m, double roundings, double rarity) {
    /* A table larger than the rarity would give many roundings with one and the same half. */
    const double most = fmin(0.5 * rarity + SHORTEST_LIST, LARGEST_TABLE);
    const double table = fmin(sqrt(roundings / FILING_COST), most);
    size_t length = SHORTEST_LIST;
    while (length < LONGEST_LIST && (double)(length * length) < PATIENCE * roundings / table) length *= 2;
    m->distinct = (size_t)(VARIETY * sqrt(sqrt(roundings))) + 1;
    for (size_t q = 0; q < 4; q++) {
        const size_t all = (size_t)1 << quarter_size(m->problem, q);
        m->lists[q].length = all <= m->distinct && all < LONGEST_LIST ? all : length;
    }
    const double looks = (double)(m->lists[2].length * m->lists[3].length);
    const double pairs = (double)(m->lists[0].length * m->lists[1].length);
    const double needed = fmax(fmax(table, 4.0 * roundings / looks), SHORTEST_LIST);
    return (size_t)fmin(needed, fmin(pairs, LARGEST_TABLE));
}

static ipg_error prepare(meeting *m, size_t pairs, ipg_poll *poll) {
    const size_t rows = m->problem->rows;
    size_t rings = 1, entries = 0;
    for (m->shift = 64 - FILTER_BITS; rings < pairs; m->shift--) rings *= 2;
    for (size_t q = 0; q < 4; q++) entries += m->lists[q].length;
    m->multipliers = calloc(rows + 2 * entries, sizeof(uint64_t));
    m->load = malloc((rows * (entries + 1) + 1) * sizeof(double));
    m->pairs = malloc(pairs * sizeof(pair));
    m->rings = calloc(2 * rings, sizeof(uint32_t));
    if (!m->multipliers || !m->load || !m->pairs || !m->rings) return IPG_NO_MEMORY;
    m->filter = m->rings + rings;
    for (size_t j = 0; j < rows; j++) m->multipliers[j] = random_bits(&m->random) | 1;
    for (size_t q = 0, before = 0; q < 4; before += m->lists[q++].length) {
        list *l = &m->lists[q];
        l->roundings = m->multipliers + rows + 2 * before, l->keys = l->roundings + l->length;
        l->loads = m->load + rows * (before + 1);
        draw_list(m, q);
    }
    return file_pairs(m, pairs, poll);
}

ipg_error ipg_fill(const ipg_fill_problem *problem, const ipg_fill_requests *requests, ipg_poll *poll,
                   uint64_t *roundings, ptrdiff_t *found) {
    meeting m = {.problem = problem, .random = problem->seed};
    double wanted = 1.0;
    for (size_t k = 0; k < requests->count; k++) wanted += (double)requests->wanted[k];
    const size_t pairs = plan(&m, wanted * requests->rarity, requests->rarity);
    const double looks = requests->rarity / (double)pairs + 8.0;
    double patience = looks * PATIENCE * wanted;
    ipg_error error = prepare(&m, pairs, poll);
    for (size_t k = 0; !error && k < requests->count; k++) {
        order o = {requests->rooms + k * problem->rows, roundings, (size_t)requests->wanted[k], 0, 0, 0};
        patience = fmax(patience, 0.0) + looks * PATIENCE * (double)o.wanted;
        error = serve(&m, &o, &patience, poll);
        found[k] = (ptrdiff_t)o.found, roundings += o.found;
    }
    free(m.multipliers);
    free(m.load);
    free(m.pairs);
    free(m.rings);
    return error;
}
