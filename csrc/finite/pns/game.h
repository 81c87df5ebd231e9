/* What the parts of support enumeration share: the game, and sets of its strategies. */
#ifndef IPG_PNS_GAME_H
#define IPG_PNS_GAME_H

#include <stdlib.h>
#include <string.h>

#include "common/ipg.h"

/* Compiles a hot function twice, and lets the loader pick. Both do the same arithmetic. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define IPG_WITH_AVX2 __attribute__((flatten, target_clones("avx2", "default")))
#else
#define IPG_WITH_AVX2
#endif

/* Loops over doubles run to a multiple of this, so that they vectorise without a remainder. */
#define IPG_LANES 4

/* A polymatrix game with all players' strategies in one sequence. Against the probabilities x,
 * strategy i pays own[i] + payoffs[i] . x. The tolerances are those of pns_tolerances.py. */
typedef struct {
    int players, size;
    const int *offsets; /* player p has the strategies offsets[p] to offsets[p + 1] - 1 */
    const int *owner;   /* the player of each strategy */
    const double *own, *payoffs;
    int forced; /* a strategy that must be played, or -1 */
    double tie, margin, negligible, least_forced;
} ipg_pns_game;

/* The strategies that may be played. Player p has count[p] of them, from items[offsets[p]] on. */
typedef struct {
    int *items, *count;
} ipg_domains;

/* Counts a search's work, in units of about one arithmetic operation. */
typedef struct {
    ipg_poll *poll;
    int64_t work;
} ipg_meter;

/* Memory that grows as needed. Zeroed, it is empty. */
typedef struct {
    void *data;
    size_t capacity;
} ipg_buffer;

static inline ipg_error ipg_spend(ipg_meter *meter, int64_t work) {
    meter->work += work;
    return ipg_should_stop(meter->poll, work) ? IPG_INTERRUPTED : IPG_OK;
}

/* Keeps the contents, also when it fails. */
static inline ipg_error ipg_reserve(ipg_buffer *buffer, size_t bytes) {
    if (bytes <= buffer->capacity) return IPG_OK;
    void *data = realloc(buffer->data, bytes + bytes / 2);
    if (!data) return IPG_NO_MEMORY;
    *buffer = (ipg_buffer){data, bytes + bytes / 2};
    return IPG_OK;
}

static inline int ipg_padded(int count) { return (count + IPG_LANES - 1) / IPG_LANES * IPG_LANES; }

static inline int ipg_strategy_count(const ipg_pns_game *game, int player) {
    return game->offsets[player + 1] - game->offsets[player];
}

static inline const double *ipg_payoff_row(const ipg_pns_game *game, int strategy) {
    return game->payoffs + (size_t)strategy * (size_t)game->size;
}

static inline int *ipg_domain(const ipg_pns_game *game, const ipg_domains *domains, int player) {
    return domains->items + game->offsets[player];
}

static inline void ipg_copy_domain(const ipg_pns_game *game, ipg_domains *to,
                                   const ipg_domains *from, int player) {
    const size_t bytes = (size_t)from->count[player] * sizeof *from->items;
    memcpy(ipg_domain(game, to, player), ipg_domain(game, from, player), bytes);
    to->count[player] = from->count[player];
}

#endif
