/* A depth-first search from each pair through higher ones, which only enters pairs from where the
 * way back is short enough. */
#include "games/cycles.h"

#include <stdlib.h>
#include <string.h>

#define FAR INT32_MAX

typedef struct {
    const ipg_pool *pool;
    int32_t longest;
    int32_t *distance; /* arcs from each pair back to the root; FAR if too many, or on the path */
    int32_t *reached;  /* the pairs whose distance was set */
    int32_t *closing;  /* at distance 1, the arc to the root */
    /* For each depth of the path: */
    int32_t *pair, *arc, *saved_distance;
    int32_t *partner; /* the owner other than the root's, or the root's if there is none yet */
} search;

static int32_t first_arc_from(const ipg_pool *pool, int32_t tail, int32_t least_head) {
    int32_t low = pool->out_starts[tail], high = pool->out_starts[tail + 1];
    while (low < high) {
        int32_t middle = low + (high - low) / 2;
        if (pool->heads[middle] < least_head) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Searches backwards from the root, and returns how many pairs it reached. */
static int32_t measure_distances(search *s, int32_t root, int64_t *work) {
    const ipg_pool *pool = s->pool;
    int32_t count = 1;
    s->reached[0] = root;
    s->distance[root] = 0;
    for (int32_t i = 0; i < count && s->distance[s->reached[i]] < s->longest - 1; i++) {
        int32_t head = s->reached[i];
        *work += pool->in_starts[head + 1] - pool->in_starts[head];
        for (int32_t a = pool->in_starts[head]; a < pool->in_starts[head + 1]; a++) {
            int32_t tail = pool->tails[a];
            if (tail < root || s->distance[tail] != FAR) continue;
            s->distance[tail] = s->distance[head] + 1;
            s->reached[count++] = tail;
            if (head == root) s->closing[tail] = first_arc_from(pool, tail, root);
        }
    }
    return count;
}

static void record(const search *s, int32_t length, int32_t last, ipg_cycles *cycles) {
    if (cycles->arcs) {
        int32_t *arcs = cycles->arcs + cycles->total_length;
        memcpy(arcs, s->arc, (size_t)(length - 1) * sizeof *arcs);
        arcs[length - 1] = s->closing[last];
        cycles->starts[cycles->count + 1] = cycles->total_length + length;
    }
    cycles->count++;
    cycles->total_length += length;
}

static void enter(search *s, int32_t depth, int32_t pair, int32_t partner) {
    s->pair[depth] = pair;
    s->partner[depth] = partner;
    s->arc[depth] = first_arc_from(s->pool, pair, s->pair[0]) - 1;
    s->saved_distance[depth] = s->distance[pair];
    s->distance[pair] = FAR;
}

static ipg_error walk(search *s, int32_t root, int64_t limit, ipg_poll *poll, ipg_cycles *cycles) {
    const ipg_pool *pool = s->pool;
    int32_t home = pool->owners[root], depth = 0;
    enter(s, 0, root, home);
    while (depth >= 0 && cycles->count <= limit) {
        if (ipg_should_stop(poll, 2)) return IPG_INTERRUPTED;
        int32_t a = ++s->arc[depth], tail = s->pair[depth], length = depth + 2;
        if (a == pool->out_starts[tail + 1]) {
            s->distance[tail] = s->saved_distance[depth--];
            continue;
        }
        int32_t head = pool->heads[a], owner = pool->owners[head], partner = s->partner[depth];
        if (s->distance[head] > s->longest - length + 1) continue;
        if (owner != home && partner != home && owner != partner) continue;
        if (s->distance[head] == 1) record(s, length, head, cycles);
        if (length < s->longest) enter(s, ++depth, head, owner == home ? partner : owner);
    }
    return IPG_OK;
}

ipg_error ipg_find_cycles(const ipg_pool *pool, int32_t longest, int64_t limit, ipg_poll *poll,
                          ipg_cycles *cycles) {
    size_t n = (size_t)pool->pairs + 1;
    int32_t *memory = calloc(n, 7 * sizeof *memory);
    if (!memory) return IPG_NO_MEMORY;
    search s = {pool,           longest,        memory,         memory + n,    memory + 2 * n,
                memory + 3 * n, memory + 4 * n, memory + 5 * n, memory + 6 * n};
    for (size_t i = 0; i < n; i++) s.distance[i] = FAR;
    cycles->count = cycles->total_length = 0;
    if (cycles->starts) cycles->starts[0] = 0;
    ipg_error error = IPG_OK;
    for (int32_t root = 0; root < pool->pairs && !error && cycles->count <= limit; root++) {
        int64_t work = 1;
        int32_t count = measure_distances(&s, root, &work);
        error = ipg_should_stop(poll, work) ? IPG_INTERRUPTED : walk(&s, root, limit, poll, cycles);
        for (int32_t i = 0; i < count; i++) s.distance[s.reached[i]] = FAR;
    }
    free(memory);
    return error;
}
