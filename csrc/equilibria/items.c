#include "equilibria/items.h"

#include <stdlib.h>
#include <string.h>

static size_t root_of(size_t *parents, size_t v) {
    for (; parents[v] != v; v = parents[v]) parents[v] = parents[parents[v]];
    return v;
}

/* Leaves each variable's root in `roots`, and the size of each root's item in `sizes`. */
static void join(const ipg_relaxed_game *game, size_t *roots, size_t *sizes) {
    for (size_t v = 0; v < game->variables; v++) roots[v] = v;
    for (size_t t = 0; t < game->terms; t++) {
        const size_t a = root_of(roots, (size_t)game->targets[t]);
        const size_t b = root_of(roots, (size_t)game->sources[t]);
        roots[a > b ? a : b] = a > b ? b : a;
    }
    for (size_t v = 0; v < game->variables; v++) sizes[roots[v] = roots[roots[v]]]++;
}

/* Writes the roots in a random order, and returns their number. */
static size_t shuffle_roots(size_t variables, const size_t *sizes, uint64_t *seed, size_t *order) {
    size_t count = 0;
    for (size_t v = 0; v < variables; v++) {
        if (!sizes[v]) continue;
        const size_t other = (size_t)(ipg_uniform(seed) * (double)(count + 1));
        order[count++] = order[other];
        order[other] = v;
    }
    return count;
}

/* `work` has four zeroed entries for each variable. */
static ipg_error arrange(const ipg_relaxed_game *game, size_t largest, uint64_t *seed, size_t *work,
                         ipg_items *items) {
    const size_t n = game->variables, width = game->width;
    size_t *roots = work, *sizes = work + n, *item_of = work + 2 * n, *places = work + 3 * n;
    join(game, roots, sizes);
    const size_t count = shuffle_roots(n, sizes, seed, places);
    for (size_t i = 0; i < count; i++) {
        const size_t root = places[i], size = sizes[root];
        if (size > largest) return IPG_OK;
        if (size > items->largest) items->largest = size;
        items->starts[i + 1] = items->starts[i] + size;
        items->blocks[i + 1] = items->blocks[i] + size * size;
        item_of[root] = i, sizes[root] = 0;
    }
    items->values = calloc(n * (1 + width) + items->blocks[count], sizeof(double));
    if (!items->values) return IPG_NO_MEMORY;
    items->weights = items->values + n, items->effects = items->weights + n * width;
    for (size_t v = 0; v < n; v++) {
        places[v] = sizes[roots[v]]++;
        const size_t at = items->starts[item_of[roots[v]]] + places[v];
        items->variables[at] = v;
        items->first_rows[at] = (size_t)game->owners[v] * width;
        items->values[at] = game->values[v];
        memcpy(items->weights + at * width, game->weights + v * width, width * sizeof(double));
    }
    for (size_t t = 0; t < game->terms; t++) {
        const size_t root = roots[game->targets[t]];
        double *block = items->effects + items->blocks[item_of[root]];
        block[places[game->targets[t]] * sizes[root] + places[game->sources[t]]] += game->effects[t];
    }
    items->count = count;
    return IPG_OK;
}

ipg_error ipg_items_find(const ipg_relaxed_game *game, size_t largest, uint64_t *seed, ipg_items *items) {
    const size_t n = game->variables + 1;
    size_t *work = calloc(4 * n, sizeof(size_t));
    items->starts = calloc(4 * n, sizeof(size_t));
    ipg_error error = IPG_NO_MEMORY;
    if (work && items->starts) {
        items->blocks = items->starts + n, items->variables = items->blocks + n;
        items->first_rows = items->variables + n;
        error = arrange(game, largest, seed, work, items);
    }
    free(work);
    return error;
}

void ipg_items_free(ipg_items *items) {
    free(items->starts);
    free(items->values);
}
