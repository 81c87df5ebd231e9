/* Player p's polytope is { x >= 0 : M x <= 1 }, where M has a column for each of p's strategies and
 * a row for each of the other player's, whose payoffs it holds. A pivot changes one polytope only,
 * so it costs a quarter of one in lemke.c. */
#include "finite/bimatrix.h"

#include <math.h>
#include <string.h>

#include "finite/basis.h"

/* The entries of M are between one and two, and these are relative to that. */
#define SMALLEST_PIVOT 1e-11
#define PERTURBATION 1e-9     /* of the right-hand side, which breaks ties until a path has ended */
#define NEGLIGIBLE 1e-13      /* a probability that is only the rounding error of a zero */
#define ACCEPTED_REGRET 1e-11 /* as a share of the payoffs compared: a hundredth of default eps */

/* The shortest of many paths is very short, so each is cut early, but later with every few tries. */
#define SHORT_PATH 24
#define PATIENT_TRIES 4
/* In a game that is nearly zero-sum no path is short, and none is very long. So after this many
 * pivots a strategy, and again whenever the total has doubled, one path gets a share of the total. */
#define FIRST_LONG_PATH 8
#define LONG_PATH_SHARE 4
#define PIVOTS_A_STRATEGY 100

static void write_polytope(ipg_basis *b, const double *own, const double *table, uint64_t *random) {
    const int rows = b->rows;
    double least = INFINITY, most = -INFINITY;
    for (int j = 0; j < b->columns; j++)
        for (int i = 0; i < rows; i++) {
            const double payoff = own[i] + table[(size_t)j * (size_t)rows + (size_t)i];
            least = least < payoff ? least : payoff;
            most = most > payoff ? most : payoff;
        }
    const double scale = most > least ? 1.0 / (most - least) : 0.0;
    for (int j = 0; j < b->columns; j++, table += rows) {
        double *column = ipg_basis_column(b, j);
        for (int i = 0; i < rows; i++) column[i] = 1.0 + (own[i] + table[i] - least) * scale;
    }
    for (int i = 0; i < rows; i++) b->rhs[i] = 1.0 + PERTURBATION * ipg_uniform(random);
}

static void move_to_origin(ipg_basis *b) {
    b->size = 0;
    for (int i = 0; i < b->rows; i++) b->basic[i] = b->columns + i;
    memcpy(b->values, b->rhs, (size_t)b->rows * sizeof(double));
}

/* The position whose value reaches zero first, or -1. */
static int ratio_test(const ipg_basis *b) {
    const double *rates = b->rates, *values = b->values;
    double rate = 0.0, value = 1.0;
    int first = -1;
    for (int q = 0; q < b->rows; q++)
        if (rates[q] * value > rate * values[q] && rates[q] > SMALLEST_PIVOT)
            first = q, rate = rates[q], value = values[q];
    return first;
}

/* Drops the label of player p's strategy, and says in `ended` whether the path picks it up again
 * before there have been `most` pivots in all. */
static ipg_error follow(ipg_basis sides[2], int p, int strategy, int64_t most, ipg_poll *poll,
                        int64_t *pivots, int *ended) {
    move_to_origin(&sides[0]);
    move_to_origin(&sides[1]);
    for (int side = p, entering = strategy; *pivots < most && !*ended;) {
        ipg_basis *b = &sides[side];
        if (ipg_should_stop(poll, (int64_t)b->rows * (b->size + 8))) return IPG_INTERRUPTED;
        ++*pivots;
        ipg_basis_price(b, entering);
        const int position = ratio_test(b);
        if (position < 0) break;
        const int leaving = b->basic[position];
        ipg_basis_pivot(b, entering, position);
        *ended = leaving == (side == p ? strategy : b->columns + strategy);
        entering = leaving < b->columns ? b->rows + leaving : leaving - b->columns;
        side = 1 - side;
    }
    return IPG_OK;
}

/* Reads the vertex without the perturbation, as probabilities. */
static int read_vertex(ipg_basis *b, double *x) {
    double total = 0.0;
    for (int i = 0; i < b->rows; i++) b->rhs[i] = 1.0;
    ipg_basis_refine(b);
    ipg_basis_refine(b);
    memset(x, 0, (size_t)b->columns * sizeof(double));
    for (int q = 0; q < b->size; q++)
        if (b->values[q] > NEGLIGIBLE) total += x[b->basic[q]] = b->values[q];
    for (int q = 0; q < b->size; q++) x[b->basic[q]] /= total;
    return total > 0.0 && total < INFINITY;
}

/* Whether a player gains nothing by leaving any strategy that x plays, against the vertex y of b. */
static int is_content(const ipg_basis *b, const double *own, const double *table, const double *x,
                      const double *y) {
    double best = -INFINITY, worst_played = INFINITY;
    for (int i = 0; i < b->rows; i++) {
        double payoff = own[i], magnitude = fabs(payoff);
        for (int q = 0; q < b->size; q++) {
            const size_t j = (size_t)b->basic[q];
            const double term = table[j * (size_t)b->rows + (size_t)i] * y[j];
            payoff += term;
            magnitude += fabs(term);
        }
        const double blur = ACCEPTED_REGRET * magnitude;
        if (!isfinite(payoff)) return 0;
        if (payoff - blur > best) best = payoff - blur;
        if (x[i] > 0.0 && payoff + blur < worst_played) worst_played = payoff + blur;
    }
    return best <= worst_played;
}

static ipg_error follow_many(ipg_basis sides[2], uint64_t *random, ipg_poll *poll, int64_t *pivots,
                             int *ended) {
    const int firsts = sides[0].columns, labels = firsts + sides[1].columns;
    int label = (int)(ipg_uniform(random) * labels);
    const int64_t budget = (int64_t)PIVOTS_A_STRATEGY * labels;
    int64_t next_long = (int64_t)FIRST_LONG_PATH * labels;
    ipg_error error = IPG_OK;
    for (int64_t tries = 0; !error && !*ended && *pivots < budget; tries++) {
        int64_t length = SHORT_PATH + tries / PATIENT_TRIES;
        if (*pivots >= next_long) length += next_long / LONG_PATH_SHARE, next_long *= 2;
        const int p = label >= firsts;
        error = follow(sides, p, label - p * firsts, *pivots + length, poll, pivots, ended);
        label = (label + 1) % labels;
    }
    return error;
}

ipg_error ipg_lemke_howson(const ipg_bimatrix *game, uint64_t seed,
                           const ipg_vector_kernels *kernels, ipg_poll *poll, double *probabilities,
                           int64_t *pivots, int *found) {
    ipg_basis sides[2] = {{0}, {0}};
    double *x[2] = {probabilities, probabilities + game->sizes[0]};
    ipg_error error = IPG_OK;
    *pivots = *found = 0;
    for (int p = 0; p < 2 && !error; p++) {
        error = ipg_basis_allocate(&sides[p], game->sizes[1 - p], game->sizes[p], kernels);
        if (!error) write_polytope(&sides[p], game->own[1 - p], game->tables[1 - p], &seed);
        if (!error && ipg_should_stop(poll, 4 * (int64_t)game->sizes[0] * game->sizes[1]))
            error = IPG_INTERRUPTED;
    }
    if (!error) error = follow_many(sides, &seed, poll, pivots, found);
    for (int p = 0; p < 2; p++) *found = *found && read_vertex(&sides[p], x[p]);
    for (int p = 0; p < 2; p++)
        *found = *found && is_content(&sides[1 - p], game->own[p], game->tables[p], x[p], x[1 - p]);
    ipg_basis_free(&sides[0]);
    ipg_basis_free(&sides[1]);
    return error;
}
