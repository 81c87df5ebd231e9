/* The complementarity problem has, for each strategy i of each player p, the row
 *
 *     payoffs[i] . x - v[p] + cover[i] t + w[i] = -own[i],      x[i], w[i] >= 0,  x[i] w[i] = 0,
 *
 * and for each player a row that sums their x to one. It is an equilibrium when t is zero.
 * The traced path is that of van den Elzen and Talman: the prior is played with probability t.
 *
 * The columns are x, then v, then t. The rows are the strategies, then the players. */
#include "finite/lemke.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/basis.h"

/* Rows are scaled to about one, and these are relative to that. */
#define SMALLEST_PIVOT 1e-11 /* as a share of the largest rate: below it, a rate is taken as zero */
#define DOUBTFUL_PIVOT 1e-6  /* likewise: below it, a rate is believed only from a fresh inverse */
#define TIE 1e-13            /* values this close reach zero together */
#define LEXICAL_TIE 1e-9     /* the same, for the unrefined entries of the inverse */
#define DRIFT 1e-10          /* a residual above this calls for a fresh inverse */
#define INFEASIBLE 1e-9      /* a warm basis with a value below minus this is not a start */
#define NEGLIGIBLE 1e-14     /* a probability that is only the rounding error of a zero */
#define ACCEPTED_REGRET 1e-11 /* as a share of the payoffs compared: a hundredth of default eps */
#define LEAST_PENALTY 1e-6
#define PIVOTS_BETWEEN_CHECKS 64
#define PATIENT_TRIES 4 /* after so many restarts, each path gets one more pivot */

/* In a game that is nearly zero-sum no path is short, and none is very long. So after this many
 * pivots a strategy, and again whenever the total has doubled, one path gets a share of the total. */
#define FIRST_LONG_PATH 16
#define LONG_PATH_SHARE 4

enum { NONBASIC = -1, UNTIED = -2 };

typedef struct {
    const ipg_polymatrix *game;
    ipg_lemke_path *path;
    ipg_poll *poll;
    ipg_basis basis;
    int strategies, t; /* their number; the column of t */
    int *best;         /* each player's best strategy against the start */
    int *lexical;      /* the first basis, in the order that breaks ties */
    int *tied;
    int *positions;    /* by variable, while a tie is broken: where it is, if it is in the tie */
    double *gains;     /* what each strategy pays against the start */
    double *scales;    /* what each strategy's row was multiplied by */
    double *saved_rates, largest_rate;
    int interrupted; /* while a tie was being broken */
} lemke;

static int slack_of(const lemke *s, int strategy) { return s->basis.columns + strategy; }

static int is_free(const lemke *s, int variable) {
    return variable >= s->strategies && variable < s->t;
}

static double *column_of(const lemke *s, int column) { return ipg_basis_column(&s->basis, column); }

static const double *payoffs_of(const lemke *s, ptrdiff_t strategy) {
    return s->game->payoffs + (size_t)strategy * (size_t)s->strategies;
}

static double largest_difference(int n, const double *a, const double *b) {
    double largest[4] = {0.0, 0.0, 0.0, 0.0};
    int j = 0;
    for (; j + 4 <= n; j += 4)
        for (int k = 0; k < 4; k++) {
            const double difference = fabs(a[j + k] - b[j + k]);
            largest[k] = difference > largest[k] ? difference : largest[k];
        }
    for (; j < n; j++) largest[0] = fabs(a[j] - b[j]) > largest[0] ? fabs(a[j] - b[j]) : largest[0];
    for (int k = 1; k < 4; k++) largest[0] = largest[k] > largest[0] ? largest[k] : largest[0];
    return largest[0];
}

/* Transposes a few rows at a time, so that each line of the cache is written once. */
static void write_payoffs(lemke *s, int first, int end, const double *reference) {
    for (int low = first; low < end; low += 2 * IPG_LANES) {
        const int high = low + 2 * IPG_LANES < end ? low + 2 * IPG_LANES : end;
        for (int j = 0; j < s->strategies; j++) {
            double *column = column_of(s, j);
            for (int i = low; i < high; i++)
                column[i] = (payoffs_of(s, i)[j] - reference[j]) * s->scales[i];
        }
    }
}

/* Writes a player's rows relative to their best strategy, which changes no equilibrium and removes
 * what all the payoffs share. The unit is the typical row; a larger row is scaled by itself, so that
 * one ruinous strategy does not drown the differences between the others. */
static void write_player(lemke *s, int p) {
    const int first = (int)s->game->offsets[p], end = (int)s->game->offsets[p + 1];
    const int n = s->strategies, traced = !s->path->warm;
    int best = first, exponents = 0, counted = 0;
    double *cover = column_of(s, s->t), played = 0.0;
    for (int i = first; i < end; i++) {
        s->gains[i] = s->game->own[i] +
                      s->basis.kernels->dot((size_t)n, payoffs_of(s, i), s->path->probabilities);
        played += s->gains[i] * s->path->probabilities[i];
        if (s->gains[i] > s->gains[best]) best = i;
    }
    s->best[p] = best;
    for (int i = first; i < end; i++) {
        s->basis.rhs[i] = s->game->own[best] - s->game->own[i];
        s->scales[i] = fmax(largest_difference(n, payoffs_of(s, i), payoffs_of(s, best)),
                            fabs(s->basis.rhs[i]));
        if (s->scales[i] > DBL_MAX) s->scales[i] = DBL_MAX; /* infinity has no exponent to add */
        if (s->scales[i] > 0.0) exponents += ilogb(s->scales[i]), counted++;
    }
    const double unit = fmax(ldexp(1.0, counted ? exponents / counted : 0), DBL_MIN);
    for (int i = first; i < end; i++) {
        const double scale = s->scales[i] > unit ? ldexp(1.0, -ilogb(s->scales[i])) : 1.0 / unit;
        s->scales[i] = scale;
        column_of(s, n + p)[i] = -unit * scale;
        if (traced)
            cover[i] = (s->gains[i] - s->gains[best] + s->basis.rhs[i]) * scale;
        else if (!s->path->basic[i]) /* In proportion to the gap, half as many paths end on a ray. */
            cover[i] = -fabs(s->gains[i] - played) * scale - LEAST_PENALTY;
        s->basis.rhs[i] *= scale;
        column_of(s, i)[n + p] = 1.0;
    }
    write_payoffs(s, first, end, payoffs_of(s, best));
    cover[n + p] = traced;
    s->basis.rhs[n + p] = 1.0;
}

/* Makes the marked strategies basic and tight. With `held_back`, t takes that strategy's column. */
static ipg_error set_basis(lemke *s, const uint8_t *marked, int held_back, int *singular) {
    ipg_basis *b = &s->basis;
    int front = 0, back = b->rows;
    for (int p = 0; p < s->game->players; p++, front++)
        b->basic[front] = b->tight[front] = s->strategies + p;
    for (int i = 0; i < s->strategies; i++) {
        if (!marked[i]) {
            b->basic[--back] = slack_of(s, i);
            continue;
        }
        b->tight[front] = i;
        b->basic[front++] = i == held_back ? s->t : i;
    }
    b->size = front;
    return ipg_basis_factor(b, s->poll, singular);
}

/* Ties are broken as if each variable of the first basis were raised by its own infinitesimal.
 * Slacks get the larger ones, which leaves each player one best reply to the prior. */
static void fix_lexical_order(lemke *s) {
    for (int q = 0; q < s->basis.rows; q++) s->lexical[q] = s->basis.basic[s->basis.rows - 1 - q];
}

/* Keeps the tied positions that the infinitesimal of `variable` makes reach zero first. */
static int narrow_tie(lemke *s, int variable, int count) {
    ipg_basis *b = &s->basis;
    const int position = s->positions[variable];
    int kept = 0;
    if (position == UNTIED) return count;
    if (position != NONBASIC) {
        for (int k = 0; k < count; k++)
            if (s->tied[k] != position) s->tied[kept++] = s->tied[k];
        return kept;
    }
    ipg_basis_price_at(b, variable, s->tied, count);
    double least = INFINITY;
    for (int k = 0; k < count; k++)
        least = fmin(least, b->rates[s->tied[k]] / s->saved_rates[s->tied[k]]);
    for (int k = 0; k < count; k++) {
        const int q = s->tied[k];
        if (!(b->rates[q] / s->saved_rates[q] > least + LEXICAL_TIE * (1.0 + fabs(least))))
            s->tied[kept++] = q;
    }
    return kept;
}

static int break_tie(lemke *s, int count) {
    ipg_basis *b = &s->basis;
    memcpy(s->saved_rates, b->rates, (size_t)b->rows * sizeof(double));
    for (int k = 0; k < b->rows; k++) s->positions[s->lexical[k]] = NONBASIC;
    for (int q = 0; q < b->rows; q++) s->positions[b->basic[q]] = UNTIED;
    for (int k = 0; k < count; k++) s->positions[b->basic[s->tied[k]]] = s->tied[k];
    for (int k = 0; k < b->rows && count > 1 && !s->interrupted; k++) {
        if (!is_free(s, s->lexical[k])) count = narrow_tie(s, s->lexical[k], count);
        s->interrupted = ipg_should_stop(s->poll, (int64_t)b->rows * b->size);
    }
    memcpy(b->rates, s->saved_rates, (size_t)b->rows * sizeof(double));
    return s->tied[0];
}

/* The position whose value reaches zero first, or -1. The v stay at the first positions. */
static int ratio_test(lemke *s) {
    const ipg_basis *b = &s->basis;
    const double *rates = b->rates, *values = b->values;
    const int first = s->game->players;
    double largest = 0.0, limit = INFINITY;
    int count = 0, kept = 0;
    for (int q = first; q < b->rows; q++) {
        largest = fabs(rates[q]) > largest ? fabs(rates[q]) : largest;
        s->tied[count] = q;
        count += rates[q] > 0.0;
    }
    const double smallest = SMALLEST_PIVOT * largest;
    s->largest_rate = largest;
    for (int k = 0; k < count; k++) {
        const int q = s->tied[k];
        const double room = (values[q] > 0.0 ? values[q] * (1.0 + TIE) : 0.0) + TIE;
        if (room < limit * rates[q] && rates[q] > smallest) limit = room / rates[q];
    }
    for (int k = 0; k < count; k++) {
        const int q = s->tied[k];
        if (values[q] > limit * rates[q] || rates[q] <= smallest) continue;
        if (b->basic[q] == s->t) return q;
        s->tied[kept++] = q;
    }
    return kept == 0 ? -1 : kept == 1 ? s->tied[0] : break_tie(s, kept);
}

/* Whether the player gains nothing by leaving any strategy that x plays, in the game as given. */
static int is_content(const lemke *s, int p, const double *x) {
    const ipg_basis *b = &s->basis;
    double best = -INFINITY, worst_played = INFINITY;
    for (ptrdiff_t i = s->game->offsets[p]; i < s->game->offsets[p + 1]; i++) {
        const double *row = payoffs_of(s, i);
        double payoff = s->game->own[i], magnitude = fabs(payoff);
        for (int q = s->game->players; q < b->size; q++) {
            const double term = row[b->basic[q]] * x[b->basic[q]];
            payoff += term;
            magnitude += fabs(term);
        }
        if (!isfinite(payoff)) return 0;
        if (payoff - ACCEPTED_REGRET * magnitude > best) best = payoff - ACCEPTED_REGRET * magnitude;
        if (x[i] > 0.0) worst_played = fmin(worst_played, payoff + ACCEPTED_REGRET * magnitude);
    }
    return best <= worst_played;
}

/* Reads the probabilities of a complementary basis into x, and says if they are an equilibrium. */
static int read_equilibrium(lemke *s, double *x) {
    ipg_basis *b = &s->basis;
    ipg_basis_refine(b);
    memset(x, 0, (size_t)s->strategies * sizeof(double));
    for (int q = s->game->players; q < b->size; q++)
        if (b->values[q] > NEGLIGIBLE) x[b->basic[q]] = b->values[q];
    for (int p = 0; p < s->game->players; p++) {
        double total = 0.0;
        for (ptrdiff_t i = s->game->offsets[p]; i < s->game->offsets[p + 1]; i++) total += x[i];
        if (!(total > 0.5)) return 0;
        for (ptrdiff_t i = s->game->offsets[p]; i < s->game->offsets[p + 1]; i++) x[i] /= total;
    }
    for (int p = 0; p < s->game->players; p++)
        if (!is_content(s, p, x)) return 0;
    return 1;
}

static ipg_error finish(lemke *s) {
    ipg_basis *b = &s->basis;
    double *x = s->gains;
    if (ipg_basis_refine(b) > DRIFT || !read_equilibrium(s, x)) {
        int singular;
        const ipg_error error = ipg_basis_factor(b, s->poll, &singular);
        if (error || singular || !read_equilibrium(s, x)) return error;
    }
    memcpy(s->path->probabilities, x, (size_t)s->strategies * sizeof(double));
    memset(s->path->basic, 0, (size_t)s->strategies);
    for (int q = s->game->players; q < b->size; q++) s->path->basic[b->basic[q]] = 1;
    s->path->outcome = IPG_LEMKE_EQUILIBRIUM;
    return IPG_OK;
}

static ipg_error follow(lemke *s, int entering, int64_t max_pivots) {
    ipg_basis *b = &s->basis;
    int fresh = 1; /* whether there has been no pivot since the basis was factored */
    fix_lexical_order(s);
    while (s->path->pivots < max_pivots) {
        if (ipg_should_stop(s->poll, (int64_t)b->rows * (b->size + 16))) return IPG_INTERRUPTED;
        ipg_basis_price(b, entering);
        const int position = ratio_test(s);
        if (s->interrupted) return IPG_INTERRUPTED;
        if (position < 0) {
            s->path->outcome = IPG_LEMKE_RAY;
            return IPG_OK;
        }
        int trusted = fresh || b->rates[position] > DOUBTFUL_PIVOT * s->largest_rate;
        if (trusted) {
            const int leaving = b->basic[position];
            ipg_basis_pivot(b, entering, position);
            s->path->pivots++;
            if (leaving == s->t) return finish(s);
            entering = leaving < s->strategies ? slack_of(s, leaving) : leaving - b->columns;
            if (s->path->pivots % PIVOTS_BETWEEN_CHECKS == 0) trusted = ipg_basis_refine(b) <= DRIFT;
        }
        fresh = !trusted;
        if (fresh) {
            int singular;
            const ipg_error error = ipg_basis_factor(b, s->poll, &singular);
            if (error || singular) return error;
        }
    }
    s->path->outcome = IPG_LEMKE_TOO_LONG;
    return IPG_OK;
}

/* At t = 1 everyone plays the prior, and is about to move to their best reply to it. */
static ipg_error trace(lemke *s, int64_t max_pivots) {
    uint8_t *marked = (uint8_t *)s->tied;
    int singular;
    memset(marked, 0, (size_t)s->strategies);
    for (int p = 0; p < s->game->players; p++) marked[s->best[p]] = 1;
    const ipg_error error = set_basis(s, marked, s->best[0], &singular);
    return error || singular ? error : follow(s, s->best[0], max_pivots);
}

/* Rewrites the column of t, and the best replies, for a prior in which each player is pure. */
static void draw_prior(lemke *s, uint64_t *random) {
    const ptrdiff_t *offsets = s->game->offsets;
    double *cover = column_of(s, s->t);
    memset(cover, 0, (size_t)s->strategies * sizeof(double));
    for (int p = 0; p < s->game->players; p++) {
        const double drawn = ipg_uniform(random) * (double)(offsets[p + 1] - offsets[p]);
        const double *column = column_of(s, (int)offsets[p] + (int)drawn);
        s->basis.kernels->axpy((size_t)s->strategies, 1.0, column, cover);
    }
    for (int p = 0; p < s->game->players; p++) {
        const double *units = column_of(s, s->strategies + p);
        double most = -INFINITY;
        for (int i = (int)offsets[p]; i < offsets[p + 1]; i++) {
            const double gain = (s->basis.rhs[i] - cover[i]) / units[i];
            if (gain > most) most = gain, s->best[p] = i;
        }
    }
}

static ipg_error trace_many(lemke *s) {
    ipg_lemke_path *path = s->path;
    uint64_t random = path->seed;
    int64_t next_long = (int64_t)FIRST_LONG_PATH * s->strategies;
    for (int64_t tries = 0; tries < path->max_pivots && path->pivots < path->max_pivots; tries++) {
        int64_t length = path->restart_after + tries / PATIENT_TRIES;
        if (path->pivots >= next_long) length += next_long / LONG_PATH_SHARE, next_long *= 2;
        const ipg_error error = trace(s, path->pivots + length);
        if (error || path->outcome == IPG_LEMKE_EQUILIBRIUM) return error;
        draw_prior(s, &random);
    }
    return IPG_OK;
}

/* Raises t until no strategy beats the basis. The last one to be priced out enters first. */
static ipg_error warm_start(lemke *s) {
    ipg_basis *b = &s->basis;
    int singular, last = -1;
    double needed = 0.0;
    const ipg_error error = set_basis(s, s->path->basic, -1, &singular);
    if (error || singular) return error;
    ipg_basis_price(b, s->t);
    for (int q = s->game->players; q < b->rows; q++) {
        if (b->rates[q] >= 0.0 || q < b->size) {
            if (!(b->values[q] >= -INFEASIBLE)) return IPG_OK;
        } else if (b->values[q] < -TIE && b->values[q] / b->rates[q] > needed) {
            needed = b->values[q] / b->rates[q];
            last = q;
        }
    }
    if (last < 0) return finish(s);
    const int strategy = b->basic[last] - b->columns;
    ipg_basis_pivot(b, s->t, last);
    return follow(s, strategy, s->path->max_pivots);
}

ipg_error ipg_lemke(const ipg_polymatrix *game, ipg_lemke_path *path,
                    const ipg_vector_kernels *kernels, ipg_poll *poll) {
    const int strategies = (int)game->offsets[game->players], rows = strategies + game->players;
    lemke s = {.game = game, .path = path, .poll = poll, .strategies = strategies, .t = rows};
    path->pivots = 0;
    path->outcome = IPG_LEMKE_UNSTABLE;
    s.gains = malloc(3 * (size_t)rows * (sizeof(double) + 2 * sizeof(int)));
    ipg_error error = s.gains ? ipg_basis_allocate(&s.basis, rows, rows + 1, kernels) : IPG_NO_MEMORY;
    if (!error) {
        s.scales = s.gains + rows;
        s.saved_rates = s.scales + rows;
        s.best = (int *)(s.saved_rates + rows);
        s.lexical = s.best + rows;
        s.tied = s.lexical + rows;
        s.positions = s.tied + rows;
    }
    for (int p = 0; p < game->players && !error; p++) {
        write_player(&s, p);
        const int64_t written = (int64_t)(game->offsets[p + 1] - game->offsets[p]) * strategies;
        if (ipg_should_stop(poll, 4 * written)) error = IPG_INTERRUPTED;
    }
    if (!error) {
        if (path->warm)
            error = warm_start(&s);
        else
            error = path->restart_after > 0 ? trace_many(&s) : trace(&s, path->max_pivots);
    }
    ipg_basis_free(&s.basis);
    free(s.gains);
    return error;
}
