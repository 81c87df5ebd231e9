#include "pns_sieve.h"

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define HAS_SSE2
#endif

/* Keeps each table under 16 MB. */
#define MAX_ENTRIES 2000000

static int most_rivals(const ipg_pns_game *game, int player) {
    int most = 0;
    for (int q = 0; q < game->players; q++)
        if (q != player && ipg_strategy_count(game, q) > most) most = ipg_strategy_count(game, q);
    return most;
}

static int others_count(const ipg_pns_game *game, const ipg_domains *domains, int player) {
    int count = -domains->count[player];
    for (int q = 0; q < game->players; q++) count += domains->count[q];
    return count;
}

int ipg_sieve_fits(const ipg_pns_game *game, const ipg_domains *domains, int player) {
    const int64_t rivals = most_rivals(game, player), count = others_count(game, domains, player);
    const int64_t words = (rivals + 63) / 64 * domains->count[player];
    return count > 0 && count * words <= MAX_ENTRIES && count * rivals <= MAX_ENTRIES;
}

/* Adds each rival's least gain over `strategy` against the domain of player k. */
static inline void add_least_gains(const ipg_sieve *s, int strategy, int k, int padded,
                                   double *restrict gains, double *restrict least) {
    const ipg_pns_game *game = s->game;
    const int *items = ipg_domain(game, s->domains, k), first = game->offsets[game->owner[strategy]];
    for (int j = 0; j < padded; j++) least[j] = HUGE_VAL;
    for (int at = 0; at < s->domains->count[k]; at++) {
        const double *restrict rivals = ipg_column(s->columns, items[at]) + first;
        const double mine = ipg_rounded_up(game, rivals[strategy - first]);
        for (int j = 0; j < padded; j += IPG_LANES)
            for (int l = j; l < j + IPG_LANES; l++)
                least[l] = least[l] < rivals[l] - mine ? least[l] : rivals[l] - mine;
    }
    for (int j = 0; j < padded; j += IPG_LANES)
        for (int l = j; l < j + IPG_LANES; l++) gains[l] += least[l];
}

IPG_WITH_AVX2
static ipg_error fill_gains(ipg_sieve *s, double *scratch, ipg_meter *meter) {
    const ipg_pns_game *game = s->game;
    double *gains = s->gains;
    for (int q = 0; q < game->players; q++) {
        if (q == s->player) continue;
        const int rivals = ipg_strategy_count(game, q), padded = ipg_padded(rivals);
        const double *own = ipg_column(s->columns, game->size) + game->offsets[q];
        for (int at = 0; at < s->domains->count[q]; at++, gains += padded) {
            const int strategy = ipg_domain(game, s->domains, q)[at];
            const double mine = ipg_rounded_up(game, own[strategy - game->offsets[q]]);
            for (int j = 0; j < rivals; j++) gains[j] = own[j] - mine;
            for (int j = rivals; j < padded; j++) gains[j] = -HUGE_VAL;
            for (int k = 0; k < game->players; k++)
                if (k != q && k != s->player) add_least_gains(s, strategy, k, padded, gains, scratch);
            if (ipg_spend(meter, (int64_t)(padded + 16) * (s->count - s->domains->count[q] + 2)))
                return IPG_INTERRUPTED;
        }
    }
    return IPG_OK;
}

ipg_error ipg_sieve_open(ipg_sieve *s, const ipg_columns *columns,
                         const ipg_domains *domains, int player, ipg_meter *meter) {
    const ipg_pns_game *game = columns->game;
    const int rivals = most_rivals(game, player);
    *s = (ipg_sieve){game, columns, domains, player, others_count(game, domains, player),
                     (rivals + 63) / 64, .memory = s->memory};
    const size_t count = (size_t)s->count, choices = (size_t)domains->count[player];
    const size_t gains = count * (size_t)ipg_padded(rivals), scratch = (size_t)ipg_padded(rivals);
    const size_t masks = choices * (size_t)s->words * count;
    if (ipg_reserve(&s->memory, (gains + scratch + masks) * 8 + choices)) return IPG_NO_MEMORY;
    s->gains = s->memory.data;
    s->masks = (uint64_t *)(s->gains + gains + scratch);
    s->is_ready = memset(s->masks + masks, 0, choices);
    return fill_gains(s, s->gains + gains, meter);
}

/* A bit for each of up to 64 rivals whose payoff less `mine`, with their other gains, is positive. */
static inline uint64_t winners(const double *payoffs, double mine, const double *gains, int padded) {
    uint64_t bits = 0;
    for (int j = padded - IPG_LANES; j >= 0; j -= IPG_LANES) {
#ifdef HAS_SSE2
        for (int l = j + IPG_LANES - 2; l >= j; l -= 2) {
            const __m128d loss = _mm_sub_pd(_mm_set1_pd(mine), _mm_loadu_pd(payoffs + l));
            bits = bits << 2 | (uint64_t)_mm_movemask_pd(_mm_cmplt_pd(loss, _mm_loadu_pd(gains + l)));
        }
#else
        for (int l = j + IPG_LANES - 1; l >= j; l--) bits = bits << 1 | (mine - payoffs[l] < gains[l]);
#endif
    }
    return bits;
}

IPG_WITH_AVX2
static ipg_error fill_masks(ipg_sieve *s, int position, ipg_meter *meter) {
    const ipg_pns_game *game = s->game;
    const int choice = ipg_domain(game, s->domains, s->player)[position];
    const double *column = ipg_column(s->columns, choice), *gains = s->gains;
    uint64_t *mask = s->masks + (size_t)position * (size_t)(s->words * s->count);
    for (int q = 0; q < game->players; q++) {
        if (q == s->player) continue;
        const int padded = ipg_padded(ipg_strategy_count(game, q));
        const int *items = ipg_domain(game, s->domains, q);
        for (int at = 0; at < s->domains->count[q]; at++, gains += padded, mask++) {
            const double mine = ipg_rounded_up(game, column[items[at]]);
            for (int w = 0, j = 0; w < s->words; w++, j += 64) {
                const int length = padded - j < 64 ? padded - j : 64;
                mask[w * s->count] =
                    length > 0 ? winners(column + game->offsets[q] + j, mine, gains + j, length) : 0;
            }
        }
    }
    s->is_ready[position] = 1;
    return ipg_spend(meter, (gains - s->gains) + 24 * s->count);
}

static inline int is_dominated(const ipg_sieve *s, const int *positions, int size, int index) {
    const size_t stride = (size_t)(s->words * s->count);
    for (int w = 0; w < s->words; w++) {
        const uint64_t *masks = s->masks + w * s->count + index;
        uint64_t common = masks[(size_t)positions[0] * stride];
        for (int at = 1; at < size; at++) common &= masks[(size_t)positions[at] * stride];
        if (common) return 1;
    }
    return 0;
}

ipg_error ipg_sieve_apply(ipg_sieve *s, const int *positions, int size, const int *sizes,
                          ipg_domains *kept, ipg_meter *meter, int *alive) {
    const ipg_pns_game *game = s->game;
    *alive = 0;
    for (int at = 0; at < size; at++)
        if (!s->is_ready[positions[at]] && fill_masks(s, positions[at], meter)) return IPG_INTERRUPTED;
    int index = 0, q = 0;
    for (; q < game->players; q++) {
        if (q == s->player) continue;
        const int *items = ipg_domain(game, s->domains, q), count = s->domains->count[q];
        int *survivors = ipg_domain(game, kept, q), left = 0;
        for (int at = 0; at < count && left + count - at >= sizes[q]; at++, index++) {
            survivors[left] = items[at];
            left += !is_dominated(s, positions, size, index);
        }
        kept->count[q] = left;
        if (left < sizes[q] || (items[0] == game->forced && survivors[0] != items[0])) break;
    }
    *alive = q == game->players;
    return ipg_spend(meter, 60 + (int64_t)index * (4 + 2 * size));
}
