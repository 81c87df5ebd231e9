#include "equilibria/pure_knapsack/node.h"

#include <math.h>
#include <string.h>

#include "equilibria/pure_knapsack/cores.h"
#include "responses/knapsack.h"

/* Numbers in the pool of rows, which is 32 MB, and the most rows in it. */
#define POOL_NUMBERS 4000000
#define POOL_ROWS 2000
/* A best response need not be proved: any strategy gives a true cut. */
#define RESPONSE_STATES 20000
/* A cut must be violated by this share of its terms. */
#define VIOLATION 1e-7
/* A profile's regret is over its limit if it is so by this share of its terms. */
#define ROUNDING 0x1p-46
/* Halvings in the search for a critical ratio. */
#define HALVINGS 12

void ipg_prover_init(ipg_prover *s, const ipg_pure_game *game, ipg_arena *arena) {
    const int players = game->players, items = game->items;
    s->game = *game, s->columns = (items + 1) << players;
    s->block_size = (items + 1) * sizeof(uint64_t) + (size_t)(items + 8) / 8 * 8;
    for (int p = 0; p < players; p++) {
        ipg_exchanger_init(&s->exchanger[p], game, p, &s->work);
        s->block_size += ipg_exchanges_size(&s->exchanger[p]);
    }
    ipg_mix_init(&s->mix, items + 1, players, arena);
    s->mix.work = &s->work;
    s->pool_size = (size_t)fmin(fmin(POOL_ROWS, 30 * items), POOL_NUMBERS / s->columns) + 4 * players;
    s->pool = malloc(s->pool_size * s->columns * sizeof *s->pool); /* of which little is ever touched */
    arena->failed |= !s->pool;
    IPG_TAKE(arena, s->values, s->columns), IPG_TAKE(arena, s->allowances, players * items << players);
    IPG_TAKE(arena, s->taken, players * items), IPG_TAKE(arena, s->profit, players * items);
    IPG_TAKE(arena, s->response, items), IPG_TAKE(arena, s->charged, players * items);
}

ipg_node *ipg_node_new(const ipg_prover *s, ipg_arena *arena) {
    ipg_node *node = ipg_take(arena, 1, sizeof *node + s->block_size);
    if (!node) return NULL;
    node->domains = (uint64_t *)(node + 1);
    char *next = (char *)(node->domains + s->game.items + 1);
    for (int p = 0; p < s->game.players; p++) {
        node->exchanges[p] = (ipg_exchanges *)next;
        next += ipg_exchanges_size(&s->exchanger[p]);
    }
    node->keys = (uint8_t *)next;
    return node;
}

void ipg_node_copy(ipg_prover *s, ipg_node *to, const ipg_node *from) {
    to->facts = from->facts, to->facts.rows_above = from->facts.rows_held;
    ipg_mix_copy(&to->basis, &from->basis);
    memcpy(to->domains, from->domains, s->block_size);
    s->work += s->block_size / 16 + 200;
}

static double *blank_row(ipg_prover *s, ipg_node *node) {
    return memset(s->pool + node->facts.rows_held++ * s->columns, 0, s->columns * sizeof *s->pool);
}

static void put_row(ipg_prover *s, ipg_node *node, int k, double *entries, double limit, int owner) {
    node->facts.owner[k] = owner;
    node->facts.factor[k] = ipg_mix_set_row(&s->mix, &node->basis, node->keys, k, entries, limit);
}

/* Limits what p gains by a response. Without one, by taking the items that pay, in whatever state. */
static void put_regret_row(ipg_prover *s, ipg_node *node, int k, double *entries, int p,
                           const double *response) {
    const int players = s->game.players, columns = s->game.items << players;
    const double *profits = s->exchanger[p].profits, *allowances = s->allowances + p * columns;
    for (int c = 0; c < columns; c++) {
        const double takes = response ? response[c >> players] : profits[c] > 0;
        entries[c] = (takes - (c >> p & 1)) * profits[c] - allowances[c];
    }
    entries[columns + 1] = s->span[p];
    put_row(s, node, k, entries, s->limits[p], p);
}

/* Row 2p keeps player p within the capacity, and row 2p + 1 near it. */
void ipg_node_start(ipg_prover *s, ipg_node *node, const uint64_t *domains) {
    const int players = s->game.players, items = s->game.items;
    node->facts = (ipg_node_facts){.bound = INFINITY, .lasting = 2 * players};
    node->basis.rows = node->basis.pivots = 0, node->basis.value = 0;
    memcpy(node->domains, domains, items * sizeof *domains);
    node->domains[items] = s->values[(items << players) + 1] > 0 ? 3 : 1;
    memset(node->keys, 0, items + 1);
    for (int k = 0; k < 2 * players; k++) {
        const ipg_exchanger *own = &s->exchanger[k / 2];
        double *entries = blank_row(s, node);
        for (int c = 0; c < items << players; c++)
            entries[c] = (c >> own->player & 1) * own->weights[c >> players] * (k % 2 ? -1 : 1);
        put_row(s, node, k, entries, k % 2 ? 0 : own->capacity, -1);
    }
    for (int p = 0; p < players; p++) ipg_exchanges_start(&s->exchanger[p], node->exchanges[p]);
}

static uint64_t paying_states(const ipg_exchanger *own, int item, uint64_t domain) {
    uint64_t paying = 0;
    IPG_EACH_STATE(state, domain) {
        paying |= (uint64_t)(own->profits[item << own->players | state] > 0) << state;
    }
    return paying;
}

ipg_regime ipg_node_regime(const ipg_prover *s, const ipg_node *node, int p) {
    const ipg_exchanger *own = &s->exchanger[p];
    double least = 0, most = 0;
    for (int i = 0; i < own->items; i++) {
        const uint64_t paying = paying_states(own, i, node->domains[i]);
        most += paying ? own->weights[i] : 0;
        least += paying == node->domains[i] ? own->weights[i] : 0;
    }
    return most <= own->capacity ? IPG_ALL_FIT : least > own->capacity ? IPG_SOME_LEFT : IPG_EITHER;
}

void ipg_node_set_regime(ipg_prover *s, ipg_node *node, int p, ipg_regime regime) {
    const ipg_exchanger *own = &s->exchanger[p];
    const int players = own->players;
    node->facts.regime[p] = regime;
    if (regime == IPG_SOME_LEFT && ipg_node_regime(s, node, p) == regime) return;
    const int k = node->facts.lasting++;
    double *entries = blank_row(s, node);
    if (regime == IPG_ALL_FIT) {
        put_regret_row(s, node, k, entries, p, NULL);
        return;
    }
    for (int c = 0; c < own->items << players; c++)
        entries[c] = own->profits[c] > 0 ? -own->weights[c >> players] : 0;
    put_row(s, node, k, entries, -own->capacity - own->grain, -1);
}

/* Where all that pays fits, no single choice may lose more than the slack. */
static int narrow_alone(ipg_prover *s, ipg_node *node, int p) {
    const ipg_exchanger *own = &s->exchanger[p];
    int has_changed = 0;
    for (int i = 0; i < own->items; i++) {
        IPG_EACH_STATE(state, node->domains[i]) {
            const double profit = own->profits[i << own->players | state];
            if ((state >> p & 1 ? -profit : profit) > s->slacks[p])
                node->domains[i] ^= ipg_only((int)state), has_changed = 1;
        }
        if (!node->domains[i]) return -1;
    }
    s->work += 6 * own->items;
    return has_changed;
}

int ipg_node_propagate(ipg_prover *s, ipg_node *node) {
    const int players = s->game.players;
    for (int p = 0; p < players; p++)
        if (node->facts.regime[p] == IPG_ALL_FIT && narrow_alone(s, node, p) < 0) return 0;
    for (int p = 0, quiet = 0; quiet < players; p = (p + 1) % players) {
        const int changed =
            ipg_exchanges_narrow(&s->exchanger[p], node->exchanges[p], s->slacks[p], node->domains);
        if (changed < 0) return 0;
        quiet = changed ? 0 : quiet + 1;
    }
    return 1;
}

static int solve(ipg_prover *s, ipg_node *node) {
    ipg_mix_basis *basis = &node->basis;
    for (int p = 0; p < s->game.players; p++) {
        const ipg_exchanger *own = &s->exchanger[p];
        double unused = ipg_exchanges_most_unused(own, node->exchanges[p], s->slacks[p]);
        if (node->facts.regime[p] == IPG_SOME_LEFT && own->least_pay > s->slacks[p])
            unused = fmin(unused, own->heaviest - own->grain); /* or what is left would fit */
        basis->row[2 * p + 1].limit = (unused - own->capacity) * node->facts.factor[2 * p + 1];
    }
    for (int k = 0; k < basis->rows; k++)
        if (node->facts.owner[k] >= 0)
            basis->row[k].limit = s->limits[node->facts.owner[k]] * node->facts.factor[k];
    const int is_alive = ipg_mix_solve(&s->mix, basis, node->keys, node->domains, s->floor);
    node->facts.bound = fmin(node->facts.bound, s->mix.bound);
    return is_alive && node->facts.bound > s->floor;
}

/* Removes the states that would take the bound down to the floor, and counts them. */
static int drop_costly(ipg_prover *s, ipg_node *node) {
    const ipg_mix *mix = &s->mix;
    const int players = s->game.players;
    int dropped = 0;
    for (int c = 0; c < mix->start[mix->open]; c++) {
        const int item = mix->column[c] >> players;
        if (mix->bound - mix->loss[c] <= s->floor && item < s->game.items)
            node->domains[item] ^= ipg_only(mix->column[c] - (item << players)), dropped++;
    }
    return dropped;
}

int ipg_node_narrow(ipg_prover *s, ipg_node *node) {
    do {
        if (!ipg_node_propagate(s, node) || !solve(s, node)) return 0;
        if (!s->is_plain && !ipg_charge_cores(s, node)) return 0;
        node->facts.bound = fmin(node->facts.bound, s->mix.bound);
    } while (drop_costly(s, node));
    return 1;
}

/* Adds this much of a column to p's part of the solution. Returns what it adds to p's payoff, with the
 * allowance and less the margin. */
static double add_column(ipg_prover *s, int p, int c, double amount) {
    const int players = s->game.players, items = s->game.items, place = p * items + (c >> players);
    if (c >> players == items) return -amount * (c & 1) * s->span[p];
    const double profit = s->exchanger[p].profits[c], takes = c >> p & 1;
    s->taken[place] += amount * takes, s->profit[place] += amount * profit;
    return amount * (takes * profit + s->allowances[(p * items << players) + c]);
}

/* Sets p's part of the solution, or of the keys alone. Returns the most that a response may then earn.
 */
static double add_columns(ipg_prover *s, const ipg_node *node, int p, int is_mixed) {
    const int players = s->game.players, items = s->game.items;
    double most = s->limits[p];
    memset(s->taken + p * items, 0, items * sizeof *s->taken);
    memset(s->profit + p * items, 0, items * sizeof *s->profit);
    for (int i = 0; i < items + is_mixed; i++)
        most += add_column(s, p, i << players | ipg_mix_key(node->keys, i), 1);
    for (int t = 0; t < node->basis.rows && is_mixed; t++) {
        const int c = node->basis.basic[t];
        if (c < 0) continue;
        const int key = (c >> players << players) | ipg_mix_key(node->keys, c >> players);
        most += add_column(s, p, c, s->mix.amount[t]) + add_column(s, p, key, -s->mix.amount[t]);
    }
    s->work += 6 * items;
    return most;
}

static double critical_ratio(const ipg_exchanger *own, const double *profit) {
    double low = 0, high = 0;
    for (int i = 0; i < own->items; i++) high += profit[i] > 0 ? profit[i] : 0;
    high = own->capacity > 0 ? high / own->capacity : 0;
    for (int k = 0; k < HALVINGS; k++) {
        const double middle = (low + high) / 2;
        double weight = 0;
        for (int i = 0; i < own->items; i++)
            weight += (profit[i] > middle * own->weights[i]) * own->weights[i];
        *(weight > own->capacity ? &low : &high) = middle;
    }
    *own->work += 2 * HALVINGS * own->items;
    return low;
}

void ipg_node_describe(ipg_prover *s, ipg_node *node) {
    for (int p = 0; p < s->game.players; p++) {
        s->most[p] = add_columns(s, node, p, 1);
        node->facts.ratio[p] = critical_ratio(&s->exchanger[p], s->profit + p * s->game.items);
    }
}

/* Whether p's best response to `profit` earns more than `most`, by this share of its terms. */
static int deviates(ipg_prover *s, int p, double most, double share) {
    const int items = s->game.items;
    const double *profit = s->profit + p * items;
    ipg_knapsack_outcome outcome;
    double earned = 0;
    if (!s->error)
        s->error = ipg_knapsack(items, profit, s->exchanger[p].weights, s->game.capacities[p], INFINITY,
                                RESPONSE_STATES, s->poll, s->response, &outcome);
    if (s->error) return 0;
    for (int i = 0; i < items; i++) earned += s->response[i] * profit[i];
    s->work += 80 * items;
    return earned - most > share * earned;
}

int ipg_node_cut(ipg_prover *s, ipg_node *node) {
    const double *own_rows = s->pool + node->facts.rows_above * s->columns;
    int cuts = 0;
    for (int p = 0; p < s->game.players; p++) {
        const int k = ipg_mix_vacancy(&node->basis, node->facts.lasting);
        if (k < 0 || node->facts.regime[p] == IPG_ALL_FIT || !deviates(s, p, s->most[p], VIOLATION))
            continue;
        const int reuses = k < node->basis.rows && node->basis.row[k].entries >= own_rows;
        if (!reuses && node->facts.rows_held == s->pool_size) continue;
        double *entries =
            reuses ? s->pool + (node->basis.row[k].entries - s->pool) : blank_row(s, node);
        put_regret_row(s, node, k, entries, p, s->response), cuts++;
    }
    return cuts;
}

int ipg_node_is_wanted(ipg_prover *s, const ipg_node *node) {
    const int players = s->game.players, items = s->game.items;
    double value = 0;
    for (int t = 0; t < node->basis.rows; t++) {
        const int c = node->basis.basic[t];
        if (c >= 0 && c >> players < items && s->mix.amount[t] > VIOLATION) return 0;
    }
    for (int i = 0; i < items; i++) value += s->values[i << players | ipg_mix_key(node->keys, i)];
    if (value <= s->floor) return 0;
    for (int p = 0; p < players; p++) {
        double room = s->game.capacities[p];
        for (int i = 0; i < items; i++) room -= (node->keys[i] >> p & 1) * s->exchanger[p].weights[i];
        if (room < 0 || deviates(s, p, add_columns(s, node, p, 0), ROUNDING)) return 0;
    }
    return !s->error;
}
