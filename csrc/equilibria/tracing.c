/* The point x[i] that a slot holds for player p has the weight s[i], and the row
 *
 *     (x[i] - prior) . objective - cost[i] - v[p] + w[i] = 0,      s[i], w[i] >= 0,  s[i] w[i] = 0.
 *
 * The objective is that of the prior, plus each weight times the effect of its point. On the path of van
 * den Elzen and Talman, each player's weights sum to t, and the prior has the rest. On the path from
 * stand-ins they sum to one, and t is part of a stand-in's cost.
 *
 * Before a step is taken, the players respond to the objective at its end. A response that beats v there
 * is given a slot, and shortens the step. So the path is that of the whole game.
 *
 * The columns are s, then v, then t. The rows are the slots, then the players. */
#include "equilibria/tracing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/basis.h"

/* A player's rows are in units of this share of their payoff scale, and the others in those. */
#define UNIT 0.01
#define SMALLEST_PIVOT 1e-9 /* as a share of the largest rate: below it, a rate is taken as zero */
#define TIE 1e-12           /* values this close reach zero together */
#define DRIFT 1e-10         /* a residual above this calls for a fresh inverse */
#define ROUNDING 1e-9       /* a response that gains less is not better */
#define NEGLIGIBLE 1e-14    /* a weight or its rate that is only the rounding error of a zero */
#define PIVOTS_BETWEEN_CHECKS 32

enum { NOBODY = -1, END = -1 };

typedef struct {
    const ipg_oracle_game *game;
    ipg_tracing_path *path;
    const ipg_vector_kernels *kernels;
    ipg_poll *poll;
    ipg_basis basis;
    int slots, t; /* their number; the column of t */
    size_t variables, stride;
    double *effects; /* by slot, `stride` apart: what its point adds to the objective, less the prior's */
    double *shifts;  /* by slot: its point less the prior */
    double *origin, *objective, *slope; /* at the prior; now; the rate at which it moves along the step */
    double *trial, *response, *change;  /* over one player's variables */
    double *units;                      /* by player */
    int *latest;                        /* by player: the slot that they filled last */
    int *played;
    /* The step: which variable rises, how far, and the position that then reaches zero, or END. */
    int entering, position;
    double step;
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

/* Puts the response in a slot. Its effect is that of the player's latest point, and of the difference. */
static void store(tracer *s, int slot, int p) {
    const size_t n = ipg_player_size(s->game, p);
    const int near = s->latest[p];
    const double *prior = s->path->prior + s->game->offsets[p];
    const double *from = near == NOBODY ? prior : point_in(s, near);
    double *shift = shift_of(s, slot);
    for (size_t j = 0; j < n; j++) s->change[j] = s->response[j] - from[j];
    for (size_t j = 0; j < n; j++) shift[j] = s->response[j] - prior[j];
    if (near != NOBODY) memcpy(effect_of(s, slot), effect_of(s, near), s->variables * sizeof(double));
    s->game->interact(s->game->context, p, s->change, effect_of(s, slot));
    memcpy(point_in(s, slot), s->response, n * sizeof(double));
    s->path->owners[slot] = p;
    s->latest[p] = slot;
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

/* The position of the slack of an empty slot, or else of the slot that is furthest from being played.
 * It is negative if none can be spared. */
static int spare_position(const tracer *s) {
    const ipg_basis *b = &s->basis;
    int spare = -1;
    for (int q = b->size; q < b->rows; q++) {
        const int slot = b->basic[q] - b->columns, p = s->path->owners[slot];
        if (p == NOBODY) return q;
        if (q == s->position || slot == s->latest[p] || slot < s->path->stand_ins) continue;
        if (spare < 0 || b->values[q] > b->values[spare]) spare = q;
    }
    return spare;
}

/* Of the values that reach zero first, takes the fastest. The v stay at the first positions. */
static void ratio_test(tracer *s) {
    const ipg_basis *b = &s->basis;
    const double *rates = b->rates, *values = b->values;
    double largest = 0.0, limit = INFINITY;
    for (int q = s->game->players; q < b->rows; q++)
        largest = fabs(rates[q]) > largest ? fabs(rates[q]) : largest;
    double steepest = fmax(SMALLEST_PIVOT * largest, TIE);
    for (int q = s->game->players; q < b->rows; q++) {
        const double room = (values[q] > 0.0 ? values[q] : 0.0) + TIE;
        if (room < limit * rates[q] && rates[q] > steepest) limit = room / rates[q];
    }
    s->position = END;
    for (int q = s->game->players; q < b->rows; q++)
        if (values[q] <= limit * rates[q] && rates[q] > steepest) steepest = rates[q], s->position = q;
    s->step = s->position == END ? INFINITY : fmax(values[s->position] / steepest, 0.0);
}

/* Stops the step where the prior has no weight left, or the penalty is the whole payoff scale. */
static void cap_step(tracer *s) {
    const ipg_basis *b = &s->basis;
    double room = s->path->stand_ins ? 1.0 / UNIT : 1.0, rise = 1.0;
    for (int q = s->game->players; q < b->size; q++)
        if (b->basic[q] == s->t) room -= b->values[q], rise = -b->rates[q];
    if (rise > 0.0 && room - TIE <= s->step * rise) s->step = room / rise, s->position = END;
}

/* out -= sign * each basic point's effect * its entry in a vector by position */
static void subtract_effects(tracer *s, const double *by_position, double sign, double *out) {
    const ipg_basis *b = &s->basis;
    double *factors = b->work[2];
    size_t count = 0;
    for (int q = s->game->players; q < b->size; q++) {
        if (b->basic[q] == s->t || fabs(by_position[q]) < NEGLIGIBLE) continue;
        s->played[count] = b->basic[q];
        factors[count++] = sign * by_position[q];
    }
    s->kernels->subtract_rows(count, s->played, s->variables, s->stride, s->effects, factors, out);
}

/* Shortens the step until no response of p beats its end. */
static ipg_error confirm(tracer *s, int p, int *crowded) {
    ipg_basis *b = &s->basis;
    const size_t n = ipg_player_size(s->game, p);
    const double *prior = s->path->prior + s->game->offsets[p];
    const double *objective = s->objective + s->game->offsets[p], *slope = s->slope + s->game->offsets[p];
    const double speed = fabs(b->rates[p]) + sqrt(s->kernels->dot(n, slope, slope)) / s->units[p];
    while (s->step * speed > TIE) {
        double cost;
        for (size_t j = 0; j < n; j++) s->trial[j] = objective[j] + s->step * slope[j];
        const double level = b->values[p] - s->step * b->rates[p] + ROUNDING;
        const double target = level * s->units[p] + s->kernels->dot(n, prior, s->trial);
        s->path->responses++;
        if (s->game->respond(s->game->context, p, s->trial, target, s->response, &cost) ||
            ipg_should_stop(s->poll, 200 * (int64_t)n))
            return IPG_INTERRUPTED;
        if (!(s->kernels->dot(n, s->response, s->trial) - cost > target)) break;
        const int q = spare_position(s);
        if ((*crowded = q < 0)) break;
        const int slot = b->basic[q] - b->columns;
        store(s, slot, p);
        write_slot(s, slot, cost);
        if (spend(s, 4 * (int64_t)n * s->slots)) return IPG_INTERRUPTED;
        b->values[q] = b->values[p] + cost / s->units[p] - worth(s, slot, s->objective);
        b->rates[q] = b->rates[p] + worth(s, slot, s->slope);
        if (!(b->rates[q] > TIE && b->values[q] / b->rates[q] < s->step)) break;
        s->position = q;
        s->step = fmax(b->values[q] / b->rates[q], 0.0);
    }
    return IPG_OK;
}

/* Moves the objective as far as everyone confirms. The player whose variable rises is asked first. */
static ipg_error advance(tracer *s, int mover, int *crowded) {
    if (s->step <= TIE) return IPG_OK;
    if (s->entering < s->slots)
        memcpy(s->slope, effect_of(s, s->entering), s->stride * sizeof(double));
    else
        memset(s->slope, 0, s->stride * sizeof(double));
    subtract_effects(s, s->basis.rates, 1.0, s->slope);
    for (int k = 0; k < s->game->players && !*crowded; k++) {
        const ipg_error error = confirm(s, (mover + k) % s->game->players, crowded);
        if (error) return error;
    }
    s->kernels->axpy(s->variables, s->step, s->slope, s->objective);
    return IPG_OK;
}

static ipg_error refresh(tracer *s, int *singular) {
    ipg_error error = IPG_OK;
    if (!(ipg_basis_refine(&s->basis) <= DRIFT)) error = ipg_basis_factor(&s->basis, s->poll, singular);
    memcpy(s->objective, s->origin, s->variables * sizeof(double));
    subtract_effects(s, s->basis.values, -1.0, s->objective);
    return error;
}

static int plays_stand_in(const tracer *s) {
    int found = s->entering < s->path->stand_ins;
    for (int q = s->game->players; q < s->basis.size; q++) found |= s->basis.basic[q] < s->path->stand_ins;
    return found;
}

/* Reads the weights that a step of this length leads to. */
static ipg_error arrive(tracer *s, double step) {
    const ipg_basis *b = &s->basis;
    double *weights = s->path->probabilities;
    memset(weights, 0, (size_t)s->slots * sizeof(double));
    if (s->entering < s->slots) weights[s->entering] = step;
    for (int q = s->game->players; q < b->size; q++) {
        const double weight = b->values[q] - step * b->rates[q];
        if (b->basic[q] != s->t && weight > TIE) weights[b->basic[q]] = weight;
    }
    s->path->outcome = IPG_TRACING_ARRIVED;
    return IPG_OK;
}

static ipg_error follow(tracer *s) {
    ipg_basis *b = &s->basis;
    ipg_tracing_path *path = s->path;
    int mover = 0, crowded = 0, singular = 0;
    for (s->entering = s->t; path->pivots < path->max_pivots;) {
        if (spend(s, ((int64_t)s->variables + 2 * b->rows) * (b->size + 8))) return IPG_INTERRUPTED;
        ipg_basis_price(b, s->entering);
        ratio_test(s);
        cap_step(s);
        if (!(s->step < INFINITY)) return IPG_OK;
        ipg_error error = advance(s, mover, &crowded);
        if (crowded) path->outcome = IPG_TRACING_CROWDED;
        if (error || crowded) return error;
        if (s->position == END) return path->stand_ins ? IPG_OK : arrive(s, s->step);
        const int leaving = b->basic[s->position];
        if (leaving == s->t) return IPG_OK;
        ipg_basis_pivot(b, s->entering, s->position);
        const int slot = leaving < s->slots ? leaving : leaving - b->columns;
        s->entering = leaving < s->slots ? b->columns + slot : slot;
        mover = path->owners[slot];
        if (++path->pivots % PIVOTS_BETWEEN_CHECKS == 0) error = refresh(s, &singular);
        if (error || singular) return error;
        if (path->stand_ins && !plays_stand_in(s)) return arrive(s, 0.0);
    }
    path->outcome = IPG_TRACING_TOO_LONG;
    return IPG_OK;
}

/* From the size of the terms in what the held points pay, against the prior and against each other. */
static void choose_units(tracer *s, int held) {
    double *terms = s->slope;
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
    memcpy(s->objective, s->origin, s->variables * sizeof(double));
    for (int p = 0; p < players; p++) {
        s->latest[p] = NOBODY;
        b->basic[p] = b->tight[p] = s->slots + p;
        b->rhs[s->slots + p] = stand_ins > 0;
        column_of(s, s->t)[s->slots + p] = -(stand_ins == 0);
    }
    for (int i = 0; i < held; i++) {
        const int p = stand_ins ? s->path->owners[i] : i;
        const double *objective = s->origin + game->offsets[p];
        if (stand_ins)
            memcpy(s->response, point_in(s, i), ipg_player_size(game, p) * sizeof(double));
        else if (game->respond(game->context, p, objective, INFINITY, s->response, &costs[i]))
            return IPG_INTERRUPTED;
        store(s, i, p);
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

ipg_error ipg_trace(const ipg_oracle_game *game, ipg_tracing_path *path,
                    const ipg_vector_kernels *kernels, ipg_poll *poll) {
    const size_t players = (size_t)game->players, slots = (size_t)path->slots, width = path->width;
    const size_t variables = (size_t)game->offsets[players], stride = ipg_padded(variables);
    const int rows = path->slots + game->players;
    tracer s = {.game = game, .path = path, .kernels = kernels, .poll = poll, .slots = path->slots,
                .t = rows, .variables = variables, .stride = stride};
    int singular = 0;
    path->pivots = path->responses = path->work = 0;
    path->outcome = IPG_TRACING_LOST;
    s.effects = calloc((slots + 3) * (stride + width) + players, sizeof(double));
    s.latest = malloc((players + (size_t)rows) * sizeof(int));
    ipg_error error = IPG_NO_MEMORY;
    if (s.effects && s.latest) error = ipg_basis_allocate(&s.basis, rows, rows + 1, kernels);
    if (!error) {
        s.origin = s.effects + slots * stride;
        s.objective = s.origin + stride;
        s.slope = s.objective + stride;
        s.shifts = s.slope + stride;
        s.trial = s.shifts + slots * width;
        s.response = s.trial + width;
        s.change = s.response + width;
        s.units = s.change + width;
        s.played = s.latest + players;
        error = start(&s, &singular);
    }
    if (!error && !singular) error = follow(&s);
    ipg_basis_free(&s.basis);
    free(s.effects);
    free(s.latest);
    return error;
}
