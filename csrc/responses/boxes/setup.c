/* Makes and frees a search, and the searches for its players' responses. */
#include "responses/boxes/state.h"

#include <string.h>

/* A response may exceed a row by no more than this share of its terms: see mip/polish/feasibility.py.
 */
#define RESPONSE_BLUR 1e-13

static void take_numbers(ipg_boxes *s) {
    ipg_arena *arena = &s->arena;
    int n = s->n, m = s->m;
    IPG_TAKE(arena, s->centre, n), IPG_TAKE(arena, s->radius, n), IPG_TAKE(arena, s->reach, n);
    IPG_TAKE(arena, s->terms, n), IPG_TAKE(arena, s->x, n), IPG_TAKE(arena, s->gradient, n);
    IPG_TAKE(arena, s->cut, n), IPG_TAKE(arena, s->move, n), IPG_TAKE(arena, s->other, n);
    IPG_TAKE(arena, s->inside, n), IPG_TAKE(arena, s->reply, n), IPG_TAKE(arena, s->owners, n);
    IPG_TAKE(arena, s->strides, 2 * n), IPG_TAKE(arena, s->caps, 2 * n);
    IPG_TAKE(arena, s->tilts, 2 * n), IPG_TAKE(arena, s->anchors, 2 * n);
    IPG_TAKE(arena, s->spare, 2 * n), IPG_TAKE(arena, s->list, 2 * n);
    IPG_TAKE(arena, s->scratch, 4 * n), IPG_TAKE(arena, s->gains, BOX_POOL);
    IPG_TAKE(arena, s->most, m), IPG_TAKE(arena, s->margin, m);
    IPG_TAKE(arena, s->room, m), IPG_TAKE(arena, s->largest, m);
}

static void take_pool(ipg_arena *arena, box_pool *pool, int size) {
    IPG_TAKE(arena, pool->moves, size * BOX_POOL);
    IPG_TAKE(arena, pool->values, BOX_POOL), IPG_TAKE(arena, pool->used, BOX_POOL);
}

/* Appends the player's rows that have a variable of another player, or those that have none. */
static void list_rows(ipg_boxes *s, int p, int shared) {
    box_player *own = &s->players[p];
    for (int r = 0; r < s->m; r++) {
        int uses[2] = {0, 0};
        if (!s->game.binds[p * s->m + r]) continue;
        for (int j = 0; j < s->n; j++) uses[s->owners[j] != p] |= s->game.rows[r * s->n + j] != 0;
        if (uses[0] && uses[1] == shared) own->rows[own->row_count++] = r;
    }
    if (shared) own->shared_count = own->row_count;
}

static ipg_boxes *create(const ipg_box_game *game) {
    ipg_boxes *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    int n = s->n = game->size, m = s->m = game->row_count;
    s->game = *game;
    take_numbers(s);
    IPG_TAKE(&s->arena, s->players, game->players);
    for (int p = 0; p < game->players && !s->arena.failed; p++) {
        box_player *own = &s->players[p];
        own->first = game->starts[p], own->size = game->starts[p + 1] - own->first;
        for (int j = 0; j < own->size; j++) s->owners[own->first + j] = p;
        IPG_TAKE(&s->arena, own->rows, m);
        take_pool(&s->arena, &own->steps, own->size), take_pool(&s->arena, &own->strategies, own->size);
    }
    if (s->arena.failed || !ipg_box_reserve(s)) return ipg_boxes_close(s), NULL;
    for (int p = 0; p < game->players; p++) list_rows(s, p, 1), list_rows(s, p, 0);
    for (int k = 0; k < m * n; k++) s->largest[k / n] = box_max(s->largest[k / n], fabs(game->rows[k]));
    for (int k = 0; k < n * n; k++) s->is_curved |= game->hessian[k] != 0;
    for (int j = 0; j < n; j++) s->has_objective |= s->is_curved || game->objective[j] != 0;
    return s;
}

/* Opens the game that player p has alone. Its linear terms, bounds and limits change with each task. */
static int open_response(ipg_boxes *s, int p) {
    const ipg_box_game *game = &s->game;
    box_player *own = &s->players[p];
    int n = s->n, size = own->size, first = own->first, count = own->row_count, *starts;
    double *slopes, *sizes, *rows, *blurs, *convexities;
    uint8_t *binds;
    ipg_arena *arena = &s->arena;
    IPG_TAKE(arena, slopes, size * size), IPG_TAKE(arena, sizes, size * size);
    IPG_TAKE(arena, rows, count * size), IPG_TAKE(arena, blurs, count), IPG_TAKE(arena, binds, count);
    IPG_TAKE(arena, own->linear, size), IPG_TAKE(arena, own->limits, count);
    IPG_TAKE(arena, own->lb, size), IPG_TAKE(arena, own->ub, size);
    IPG_TAKE(arena, starts, 2), IPG_TAKE(arena, convexities, 2);
    if (arena->failed) return 0;
    starts[1] = size, convexities[0] = convexities[1] = game->convexities[p];
    for (int j = 0; j < size; j++) own->lb[j] = game->lb[first + j], own->ub[j] = game->ub[first + j];
    for (int k = 0; k < size * size; k++)
        sizes[k] = fabs(slopes[k] = game->slopes[(first + k / size) * n + first + k % size]);
    for (int k = 0; k < count; k++) {
        int r = own->rows[k];
        memcpy(rows + k * size, game->rows + r * n + first, (size_t)size * sizeof *rows);
        own->limits[k] = game->limits[r], blurs[k] = box_min(game->blurs[r], RESPONSE_BLUR),
        binds[k] = 1;
    }
    ipg_box_game alone = {.players = 1,
                          .size = size,
                          .row_count = count,
                          .starts = starts,
                          .linear = own->linear,
                          .slopes = slopes,
                          .sizes = sizes,
                          .lb = own->lb,
                          .ub = own->ub,
                          .lo = own->lb,
                          .hi = own->ub,
                          .rows = rows,
                          .limits = own->limits,
                          .blurs = blurs,
                          .binds = binds,
                          .objective = own->linear,
                          .hessian = slopes,
                          .convexities = convexities};
    if (!(own->response = create(&alone))) return 0;
    own->response->is_response = own->response->has_objective = 1;
    return 1;
}

ipg_boxes *ipg_boxes_open(const ipg_box_game *game) {
    ipg_boxes *s = create(game);
    for (int p = 0; s && p < game->players; p++)
        if (!open_response(s, p)) return ipg_boxes_close(s), NULL;
    if (s) ipg_boxes_restart(s);
    return s;
}

void ipg_boxes_close(ipg_boxes *s) {
    if (!s) return;
    for (int p = 0; s->players && p < s->game.players; p++) ipg_boxes_close(s->players[p].response);
    ipg_release(&s->arena);
    free(s->stack);
    free(s);
}
