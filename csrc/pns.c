#include "pns.h"

#include <stdlib.h>
#include <string.h>

#include "pns_dominance.h"
#include "pns_solve.h"
#include "pns_tableau.h"

/* A larger tableau is slower than dominance alone, and is not carried down the tree. */
#define MAX_CELLS 16384

/* With two players, each one's losses depend on the other's probabilities alone, so the conditions
 * fall in two halves: half p has the losses of player p. With more, there is only half 0. */
typedef struct {
    ipg_tableau half[2];
} node;

struct ipg_pns {
    const ipg_pns_game *game;
    ipg_pns_referee referee;
    ipg_poll *poll;
    ipg_dominance *dominance;
    ipg_tableau_context context;
    int *memory;
    ipg_domains *levels; /* level p has the supports of the players before p, and the rest pruned */
    ipg_domains support, rivals;
    int *positions; /* of each player's support in their domain */
    int *sizes;
    int *is_partial; /* whether some of a player's strategies are not candidates */
    node *nodes;     /* the path down the tree, after a spare one */
    int node_count;
    int is_pruned, is_dead; /* what dominance made of level 0 */
    int64_t number;         /* of the first player's support in `positions`, or -1 */
    int64_t tested;
    double *probabilities;
    int found;
    ipg_error error;
};

static inline int is_over(const ipg_pns *s) { return s->found || s->error; }

static inline int halves(const ipg_pns *s) { return s->game->players == 2 ? 2 : 1; }

static void copy_domain(const ipg_pns_game *game, ipg_domains *to, const ipg_domains *from, int p) {
    to->count[p] = from->count[p];
    memcpy(ipg_domain(game, to, p), ipg_domain(game, from, p), (size_t)from->count[p] * sizeof(int));
}

/* ---- Tableaux */

static int restrict_half(ipg_pns *s, ipg_tableau *tableau) {
    int alive = 0;
    if (!s->error) s->error = ipg_tableau_restrict(tableau, &s->context, &alive);
    return alive && !s->error;
}

static void mark(ipg_pns *s, int variable, unsigned char is_zero) {
    s->context.support.is_zero[variable] = is_zero;
}

/* Marks as best responses the strategies of the players before `fixed`, and the forced one. */
static void mark_taken(ipg_pns *s, const ipg_domains *domains, int fixed, unsigned char is_taken) {
    const ipg_pns_game *game = s->game;
    for (int p = 0; p < fixed; p++)
        for (int at = 0; at < domains->count[p]; at++)
            mark(s, game->size + ipg_domain(game, domains, p)[at], is_taken);
    if (game->forced >= 0) mark(s, game->size + game->forced, 1);
}

/* Builds the conditions for domains in which the players before `fixed` have their supports. */
static int build(ipg_pns *s, node *into, const ipg_domains *domains, int fixed) {
    const ipg_pns_game *game = s->game;
    for (int p = 0; p < game->players; p++) {
        /* A dominated strategy needs no row, but one that was passed over does. */
        if (p >= fixed && !s->is_partial[p]) {
            copy_domain(game, &s->rivals, domains, p);
            continue;
        }
        s->rivals.count[p] = game->offsets[p + 1] - game->offsets[p];
        for (int i = game->offsets[p]; i < game->offsets[p + 1]; i++) s->rivals.items[i] = i;
    }
    s->context.support.domains = domains;
    for (int h = 0; h < halves(s); h++) {
        ipg_players replying = {0, game->players}, mixing = replying;
        if (halves(s) == 2) replying = (ipg_players){h, h + 1}, mixing = (ipg_players){1 - h, 2 - h};
        s->error = ipg_tableau_build(&into->half[h], &s->context, &s->rivals, replying, mixing);
        if (!restrict_half(s, &into->half[h])) return 0;
    }
    return 1;
}

/* ---- Whole supports, with their strategies marked */

static void decide(ipg_pns *s, const ipg_domains *support) {
    s->error = ipg_solve_support(s->game, support, s->poll, s->probabilities, &s->found);
    if (is_over(s)) return;
    /* A fresh tableau has every row, and none of the rounding that built up along the path. */
    const ipg_domains *outer = s->context.support.domains;
    const int alive = build(s, &s->nodes[0], support, s->game->players);
    s->context.support.domains = outer;
    if (!alive) return;
    const int verdict = s->referee.decide(s->referee.context, support, s->probabilities);
    s->found = verdict > 0;
    if (verdict < 0) s->error = IPG_INTERRUPTED;
}

/* ---- The lower tree, where a support grows by one strategy at a time, and so does its tableau */

static void start_player(ipg_pns *s, node *here, int p);

static void mark_left_out(ipg_pns *s, const int *items, int from, int to, unsigned char is_out) {
    for (int at = from; at < to; at++) mark(s, items[at], is_out);
}

/* Player p has `taken` strategies in the support, and has passed those before `from` in the domain.
 * The tableaux of `here` are used up. */
static void grow(ipg_pns *s, node *here, int p, int from, int taken) {
    const ipg_pns_game *game = s->game;
    const ipg_domains *domains = s->context.support.domains;
    const int *items = ipg_domain(game, domains, p), count = domains->count[p];
    const int losses = halves(s) == 2 ? p : 0, mixtures = halves(s) == 2 ? 1 - p : 0;
    if (taken == s->sizes[p]) {
        mark_left_out(s, items, from, count, 1);
        if (restrict_half(s, &here->half[mixtures])) start_player(s, here, p + 1);
        mark_left_out(s, items, from, count, 0);
        return;
    }
    node *child = here + 1;
    const int last = count - (s->sizes[p] - taken);
    int at = from;
    for (; at <= last; at++) {
        s->tested++;
        ipg_domain(game, &s->support, p)[taken] = items[at];
        mark(s, game->size + items[at], 1);
        s->error = ipg_tableau_copy(&child->half[losses], &here->half[losses], game->players);
        if (restrict_half(s, &child->half[losses])) {
            if (mixtures != losses)
                s->error = ipg_tableau_copy(&child->half[mixtures], &here->half[mixtures], game->players);
            if (!s->error) grow(s, child, p, at + 1, taken + 1);
        }
        mark(s, game->size + items[at], 0);
        if (at == last || is_over(s)) break;
        mark(s, items[at], 1);
        if (!restrict_half(s, &here->half[mixtures])) break;
    }
    mark_left_out(s, items, from, at < count ? at + 1 : count, 0);
}

static void start_player(ipg_pns *s, node *here, int p) {
    if (p == s->game->players) {
        decide(s, &s->support);
        return;
    }
    const int first = ipg_domain(s->game, s->context.support.domains, p)[0];
    const int required = first == s->game->forced;
    ipg_domain(s->game, &s->support, p)[0] = first;
    s->support.count[p] = s->sizes[p];
    grow(s, here, p, required, required);
}

/* ---- The upper tree, where whole supports of one player are pruned by dominance alone */

static void first_combination(ipg_pns *s, int p) {
    for (int at = 0; at < s->sizes[p]; at++) s->positions[s->game->offsets[p] + at] = at;
}

static int next_combination(ipg_pns *s, int p) {
    const ipg_pns_game *game = s->game;
    int *positions = s->positions + game->offsets[p];
    const int size = s->sizes[p], spare = s->levels[p].count[p] - size;
    const int required = ipg_domain(game, &s->levels[p], p)[0] == game->forced;
    int at = size - 1;
    while (at >= required && positions[at] == at + spare) at--;
    if (at < required) return 0;
    for (positions[at]++; at + 1 < size; at++) positions[at + 1] = positions[at] + 1;
    return 1;
}

static int is_pure(const ipg_pns *s) {
    for (int p = 0; p < s->game->players; p++)
        if (s->sizes[p] > 1) return 0;
    return 1;
}

/* Whether to go on with a tableau, once the players before p have their supports. */
static int tableau_pays(const ipg_pns *s, int p) {
    int64_t rows = 0, columns = 0;
    for (int k = 0; k < s->game->players; k++) {
        columns += s->levels[p].count[k];
        rows += k < p ? s->game->offsets[k + 1] - s->game->offsets[k] : s->levels[p].count[k];
    }
    return rows * columns <= MAX_CELLS && !is_pure(s);
}

static void try_combination(ipg_pns *s, int p);

static void descend(ipg_pns *s, int p) {
    const ipg_domains *domains = &s->levels[p];
    if (p < s->game->players && !tableau_pays(s, p)) {
        first_combination(s, p);
        do try_combination(s, p);
        while (!is_over(s) && next_combination(s, p));
        return;
    }
    mark_taken(s, domains, p, 1);
    for (int k = 0; k < p; k++) copy_domain(s->game, &s->support, domains, k);
    if (is_pure(s) || build(s, &s->nodes[1], domains, p)) start_player(s, &s->nodes[1], p);
    mark_taken(s, domains, p, 0);
}

static void try_combination(ipg_pns *s, int p) {
    const ipg_pns_game *game = s->game;
    ipg_domains *next = &s->levels[p + 1];
    for (int k = 0; k < game->players; k++)
        if (k != p) copy_domain(game, next, &s->levels[p], k);
    const int *items = ipg_domain(game, &s->levels[p], p), *positions = s->positions + game->offsets[p];
    for (int at = 0; at < s->sizes[p]; at++) ipg_domain(game, next, p)[at] = items[positions[at]];
    next->count[p] = s->sizes[p];
    s->tested++;
    int alive;
    s->error = ipg_dominance_prune(s->dominance, next, s->sizes, s->is_pruned ? p : -1, s->poll, &alive);
    if (alive) descend(s, p + 1);
}

/* ---- Runs */

/* Dominance over all candidates holds for every size, so it is done once. */
static void prune_root(ipg_pns *s) {
    int alive, *ones = s->rivals.count;
    for (int p = 0; p < s->game->players; p++) ones[p] = 1;
    s->error = ipg_dominance_prune(s->dominance, &s->levels[0], ones, -1, s->poll, &alive);
    s->is_pruned = 1;
    s->is_dead = !alive;
}

static void reserve_nodes(ipg_pns *s) {
    int needed = 2;
    for (int p = 0; p < s->game->players; p++) needed += s->sizes[p];
    if (needed <= s->node_count) return;
    node *nodes = realloc(s->nodes, (size_t)needed * sizeof *nodes);
    if (!nodes) {
        s->error = IPG_NO_MEMORY;
        return;
    }
    memset(nodes + s->node_count, 0, (size_t)(needed - s->node_count) * sizeof *nodes);
    s->nodes = nodes;
    s->node_count = needed;
}

/* Moves the first player's support to the one with this number. Returns whether there is one. */
static int seek(ipg_pns *s, const int *sizes, int64_t number) {
    const ipg_pns_game *game = s->game;
    if (sizes[0] != s->sizes[0] || number < s->number) s->number = -1;
    memcpy(s->sizes, sizes, (size_t)game->players * sizeof *sizes);
    if (!s->is_pruned) prune_root(s);
    if (s->is_dead) return 0;
    for (int p = 0; p < game->players; p++)
        if (sizes[p] > s->levels[0].count[p]) return 0;
    if (s->number < 0) first_combination(s, 0), s->number = 0;
    for (; s->number < number; s->number++)
        if (!next_combination(s, 0)) return 0;
    reserve_nodes(s);
    return 1;
}

ipg_error ipg_pns_run(ipg_pns *s, const int *sizes, int64_t first, int64_t count,
                      double *probabilities, int64_t *tested, ipg_pns_outcome *outcome) {
    s->probabilities = probabilities;
    s->found = 0;
    s->tested = 0;
    int more = seek(s, sizes, first);
    for (; more && count > 0 && !is_over(s); count--) {
        try_combination(s, 0);
        more = next_combination(s, 0);
        s->number += more;
    }
    *tested += s->tested;
    *outcome = s->found ? IPG_PNS_FOUND : more ? IPG_PNS_MORE : IPG_PNS_EXHAUSTED;
    return s->error;
}

ipg_pns *ipg_pns_new(const ipg_pns_game *game, const ipg_domains *candidates, ipg_pns_referee referee,
                     ipg_poll *poll) {
    const size_t players = (size_t)game->players, size = (size_t)game->size;
    ipg_pns *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    *s = (ipg_pns){.game = game, .referee = referee, .poll = poll, .number = -1};
    s->dominance = ipg_dominance_new(game);
    s->memory = calloc((players + 4) * (size + players) + players, sizeof *s->memory);
    s->levels = calloc(players + 1, sizeof *s->levels);
    s->context = (ipg_tableau_context){{game, NULL, calloc(2, size)}, NULL, poll};
    s->context.multipliers = calloc(size, sizeof *s->context.multipliers);
    if (!s->dominance || !s->memory || !s->levels || !s->context.support.is_zero ||
        !s->context.multipliers) {
        ipg_pns_free(s);
        return NULL;
    }
    int *next = s->memory;
    for (size_t level = 0; level < players + 3; level++, next += size + players) {
        ipg_domains *domains = level == 0 ? &s->support : level == 1 ? &s->rivals : &s->levels[level - 2];
        *domains = (ipg_domains){next, next + size};
    }
    s->positions = next;
    s->sizes = next + size;
    s->is_partial = s->sizes + players;
    for (int p = 0; p < game->players; p++) {
        copy_domain(game, &s->levels[0], candidates, p);
        s->is_partial[p] = candidates->count[p] < game->offsets[p + 1] - game->offsets[p];
    }
    return s;
}

void ipg_pns_free(ipg_pns *s) {
    if (!s) return;
    for (int at = 0; at < s->node_count; at++)
        for (int h = 0; h < 2; h++) ipg_tableau_free(&s->nodes[at].half[h]);
    ipg_dominance_free(s->dominance);
    free(s->nodes);
    free(s->memory);
    free(s->levels);
    free(s->context.support.is_zero);
    free(s->context.multipliers);
    free(s);
}
