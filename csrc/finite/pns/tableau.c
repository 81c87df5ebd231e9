#include "finite/pns/tableau.h"

#include <math.h>

/* An entry below this share of its row's largest is taken for a rounded zero. */
#define NOISE 0x1p-46
/* The ratio test lets a variable fall this far below zero, so that a tie goes to the larger
 * pivot. */
#define OVERSHOOT 0x1p-46
/* A variable that is neither zero nor refuted is held at zero if that moves the point only so
 * far. */
#define NUDGE 0x1p-26

static inline double *column_of(const ipg_tableau *t, int c) {
    return t->cells + (size_t)c * (size_t)t->stride;
}

static size_t bytes_of(const ipg_tableau *t, int players) {
    const size_t doubles = (size_t)t->stride * (size_t)t->columns + (size_t)players;
    return doubles * sizeof(double) + (size_t)(t->rows + t->columns) * sizeof(int);
}

/* Lays out the memory for the shape that is set. */
static ipg_error reserve(ipg_tableau *t, int players) {
    if (ipg_reserve(&t->memory, bytes_of(t, players))) return IPG_NO_MEMORY;
    t->cells = t->memory.data;
    t->unit = column_of(t, t->columns);
    t->basic = (int *)(t->unit + players);
    t->nonbasic = t->basic + t->rows;
    return IPG_OK;
}

ipg_error ipg_tableau_copy(ipg_tableau *copy, const ipg_tableau *t, int players) {
    copy->rows = t->rows;
    copy->stride = t->stride;
    copy->open = t->open;
    copy->columns = t->columns;
    copy->mixing = t->mixing;
    if (reserve(copy, players)) return IPG_NO_MEMORY;
    const size_t cells = (size_t)t->stride * (size_t)t->columns * sizeof(double);
    memcpy(copy->cells, t->cells, cells);
    memcpy(copy->unit, t->unit, bytes_of(t, players) - cells);
    return IPG_OK;
}

/* What a strategy pays at the first point, where each player plays the first of their domain. */
static double first_payoff(const ipg_partial_support *support, ipg_players mixing, int strategy) {
    const ipg_pns_game *game = support->game;
    double payoff = game->own[strategy];
    for (int k = mixing.first; k < mixing.end; k++)
        payoff += ipg_payoff_row(game, strategy)[ipg_domain(game, support->domains, k)[0]];
    return payoff;
}

/* Writes the loss of `strategy` less that of `best` in row r, and returns its largest entry. */
static double write_loss(ipg_tableau *t, const ipg_partial_support *support, int r, int strategy,
                         int best) {
    const ipg_pns_game *game = support->game;
    const double *mine = ipg_payoff_row(game, strategy), *theirs = ipg_payoff_row(game, best);
    double value = game->own[best] - game->own[strategy], largest = 0, *cell = t->cells + r;
    for (int k = t->mixing.first; k < t->mixing.end; k++) {
        const int *items = ipg_domain(game, support->domains, k);
        const double shared = theirs[items[0]] - mine[items[0]];
        value += shared;
        for (int at = 1; at < support->domains->count[k]; at++) {
            const double entry = theirs[items[at]] - mine[items[at]] - shared;
            *(cell += t->stride) = entry;
            largest = fabs(entry) > largest ? fabs(entry) : largest;
        }
    }
    t->cells[r] = value;
    t->basic[r] = game->size + strategy;
    return value > largest ? value : largest;
}

/* Writes a player's losses from row r on, with the best reply's as column c, in units of the
 * largest difference between payoffs. Returns the next row. */
static int write_player(ipg_tableau *t, const ipg_partial_support *support,
                        const ipg_domains *rivals, int player, int r, int c) {
    const int *items = ipg_domain(support->game, rivals, player), count = rivals->count[player];
    int best = items[0], end = r;
    double most = -HUGE_VAL, largest = 0;
    for (int at = 0; at < count; at++) {
        const double payoff = first_payoff(support, t->mixing, items[at]);
        if (payoff > most) most = payoff, best = items[at];
    }
    for (int at = 0; at < count; at++) {
        if (items[at] == best) continue;
        const double entry = write_loss(t, support, end++, items[at], best);
        largest = entry > largest ? entry : largest;
    }
    const double unit = t->unit[player] = largest > 0 ? 1 / largest : 1;
    for (int other = 0; other < c; other++)
        for (int row = r; row < end; row++) column_of(t, other)[row] *= unit;
    for (int row = r; row < end; row++) column_of(t, c)[row] = 1;
    t->nonbasic[c] = support->game->size + best;
    return end;
}

ipg_error ipg_tableau_build(ipg_tableau *t, const ipg_tableau_context *context,
                            const ipg_domains *rivals, ipg_players replying, ipg_players mixing) {
    const ipg_partial_support *support = &context->support;
    const ipg_pns_game *game = support->game;
    t->mixing = mixing;
    t->rows = mixing.end - mixing.first;
    t->columns = 1 + replying.end - replying.first;
    for (int p = replying.first; p < replying.end; p++) t->rows += rivals->count[p] - 1;
    for (int k = mixing.first; k < mixing.end; k++) t->columns += support->domains->count[k] - 1;
    t->open = t->columns;
    t->stride = ipg_padded(t->rows);
    if (reserve(t, game->players)) return IPG_NO_MEMORY;
    memset(t->cells, 0, bytes_of(t, game->players));
    int r = 0, c = 1;
    for (int k = mixing.first; k < mixing.end; k++, r++) {
        const int *items = ipg_domain(game, support->domains, k);
        /* The forced strategy is first in its domain. Its variable is what it has to spare. */
        t->basic[r] = items[0];
        t->cells[r] = items[0] == game->forced ? 1 - game->least_forced : 1;
        for (int at = 1; at < support->domains->count[k]; at++, c++) {
            t->nonbasic[c] = items[at];
            column_of(t, c)[r] = -1;
        }
    }
    for (int p = replying.first; p < replying.end; p++)
        r = write_player(t, support, rivals, p, r, c++);
    return ipg_spend(context->meter, 8 * (int64_t)t->stride * t->columns + 400);
}

static inline void add_multiple(double *restrict to, const double *restrict from, double factor,
                                int stride) {
    for (int r = 0; r < stride; r += IPG_LANES)
        for (int lane = 0; lane < IPG_LANES; lane++) to[r + lane] += factor * from[r + lane];
}

static void pivot(ipg_tableau *t, int r, int c) {
    double *entering = column_of(t, c);
    const double inverse = 1 / entering[r];
    for (int other = 0; other < t->columns; other++) {
        double *column = column_of(t, other);
        if (other == c || column[r] == 0) continue;
        const double factor = -column[r] * inverse;
        add_multiple(column, entering, factor, t->stride);
        column[r] = factor;
    }
    for (int row = 0; row < t->stride; row++) entering[row] *= inverse;
    entering[r] = inverse;
    const int variable = t->basic[r];
    t->basic[r] = t->nonbasic[c];
    t->nonbasic[c] = variable;
}

static void swap_columns(ipg_tableau *t, int a, int b) {
    if (a == b) return;
    double *restrict first = column_of(t, a), *restrict second = column_of(t, b);
    for (int r = 0; r < t->stride; r++) {
        const double kept = first[r];
        first[r] = second[r];
        second[r] = kept;
    }
    const int variable = t->nonbasic[a];
    t->nonbasic[a] = t->nonbasic[b];
    t->nonbasic[b] = variable;
}

static void move_column(ipg_tableau *t, int to, int from) {
    if (to == from) return;
    memcpy(column_of(t, to), column_of(t, from), (size_t)t->stride * sizeof(double));
    t->nonbasic[to] = t->nonbasic[from];
}

/* Holds an open column at zero. A probability's column is then of no use, and goes. */
static void close_column(ipg_tableau *t, int c, int size) {
    t->open--;
    if (t->nonbasic[c] >= size) {
        swap_columns(t, c, t->open);
    } else {
        move_column(t, c, t->open);
        move_column(t, t->open, --t->columns);
    }
}

/* The row that first reaches zero as column c rises. Row `target` falls, and wins ties. */
static int ratio_test(const ipg_tableau *t, int c, int target, double *restrict speeds) {
    const double *restrict values = t->cells, *restrict column = column_of(t, c);
    for (int r = 0; r < t->stride; r += IPG_LANES)
        for (int at = r; at < r + IPG_LANES; at++)
            speeds[at] = -column[at] / (fabs(values[at]) + OVERSHOOT);
    int leaving = target;
    double fastest = speeds[target];
    for (int r = 0; r < t->rows; r++) {
        leaving = speeds[r] > fastest ? r : leaving;
        fastest = speeds[r] > fastest ? speeds[r] : fastest;
    }
    return values[target] * fastest <= -column[target] ? target : leaving;
}

/* Row r cannot fall to zero, it seems. Its entries under the losses are the proof, if so. */
static int is_refuted(const ipg_tableau *t, const ipg_tableau_context *context, int r) {
    const ipg_pns_game *game = context->support.game;
    int count = 0;
    for (int c = 0; c < t->columns; c++) {
        const int strategy = (c ? t->nonbasic[c] : t->basic[r]) - game->size;
        if (strategy < 0) continue;
        const double weight = (c ? column_of(t, c)[r] : -1) * t->unit[game->owner[strategy]];
        context->multipliers[count++] = (ipg_multiplier){strategy, weight};
    }
    return ipg_refutes(&context->support, context->multipliers, count, t->mixing.first,
                       t->mixing.end);
}

/* The open column whose entry in row r, times `sign`, is largest, or 0 if none is above noise. */
static int steepest(const ipg_tableau *t, int r, double sign) {
    double most = 0, largest = 1;
    int best = 0;
    for (int c = 1; c < t->open; c++) {
        const double entry = sign * column_of(t, c)[r];
        best = entry > most ? c : best;
        most = entry > most ? entry : most;
    }
    if (most > NUDGE || !best) return best;
    for (int c = 1; c < t->columns; c++) {
        const double entry = fabs(column_of(t, c)[r]);
        largest = entry > largest ? entry : largest;
    }
    return most > NOISE * largest ? best : 0;
}

/* Minimises the variable of row r by the simplex method, and holds it at zero if it gets there. It
 * stays basic if rounding or cycling leaves the matter open, which only weakens the tableau. */
static ipg_error drive_to_zero(ipg_tableau *t, const ipg_tableau_context *context, int r,
                               int *alive) {
    const int size = context->support.game->size;
    for (int left = 2 * (t->rows + t->columns); left > 0; left--) {
        if (ipg_spend(context->meter, (int64_t)(t->stride + 16) * (t->columns + 8)))
            return IPG_INTERRUPTED;
        int c = steepest(t, r, -1), leaving = r;
        if (c) {
            leaving = ratio_test(t, c, r, context->scratch);
        } else if (t->cells[r] > 0 && is_refuted(t, context, r)) {
            *alive = 0;
            break;
        } else if (!(c = steepest(t, r, 1)) || t->cells[r] > NUDGE * column_of(t, c)[r]) {
            break;
        } else {
            t->cells[r] = 0;
        }
        if (t->cells[leaving] < 0) t->cells[leaving] = 0;
        pivot(t, leaving, c);
        if (context->support.is_zero[t->nonbasic[c]]) close_column(t, c, size);
        if (leaving == r) break;
    }
    return IPG_OK;
}

IPG_WITH_AVX2
ipg_error ipg_tableau_restrict(ipg_tableau *t, const ipg_tableau_context *context, int *alive) {
    const unsigned char *is_zero = context->support.is_zero;
    ipg_error error = IPG_OK;
    for (int c = t->open - 1; c > 0; c--)
        if (is_zero[t->nonbasic[c]]) close_column(t, c, context->support.game->size);
    *alive = 1;
    for (int r = 0; r < t->rows && *alive && !error; r++)
        if (is_zero[t->basic[r]]) error = drive_to_zero(t, context, r, alive);
    return error;
}
