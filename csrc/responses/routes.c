#include "responses/routes.h"

#include <math.h>

#include "common/arena.h"
#include "common/heap.h"

typedef struct {
    double cost;
    int32_t node;
} label;

IPG_DEFINE_SIFT_DOWN(label, cost)

typedef struct {
    const ipg_network *network;
    const double *gains;
    int32_t *first, *next; /* each node's open arcs, as a list that ends in -1 */
    int32_t *waiting;      /* the arcs into each node that the order has not passed */
    int32_t *order, *via;
    double *costs;
    label *heap;
} search;

/* Whether the arc gives its head a cheaper path. */
static int relax(search *s, int32_t arc) {
    const int32_t head = s->network->heads[arc];
    const double cost = s->costs[s->network->tails[arc]] - s->gains[arc];
    if (!(cost < s->costs[head])) return 0;
    s->costs[head] = cost;
    s->via[head] = arc;
    return 1;
}

/* Puts every node after the tails of its arcs. Returns whether that is possible. */
static int sort_nodes(search *s) {
    int32_t count = 0;
    for (int32_t v = 0; v < s->network->nodes; v++)
        if (!s->waiting[v]) s->order[count++] = v;
    for (int32_t i = 0; i < count; i++)
        for (int32_t arc = s->first[s->order[i]]; arc >= 0; arc = s->next[arc])
            if (!--s->waiting[s->network->heads[arc]]) s->order[count++] = s->network->heads[arc];
    return count == s->network->nodes;
}

static void follow_order(search *s) {
    for (int32_t i = 0; i < s->network->nodes; i++)
        for (int32_t arc = s->first[s->order[i]]; arc >= 0; arc = s->next[arc]) relax(s, arc);
}

/* Dijkstra's method. Each arc adds one label at most. */
static void follow_costs(search *s) {
    label *heap = s->heap;
    heap[0] = (label){0, s->network->source};
    for (int count = 1; count && heap[0].node != s->network->sink;) {
        const label top = heap[0];
        heap[0] = heap[--count];
        sift_down(heap, count, 0);
        if (top.cost > s->costs[top.node]) continue;
        for (int32_t arc = s->first[top.node]; arc >= 0; arc = s->next[arc]) {
            if (!relax(s, arc)) continue;
            const label reached = {s->costs[s->network->heads[arc]], s->network->heads[arc]};
            int i = count++;
            for (; i && heap[(i - 1) / 2].cost > reached.cost; i = (i - 1) / 2)
                heap[i] = heap[(i - 1) / 2];
            heap[i] = reached;
        }
    }
}

static int find(search *s, double *x) {
    const ipg_network *network = s->network;
    int has_gain = 0;
    for (int32_t v = 0; v < network->nodes; v++) {
        s->first[v] = -1;
        s->costs[v] = v == network->source ? 0 : INFINITY;
    }
    for (int32_t arc = network->arcs - 1; arc >= 0; arc--) {
        if (network->tails[arc] < 0) continue;
        s->next[arc] = s->first[network->tails[arc]];
        s->first[network->tails[arc]] = arc;
        s->waiting[network->heads[arc]]++;
        has_gain |= s->gains[arc] > 0;
    }
    const int is_acyclic = sort_nodes(s);
    if (!is_acyclic && has_gain) return 0;
    (is_acyclic ? follow_order : follow_costs)(s);
    if (!isfinite(s->costs[network->sink])) return 0;
    for (int32_t v = network->sink; v != network->source; v = network->tails[s->via[v]])
        x[s->via[v]] = 1;
    return 1;
}

ipg_error ipg_best_route(const ipg_network *network, const double *gains, double *x, int *found) {
    ipg_arena arena = {0};
    search s = {.network = network, .gains = gains};
    IPG_TAKE(&arena, s.first, network->nodes);
    IPG_TAKE(&arena, s.next, network->arcs);
    IPG_TAKE(&arena, s.waiting, network->nodes);
    IPG_TAKE(&arena, s.order, network->nodes);
    IPG_TAKE(&arena, s.via, network->nodes);
    IPG_TAKE(&arena, s.costs, network->nodes);
    IPG_TAKE(&arena, s.heap, (size_t)network->arcs + 1);
    const ipg_error error = arena.failed ? IPG_NO_MEMORY : IPG_OK;
    *found = !error && find(&s, x);
    ipg_release(&arena);
    return error;
}
