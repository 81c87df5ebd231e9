/* Depth-first search over the items' states, with forward checking.
 *
 * Once an item's state is chosen, each player's profit from it is known. So for each player a
 * dynamic programme over the decided items tells the most that those items could pay within any
 * budget. In an equilibrium nobody can do better by choosing again among the decided items and any
 * one other, and that test removes most states of the items that are still open. */
#include "equilibria/pure_knapsack.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_PLAYERS IPG_PURE_MAX_PLAYERS

typedef struct {
    int64_t weight[MAX_PLAYERS]; /* of the decided items that each player takes */
    double profit[MAX_PLAYERS];
    double value;
} partial;

/* The least and the most weight that the open items can add. */
typedef struct {
    int64_t least[MAX_PLAYERS], most[MAX_PLAYERS];
} reach;

typedef struct {
    const ipg_pure_game *game;
    ipg_pure_list *list;
    ipg_poll *poll;
    int states;
    uint64_t takes[MAX_PLAYERS]; /* the states in which each player takes the item */
    size_t start[MAX_PLAYERS];   /* of each player's part of a table */
    size_t width;                /* of a table */
    double *tables;              /* [depth]: the best profit within each budget */
    uint64_t *domains;           /* [depth][item]: the states left; zero for a decided item */
    double *reduced;             /* [item][state]: value less the price of the weight used */
    uint8_t *chosen;             /* [item] */
    double threshold;            /* what an equilibrium must beat to enter the list */
    int weakest;                 /* the entry that it would replace */
} search;

static int lowest_bit(uint64_t bits) {
#if defined(__GNUC__)
    return __builtin_ctzll(bits);
#else
    int position = 0;
    for (; !(bits & 1); bits >>= 1) position++;
    return position;
#endif
}

static int count_bits(uint64_t bits) {
    int count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
}

static void keep(search *s, double value) {
    ipg_pure_list *list = s->list;
    size_t items = (size_t)s->game->items;
    int slot = list->found < list->wanted ? list->found++ : s->weakest;
    memcpy(list->states + (size_t)slot * items, s->chosen, items);
    list->values[slot] = value;
    if (list->found < list->wanted) return;
    for (int k = 0; k < list->found; k++)
        if (list->values[k] < list->values[s->weakest]) s->weakest = k;
    list->budget -= list->found;
    s->poll->work += list->found;
    s->threshold = list->values[s->weakest] + s->game->step;
}

static void add_reach(const search *s, int item, uint64_t domain, int sign, reach *open) {
    const int *weights = s->game->weights + item * s->game->players;
    for (int p = 0; p < s->game->players; p++) {
        if (domain & s->takes[p]) open->most[p] += sign * weights[p];
        if (!(domain & ~s->takes[p])) open->least[p] += sign * weights[p];
    }
}

/* The states of an item that leave every player content. `others` covers the other open items. */
static uint64_t stable_states(const search *s, const double *table, const partial *at,
                              const reach *others, int item, uint64_t domain) {
    const ipg_pure_game *game = s->game;
    const double *profits = game->profits + (size_t)item * s->states * game->players;
    for (int p = 0; p < game->players && domain; p++) {
        const double *best = table + s->start[p];
        const int64_t capacity = game->capacities[p], sure = capacity - others->most[p];
        const int64_t weight = game->weights[item * game->players + p];
        const double content = at->profit[p] + game->eps[p];

        /* Left out, the item may pay at most `high`. Taken, it must pay at least `low`. */
        double high = -INFINITY, low = INFINITY;
        int64_t used = at->weight[p], budget = used > sure ? used : sure;
        if (used + others->least[p] <= capacity && best[budget] <= content)
            high = budget >= weight ? content - best[budget - weight] : INFINITY;
        used += weight;
        budget = used > sure ? used : sure;
        if (used + others->least[p] <= capacity && best[budget - weight] <= content)
            low = best[budget] - content;

        for (uint64_t rest = domain; rest; rest &= rest - 1) {
            int state = lowest_bit(rest);
            double profit = profits[state * game->players + p];
            if (state >> p & 1 ? profit < low : profit > high) domain ^= (uint64_t)1 << state;
        }
    }
    return domain;
}

/* Narrows the domains until nothing changes. Returns 0 if one becomes empty. */
static int narrow(search *s, const double *table, const partial *at, uint64_t *domains) {
    const int items = s->game->items;
    reach open = {{0}, {0}};
    for (int item = 0; item < items; item++)
        if (domains[item]) add_reach(s, item, domains[item], 1, &open);
    for (int item = 0, quiet = 0; quiet < items; item = item + 1 < items ? item + 1 : 0) {
        quiet++;
        if (!domains[item]) continue;
        reach before = open;
        add_reach(s, item, domains[item], -1, &open);
        domains[item] = stable_states(s, table, at, &open, item, domains[item]);
        if (!domains[item]) return 0;
        add_reach(s, item, domains[item], 1, &open);
        if (memcmp(&before, &open, sizeof open)) quiet = 1;
    }
    return 1;
}

static double best_of(const double *scores, uint64_t domain) {
    double best = -INFINITY;
    for (; domain; domain &= domain - 1)
        if (scores[lowest_bit(domain)] > best) best = scores[lowest_bit(domain)];
    return best;
}

/* Whether the list can still be entered. It removes the states that would rule that out. */
static int is_promising(const search *s, const partial *at, uint64_t *domains) {
    const ipg_pure_game *game = s->game;
    if (s->list->found < s->list->wanted) return 1;
    double plain = at->value, priced = at->value;
    for (int p = 0; p < game->players; p++)
        priced += game->prices[p] * (double)(game->capacities[p] - at->weight[p]);
    for (int item = 0; item < game->items; item++) {
        if (!domains[item]) continue;
        plain += best_of(game->values + item * s->states, domains[item]);
        priced += best_of(s->reduced + item * s->states, domains[item]);
    }
    if (plain <= s->threshold || priced <= s->threshold) return 0;
    for (int item = 0; item < game->items; item++) {
        const double *reduced = s->reduced + item * s->states;
        double needed = best_of(reduced, domains[item]) - (priced - s->threshold);
        for (uint64_t rest = domains[item]; rest; rest &= rest - 1)
            if (reduced[lowest_bit(rest)] < needed) domains[item] ^= rest & (0 - rest);
    }
    return 1;
}

/* The open item with the fewest states for its weight: heavy items teach the tables most. */
static int next_item(const search *s, const uint64_t *domains) {
    const ipg_pure_game *game = s->game;
    int best = -1;
    double least = INFINITY;
    for (int item = 0; item < game->items; item++) {
        if (!domains[item]) continue;
        double weight = 1;
        for (int p = 0; p < game->players; p++) weight += game->weights[item * game->players + p];
        double score = (count_bits(domains[item]) - 1) / weight;
        if (score < least) least = score, best = item;
    }
    return best;
}

static void extend_table(const double *from, double *to, int capacity, int weight, double profit) {
    int unchanged = profit > 0 && weight <= capacity ? weight : capacity + 1;
    memcpy(to, from, (size_t)unchanged * sizeof *to);
    for (int budget = unchanged; budget <= capacity; budget++) {
        double with = from[budget - weight] + profit;
        to[budget] = with > from[budget] ? with : from[budget];
    }
}

static partial decide(search *s, int depth, partial at, int item, int state) {
    const ipg_pure_game *game = s->game;
    const size_t items = (size_t)game->items;
    const double *profits = game->profits + ((size_t)item * s->states + state) * game->players;
    double *table = s->tables + depth * s->width;
    for (int p = 0; p < game->players; p++) {
        int weight = game->weights[item * game->players + p];
        extend_table(table + s->start[p], table + s->width + s->start[p], game->capacities[p],
                     weight, profits[p]);
        if (state >> p & 1) at.weight[p] += weight, at.profit[p] += profits[p];
    }
    uint64_t *domains = s->domains + (depth + 1) * items;
    memcpy(domains, domains - items, items * sizeof *domains);
    domains[item] = 0;
    s->chosen[item] = (uint8_t)state;
    at.value += game->values[item * s->states + state];
    return at;
}

static ipg_error descend(search *s, int depth, const partial *at) {
    const ipg_pure_game *game = s->game;
    if (depth == game->items) {
        if (at->value > s->threshold) keep(s, at->value);
        return IPG_OK;
    }
    int64_t work = (int64_t)s->width + (int64_t)game->items * game->players * s->states;
    if ((s->list->budget -= work) < 0) return IPG_OK;
    if (ipg_should_stop(s->poll, work)) return IPG_INTERRUPTED;

    uint64_t *domains = s->domains + (size_t)depth * game->items;
    if (!narrow(s, s->tables + depth * s->width, at, domains)) return IPG_OK;
    if (!is_promising(s, at, domains)) return IPG_OK;
    const int item = next_item(s, domains);
    const double *reduced = s->reduced + item * s->states;
    for (uint64_t left = domains[item]; left && s->list->budget >= 0;) {
        int state = lowest_bit(left);
        for (uint64_t rest = left; rest; rest &= rest - 1)
            if (reduced[lowest_bit(rest)] > reduced[state]) state = lowest_bit(rest);
        left ^= (uint64_t)1 << state;
        partial next = decide(s, depth, *at, item, state);
        ipg_error error = descend(s, depth + 1, &next);
        if (error) return error;
    }
    return IPG_OK;
}

static void prepare(search *s) {
    const ipg_pure_game *game = s->game;
    memcpy(s->domains, game->allowed, (size_t)game->items * sizeof *s->domains);
    memcpy(s->reduced, game->values, (size_t)game->items * s->states * sizeof *s->reduced);
    for (int state = 0; state < s->states; state++)
        for (int p = 0; p < game->players; p++) {
            if (!(state >> p & 1)) continue;
            s->takes[p] |= (uint64_t)1 << state;
            for (int item = 0; item < game->items; item++)
                s->reduced[item * s->states + state] -=
                    game->prices[p] * game->weights[item * game->players + p];
        }
}

ipg_error ipg_pure_knapsack(const ipg_pure_game *game, ipg_pure_list *list, ipg_poll *poll) {
    search s = {.game = game, .list = list, .poll = poll, .threshold = -INFINITY};
    const size_t items = (size_t)game->items;
    s.states = 1 << game->players;
    for (int p = 0; p < game->players; p++) {
        s.start[p] = s.width;
        s.width += (size_t)game->capacities[p] + 1;
    }
    s.tables = calloc((items + 1) * s.width, sizeof *s.tables);
    s.domains = malloc((items + 1) * items * sizeof *s.domains);
    s.reduced = malloc(items * s.states * sizeof *s.reduced);
    s.chosen = malloc(items);
    list->found = 0;

    ipg_error error = IPG_NO_MEMORY;
    if (s.tables && s.domains && s.reduced && s.chosen) {
        const partial nothing = {{0}, {0}, 0};
        prepare(&s);
        error = descend(&s, 0, &nothing);
    }
    free(s.tables);
    free(s.domains);
    free(s.reduced);
    free(s.chosen);
    return error;
}
