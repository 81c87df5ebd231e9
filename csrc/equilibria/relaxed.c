/* Keeping every item in equilibrium makes the rows' loads a piecewise linear function of the prices,
 * and Smale's global Newton method follows it, piece by piece, to prices that clear the capacities.
 *
 * Where an item's equilibrium folds back, the item jumps to another one. Following the folds instead
 * would visit their combinations, which is what makes pivoting on such games exponential.
 *
 * A path has a piece for each change in an item. So it starts from the prices that clear a random
 * part of the items, which are found in the same way.
 *
 * level[j] is row j's price when positive, and minus its unused capacity when negative. That of an
 * equation is always its price. */
#include "equilibria/relaxed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/lemke.h"

/* A slight concavity makes every piece's equations regular, and a larger random shift of the values
 * breaks ties. Both are taken out again at the end, by a few Newton steps on the true equations. */
#define CONCAVITY 1e-11
#define SHIFT 1e-8
#define POLISHING_STEPS 3
/* An item whose shares move faster than this with the prices pins them instead. Its mixed shares are
 * then unknowns of the Newton step beside the levels. There are seldom more of those than rows. */
#define STIFF 1e5
#define SPARE_UNKNOWNS 96
/* Jumps can bring the path round in a circle. After so many returns to one place, the prices are kicked
 * against the gaps, as if each item's load fell by about SLOPE for a unit of price. */
#define RETURNS 2
#define SAME_PLACE 1e-5
#define KICKS 8
#define SLOPE 1.0
/* Each part of the items is so much smaller than the next, and has at least so many for each row. */
#define PART_RATIO 4
#define LEAST_PART 12

enum { LEFT, TAKEN, MIXED };

typedef struct {
    const ipg_relaxed_game *game;
    ipg_items items;
    size_t rows, width;
    size_t count, places; /* the items of the current part, and their variables */
    const ipg_vector_kernels *kernels;
    ipg_poll *poll;
    uint64_t random;
    /* By place. A margin is what one more unit of the variable would pay. */
    double *values, *shares, *margins, *share_rates, *margin_rates;
    uint8_t *states;
    /* By item: its mixed places, and how their shares move with their margins. */
    size_t *mixed, *mixed_counts;
    double *responses;
    uint8_t *stiff;
    size_t *mixing, mixing_count; /* the items that have a mixed share */
    /* By row. */
    double *capacities, *level, *level_rates, *price_rates, *prices, *gap;
    uint8_t *priced;
    /* The Newton step: an equation for each row, and one for each mixed share of a stiff item. */
    size_t unknowns, most_unknowns;
    double *jacobian, *residuals;
    double *scratch; /* 4 s s + 4 s, for items of up to s variables */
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

static size_t size_of(const relaxation *r, size_t i) {
    return r->items.starts[i + 1] - r->items.starts[i];
}

/* How the shares of item i bear on the variable at a place of it. */
static const double *effects_on(const relaxation *r, size_t i, size_t at) {
    return r->items.effects + r->items.blocks[i] + (at - r->items.starts[i]) * size_of(r, i);
}

static double cost(const relaxation *r, const double *prices, size_t at) {
    return small_dot(r->width, r->items.weights + at * r->width, prices + r->items.first_rows[at]);
}

static double margin(const relaxation *r, const double *values, size_t i, size_t at) {
    return values[at] - cost(r, r->prices, at) +
           small_dot(size_of(r, i), effects_on(r, i, at), r->shares + r->items.starts[i]);
}

/* Writes how fast the margins of the item's mixed shares fall as those shares rise. */
static void write_block(const relaxation *r, size_t i, size_t stride, double *block) {
    const size_t first = r->items.starts[i], *mixed = r->mixed + first;
    for (size_t a = 0; a < r->mixed_counts[i]; a++)
        for (size_t b = 0; b < r->mixed_counts[i]; b++)
            block[a * stride + b] = a == b ? CONCAVITY : -effects_on(r, i, mixed[a])[mixed[b] - first];
}

/* Computes the item's response from its states. Returns whether it has not folded back. */
static int update_response(relaxation *r, size_t i) {
    const size_t first = r->items.starts[i];
    double *response = r->responses + r->items.blocks[i];
    size_t s = 0;
    for (size_t at = first; at < r->items.starts[i + 1]; at++) {
        if (r->states[at] == MIXED) r->mixed[first + s++] = at;
        r->share_rates[at] = 0.0;
    }
    r->mixed_counts[i] = s;
    write_block(r, i, s, response);
    const int sign = invert(s, response, r->indices);
    r->stiff[i] = sign == 0;
    for (size_t k = 0; k < s * s; k++) r->stiff[i] |= fabs(response[k]) > STIFF;
    return sign > 0;
}

/* Most items have a pure equilibrium that a few turns of best responses reach. */
static int settle_purely(relaxation *r, size_t i) {
    for (int sweep = 0; sweep < 4; sweep++) {
        int settled = 1;
        for (size_t at = r->items.starts[i]; at < r->items.starts[i + 1]; at++) {
            const int takes = margin(r, r->values, i, at) > 0.0;
            settled &= r->shares[at] == takes;
            r->shares[at] = takes;
            r->states[at] = takes ? TAKEN : LEFT;
        }
        if (settled) return 1;
    }
    return 0;
}

/* Solves the item's game by pivoting. Variable a is a player, who takes it by the strategy 2a. */
static ipg_error settle_by_pivoting(relaxation *r, size_t i, double *prior, int *settled) {
    const size_t s = size_of(r, i), first = r->items.starts[i];
    double *own = prior + 2 * s, *payoffs = own + 2 * s;
    memset(own, 0, (2 * s + 4 * s * s) * sizeof(double));
    for (size_t a = 0; a <= s; a++) r->indices[a] = 2 * (ptrdiff_t)a;
    for (size_t a = 0; a < s; a++) {
        own[2 * a] = r->values[first + a] - cost(r, r->prices, first + a);
        for (size_t b = 0; b < s; b++) payoffs[4 * a * s + 2 * b] = effects_on(r, i, first + a)[b];
    }
    const ipg_polymatrix game = {(int)s, r->indices, own, payoffs};
    ipg_lemke_path path = {.probabilities = prior, .basic = r->basic};
    path.max_pivots = 100 * (int64_t)(s * s);
    const ipg_error error = ipg_lemke(&game, &path, r->kernels, r->poll);
    *settled = !error && path.outcome == IPG_LEMKE_EQUILIBRIUM;
    for (size_t a = 0; *settled && a < s; a++) {
        r->shares[first + a] = prior[2 * a];
        r->states[first + a] = !r->basic[2 * a] ? LEFT : r->basic[2 * a + 1] ? MIXED : TAKEN;
    }
    return error;
}

/* Puts the item in equilibrium at the current prices, if possible near where it is. */
static ipg_error settle(relaxation *r, size_t i, int *settled) {
    const size_t s = size_of(r, i), first = r->items.starts[i];
    double *prior = r->scratch;
    for (size_t a = 0; a < s; a++) {
        prior[2 * a] = r->shares[first + a];
        prior[2 * a + 1] = 1.0 - prior[2 * a];
    }
    *settled = settle_purely(r, i);
    const ipg_error error = *settled ? IPG_OK : settle_by_pivoting(r, i, prior, settled);
    for (size_t at = first; at < first + s; at++) r->margins[at] = margin(r, r->values, i, at);
    update_response(r, i);
    return error;
}

/* Adds to `loads` the weights of the variable at a place, so many times. */
static void add_weights(const relaxation *r, size_t at, double times, double *loads) {
    const double *weights = r->items.weights + at * r->width;
    for (size_t j = 0; j < r->width; j++) loads[r->items.first_rows[at] + j] += times * weights[j];
}

/* Fills `gap` with each row's capacity less its load and its unused capacity. */
static void measure_gap(relaxation *r) {
    for (size_t j = 0; j < r->rows; j++) r->gap[j] = r->capacities[j] + (r->priced[j] ? 0.0 : r->level[j]);
    for (size_t at = 0; at < r->places; at++) add_weights(r, at, -r->shares[at], r->gap);
}

/* Lists the items that mix, and counts the unknowns of the Newton step. */
static void list_mixing(relaxation *r) {
    size_t count = 0;
    for (size_t i = 0; i < r->count; i++) {
        r->mixing[count] = i;
        count += r->mixed_counts[i] > 0;
    }
    r->mixing_count = count, r->unknowns = r->rows;
    for (size_t k = 0; k < count; k++)
        if (r->stiff[r->mixing[k]]) r->unknowns += r->mixed_counts[r->mixing[k]];
}

/* Adds what the item's shares do to the gaps as the prices move. */
static void add_response(relaxation *r, size_t i) {
    const size_t s = r->mixed_counts[i], *mixed = r->mixed + r->items.starts[i];
    const double *response = r->responses + r->items.blocks[i];
    for (size_t a = 0; a < s; a++)
        for (size_t j = 0; j < r->width; j++) {
            double *row = r->jacobian + (r->items.first_rows[mixed[a]] + j) * r->unknowns;
            const double weight = r->items.weights[mixed[a] * r->width + j];
            for (size_t b = 0; b < s; b++) add_weights(r, mixed[b], weight * response[a * s + b], row);
        }
}

/* Makes the item's mixed shares the unknowns from `next` on. */
static void add_unknowns(relaxation *r, size_t i, size_t next, int polishing) {
    const size_t n = r->unknowns, *mixed = r->mixed + r->items.starts[i];
    write_block(r, i, n, r->jacobian + next * n + next);
    for (size_t a = 0; a < r->mixed_counts[i]; a++) {
        double *row = r->jacobian + (next + a) * n;
        add_weights(r, mixed[a], 1.0, row);
        for (size_t j = 0; j < r->rows; j++) r->jacobian[j * n + next + a] = -row[j];
        r->residuals[next + a] = polishing ? margin(r, r->items.values, i, mixed[a]) : 0.0;
    }
}

static void write_equations(relaxation *r, int polishing) {
    const size_t n = r->unknowns;
    memset(r->jacobian, 0, n * n * sizeof(double));
    for (size_t k = 0, next = r->rows; k < r->mixing_count; k++) {
        const size_t i = r->mixing[k];
        if (r->stiff[i]) {
            add_unknowns(r, i, next, polishing);
            next += r->mixed_counts[i];
        } else {
            add_response(r, i);
        }
    }
    for (size_t j = 0; j < r->rows; j++) {
        for (size_t k = 0; !r->priced[j] && k < n; k++) r->jacobian[k * n + j] = k == j;
        r->jacobian[j * n + j] += CONCAVITY;
        r->residuals[j] = -r->gap[j];
    }
}

/* The rate of an unknown, once the Jacobian is inverted. */
static double rate_of(const relaxation *r, size_t unknown, int sign) {
    return sign * small_dot(r->unknowns, r->jacobian + unknown * r->unknowns, r->residuals);
}

/* The width is an argument so that the loop is compiled apart for the commonest ones. */
static inline void price_places(relaxation *r, size_t width) {
    const double *weights = r->items.weights, *rates = r->price_rates;
    const size_t *first_rows = r->items.first_rows, places = r->places;
    double *margin_rates = r->margin_rates;
    for (size_t at = 0; at < places; at++)
        margin_rates[at] = -small_dot(width, weights + at * width, rates + first_rows[at]);
}

static void find_rates(relaxation *r, int sign) {
    for (size_t j = 0; j < r->rows; j++) {
        r->level_rates[j] = rate_of(r, j, sign);
        r->price_rates[j] = r->priced[j] ? r->level_rates[j] : 0.0;
    }
    if (r->width == 1)
        price_places(r, 1);
    else if (r->width == 2)
        price_places(r, 2);
    else
        price_places(r, r->width);
    for (size_t k = 0, next = r->rows; k < r->mixing_count; k++) {
        const size_t i = r->mixing[k], first = r->items.starts[i], size = size_of(r, i);
        const size_t s = r->mixed_counts[i], *mixed = r->mixed + first;
        const double *response = r->responses + r->items.blocks[i], *effects = effects_on(r, i, first);
        for (size_t a = 0; a < s; a++) r->scratch[a] = r->margin_rates[mixed[a]];
        for (size_t a = 0; a < s; a++) {
            const double rate =
                r->stiff[i] ? rate_of(r, next++, sign) : small_dot(s, response + a * s, r->scratch);
            r->share_rates[mixed[a]] = rate;
            for (size_t b = 0; b < size; b++)
                r->margin_rates[first + b] += rate * effects[b * size + mixed[a] - first];
        }
    }
}

/* The Newton direction, reversed where the gap's Jacobian is. Returns that sign, or 0 for none. */
static int aim(relaxation *r, int polishing) {
    list_mixing(r);
    if (r->unknowns > r->most_unknowns) return 0;
    write_equations(r, polishing);
    const int sign = invert(r->unknowns, r->jacobian, r->indices);
    if (sign) find_rates(r, sign);
    return sign;
}

typedef struct {
    double length;
    size_t edge; /* the place that ends it; the rows count after all the places */
} piece;

static void shorten(piece *p, double room, double rate, size_t edge) {
    if ((room < p->length * rate) & (rate > 0.0)) *p = (piece){fmax(room, 0.0) / rate, edge};
}

static piece next_piece(const relaxation *r, double length) {
    static const double sides[] = {[LEFT] = -1.0, [TAKEN] = 1.0, [MIXED] = 0.0};
    piece p = {length, SIZE_MAX};
    for (size_t k = 0; k < r->mixing_count; k++) {
        const size_t i = r->mixing[k], *mixed = r->mixed + r->items.starts[i];
        for (size_t a = 0; a < r->mixed_counts[i]; a++) {
            const double rate = r->share_rates[mixed[a]], share = r->shares[mixed[a]];
            shorten(&p, rate < 0.0 ? share : 1.0 - share, fabs(rate), mixed[a]);
        }
    }
    for (size_t at = 0; at < r->places; at++) {
        const double side = sides[r->states[at]];
        shorten(&p, side * r->margins[at], -side * r->margin_rates[at], at);
    }
    for (size_t j = 0; j < r->rows; j++) {
        const double side = r->game->equations[j] ? 0.0 : r->priced[j] ? 1.0 : -1.0;
        shorten(&p, side * r->level[j], -side * r->level_rates[j], r->places + j);
    }
    return p;
}

static void advance(relaxation *r, double length) {
    r->kernels->axpy(r->places, length, r->share_rates, r->shares);
    r->kernels->axpy(r->places, length, r->margin_rates, r->margins);
    for (size_t j = 0; j < r->rows; j++) {
        r->level[j] += length * r->level_rates[j];
        r->prices[j] = r->priced[j] ? r->level[j] : 0.0;
    }
}

static size_t item_at(const relaxation *r, size_t at) {
    size_t low = 0, high = r->count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(r->items.starts[middle] <= at ? &low : &high) = middle;
    }
    return low;
}

/* Pushes the item's values past a fold, and settles it there. */
static ipg_error jump(relaxation *r, size_t i, int *settled) {
    const size_t first = r->items.starts[i], end = r->items.starts[i + 1];
    double fastest = 1e-300;
    for (size_t at = first; at < end; at++) fastest = fmax(fastest, fabs(cost(r, r->price_rates, at)));
    for (size_t at = first; at < end; at++) {
        r->values[at] -= SHIFT * cost(r, r->price_rates, at) / fastest;
        add_weights(r, at, r->shares[at], r->gap);
    }
    const ipg_error error = settle(r, i, settled);
    for (size_t at = first; at < end; at++) add_weights(r, at, -r->shares[at], r->gap);
    return error;
}

/* Moves into the next piece. */
static ipg_error cross(relaxation *r, size_t edge, int *settled) {
    if (edge >= r->places) {
        const size_t j = edge - r->places;
        r->priced[j] ^= 1;
        r->level[j] = r->prices[j] = 0.0;
        return IPG_OK;
    }
    r->margins[edge] = 0.0;
    if (r->states[edge] == MIXED) {
        r->states[edge] = r->share_rates[edge] > 0.0 ? TAKEN : LEFT;
        r->shares[edge] = r->states[edge];
    } else {
        r->states[edge] = MIXED;
    }
    const size_t i = item_at(r, edge);
    return update_response(r, i) ? IPG_OK : jump(r, i, settled);
}

/* One Newton step on the true equations of the last piece. */
static void polish(relaxation *r) {
    for (size_t k = 0; k < r->mixing_count; k++) {
        const size_t i = r->mixing[k], s = r->mixed_counts[i], *mixed = r->mixed + r->items.starts[i];
        if (r->stiff[i]) continue;
        for (size_t a = 0; a < s; a++) r->scratch[a] = margin(r, r->items.values, i, mixed[a]);
        for (size_t a = 0; a < s; a++)
            r->shares[mixed[a]] += small_dot(s, r->responses + r->items.blocks[i] + a * s, r->scratch);
    }
    measure_gap(r);
    advance(r, aim(r, 1));
}

/* Takes the first `count` items, and gives them their part of what half of everything leaves. */
static void choose_part(relaxation *r, size_t count) {
    const size_t all = r->game->variables;
    r->count = count, r->places = r->items.starts[count];
    const double part = (double)r->places / (double)all;
    for (size_t j = 0; j < r->rows; j++) r->capacities[j] = part * r->game->capacities[j];
    for (size_t at = 0; r->places < all && at < all; at++)
        add_weights(r, at, 0.5 * ((at < r->places) - part), r->capacities);
}

/* Puts each item in a random corner. */
static void scatter(relaxation *r) {
    for (size_t at = 0; at < r->places; at++) {
        const double shift = 2.0 * ipg_uniform(&r->random) - 1.0;
        r->values[at] = r->items.values[at] + SHIFT * (shift + copysign(1.0, shift));
        r->shares[at] = ipg_uniform(&r->random) < 0.5;
    }
}

static void kick(relaxation *r) {
    for (size_t j = 0; j < r->rows; j++) {
        const double step = 2.0 * ipg_uniform(&r->random) / (SLOPE * (double)r->count);
        r->prices[j] -= step * (r->priced[j] ? r->gap[j] : r->gap[j] - r->level[j]);
        if (!r->game->equations[j]) r->prices[j] = fmax(r->prices[j], 0.0);
    }
}

/* Settles the items at the current prices. */
static ipg_error start(relaxation *r, int *settled) {
    for (size_t i = 0; i < r->count; i++) {
        if (ipg_should_stop(r->poll, (int64_t)(32 * size_of(r, i) * size_of(r, i)))) return IPG_INTERRUPTED;
        const ipg_error error = settle(r, i, settled);
        if (error || !*settled) return error;
    }
    memset(r->priced, 1, r->rows);
    measure_gap(r);
    for (size_t j = 0; j < r->rows; j++) {
        r->priced[j] = r->game->equations[j] || r->prices[j] > 0.0 || r->gap[j] < 0.0;
        r->level[j] = r->priced[j] ? r->prices[j] : -r->gap[j];
        if (!r->priced[j]) r->gap[j] = 0.0;
    }
    return IPG_OK;
}

/* Brent's test for a cycle: compares with where the path was at the last power of two. */
static int is_cycling(relaxation *r, size_t step, size_t edge) {
    double place = 0.0;
    for (size_t j = 0; j < r->rows; j++) place += (double)(j + 1) * r->level[j];
    r->returns += edge == r->marked_edge && fabs(place - r->marked_place) < SAME_PLACE;
    if ((step & (step - 1)) == 0) r->marked_edge = edge, r->marked_place = place, r->returns = 0;
    return r->returns > RETURNS;
}

typedef enum { CLEARED, STUCK, LOST } ending;

static ipg_error follow_path(relaxation *r, ending *end) {
    int settled = 1;
    ipg_error error = start(r, &settled);
    *end = LOST;
    for (size_t step = 0; !error && settled && step < 2 * r->places + 50 * r->rows + 100; step++) {
        const int sign = aim(r, 0);
        if (!sign) break;
        const size_t work = r->places * (r->items.largest + 4 * r->width + 12);
        if (ipg_should_stop(r->poll, (int64_t)(work + r->unknowns * r->unknowns * r->unknowns)))
            return IPG_INTERRUPTED;
        const piece p = next_piece(r, sign > 0 ? 1.0 : 1e100);
        if (sign < 0 && p.edge == SIZE_MAX) break;
        advance(r, p.length);
        for (size_t j = 0; j < r->rows; j++) r->gap[j] *= 1.0 - sign * p.length;
        if (p.edge == SIZE_MAX || is_cycling(r, step, p.edge)) {
            *end = p.edge == SIZE_MAX ? CLEARED : STUCK;
            break;
        }
        error = cross(r, p.edge, &settled);
    }
    if (!settled) *end = STUCK;
    return error;
}

/* Clears the first `count` items, from the prices of a part of them. */
static ipg_error clear_part(relaxation *r, size_t count, ending *end) {
    ipg_error error = IPG_OK;
    *end = LOST;
    if (count / PART_RATIO >= LEAST_PART * r->rows) error = clear_part(r, count / PART_RATIO, end);
    if (*end == LOST) memset(r->prices, 0, r->rows * sizeof(double));
    choose_part(r, count);
    scatter(r);
    for (int kicks = 0; !error; kicks++) {
        error = follow_path(r, end);
        if (*end != STUCK || kicks == KICKS) break;
        kick(r);
    }
    return error;
}

static double *take(double **memory, size_t count) {
    *memory += count;
    return *memory - count;
}

static ipg_error solve(relaxation *r, double *shares, ending *end) {
    const size_t n = r->game->variables, rows = r->rows, s = r->items.largest, count = r->items.count;
    const size_t most = r->most_unknowns = 3 * rows + s + SPARE_UNKNOWNS, blocks = r->items.blocks[count];
    double *numbers = calloc(5 * n + blocks + 5 * rows + 4 * s * (s + 1), sizeof(double));
    r->residuals = malloc(most * (most + 1) * sizeof(double));
    r->mixed = malloc((n + 2 * count) * sizeof(size_t));
    r->states = malloc(n + count + rows + 2 * s);
    r->indices = malloc(most * sizeof(ptrdiff_t));
    ipg_error error = IPG_NO_MEMORY;
    if (numbers && r->residuals && r->mixed && r->states && r->indices) {
        double *next = numbers;
        r->values = take(&next, n), r->shares = take(&next, n), r->margins = take(&next, n);
        r->share_rates = take(&next, n), r->margin_rates = take(&next, n);
        r->responses = take(&next, blocks), r->capacities = take(&next, rows);
        r->level = take(&next, rows), r->level_rates = take(&next, rows);
        r->price_rates = take(&next, rows);
        r->gap = take(&next, rows), r->scratch = next, r->jacobian = r->residuals + most;
        r->mixed_counts = r->mixed + n, r->mixing = r->mixed_counts + count;
        r->stiff = r->states + n, r->priced = r->stiff + count, r->basic = r->priced + rows;
        error = clear_part(r, count, end);
        for (int k = 0; !error && *end == CLEARED && k < POLISHING_STEPS; k++) polish(r);
        for (size_t at = 0; at < n; at++) shares[r->items.variables[at]] = r->shares[at];
    }
    free(numbers);
    free(r->residuals);
    free(r->mixed);
    free(r->states);
    free(r->indices);
    return error;
}

ipg_error ipg_relaxed_equilibrium(const ipg_relaxed_game *game, size_t largest_item, uint64_t seed,
                                  const ipg_vector_kernels *kernels, ipg_poll *poll, double *shares,
                                  double *prices, ipg_relaxed_outcome *outcome) {
    relaxation r = {.game = game, .rows = game->players * game->width, .width = game->width,
                    .kernels = kernels, .poll = poll, .random = seed, .prices = prices};
    ending end = LOST;
    ipg_error error = ipg_items_find(game, largest_item, &r.random, &r.items);
    if (!error && r.items.count) error = solve(&r, shares, &end);
    *outcome = end == CLEARED ? IPG_RELAXED_FOUND : IPG_RELAXED_LOST;
    if (!r.items.count) *outcome = IPG_RELAXED_ENTANGLED;
    ipg_items_free(&r.items);
    return error;
}
