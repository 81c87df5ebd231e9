/* At given prices of capacity, each item is a small game of its own. Keeping every item in
 * equilibrium makes the players' loads a piecewise linear function of the prices, and Smale's global
 * Newton method follows it, piece by piece, to prices that clear the capacities.
 *
 * Where an item's equilibrium folds back, the item jumps to another one. Following the folds instead
 * would visit their combinations, which is what makes pivoting on such games exponential.
 *
 * level[p] is player p's price when positive, and minus their unused capacity when negative. */
#include "equilibria/relaxed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/lemke.h"

/* A slight concavity makes every piece's equations regular, and a larger random shift of the values
 * breaks ties. Both are taken out again at the end, by a few Newton steps on the true equations. */
#define CONCAVITY 1e-10
#define SHIFT 1e-8
#define POLISHING_STEPS 3
/* Jumps can bring the path round in a circle. It is given up after so many returns to one place. */
#define RETURNS 3
#define SAME_PLACE 1e-5

enum { LEFT, TAKEN, MIXED };

typedef struct {
    const ipg_item_game *game;
    size_t m, n;
    const ipg_vector_kernels *kernels;
    ipg_poll *poll;
    /* By item and player. A margin is what one more unit of the item would pay. */
    double *values, *shares, *margins, *share_rates, *margin_rates;
    uint8_t *states;
    double *responses; /* by item: how the mixed shares move with the margins; zero elsewhere */
    uint8_t *has_mixed;
    double *level, *level_rates, *price_rates, *prices, *gap, *jacobian;
    uint8_t *priced;
    double *scratch; /* 8 m m + 8 m */
    ptrdiff_t *indices;
    uint8_t *basic;
    size_t marked_edge;
    double marked_place;
    int returns;
} relaxation;

/* Inverts in place. Returns the sign of the determinant. `order` is scratch. */
static int invert(size_t n, double *a, ptrdiff_t *order) {
    int sign = 1;
    for (size_t k = 0; k < n; k++) {
        size_t best = k;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(a[i * n + k]) > fabs(a[best * n + k])) best = i;
        const double pivot = a[best * n + k];
        if (!(fabs(pivot) > 1e-100)) return 0;
        if ((best != k) != (pivot < 0.0)) sign = -sign;
        order[k] = (ptrdiff_t)best;
        a[best * n + k] = 1.0;
        for (size_t j = 0; j < n; j++) {
            const double entry = a[best * n + j] / pivot;
            a[best * n + j] = a[k * n + j];
            a[k * n + j] = entry;
        }
        for (size_t i = 0; i < n; i++) {
            const double factor = a[i * n + k];
            if (i == k || factor == 0.0) continue;
            a[i * n + k] = 0.0;
            for (size_t j = 0; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
        }
    }
    for (size_t k = n; k-- > 0;)
        for (size_t i = 0; i < n; i++) {
            const double entry = a[i * n + k];
            a[i * n + k] = a[i * n + (size_t)order[k]];
            a[i * n + (size_t)order[k]] = entry;
        }
    return sign;
}

static double small_dot(size_t n, const double *x, const double *y) {
    double sum = 0.0;
    for (size_t k = 0; k < n; k++) sum += x[k] * y[k];
    return sum;
}

static double margin(const relaxation *r, const double *values, size_t i, size_t p) {
    const size_t at = i * r->m + p;
    return values[at] - r->prices[p] * r->game->weights[at] +
           small_dot(r->m, r->game->interactions + at * r->m, r->shares + i * r->m);
}

/* Computes the item's response from its states. Returns whether it has not folded back. */
static int update_response(relaxation *r, size_t i) {
    const size_t m = r->m;
    const double *interactions = r->game->interactions + i * m * m;
    double *response = r->responses + i * m * m, *block = r->scratch;
    ptrdiff_t *mixed = r->indices;
    size_t s = 0;
    for (size_t p = 0; p < m; p++)
        if (r->states[i * m + p] == MIXED) mixed[s++] = (ptrdiff_t)p;
    r->has_mixed[i] = s > 0;
    if (s == 0) return 1;
    for (size_t a = 0; a < s; a++)
        for (size_t b = 0; b < s; b++)
            block[a * s + b] =
                a == b ? CONCAVITY : -interactions[(size_t)mixed[a] * m + (size_t)mixed[b]];
    const int sign = invert(s, block, mixed + m);
    memset(response, 0, m * m * sizeof(double));
    for (size_t a = 0; a < s; a++)
        for (size_t b = 0; b < s; b++)
            response[(size_t)mixed[a] * m + (size_t)mixed[b]] = block[a * s + b];
    return sign > 0;
}

/* Most items have a pure equilibrium that a few turns of best responses reach. */
static int settle_purely(relaxation *r, size_t i) {
    double *x = r->shares + i * r->m;
    for (int sweep = 0; sweep < 4; sweep++) {
        int settled = 1;
        for (size_t p = 0; p < r->m; p++) {
            const int takes = margin(r, r->values, i, p) > 0.0;
            settled &= x[p] == takes;
            x[p] = takes;
            r->states[i * r->m + p] = takes ? TAKEN : LEFT;
        }
        if (settled) return 1;
    }
    return 0;
}

/* Solves the item's game by pivoting. Player p's strategies are 2p, to take it, and 2p + 1. */
static ipg_error settle_by_pivoting(relaxation *r, size_t i, double *prior, int *settled) {
    const size_t m = r->m;
    double *own = prior + 2 * m, *payoffs = own + 2 * m;
    memset(own, 0, (2 * m + 4 * m * m) * sizeof(double));
    for (size_t p = 0; p <= m; p++) r->indices[p] = 2 * (ptrdiff_t)p;
    for (size_t p = 0; p < m; p++) {
        own[2 * p] = r->values[i * m + p] - r->prices[p] * r->game->weights[i * m + p];
        for (size_t k = 0; k < m; k++)
            payoffs[4 * p * m + 2 * k] = r->game->interactions[(i * m + p) * m + k];
    }
    const ipg_polymatrix game = {(int)m, r->indices, own, payoffs};
    ipg_lemke_path path = {.probabilities = prior, .basic = r->basic};
    path.max_pivots = 100 * (int64_t)(m * m);
    const ipg_error error = ipg_lemke(&game, &path, r->kernels, r->poll);
    *settled = !error && path.outcome == IPG_LEMKE_EQUILIBRIUM;
    for (size_t p = 0; *settled && p < m; p++) {
        r->shares[i * m + p] = prior[2 * p];
        r->states[i * m + p] = !r->basic[2 * p] ? LEFT : r->basic[2 * p + 1] ? MIXED : TAKEN;
    }
    return error;
}

/* Puts the item in equilibrium at the current prices, if possible near where it is. */
static ipg_error settle(relaxation *r, size_t i, int *settled) {
    const size_t m = r->m;
    double *prior = r->scratch + m * m;
    for (size_t p = 0; p < m; p++) {
        prior[2 * p] = r->shares[i * m + p];
        prior[2 * p + 1] = 1.0 - prior[2 * p];
    }
    *settled = settle_purely(r, i);
    const ipg_error error = *settled ? IPG_OK : settle_by_pivoting(r, i, prior, settled);
    for (size_t p = 0; p < m; p++) r->margins[i * m + p] = margin(r, r->values, i, p);
    update_response(r, i);
    return error;
}

/* Fills `gap` with each player's capacity less their load and their unused capacity. */
static void measure_gap(relaxation *r) {
    for (size_t p = 0; p < r->m; p++) {
        double load = 0.0;
        for (size_t at = p; at < r->n * r->m; at += r->m)
            load += r->game->weights[at] * r->shares[at];
        r->gap[p] = r->game->capacities[p] - load + (r->priced[p] ? 0.0 : r->level[p]);
    }
}

/* The Newton direction of the levels, reversed where the gap's Jacobian is. Returns that sign. */
static int aim(relaxation *r) {
    const size_t m = r->m;
    memset(r->jacobian, 0, m * m * sizeof(double));
    for (size_t i = 0; i < r->n; i++) {
        const double *w = r->game->weights + i * m, *response = r->responses + i * m * m;
        for (size_t p = 0; r->has_mixed[i] && p < m; p++)
            for (size_t k = 0; r->states[i * m + p] == MIXED && k < m; k++)
                r->jacobian[p * m + k] += w[p] * response[p * m + k] * w[k];
    }
    for (size_t k = 0; k < m; k++) {
        for (size_t p = 0; !r->priced[k] && p < m; p++) r->jacobian[p * m + k] = p == k;
        r->jacobian[k * m + k] += CONCAVITY;
    }
    const int sign = invert(m, r->jacobian, r->indices);
    for (size_t p = 0; p < m; p++) {
        r->level_rates[p] = -sign * small_dot(m, r->jacobian + p * m, r->gap);
        r->price_rates[p] = r->priced[p] ? r->level_rates[p] : 0.0;
    }
    return sign;
}

static void price_item(relaxation *r, size_t i) {
    const size_t m = r->m;
    double *margins = r->margin_rates + i * m, *shares = r->share_rates + i * m;
    for (size_t p = 0; p < m; p++) {
        margins[p] = -r->price_rates[p] * r->game->weights[i * m + p];
        shares[p] = 0.0;
    }
    if (!r->has_mixed[i]) return;
    for (size_t p = 0; p < m; p++)
        if (r->states[i * m + p] == MIXED)
            shares[p] = small_dot(m, r->responses + (i * m + p) * m, margins);
    for (size_t p = 0; p < m; p++)
        margins[p] += small_dot(m, r->game->interactions + (i * m + p) * m, shares);
}

/* How far the piece goes. `*edge` is the entry that ends it; a level counts after all the items. */
static double piece_length(relaxation *r, double length, size_t *edge) {
    const size_t entries = r->n * r->m;
    for (size_t i = 0; i < r->n; i++) price_item(r, i);
    for (size_t at = 0; at < entries + r->m; at++) {
        double room, rate;
        if (at >= entries) {
            const double side = r->priced[at - entries] ? 1.0 : -1.0;
            room = side * r->level[at - entries], rate = -side * r->level_rates[at - entries];
        } else if (r->states[at] == MIXED) {
            rate = fabs(r->share_rates[at]);
            room = r->share_rates[at] < 0.0 ? r->shares[at] : 1.0 - r->shares[at];
        } else {
            const double side = 2.0 * r->states[at] - 1.0;
            room = side * r->margins[at], rate = -side * r->margin_rates[at];
        }
        if ((room < length * rate) & (rate > 0.0)) length = fmax(room, 0.0) / rate, *edge = at;
    }
    return length;
}

static void advance(relaxation *r, double length) {
    r->kernels->axpy(r->n * r->m, length, r->share_rates, r->shares);
    r->kernels->axpy(r->n * r->m, length, r->margin_rates, r->margins);
    for (size_t p = 0; p < r->m; p++) {
        r->level[p] += length * r->level_rates[p];
        r->prices[p] = r->priced[p] ? r->level[p] : 0.0;
    }
}

/* Moves into the next piece. If the item folds there, its values are pushed past the fold. */
static ipg_error cross(relaxation *r, size_t edge, int *settled) {
    const size_t m = r->m, i = edge / m;
    if (i == r->n) {
        r->priced[edge % m] ^= 1;
        r->level[edge % m] = r->prices[edge % m] = 0.0;
        return IPG_OK;
    }
    r->margins[edge] = 0.0;
    if (r->states[edge] == MIXED) {
        r->states[edge] = r->share_rates[edge] > 0.0 ? TAKEN : LEFT;
        r->shares[edge] = r->states[edge];
    } else {
        r->states[edge] = MIXED;
    }
    if (update_response(r, i)) return IPG_OK;
    const double *w = r->game->weights + i * m;
    double fastest = 1e-300;
    for (size_t p = 0; p < m; p++) fastest = fmax(fastest, fabs(r->price_rates[p] * w[p]));
    for (size_t p = 0; p < m; p++) r->values[i * m + p] -= SHIFT * r->price_rates[p] * w[p] / fastest;
    const ipg_error error = settle(r, i, settled);
    measure_gap(r);
    return error;
}

/* One Newton step on the true equations of the last piece. */
static void polish(relaxation *r) {
    const size_t m = r->m;
    for (size_t i = 0; i < r->n; i++) {
        if (!r->has_mixed[i]) continue;
        for (size_t p = 0; p < m; p++) r->scratch[p] = margin(r, r->game->values, i, p);
        for (size_t p = 0; p < m; p++)
            r->shares[i * m + p] += small_dot(m, r->responses + (i * m + p) * m, r->scratch);
    }
    measure_gap(r);
    const int sign = aim(r);
    for (size_t i = 0; i < r->n; i++) price_item(r, i);
    advance(r, sign);
}

static ipg_error start(relaxation *r, uint64_t seed, int *settled) {
    for (size_t at = 0; at < r->n * r->m; at++) {
        const double shift = 2.0 * ipg_uniform(&seed) - 1.0;
        r->values[at] = r->game->values[at] + SHIFT * (shift + copysign(1.0, shift));
        r->shares[at] = ipg_uniform(&seed) < 0.5;
    }
    for (size_t i = 0; i < r->n; i++) {
        const ipg_error error = settle(r, i, settled);
        if (error || !*settled) return error;
    }
    measure_gap(r);
    for (size_t p = 0; p < r->m; p++) {
        r->priced[p] = r->gap[p] < 0.0;
        r->level[p] = fmin(-r->gap[p], 0.0);
        r->gap[p] += r->level[p];
    }
    return IPG_OK;
}

/* Brent's test for a cycle: compares with where the path was at the last power of two. */
static int is_cycling(relaxation *r, int64_t step, size_t edge) {
    double place = 0.0;
    for (size_t p = 0; p < r->m; p++) place += (double)(p + 1) * r->level[p];
    r->returns += edge == r->marked_edge && fabs(place - r->marked_place) < SAME_PLACE;
    if ((step & (step - 1)) == 0) r->marked_edge = edge, r->marked_place = place, r->returns = 0;
    return r->returns > RETURNS;
}

static ipg_error clear_capacities(relaxation *r, uint64_t seed, int64_t *steps) {
    const int64_t limit = *steps;
    int settled = 1;
    ipg_error error = start(r, seed, &settled);
    *steps = -1;
    for (int64_t step = 0; !error && settled && step < limit; step++) {
        if (ipg_should_stop(r->poll, (int64_t)(r->n * r->m * (r->m + 16)))) return IPG_INTERRUPTED;
        const int sign = aim(r);
        size_t edge = SIZE_MAX;
        const double length = piece_length(r, sign > 0 ? 1.0 : 1e100, &edge);
        if (sign <= 0 && (sign == 0 || edge == SIZE_MAX)) break;
        advance(r, length);
        if (edge == SIZE_MAX) {
            for (int k = 0; k < POLISHING_STEPS; k++) polish(r);
            *steps = step;
            break;
        }
        if (is_cycling(r, step, edge)) break;
        for (size_t p = 0; p < r->m; p++) r->gap[p] *= 1.0 - sign * length;
        error = cross(r, edge, &settled);
    }
    return error;
}

static double *take(double **memory, size_t count) {
    *memory += count;
    return *memory - count;
}

ipg_error ipg_relaxed_equilibrium(const ipg_item_game *game, uint64_t seed, int64_t *steps,
                                  const ipg_vector_kernels *kernels, ipg_poll *poll, double *shares,
                                  double *prices) {
    const size_t m = (size_t)game->players, n = (size_t)game->items;
    relaxation r = {.game = game, .m = m, .n = n, .kernels = kernels, .poll = poll};
    double *numbers = calloc(n * m * (m + 4) + 9 * m * m + 12 * m, sizeof(double));
    uint8_t *flags = calloc(n * m + n + 3 * m, 1);
    r.indices = malloc((2 * m + 1) * sizeof(ptrdiff_t));
    ipg_error error = IPG_NO_MEMORY;
    if (numbers && flags && r.indices) {
        double *next = numbers;
        r.values = take(&next, n * m), r.margins = take(&next, n * m);
        r.share_rates = take(&next, n * m), r.margin_rates = take(&next, n * m);
        r.responses = take(&next, n * m * m), r.jacobian = take(&next, m * m);
        r.level = take(&next, m), r.level_rates = take(&next, m);
        r.price_rates = take(&next, m), r.gap = take(&next, m), r.scratch = next;
        r.states = flags, r.has_mixed = flags + n * m;
        r.priced = r.has_mixed + n, r.basic = r.priced + m;
        r.shares = shares, r.prices = memset(prices, 0, m * sizeof(double));
        error = clear_capacities(&r, seed, steps);
    }
    free(numbers);
    free(flags);
    free(r.indices);
    return error;
}
