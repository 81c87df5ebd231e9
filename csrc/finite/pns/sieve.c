#include "finite/pns/sieve.h"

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

/* Adds to `gains` each rival's least gain over `strategy` against the domain of player k, for up to
 * 64 rivals from `first` on. */
static inline void add_least_gains(const ipg_sieve *s, int strategy, int k, int first, int length,
                                   double *restrict gains) {
    const int *items = ipg_domain(s->game, s->domains, k);
    double least[64];
    length = length / IPG_LANES * IPG_LANES; /* as it is, but the compiler must know */
    for (int j = 0; j < length; j++) least[j] = HUGE_VAL;
    for (int at = 0; at < s->domains->count[k]; at++) {
        const double *column = ipg_column(s->columns, items[at]);
        const double *rivals = column + first, mine = ipg_rounded_up(s->game, column[strategy]);
        for (int j = 0; j < length; j++)
            least[j] = least[j] < rivals[j] - mine ? least[j] : rivals[j] - mine;
    }
    for (int j = 0; j < length; j++) gains[j] += least[j];
}

static inline void write_gains(const ipg_sieve *s, int strategy, int first, int length,
                               double *restrict gains) {
    const double *own = ipg_column(s->columns, s->game->size);
    const double mine = ipg_rounded_up(s->game, own[strategy]);
    const int q = s->game->owner[strategy];
    for (int j = 0; j < length; j++) gains[j] = own[first + j] - mine;
    for (int k = 0; k < s->game->players; k++)
        if (k != q && k != s->player) add_least_gains(s, strategy, k, first, length, gains);
}

IPG_WITH_AVX2
static ipg_error fill_gains(ipg_sieve *s, ipg_meter *meter) {
    const ipg_pns_game *game = s->game;
    double *gains = s->gains;
    for (int q = 0; q < game->players; q++) {
        if (q == s->player) continue;
        const int rivals = ipg_strategy_count(game, q), padded = ipg_padded(rivals);
        for (int at = 0; at < s->domains->count[q]; at++, gains += padded) {
            const int strategy = ipg_domain(game, s->domains, q)[at];
            for (int j = 0; j < padded; j += 64) {
                const int length = padded - j < 64 ? padded - j : 64;
                write_gains(s, strategy, game->offsets[q] + j, length, gains + j);
            }
            for (int j = rivals; j < padded; j++) gains[j] = -HUGE_VAL;
            if (ipg_spend(meter, (int64_t)(padded / 2 + 8) * (s->count - s->domains->count[q] + 2)))
                return IPG_INTERRUPTED;
        }
    }
    return IPG_OK;
}

ipg_error ipg_sieve_open(ipg_sieve *s, const ipg_columns *columns, const ipg_domains *domains,
                         int player, ipg_sieve *whole, ipg_meter *meter) {
    const ipg_pns_game *game = columns->game;
    const int rivals = most_rivals(game, player);
    *s = (ipg_sieve){game,
                     columns,
                     domains,
                     player,
                     others_count(game, domains, player),
                     (rivals + 63) / 64,
                     .whole = whole,
                     .memory = s->memory};
    const size_t count = (size_t)s->count, choices = (size_t)domains->count[player];
    const size_t gains = whole ? 0 : count * (size_t)ipg_padded(rivals);
    const size_t masks = (choices + 2) * (size_t)s->words * count;
    const size_t places = game->players == 2 && !whole ? (size_t)game->size : 0;
    if (ipg_reserve(&s->memory, (gains + masks) * 8 + places * sizeof(int) + choices))
        return IPG_NO_MEMORY;
    s->gains = s->memory.data;
    s->dominated = (uint64_t *)(s->gains + gains);
    s->masks = s->dominated + 2 * (size_t)s->words * count;
    s->places = (int *)(s->dominated + masks);
    s->is_ready = memset(s->places + places, 0, choices);
    for (int p = 0; places && p < 2; p++)
        for (int at = 0; at < domains->count[p]; at++)
            s->places[ipg_domain(game, domains, p)[at]] = at;
    return whole ? IPG_OK : fill_gains(s, meter);
}

#define BITS_4(first) 1ull << (first), 2ull << (first), 4ull << (first), 8ull << (first)
#define BITS_16(first) BITS_4(first), BITS_4(first + 4), BITS_4(first + 8), BITS_4(first + 12)

/* A bit for each of up to 64 rivals whose payoff less `mine`, with their other gains, is positive.
 * Bits from a table vectorise, where shifts would not. */
static inline uint64_t winners(const double *payoffs, double mine, const double *gains,
                               int padded) {
    static const uint64_t bit[64] = {BITS_16(0), BITS_16(16), BITS_16(32), BITS_16(48)};
    uint64_t bits = 0;
    for (size_t j = 0; j < (size_t)padded / IPG_LANES * IPG_LANES; j++)
        bits |= bit[j] & -(uint64_t)(mine - payoffs[j] < gains[j]);
    return bits;
}

/* One word of the masks of player q's strategies, from rival `first` on. */
static inline void fill_word(const ipg_sieve *s, int q, const double *column, const double *gains,
                             int first, int length, uint64_t *restrict masks) {
    const ipg_pns_game game = *s->game; /* a copy, which the stores cannot change */
    const int *items = ipg_domain(&game, s->domains, q), count = s->domains->count[q];
    const int padded = ipg_padded(ipg_strategy_count(&game, q));
    const double *rivals = column + game.offsets[q] + first;
    gains += first;
    for (int at = 0; at < count; at++, gains += padded)
        masks[at] = winners(rivals, ipg_rounded_up(&game, column[items[at]]), gains, length);
}

IPG_WITH_AVX2
static ipg_error compute_masks(ipg_sieve *s, int position, ipg_meter *meter) {
    const ipg_pns_game *game = s->game;
    const int choice = ipg_domain(game, s->domains, s->player)[position];
    const double *column = ipg_column(s->columns, choice), *gains = s->gains;
    uint64_t *masks = s->masks + (size_t)position * (size_t)(s->words * s->count);
    for (int q = 0; q < game->players; q++) {
        if (q == s->player) continue;
        const int padded = ipg_padded(ipg_strategy_count(game, q));
        for (int w = 0, first = 0; w < s->words; w++, first += 64) {
            const int length = padded < first ? 0 : padded - first < 64 ? padded - first : 64;
            fill_word(s, q, column, gains, length ? first : 0, length, masks + w * s->count);
        }
        gains += s->domains->count[q] * padded;
        masks += s->domains->count[q];
    }
    s->is_ready[position] = 1;
    return ipg_spend(meter, (gains - s->gains) / 2 + 8 * s->count + 30);
}

static ipg_error fill_masks(ipg_sieve *s, int position, ipg_meter *meter) {
    ipg_sieve *whole = s->whole;
    if (!whole) return compute_masks(s, position, meter);
    const int choice = whole->places[ipg_domain(s->game, s->domains, s->player)[position]];
    if (!whole->is_ready[choice] && compute_masks(whole, choice, meter)) return IPG_INTERRUPTED;
    const int *items = ipg_domain(s->game, s->domains, 1 - s->player);
    const uint64_t *from = whole->masks + (size_t)choice * (size_t)(s->words * whole->count);
    uint64_t *to = s->masks + (size_t)position * (size_t)(s->words * s->count);
    for (int w = 0; w < s->words; w++, from += whole->count)
        for (int at = 0; at < s->count; at++) *to++ = from[whole->places[items[at]]];
    s->is_ready[position] = 1;
    return ipg_spend(meter, 10 + 2 * s->words * s->count);
}

/* Sets `dominated`, for each of the others' strategies, to the rivals that beat it throughout. */
IPG_WITH_AVX2
static void intersect(const ipg_sieve *s, const int *positions, int size) {
    const size_t count = (size_t)s->count, stride = (size_t)s->words * count;
    uint64_t *dominated = s->dominated, *common = s->dominated + count;
    memset(dominated, 0, count * sizeof *dominated);
    for (const uint64_t *word = s->masks; word < s->masks + stride; word += count) {
        const uint64_t *so_far = word + (size_t)positions[0] * stride;
        for (int at = 1; at < size - 1; at++) {
            const uint64_t *masks = word + (size_t)positions[at] * stride;
            for (size_t i = 0; i < count; i++) common[i] = so_far[i] & masks[i];
            so_far = common;
        }
        const uint64_t *last = word + (size_t)positions[size - 1] * stride;
        for (size_t i = 0; i < count; i++) dominated[i] |= so_far[i] & last[i];
    }
}

static inline ipg_error make_ready(ipg_sieve *s, const int *positions, int size, ipg_meter *meter) {
    for (int at = 0; at < size; at++)
        if (!s->is_ready[positions[at]] && fill_masks(s, positions[at], meter))
            return IPG_INTERRUPTED;
    return IPG_OK;
}

ipg_error ipg_sieve_apply(ipg_sieve *s, const int *positions, int size, const int *sizes,
                          ipg_domains *kept, ipg_meter *meter, int *alive) {
    const ipg_pns_game *game = s->game;
    *alive = 0;
    if (make_ready(s, positions, size, meter)) return IPG_INTERRUPTED;
    intersect(s, positions, size);
    const uint64_t *dominated = s->dominated;
    int q = 0;
    for (; q < game->players; q++) {
        if (q == s->player) continue;
        const int *items = ipg_domain(game, s->domains, q), count = s->domains->count[q];
        if (items[0] == game->forced && dominated[0]) break;
        int *survivors = ipg_domain(game, kept, q), left = 0;
        for (int at = 0; at < count; at++) {
            survivors[left] = items[at];
            left += !*dominated++;
        }
        if ((kept->count[q] = left) < sizes[q]) break;
    }
    *alive = q == game->players;
    return ipg_spend(meter, 60 + (int64_t)s->count * (2 + s->words * size / 2));
}

/* The rivals, in one word, that beat a strategy against each choice at these positions. */
static inline uint64_t common_winners(const uint64_t *masks, size_t stride, const int *positions,
                                      int size) {
    uint64_t common = ~(uint64_t)0;
    for (int at = 0; at < size; at++) common &= masks[(size_t)positions[at] * stride];
    return common;
}

ipg_error ipg_sieve_complete(ipg_sieve *s, int *positions, int size, ipg_meter *meter, int *alive) {
    const size_t stride = (size_t)(s->words * s->count);
    const int choices = s->domains->count[s->player];
    uint64_t *common = s->dominated;
    *alive = 0;
    if (make_ready(s, positions, size - 1, meter)) return IPG_INTERRUPTED;
    for (size_t i = 0; i < stride; i++)
        common[i] = common_winners(s->masks + i, stride, positions, size - 1);
    int last = positions[size - 1];
    const int64_t work = 30 + (int64_t)stride * (size + choices - last);
    for (; last < choices && !*alive; last++) {
        if (make_ready(s, &last, 1, meter)) return IPG_INTERRUPTED;
        const uint64_t *masks = s->masks + (size_t)last * stride;
        uint64_t any = 0;
        for (size_t i = 0; i < stride; i++) any |= common[i] & masks[i];
        *alive = !any;
    }
    positions[size - 1] = last - 1;
    return ipg_spend(meter, work);
}
