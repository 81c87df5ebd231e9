#include "equilibria/pure_knapsack/exchanges.h"

#include <string.h>

/* The heaviest item spans at most so many steps of the grid. */
#define MOST_STEPS 256
/* How far a table reaches, in heaviest items. */
#define REACH 1.6

/* An item that the player is known to take, or to leave, with the state in which the opposite choice
 * gains least. The table is made again when that state goes, from a second one of items with a single
 * state. */
typedef struct {
    uint16_t item;
    uint8_t state, matters; /* whether it changed the table */
} entry;

static int width(const ipg_exchanger *own) { return 2 * own->reach + 1; }

static double *firm_table(const ipg_exchanger *own, ipg_exchanges *at) {
    return at->table + width(own);
}

static entry *known_list(const ipg_exchanger *own, ipg_exchanges *at) {
    return (entry *)(at->table + 2 * width(own));
}

static uint16_t *unknown_list(const ipg_exchanger *own, ipg_exchanges *at) {
    return (uint16_t *)(known_list(own, at) + own->items);
}

static inline double larger(double a, double b) { return a > b ? a : b; }

/* Raises each table[d] to the old table[d + shift] + gain, for all but `done` of those that have one,
 * and tells whether any rose. */
static int improve_rest(double *table, int size, int shift, double gain, int done) {
    const int step = shift < 0 ? -1 : 1;
    int rose = 0;
    for (int d = shift < 0 ? size - 1 - done : done; d + shift >= 0 && d + shift < size; d += step) {
        const double with = table[d + shift] + gain;
        rose |= with > table[d];
        table[d] = larger(with, table[d]);
    }
    return rose;
}

static int improve_portably(double *table, int size, int shift, double gain) {
    return improve_rest(table, size, shift, gain, 0);
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

__attribute__((target("avx"))) static int improve_by_avx(double *table, int size, int shift,
                                                         double gain) {
    const int blocks = (size - (shift < 0 ? -shift : shift)) / 4, step = shift < 0 ? -4 : 4;
    const __m256d gains = _mm256_set1_pd(gain);
    __m256d rose = _mm256_setzero_pd();
    for (int k = 0, d = shift < 0 ? size - 4 : 0; k < blocks; k++, d += step) {
        const __m256d with = _mm256_add_pd(_mm256_loadu_pd(table + d + shift), gains);
        const __m256d without = _mm256_loadu_pd(table + d);
        rose = _mm256_or_pd(rose, _mm256_cmp_pd(with, without, _CMP_GT_OQ));
        _mm256_storeu_pd(table + d, _mm256_max_pd(with, without));
    }
    const int any = _mm256_movemask_pd(rose) != 0;
    _mm256_zeroupper();
    return improve_rest(table, size, shift, gain, 4 * blocks) | any;
}
#endif

void ipg_exchanger_init(ipg_exchanger *own, const ipg_pure_game *game, int player, int64_t *work) {
    *own = (ipg_exchanger){.player = player, .players = game->players, .items = game->items};
    own->weights = game->weights + player * game->items;
    own->profits = game->profits + (player * game->items << game->players);
    own->capacity = game->capacities[player], own->grain = 1, own->work = work;
    for (int i = 0; i < own->items; i++) {
        own->heaviest = larger(own->heaviest, own->weights[i]);
        if (own->weights[i] != floor(own->weights[i])) own->grain = 0;
    }
    own->least_pay = INFINITY;
    for (int c = 0; c < own->items << own->players; c++)
        if (own->profits[c] > 0) own->least_pay = fmin(own->least_pay, own->profits[c]);
    int exponent;
    frexp(own->heaviest / MOST_STEPS, &exponent);
    own->unit = larger(ldexp(1, exponent < -1000 ? -1000 : exponent), own->grain);
    own->per_unit = 1 / own->unit;
    own->reach = (int)ceil(fmin(REACH * own->heaviest, own->capacity) * own->per_unit);
    own->improve = improve_portably;
#if defined(__x86_64__) && defined(__GNUC__)
    if (__builtin_cpu_supports("avx")) own->improve = improve_by_avx;
#endif
}

size_t ipg_exchanges_size(const ipg_exchanger *own) {
    const size_t lists = own->items * (sizeof(entry) + sizeof(uint16_t));
    return sizeof(ipg_exchanges) + 2 * width(own) * sizeof(double) + (lists + 7) / 8 * 8;
}

void ipg_exchanges_start(const ipg_exchanger *own, ipg_exchanges *at) {
    at->unknown = own->items, at->known = 0, at->taken = 0, at->tested[0] = NAN;
    for (int d = 0; d < width(own); d++)
        at->table[d] = firm_table(own, at)[d] = d < own->reach ? -INFINITY : 0;
    for (int i = 0; i < own->items; i++) unknown_list(own, at)[i] = (uint16_t)i;
}

double ipg_exchanges_most_unused(const ipg_exchanger *own, const ipg_exchanges *at, double slack) {
    const double *table = at->table + own->reach;
    if (table[own->reach] <= slack) return own->capacity;
    int steps = 0;
    while (table[steps] <= slack) steps++;
    return steps * own->unit - own->grain;
}

/* Lets the player make the opposite choice to that in `state`, and tells whether that gains anything.
 */
static int enter(const ipg_exchanger *own, double *table, int item, int state) {
    const double profit = own->profits[item << own->players | state];
    const double steps = own->weights[item] * own->per_unit;
    const int size = width(own);
    *own->work += 20 + size / 2;
    if (!(state >> own->player & 1))
        return profit > 0 && steps <= size - 1 &&
               own->improve(table, size, -(int)steps - ((int)steps < steps), profit);
    const int shift = steps < size ? (int)steps : size;
    const double top = table[size - 1] - profit;
    int rose = own->improve(table, size, shift, -profit);
    for (int d = size - shift; d < size && table[d] < top; d++) table[d] = top, rose = 1;
    return rose;
}

/* What a pass knows: the least and the most capacity that is left unused, and the slack. */
typedef struct {
    double least_room, most_room, slack;
} margins;

/* The states of an item that leave the player content. The table must not hold the item. */
static inline uint64_t stable_states(const ipg_exchanger *own, const ipg_exchanges *at,
                                     const margins *m, int item, uint64_t domain) {
    const double weight = own->weights[item], *profits = own->profits + (item << own->players);
    const uint64_t taking = domain & ipg_taken_by(own->player), leaving = domain ^ taking;
    double most = -INFINITY, least = INFINITY;
    const double room = larger(m->least_room + (taking ? weight : 0), 0);
    if (leaving && (room == 0 || ipg_exchanges_gain(own, at, room) <= m->slack))
        most = m->slack - ipg_exchanges_gain(own, at, room - weight);
    if (taking && (!leaving || weight <= m->most_room))
        least = ipg_exchanges_gain(own, at, larger(m->least_room, 0) + weight) - m->slack;
    uint64_t low = 0, high = 0;
    IPG_EACH_STATE(state, domain) {
        low |= (uint64_t)(profits[state] <= most) << state;
        high |= (uint64_t)(profits[state] >= least) << state;
        *own->work += 3;
    }
    *own->work += 15;
    return (low & leaving) | (high & taking);
}

/* Enters an item on which the domain fixes the player's choice. */
static entry enter_safely(const ipg_exchanger *own, ipg_exchanges *at, int item, uint64_t domain) {
    const double *profits = own->profits + (item << own->players);
    const double sign = domain & ipg_taken_by(own->player) ? 1 : -1;
    int safest = ipg_first_state(domain);
    IPG_EACH_STATE(state, domain) {
        if (sign * profits[state] > sign * profits[safest]) safest = (int)state;
    }
    const int matters = enter(own, at->table, item, safest);
    if (matters) at->tested[0] = NAN;
    return (entry){(uint16_t)item, (uint8_t)safest, (uint8_t)matters};
}

/* Moves the entries with a single state to the firm table, and goes back to that table. */
static void start_again(const ipg_exchanger *own, ipg_exchanges *at, const uint64_t *domains) {
    entry *known = known_list(own, at);
    int kept = 0;
    for (int k = 0; k < at->known; k++) {
        const uint64_t domain = domains[known[k].item];
        if (ipg_is_open(domain) || !known[k].matters)
            known[kept++] = known[k];
        else
            enter(own, firm_table(own, at), known[k].item, ipg_first_state(domain));
    }
    at->known = kept, at->tested[0] = NAN;
    memcpy(at->table, firm_table(own, at), width(own) * sizeof *at->table);
}

/* Enters again the items whose least gain has risen. Returns as `ipg_exchanges_narrow` does. */
static int renew_known(const ipg_exchanger *own, ipg_exchanges *at, const margins *m,
                       uint64_t *domains) {
    entry *known = known_list(own, at);
    int is_stale = 0, has_changed = 0, kept = 0;
    for (int k = 0; k < at->known; k++)
        is_stale |= known[k].matters & ~(domains[known[k].item] >> known[k].state);
    if (is_stale) start_again(own, at, domains);
    for (int k = 0; k < at->known; k++) {
        entry e = known[k];
        uint64_t *domain = &domains[e.item];
        if ((is_stale && e.matters) || !(*domain >> e.state & 1)) {
            const uint64_t stable = stable_states(own, at, m, e.item, *domain);
            if (!stable) return -1;
            has_changed |= stable != *domain;
            e = enter_safely(own, at, e.item, *domain = stable);
        }
        known[kept] = e;
        kept += e.matters | ipg_is_open(*domain);
    }
    *own->work += 4 * at->known;
    at->known = kept;
    return has_changed;
}

/* Tests the unknown items, or only those that have just become known. Returns likewise. */
static int test_unknown(const ipg_exchanger *own, ipg_exchanges *at, const margins *m,
                        uint64_t *domains, int tests_all) {
    uint16_t *unknown = unknown_list(own, at);
    int has_changed = 0, kept = 0;
    for (int k = 0; k < at->unknown; k++) {
        const int item = unknown[kept++] = unknown[k];
        if (!tests_all && ipg_may_choose(domains[item], own->player)) continue;
        const uint64_t stable = stable_states(own, at, m, item, domains[item]);
        if (!stable) return -1;
        has_changed |= stable != domains[item];
        domains[item] = stable;
        if (ipg_may_choose(stable, own->player)) continue;
        known_list(own, at)[at->known++] = enter_safely(own, at, item, stable);
        if (stable & ipg_taken_by(own->player)) at->taken += own->weights[item];
        kept--;
    }
    at->unknown = kept;
    return has_changed;
}

int ipg_exchanges_narrow(const ipg_exchanger *own, ipg_exchanges *at, double slack, uint64_t *domains) {
    const uint16_t *unknown = unknown_list(own, at);
    const uint64_t taken = ipg_taken_by(own->player);
    margins m = {own->capacity - at->taken, own->capacity - at->taken, slack};
    int newly_known = 0;
    for (int k = 0; k < at->unknown; k++) {
        const int may_take = (domains[unknown[k]] & taken) != 0,
                  may_leave = (domains[unknown[k]] & ~taken) != 0;
        m.least_room -= own->weights[unknown[k]] * may_take;
        m.most_room -= own->weights[unknown[k]] * !may_leave;
        newly_known |= may_take != may_leave;
    }
    *own->work += 5 * at->unknown + 20;
    if (m.most_room < 0) return -1;
    int changed = renew_known(own, at, &m, domains);
    if (changed >= 0 && newly_known) changed |= test_unknown(own, at, &m, domains, 0);
    if (changed < 0 || ipg_exchanges_gain(own, at, larger(m.least_room, 0)) > slack) return -1;
    const double now[3] = {larger(m.least_room, -own->heaviest), -larger(-m.most_room, -own->heaviest),
                           slack};
    if (now[0] == at->tested[0] && now[1] == at->tested[1] && now[2] == at->tested[2]) return changed;
    memcpy(at->tested, now, sizeof now);
    return changed | test_unknown(own, at, &m, domains, 1);
}
