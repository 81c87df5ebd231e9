/* The point x[i] that a slot holds for player p has the weight s[i], and the row
 *
 *     (x[i] - prior) . objective - cost[i] - v[p] + w[i] = 0,      s[i], w[i] >= 0,  s[i] w[i] = 0.
 *
 * The objective is that of the prior, plus each weight times the effect of its point. On the path of van
 * den Elzen and Talman, each player's weights sum to t, and the prior has the rest. On the path from
 * stand-ins they sum to one, and t is part of a stand-in's cost.
 *
 * After a stride of a few pivots, the players respond. A response that beats v is given a slot, and the
 * stride is taken again. With strides of one pivot, that is the path of the whole game. A longer stride
 * can jump from it to a closed loop. So the path leaves marks, and when it meets one again, it goes back
 * to the mark before, and passes that place pivot by pivot.
 *
 * The columns are s, then v, then t. The rows are the slots, then the players. */
#include "equilibria/tracing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/basis.h"

/* A player's rows are in units of this share of their payoff scale, and the next five in those. */
#define UNIT 0.01
#define SMALLEST_PIVOT 1e-9 /* as a share of the largest rate: below it, a rate is taken as zero */
#define TIE 1e-12           /* values this close are the same */
#define SAME_PLACE 1e-11    /* likewise, for heights */
#define DRIFT 1e-10         /* a residual above this calls for a fresh inverse */
#define ROUNDING 1e-9       /* a response that gains less is not better */

#define LONGEST_STRIDE 8 /* and one more pivot for each player. Marks are that far apart too. */
#define MARKS 128

enum { NOBODY = -1, NOWHERE = -1 };

/* A basis on the path at which no response beats v. */
typedef struct {
    int *basic, *tight;
    int size, entering;
    int64_t pivots; /* when it was reached */
} mark;

/* Marks are numbered along the path. Those from `first` to before `end` are kept, modulo MARKS. */
typedef struct {
    mark marks[MARKS];
    double heights[MARKS]; /* the sum of v at each, which tells places apart */
    int64_t first, end;
    int64_t to_walk;               /* pivots until the next mark */
    int64_t furthest_met, retreat; /* the furthest that was met again; how many the path last went back */
} trail;

typedef struct {
    const ipg_oracle_game *game;
    ipg_tracing_path *path;
    const ipg_vector_kernels *kernels;
    ipg_poll *poll;
    ipg_basis basis;
    int slots, t; /* their number; the column of t */
    int entering;
    size_t variables, stride;

    /* By slot. */
    double *effects;        /* `stride` apart: what its point adds to the objective, less the prior's */
    double *shifts;         /* its point less the prior */
    int64_t *filled, *used; /* the pivot at which it was filled, and at which it last entered or left */
    /* Over everyone's variables: the objective at the prior, now, and as last confirmed; responses. */
    double *origin, *objective, *confirmed, *responses;
    /* By player. */
    double *units, *levels, *costs; /* the last two are v as last confirmed, and the response's cost */
    int *latest;                    /* the slot that they filled last */

    /* Where this stride began. */
    ipg_basis saved;
    int saved_entering;
    int64_t saved_at;
    int longest;     /* stride */
    int64_t careful; /* pivots that are still to be confirmed one by one */
    trail trail;

    double *change;
    int *listed;
} tracer;

static double *point_in(const tracer *s, int slot) {
    return s->path->points + (size_t)slot * s->path->width;
}

static double *shift_of(const tracer *s, int slot) { return s->shifts + (size_t)slot * s->path->width; }

static double *effect_of(const tracer *s, int slot) { return s->effects + (size_t)slot * s->stride; }

static double *column_of(const tracer *s, int column) { return ipg_basis_column(&s->basis, column); }

static int spend(tracer *s, int64_t work) {
    s->path->work += work;
    return ipg_should_stop(s->poll, work);
}

/* The product of a slot's shift with its owner's part of an objective, in the owner's units. */
static double worth(const tracer *s, int slot, const double *objective) {
    const int p = s->path->owners[slot];
    const size_t n = ipg_player_size(s->game, p);
    return s->kernels->dot(n, shift_of(s, slot), objective + s->game->offsets[p]) / s->units[p];
}

/* A point's effect is that of the player's latest one, and of the difference. */
static void store(tracer *s, int slot, int p, const double *point) {
    const size_t n = ipg_player_size(s->game, p);
    const int near = s->latest[p];
    const double *prior = s->path->prior + s->game->offsets[p];
    const double *from = near == NOBODY ? prior : point_in(s, near);
    double *shift = shift_of(s, slot);
    for (size_t j = 0; j < n; j++) s->change[j] = point[j] - from[j];
    for (size_t j = 0; j < n; j++) shift[j] = point[j] - prior[j];
    if (near != NOBODY) memcpy(effect_of(s, slot), effect_of(s, near), s->variables * sizeof(double));
    s->game->interact(s->game->context, p, s->change, effect_of(s, slot));
    memmove(point_in(s, slot), point, n * sizeof(double));
    s->path->owners[slot] = p;
    s->latest[p] = slot;
    s->filled[slot] = s->used[slot] = s->path->pivots;
}

/* Writes a slot's row and column. */
static void write_slot(tracer *s, int slot, double cost) {
    const int *owners = s->path->owners, p = owners[slot];
    double *column = column_of(s, slot);
    for (int i = 0; i < s->slots; i++) {
        const int meets = owners[i] != NOBODY && owners[i] != p;
        column[i] = meets ? worth(s, i, effect_of(s, slot)) : 0.0;
        column_of(s, i)[slot] = meets ? worth(s, slot, effect_of(s, i)) : 0.0;
    }
    for (int k = 0; k < s->game->players; k++) {
        column[s->slots + k] = k == p;
        column_of(s, s->slots + k)[slot] = -(k == p);
    }
    s->basis.rhs[slot] = cost / s->units[p] - worth(s, slot, s->origin);
}

/* An empty slot, or else the loose one that was used longest ago, or NOBODY. */
static int spare_slot(const tracer *s) {
    const ipg_basis *b = &s->basis;
    int spare = NOBODY;
    for (int q = b->size; q < b->rows; q++) {
        const int slot = b->basic[q] - b->columns, p = s->path->owners[slot];
        if (p == NOBODY) return slot;
        if (slot == s->latest[p] || slot < s->path->stand_ins) continue;
        if (spare == NOBODY || s->used[slot] < s->used[spare]) spare = slot;
    }
    return spare;
}

/* Of the values that reach zero first, returns the position of the fastest, or NOWHERE. The v stay at
 * the first positions. */
static int ratio_test(const tracer *s, double *step) {
    const ipg_basis *b = &s->basis;
    const double *rates = b->rates, *values = b->values;
    double largest = 0.0, limit = INFINITY;
    int count = 0, position = NOWHERE;
    for (int q = s->game->players; q < b->rows; q++) {
        largest = fabs(rates[q]) > largest ? fabs(rates[q]) : largest;
        s->listed[count] = q;
        count += rates[q] > TIE;
    }
    double steepest = SMALLEST_PIVOT * largest;
    for (int k = 0; k < count; k++) {
        const int q = s->listed[k];
        const double room = (values[q] > 0.0 ? values[q] : 0.0) + TIE;
        if (room < limit * rates[q] && rates[q] > steepest) limit = room / rates[q];
    }
    for (int k = 0; k < count; k++) {
        const int q = s->listed[k];
        if (values[q] <= limit * rates[q] && rates[q] > steepest) steepest = rates[q], position = q;
    }
    *step = position == NOWHERE ? INFINITY : fmax(values[position] / steepest, 0.0);
    return position;
}

/* Whether the step reaches the t at which the prior has no weight left, or the penalty is the whole
 * payoff scale. It is then cut there. */
static int reaches_end(const tracer *s, double *step) {
    const ipg_basis *b = &s->basis;
    double room = s->path->stand_ins ? 1.0 / UNIT : 1.0, rise = 1.0;
    for (int q = s->game->players; q < b->size; q++)
        if (b->basic[q] == s->t) room -= b->values[q], rise = -b->rates[q];
    if (!(rise > 0.0 && room - TIE <= *step * rise)) return 0;
    *step = room / rise;
    return 1;
}

static int plays_stand_in(const tracer *s) {
    const ipg_basis *b = &s->basis;
    int found = s->entering < s->path->stand_ins;
    for (int q = s->game->players; q < b->size; q++) found |= b->basic[q] < s->path->stand_ins;
    return found;
}

/* One pivot among the held points. The outcome is IPG_TRACING_TOO_LONG while the path goes on.
 * If it ends within the pivot, *entered is how far the entering variable has risen. */
static ipg_tracing_outcome take_step(tracer *s, double *entered) {
    ipg_basis *b = &s->basis;
    double step;
    ipg_basis_price(b, s->entering);
    const int position = ratio_test(s, &step);
    s->path->pivots++;
    if (reaches_end(s, &step)) {
        s->kernels->axpy((size_t)b->rows, -step, b->rates, b->values);
        *entered = step;
        return s->path->stand_ins ? IPG_TRACING_LOST : IPG_TRACING_ARRIVED;
    }
    if (position == NOWHERE) return IPG_TRACING_LOST;
    const int leaving = b->basic[position];
    ipg_basis_pivot(b, s->entering, position);
    if (leaving == s->t) return IPG_TRACING_LOST;
    const int slot = leaving < s->slots ? leaving : leaving - b->columns;
    s->entering = leaving < s->slots ? b->columns + slot : slot;
    s->used[slot] = s->path->pivots;
    return s->path->stand_ins && !plays_stand_in(s) ? IPG_TRACING_ARRIVED : IPG_TRACING_TOO_LONG;
}

/* Writes the weights to `probabilities`, and the objective that they give. */
static void read_place(tracer *s, double entered) {
    const ipg_basis *b = &s->basis;
    double *weights = s->path->probabilities, *factors = b->work[2];
    size_t count = 0;
    memset(weights, 0, (size_t)s->slots * sizeof(double));
    if (s->entering < s->slots) weights[s->entering] = entered;
    for (int q = s->game->players; q < b->size; q++)
        if (b->basic[q] != s->t && b->values[q] > TIE) weights[b->basic[q]] = b->values[q];
    for (int i = 0; i < s->slots; i++) {
        s->listed[count] = i;
        factors[count] = -weights[i];
        count += weights[i] > 0.0;
    }
    s->path->work += (int64_t)(s->variables * count);
    memcpy(s->objective, s->origin, s->variables * sizeof(double));
    s->kernels->subtract_rows(count, s->listed, s->variables, s->stride, s->effects, factors, s->objective);
}

/* Asks for a response that beats v, unless the objective and v are as when none did. The response's cost
 * is left infinite if there is none. */
static ipg_error ask(tracer *s, int p) {
    const size_t n = ipg_player_size(s->game, p);
    const ptrdiff_t first = s->game->offsets[p];
    const double *objective = s->objective + first, v = s->basis.values[p];
    double *response = s->responses + first, *confirmed = s->confirmed + first, cost;
    for (size_t j = 0; j < n; j++) s->change[j] = objective[j] - confirmed[j];
    const double moved = sqrt(s->kernels->dot(n, s->change, s->change)) / s->units[p];
    s->costs[p] = INFINITY;
    if (moved + fabs(v - s->levels[p]) <= TIE) return IPG_OK;
    const double target = (v + ROUNDING) * s->units[p] + s->kernels->dot(n, s->path->prior + first, objective);
    s->path->responses++;
    if (s->game->respond(s->game->context, p, objective, target, response, &cost) ||
        ipg_should_stop(s->poll, 200 * (int64_t)n))
        return IPG_INTERRUPTED;
    if (s->kernels->dot(n, response, objective) - cost > target) {
        s->costs[p] = cost;
    } else {
        memcpy(confirmed, objective, n * sizeof(double));
        s->levels[p] = v;
    }
    return IPG_OK;
}

/* Goes back to where the stride began, and holds the responses. Fails if no slot can be spared. */
static int retake_stride(tracer *s) {
    ipg_basis_copy(&s->basis, &s->saved);
    s->entering = s->saved_entering;
    for (int p = 0; p < s->game->players; p++) {
        if (s->costs[p] == INFINITY) continue;
        const int slot = spare_slot(s);
        if (slot == NOBODY || s->used[slot] > s->saved_at) return 0;
        store(s, slot, p, s->responses + s->game->offsets[p]);
        write_slot(s, slot, s->costs[p]);
        s->path->work += 4 * (int64_t)s->path->width * s->slots;
    }
    return 1;
}

static double height(const tracer *s) {
    double sum = 0.0;
    for (int p = 0; p < s->game->players; p++) sum += s->basis.values[p];
    return sum;
}

/* Everyone has confirmed the place that so many more pivots led to. */
static void begin_stride(tracer *s, int walked) {
    const ipg_basis *b = &s->basis;
    trail *behind = &s->trail;
    ipg_basis_copy(&s->saved, b);
    s->saved_entering = s->entering;
    s->saved_at = s->path->pivots;
    if ((behind->to_walk -= walked) > 0) return;
    if (behind->end && fabs(behind->heights[(behind->end - 1) % MARKS] - height(s)) < ROUNDING) return;
    mark *m = &behind->marks[behind->end % MARKS];
    *m = (mark){m->basic, m->tight, b->size, s->entering, s->path->pivots};
    memcpy(m->basic, b->basic, (size_t)b->rows * sizeof(int));
    memcpy(m->tight, b->tight, (size_t)b->size * sizeof(int));
    behind->heights[behind->end++ % MARKS] = height(s);
    behind->first += behind->end - behind->first > MARKS;
    behind->to_walk = s->longest;
}

/* A mark at this place, other than the first and the latest, or NOWHERE. */
static int64_t mark_here(const tracer *s) {
    const double here = height(s);
    for (int64_t k = s->trail.first + 1; k < s->trail.end - 1; k++)
        if (fabs(s->trail.heights[(size_t)k % MARKS] - here) < SAME_PLACE) return k;
    return NOWHERE;
}

/* Takes the basis of a mark before the one that was met, and twice as far back if that did not help the
 * last time. Fails if one of its slots has been refilled since. */
static int leave_loop(tracer *s, int64_t met) {
    ipg_basis *b = &s->basis;
    trail *behind = &s->trail;
    behind->retreat = met <= behind->furthest_met ? 2 * behind->retreat : 1;
    if (behind->retreat > met - behind->first) behind->retreat = met - behind->first;
    if (met > behind->furthest_met) behind->furthest_met = met;
    const mark *m = &behind->marks[(met - behind->retreat) % MARKS];
    for (int r = 0; r < m->size; r++)
        if (m->tight[r] < s->slots && s->filled[m->tight[r]] > m->pivots) return 0;
    b->size = m->size;
    memcpy(b->basic, m->basic, (size_t)b->rows * sizeof(int));
    memcpy(b->tight, m->tight, (size_t)b->size * sizeof(int));
    s->entering = m->entering;
    behind->end = met - behind->retreat + 1;
    behind->to_walk = s->longest;
    s->careful = (behind->furthest_met - behind->end + 2) * s->longest;
    return 1;
}

static ipg_error follow(tracer *s) {
    ipg_basis *b = &s->basis;
    ipg_tracing_path *path = s->path;
    ipg_error error = IPG_OK;
    int stride = 1, singular = 0;
    s->entering = s->t;
    begin_stride(s, 0);
    while (path->pivots < path->max_pivots) {
        ipg_tracing_outcome outcome = IPG_TRACING_TOO_LONG;
        int taken = 0, beaten = 0;
        int64_t met = NOWHERE;
        double entered = 0.0;
        for (; taken < stride && outcome == IPG_TRACING_TOO_LONG && met == NOWHERE; taken++) {
            if (spend(s, 2 * (int64_t)b->rows * (b->size + 16))) return IPG_INTERRUPTED;
            outcome = take_step(s, &entered);
            met = s->careful ? NOWHERE : mark_here(s);
        }
        if (met != NOWHERE) {
            if (!leave_loop(s, met)) return IPG_OK;
            if ((error = ipg_basis_factor(b, s->poll, &singular)) || singular) return error;
            begin_stride(s, 0);
            stride = 1;
            continue;
        }
        read_place(s, entered);
        for (int p = 0; p < s->game->players; p++) {
            if ((error = ask(s, p))) return error;
            beaten |= s->costs[p] < INFINITY;
        }
        if (beaten || (outcome == IPG_TRACING_LOST && taken > 1)) {
            if (!retake_stride(s)) return path->outcome = IPG_TRACING_CROWDED, IPG_OK;
            stride = (taken + 1) / 2;
        } else if (outcome != IPG_TRACING_TOO_LONG) {
            return path->outcome = outcome, IPG_OK;
        } else {
            begin_stride(s, taken);
            s->careful -= s->careful > 0;
            stride += !s->careful && stride < s->longest;
        }
        if (!(ipg_basis_refine(b) <= DRIFT) && ((error = ipg_basis_factor(b, s->poll, &singular)) || singular))
            return error;
    }
    path->outcome = IPG_TRACING_TOO_LONG;
    return IPG_OK;
}

/* From the size of the terms in what the held points pay, against the prior and against each other. */
static void choose_units(tracer *s, int held) {
    double *terms = s->objective;
    for (size_t j = 0; j < s->variables; j++) terms[j] = fabs(s->origin[j]);
    for (int p = 0; p < s->game->players; p++)
        for (size_t j = 0; j < s->variables; j++) terms[j] += fabs(effect_of(s, s->latest[p])[j]);
    for (int i = 0; i < held; i++) {
        const int p = s->path->owners[i];
        const ptrdiff_t first = s->game->offsets[p];
        double scale = 0.0;
        for (size_t j = 0; j < ipg_player_size(s->game, p); j++)
            scale += (fabs(point_in(s, i)[j]) + fabs(s->path->prior[first + j])) * terms[first + j];
        s->units[p] = fmax(s->units[p], UNIT * scale);
    }
    for (int p = 0; p < s->game->players; p++)
        if (s->units[p] == 0.0) s->units[p] = 1.0;
}

/* At t = 0, the basis has the stand-ins, or else each player's best response to the prior. */
static ipg_error start(tracer *s, int *singular) {
    const ipg_oracle_game *game = s->game;
    ipg_basis *b = &s->basis;
    const int players = game->players, stand_ins = s->path->stand_ins;
    const int held = stand_ins ? stand_ins : players;
    double *costs = b->values;
    ipg_objective_at(game, s->path->prior, s->origin);
    for (int p = 0; p < players; p++) {
        s->latest[p] = NOBODY;
        s->levels[p] = INFINITY;
        b->basic[p] = b->tight[p] = s->slots + p;
        b->rhs[s->slots + p] = stand_ins > 0;
        column_of(s, s->t)[s->slots + p] = -(stand_ins == 0);
    }
    for (int i = 0; i < held; i++) {
        const int p = stand_ins ? s->path->owners[i] : i;
        const double *objective = s->origin + game->offsets[p];
        if (!stand_ins && game->respond(game->context, p, objective, INFINITY, point_in(s, i), &costs[i]))
            return IPG_INTERRUPTED;
        store(s, i, p, point_in(s, i));
        column_of(s, s->t)[i] = -(stand_ins > 0);
        b->basic[players + i] = b->tight[players + i] = i;
    }
    for (int i = held; i < s->slots; i++) {
        s->path->owners[i] = NOBODY;
        b->basic[players + i] = b->columns + i;
    }
    choose_units(s, held);
    for (int i = 0; i < held; i++) write_slot(s, i, costs[i]);
    b->size = players + held;
    return ipg_basis_factor(b, s->poll, singular);
}

/* Call `release` whatever this returns. */
static ipg_error allocate(tracer *s) {
    const size_t players = (size_t)s->game->players, slots = (size_t)s->slots, rows = slots + players;
    const size_t stride = s->stride, width = s->path->width;
    s->effects = calloc((slots + 4) * (stride + width) + 3 * players, sizeof(double));
    s->filled = calloc(2 * slots, sizeof(int64_t));
    s->latest = malloc((players + (1 + 2 * MARKS) * rows) * sizeof(int));
    if (!s->effects || !s->filled || !s->latest) return IPG_NO_MEMORY;
    s->origin = s->effects + slots * stride;
    s->objective = s->origin + stride;
    s->confirmed = s->objective + stride;
    s->responses = s->confirmed + stride;
    s->shifts = s->responses + stride;
    s->change = s->shifts + slots * width;
    s->units = s->change + width;
    s->levels = s->units + players;
    s->costs = s->levels + players;
    s->used = s->filled + slots;
    s->listed = s->latest + players;
    for (size_t k = 0; k < MARKS; k++) {
        s->trail.marks[k].basic = s->listed + (1 + 2 * k) * rows;
        s->trail.marks[k].tight = s->trail.marks[k].basic + rows;
    }
    const ipg_error error = ipg_basis_allocate(&s->basis, s->t, s->t + 1, s->kernels);
    return error ? error : ipg_basis_allocate(&s->saved, s->t, 0, s->kernels);
}

static void release(tracer *s) {
    ipg_basis_free(&s->basis);
    ipg_basis_free(&s->saved);
    free(s->effects);
    free(s->filled);
    free(s->latest);
}

ipg_error ipg_trace(const ipg_oracle_game *game, ipg_tracing_path *path,
                    const ipg_vector_kernels *kernels, ipg_poll *poll) {
    const size_t variables = (size_t)game->offsets[game->players];
    tracer s = {.game = game, .path = path, .kernels = kernels, .poll = poll, .slots = path->slots,
                .t = path->slots + game->players, .variables = variables, .stride = ipg_padded(variables)};
    int singular = 0;
    s.longest = LONGEST_STRIDE + game->players;
    path->pivots = path->responses = path->work = 0;
    path->outcome = IPG_TRACING_LOST;
    ipg_error error = allocate(&s);
    if (!error) error = start(&s, &singular);
    if (!error && !singular) error = follow(&s);
    release(&s);
    return error;
}
