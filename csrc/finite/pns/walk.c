#include "finite/pns/walk.h"

#include "finite/pns/dominance.h"
#include "finite/pns/sieve.h"

/* The masks of a pure choice are used once, and only pay when there are few rivals. */
#define FEW_STRATEGIES 24

/* The state in which the players before some player have their supports. */
typedef struct {
    ipg_domains domains;
    ipg_sieve sieve;
    int has_sieve;
} level;

struct ipg_walk {
    const ipg_pns_game *game;
    ipg_meter *meter;
    ipg_dominance *dominance;
    ipg_columns columns;
    ipg_sieve whole; /* the second of two players' masks, over the first level's domains */
    level *levels;   /* one a player, and one for the whole support */
    int *memory;
    int *sizes;
    int *positions; /* of each player's support in their domain */
    int *identity;  /* 0, 1, 2, ... */
    int depth;      /* the player whose support is to be tested next, or -1 at the end */
    int64_t number; /* of the first player's support */
    int64_t end;    /* of the range of those numbers */
};

ipg_walk *ipg_walk_new(const ipg_pns_game *game, const ipg_domains *candidates, ipg_meter *meter) {
    const size_t players = (size_t)game->players, size = (size_t)game->size;
    ipg_walk *w = malloc(sizeof *w);
    if (!w) return NULL;
    *w = (ipg_walk){.game = game, .meter = meter, .depth = -1};
    if (!ipg_columns_init(&w->columns, game, meter)) w->dominance = ipg_dominance_new(&w->columns);
    w->levels = calloc(players + 1, sizeof *w->levels);
    w->memory = calloc((players + 3) * (size + players), sizeof *w->memory);
    if (!w->dominance || !w->levels || !w->memory) {
        ipg_walk_free(w);
        return NULL;
    }
    int *next = w->memory;
    for (size_t p = 0; p <= players; p++, next += size + players)
        w->levels[p].domains = (ipg_domains){next, next + size};
    w->positions = next;
    w->identity = next + size;
    w->sizes = w->identity + size;
    for (int i = 0; i < game->size; i++) w->identity[i] = i;
    for (int p = 0; p < game->players; p++)
        ipg_copy_domain(game, &w->levels[0].domains, candidates, p);
    return w;
}

void ipg_walk_free(ipg_walk *w) {
    if (!w) return;
    for (int p = 0; w->levels && p < w->game->players; p++) free(w->levels[p].sieve.memory.data);
    free(w->whole.memory.data);
    ipg_dominance_free(w->dominance);
    ipg_columns_free(&w->columns);
    free(w->levels);
    free(w->memory);
    free(w);
}

ipg_error ipg_walk_prune(ipg_walk *w, const ipg_domains **left) {
    ipg_domains *domains = &w->levels[0].domains;
    int alive;
    for (int p = 0; p < w->game->players; p++) w->sizes[p] = 1;
    const ipg_error error =
        ipg_dominance_prune(w->dominance, domains, w->sizes, -1, w->meter, &alive);
    if (!alive) domains->count[0] = 0;
    *left = alive ? domains : NULL;
    w->number = INT64_MAX;
    return error;
}

static void first_support(ipg_walk *w, int p) {
    memcpy(w->positions + w->game->offsets[p], w->identity, (size_t)w->sizes[p] * sizeof(int));
}

/* The forced strategy is first in its domain, and stays in the support. */
static inline int next_support(ipg_walk *w, int p) {
    const ipg_domains *domains = &w->levels[p].domains;
    int *positions = w->positions + w->game->offsets[p];
    const int size = w->sizes[p], spare = domains->count[p] - size;
    const int required = ipg_domain(w->game, domains, p)[0] == w->game->forced;
    int at = size - 1;
    while (at >= required && positions[at] == at + spare) at--;
    if (at < required) return 0;
    for (positions[at]++; at + 1 < size; at++) positions[at + 1] = positions[at] + 1;
    w->number += p == 0;
    return 1;
}

static int sieve_pays(const ipg_walk *w, int p) {
    const ipg_pns_game *game = w->game;
    const int is_small = game->players > 2 && game->size <= FEW_STRATEGIES * game->players;
    return (w->sizes[p] > 1 || is_small) && ipg_sieve_fits(game, &w->levels[p].domains, p);
}

static ipg_error open_sieve(ipg_walk *w, int p) {
    level *here = &w->levels[p];
    here->has_sieve = sieve_pays(w, p);
    if (!here->has_sieve) return IPG_OK;
    const ipg_domains *root = &w->levels[0].domains;
    if (p == 1 && w->game->players == 2 && !w->whole.game && ipg_sieve_fits(w->game, root, p)) {
        const ipg_error error = ipg_sieve_open(&w->whole, &w->columns, root, p, NULL, w->meter);
        if (error) return error;
    }
    ipg_sieve *whole = p == 1 && w->whole.game ? &w->whole : NULL;
    return ipg_sieve_open(&here->sieve, &w->columns, &here->domains, p, whole, w->meter);
}

ipg_error ipg_walk_start(ipg_walk *w, const int *sizes, int64_t first, int64_t count) {
    const ipg_pns_game *game = w->game;
    w->depth = -1;
    for (int p = 0; p < game->players; p++)
        if (sizes[p] > w->levels[0].domains.count[p]) return IPG_OK;
    const int can_go_on = sizes[0] == w->sizes[0] && w->number <= first;
    memcpy(w->sizes, sizes, (size_t)game->players * sizeof *sizes);
    if (!can_go_on) first_support(w, 0), w->number = 0;
    while (w->number < first)
        if (!next_support(w, 0)) return IPG_OK;
    w->end = first + count;
    w->depth = count > 0 ? 0 : -1;
    /* The first level's domains never change, so its masks serve every size. */
    return w->levels[0].has_sieve ? IPG_OK : open_sieve(w, 0);
}

static inline void write_support(ipg_walk *w, int p) {
    const int *items = ipg_domain(w->game, &w->levels[p].domains, p);
    const int *positions = w->positions + w->game->offsets[p];
    ipg_domains *next = &w->levels[p + 1].domains;
    for (int at = 0; at < w->sizes[p]; at++)
        ipg_domain(w->game, next, p)[at] = items[positions[at]];
    next->count[p] = w->sizes[p];
}

static inline void start_next_level(ipg_walk *w, int p) {
    for (int k = 0; k < w->game->players; k++)
        if (k != p) ipg_copy_domain(w->game, &w->levels[p + 1].domains, &w->levels[p].domains, k);
    write_support(w, p);
}

/* Fills the next level from player p's support, if that is alive. Most supports are the last
 * player's, and those that differ only in their last strategy are passed over in one call. */
static inline ipg_error test_support(ipg_walk *w, int p, int64_t *tested, int *alive) {
    level *here = &w->levels[p];
    ipg_domains *next = &here[1].domains;
    int *positions = w->positions + w->game->offsets[p];
    const int size = w->sizes[p], from = positions[size - 1];
    ipg_error error;
    if (!here->has_sieve) {
        start_next_level(w, p);
        error = ipg_spend(w->meter, 60);
        if (!error) error = ipg_dominance_prune(w->dominance, next, w->sizes, p, w->meter, alive);
    } else if (p + 1 == w->game->players && size > 1) {
        error = ipg_sieve_complete(&here->sieve, positions, size, w->meter, alive);
        if (*alive) start_next_level(w, p);
    } else {
        error = ipg_sieve_apply(&here->sieve, positions, size, w->sizes, next, w->meter, alive);
        if (*alive) write_support(w, p);
    }
    *tested += 1 + positions[size - 1] - from;
    return error;
}

/* Starts on player p's supports. The sieve has made one round of dominance, and makes another here,
 * for the sake of the supports that are fixed: all that follows is lost if one is dominated. */
static ipg_error enter(ipg_walk *w, int p, int *alive) {
    level *here = &w->levels[p];
    const int count = here->domains.count[p];
    first_support(w, p);
    const ipg_error error = open_sieve(w, p);
    if (error || !here->has_sieve || count <= w->sizes[p] + 1) return error;
    return ipg_sieve_apply(&here->sieve, w->identity, count, w->sizes, &here[1].domains, w->meter,
                           alive);
}

ipg_error ipg_walk_next(ipg_walk *w, int64_t limit, const ipg_domains **support, int64_t *tested) {
    const int last = w->game->players - 1;
    *support = NULL;
    while (w->depth >= 0 && !*support && w->meter->work <= limit) {
        int p = w->depth, alive = 0;
        ipg_error error = test_support(w, p, tested, &alive);
        if (!error && alive && p < last) error = enter(w, p + 1, &alive);
        if (error) return error;
        if (alive && p < last) {
            w->depth++;
            continue;
        }
        if (alive) *support = &w->levels[p + 1].domains;
        while (p >= 0 && !next_support(w, p)) p--;
        w->depth = w->number < w->end ? p : -1;
    }
    return IPG_OK;
}

int ipg_walk_is_over(const ipg_walk *w) { return w->depth < 0; }
