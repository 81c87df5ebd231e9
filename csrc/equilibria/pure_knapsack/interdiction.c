#include "equilibria/pure_knapsack/interdiction.h"

#include <math.h>
#include <string.h>

#include "common/arena.h"

#define STEPS IPG_INTERDICTION_STEPS
/* Plays in all lists together, which is 24 MB. */
#define MOST_PLAYS 1000000

/* The follower's choices so far. */
typedef struct {
    double cost, earned;
    int room, before; /* twice the index of the play that it extends, and 1 more if it takes the item */
} play;

/* The search as it stands before an item. */
typedef struct {
    int room, tried;           /* the leader's capacity, and how many of the two choices are done */
    int first, end;            /* of its plays */
    int least_room, most_room; /* that the leader can have, and use */
    double *spoilt;            /* [room][follower's room]: what a response is sure of from here on */
} level;

struct ipg_interdiction {
    ipg_interdiction_game game;
    ipg_arena arena;
    size_t width; /* the follower's rooms */
    int depth, is_tabulated;
    double per_cost; /* steps */
    level *levels;
    play *plays;
    double *responses; /* [depth][follower's room]: the best among the items so far */
    double *hopes;     /* [depth][step][follower's room]: the most that can be earned from there on */
};

static inline double larger(double a, double b) { return a > b ? a : b; }

ipg_interdiction *ipg_interdiction_new(const ipg_interdiction_game *game) {
    ipg_interdiction *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    const int items = game->items, capacity = game->capacities[0];
    s->game = *game, s->width = (size_t)game->capacities[1] + 1;
    IPG_TAKE(&s->arena, s->levels, items + 1), IPG_TAKE(&s->arena, s->plays, MOST_PLAYS);
    IPG_TAKE(&s->arena, s->responses, (items + 1) * s->width);
    IPG_TAKE(&s->arena, s->hopes, (items + 1) * s->width * (STEPS + 1));
    int64_t before = 0, after = 0;
    for (int i = 0; i < items; i++) after += game->weights[2 * i];
    for (int i = 0; i <= items && !s->arena.failed; i++) {
        level *at = &s->levels[i];
        at->most_room = after < capacity ? (int)after : capacity;
        at->least_room = before < capacity ? capacity - (int)before : 0;
        if (at->least_room > at->most_room) at->least_room = at->most_room;
        IPG_TAKE(&s->arena, at->spoilt, (at->most_room - at->least_room + 1) * s->width);
        if (i < items) before += game->weights[2 * i], after -= game->weights[2 * i];
    }
    if (s->arena.failed) {
        ipg_interdiction_free(s);
        return NULL;
    }
    s->levels[0].room = capacity, s->levels[0].end = 1, s->plays[0].room = game->capacities[1];
    return s;
}

void ipg_interdiction_free(ipg_interdiction *s) {
    if (s) ipg_release(&s->arena);
    free(s);
}

static double *spoilt(const ipg_interdiction *s, int depth, int room) {
    const level *at = &s->levels[depth];
    return at->spoilt + ((room < at->most_room ? room : at->most_room) - at->least_room) * s->width;
}

static double *hopes(const ipg_interdiction *s, int depth, int steps) {
    return s->hopes + ((size_t)depth * (STEPS + 1) + steps) * s->width;
}

/* A knapsack's table, with one more item. */
static void extend(const ipg_interdiction *s, const double *from, double *restrict to, int item,
                   int leader) {
    const int weight = s->game.weights[2 * item + 1], width = (int)s->width;
    const double profit = s->game.profits[2 * item + leader];
    memcpy(to, from, weight * sizeof *to);
    for (int c = weight; c < width; c++) to[c] = larger(from[c - weight] + profit, from[c]);
}

static void tabulate_responses(ipg_interdiction *s, int item) {
    const int weight = s->game.weights[2 * item];
    double *taken = s->responses + s->width;
    for (int room = s->levels[item].least_room; room <= s->levels[item].most_room; room++) {
        double *sure = spoilt(s, item, room);
        extend(s, spoilt(s, item + 1, room), sure, item, 0);
        if (room < weight) continue;
        extend(s, spoilt(s, item + 1, room - weight), taken, item, 1);
        for (size_t c = 0; c < s->width; c++) sure[c] = taken[c] < sure[c] ? taken[c] : sure[c];
    }
}

/* Costs are rounded down, and the leader's capacity is ignored. */
static void tabulate_hopes(ipg_interdiction *s, int item) {
    double *most = hopes(s, item, 0);
    for (size_t k = 0; k < s->width * (STEPS + 1); k++) most[k] = -INFINITY;
    for (int state = 0; state < 4; state++) {
        const double cost = s->game.costs[4 * item + state] * s->per_cost * (1 - 1e-9);
        const double earned = s->game.earnings[4 * item + state];
        if (!(cost < STEPS + 1)) continue;
        const size_t weight = state >> 1 ? s->game.weights[2 * item + 1] : 0;
        for (int steps = (int)cost; steps <= STEPS; steps++) {
            const double *from = hopes(s, item + 1, steps - (int)cost);
            double *to = hopes(s, item, steps);
            for (size_t c = weight; c < s->width; c++) to[c] = larger(from[c - weight] + earned, to[c]);
        }
    }
}

static ipg_error tabulate(ipg_interdiction *s, double limit, int64_t *work, ipg_poll *poll) {
    s->per_cost = limit > 1e-300 ? (STEPS - 0.01) / limit : 1;
    for (int item = s->game.items; item--;) {
        const level *at = &s->levels[item];
        const int64_t done = 3 * (at->most_room - at->least_room + STEPS) * (int64_t)s->width;
        tabulate_responses(s, item), tabulate_hopes(s, item);
        *work -= done;
        if (ipg_should_stop(poll, done)) return IPG_INTERRUPTED;
    }
    s->is_tabulated = 1;
    return IPG_OK;
}

/* Lists below the deepest level the plays that survive the leader's choice, and returns the work. */
static int64_t choose(ipg_interdiction *s, const double limits[2], int leader) {
    const int item = s->depth, weight = s->game.weights[2 * item + 1];
    level *at = &s->levels[item], *next = at + 1;
    next->room = at->room - leader * s->game.weights[2 * item];
    next->first = next->end = at->end, next->tried = 0;
    if (next->room < 0) return 1;
    double *response = s->responses + (item + 1) * s->width, sure = 0;
    extend(s, response - s->width, response, item, leader);
    const double *rest = spoilt(s, item + 1, next->room);
    for (size_t c = 0; c < s->width; c++) sure = larger(response[c] + rest[s->width - 1 - c], sure);
    for (int k = 2 * at->first; k < 2 * at->end; k++) {
        const play *from = &s->plays[k / 2];
        const int column = 4 * item + 2 * (k % 2) + leader;
        const play made = {from->cost + s->game.costs[column], from->earned + s->game.earnings[column],
                           from->room - k % 2 * weight, k};
        if (made.room < 0 || made.cost > limits[0]) continue;
        const int steps = (int)((limits[0] - made.cost) * s->per_cost + 1e-6);
        if (sure - made.earned - hopes(s, item + 1, steps)[made.room] <= limits[1])
            s->plays[next->end++] = made;
    }
    return 3 * (int64_t)s->width + 8 * (at->end - at->first) + 50;
}

/* After the last item: takes the play that is furthest within both limits off the list, if any is. */
static int take_best(ipg_interdiction *s, const double limits[2], uint8_t *states) {
    const level *at = &s->levels[s->depth];
    const double response = s->responses[(s->depth + 1) * s->width - 1];
    double least = 0;
    int best = -1;
    for (int k = at->first; k < at->end; k++) {
        const double excess =
            larger(s->plays[k].cost - limits[0], response - s->plays[k].earned - limits[1]);
        if (excess <= least) least = excess, best = k;
    }
    if (best < 0) return 0;
    s->plays[best].cost = INFINITY;
    for (int item = s->depth; item--; best = s->plays[best].before / 2)
        states[item] = (uint8_t)(s->plays[best].before % 2 * 2 + (s->levels[item].tried == 1));
    return 1;
}

ipg_error ipg_interdiction_advance(ipg_interdiction *s, const double limits[2], int64_t *work,
                                   ipg_poll *poll, uint8_t *states, ipg_interdiction_outcome *outcome) {
    ipg_error error = s->is_tabulated ? IPG_OK : tabulate(s, limits[0], work, poll);
    *outcome = IPG_INTERDICTION_PAUSED;
    while (!error && *work > 0 && s->depth >= 0) {
        level *at = &s->levels[s->depth];
        if (s->depth == s->game.items && take_best(s, limits, states)) {
            *outcome = IPG_INTERDICTION_FOUND;
            break;
        }
        if (s->depth == s->game.items || at->tried == 2) {
            s->depth--;
            continue;
        }
        if (at->end + 2 * (at->end - at->first) > MOST_PLAYS) {
            *outcome = IPG_INTERDICTION_FULL;
            break;
        }
        const int64_t done = choose(s, limits, ++at->tried == 1);
        s->depth += at[1].end > at[1].first;
        *work -= done;
        if (ipg_should_stop(poll, done)) error = IPG_INTERRUPTED;
    }
    if (s->depth < 0) *outcome = IPG_INTERDICTION_ENDED;
    return error;
}
