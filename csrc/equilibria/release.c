/* Every variable starts held at its value. One whose margin has the wrong sign is released: it moves
 * until its margin is spent or it meets a bound. Meanwhile complementary pivots keep content the others
 * that were released before (Cottle and Dantzig). Such a path stays in the part of the game that it
 * disturbs. One path for all variables at once would visit the combinations of the parts' turns.
 *
 * Where a path would turn back, the margin that turns it is let go the wrong way, to be released later.
 * That can go round in circles, so an entry that is released often gets a random turn and rule.
 *
 * Entry v has a primal, which is x or s, and a margin. The unknowns below `size` are x and u, and the
 * others have unit columns: the margins of x, and s. */
#include "equilibria/release.h"

#include <math.h>

#include "mip/simplex/factor.h"

/* Random shifts of this size, in the values and in the bounds of the slacks, break ties. */
#define SHIFT 1e-7
#define CONTENT 1e-11 /* a margin that is only rounding */
#define SMALLEST_RATE 1e-8
#define NEGLIGIBLE 1e-14
#define ACCURACY 1e-10 /* of the answer, once the shifts are taken out */
#define OFTEN 3

typedef struct {
    const ipg_conditions *given;
    int n, size;
    ipg_factor factor;
    ipg_poll *poll;
    int64_t spent, limit;
    uint64_t random;
    double *constants, *lower, *upper; /* by entry, with the shifts */
    double *values;                    /* by unknown */
    uint8_t *is_basic;
    int32_t *basic;
    double *column; /* the entering one, solved: zero but for `count` places */
    int32_t *places;
    int count, is_lost;
    int32_t *releases; /* by entry */
} tableau;

/* The entry that is being released. */
typedef struct {
    int entry;
    double sign; /* of its margin */
} path;

static int primal_of(const tableau *t, int v) { return v < t->n ? v : t->size + v; }
static int margin_of(const tableau *t, int v) { return v < t->n ? t->size + v : v; }
static int entry_of(const tableau *t, int k) { return k < t->size ? k : k - t->size; }

/* 1 at the upper bound, -1 at the lower, and 0 between. */
static double side_of(const tableau *t, int v) {
    const double value = t->values[primal_of(t, v)];
    return (value >= t->upper[v]) - (value <= t->lower[v]);
}

static int is_fixed(const tableau *t, int v) { return t->given->lower[v] == t->given->upper[v]; }

static void add_column(const tableau *t, int unknown, double times, double *vector) {
    const ipg_lines *a = &t->given->columns;
    if (unknown >= t->size)
        vector[unknown - t->size] += times;
    else
        for (int k = a->starts[unknown]; k < a->starts[unknown + 1]; k++)
            vector[a->indices[k]] += times * a->entries[k];
}

static ipg_error spend(tableau *t, int64_t work) {
    t->spent += work;
    t->is_lost |= t->spent > t->limit;
    return ipg_should_stop(t->poll, work) ? IPG_INTERRUPTED : IPG_OK;
}

/* Corrects the basic values by their residual. */
static void refine(tableau *t, const double *constants) {
    for (int v = 0; v < t->size; v++) t->column[v] = constants[v];
    for (int k = 0; k < 2 * t->size; k++)
        if (t->values[k] != 0.0) add_column(t, k, -t->values[k], t->column);
    ipg_factor_solve(&t->factor, t->column);
    for (int i = 0; i < t->size; i++) t->values[t->basic[i]] += t->column[i], t->column[i] = 0.0;
    t->count = 0;
}

static ipg_error refactor(tableau *t) {
    int64_t change = 0;
    for (int k = 0; k < t->size; k++) change += t->is_basic[k];
    const ipg_error error = ipg_factor_build(&t->factor, t->is_basic, t->basic);
    if (error) return error;
    for (int k = 0; k < t->size; k++) change -= t->is_basic[k];
    t->is_lost |= change != 0; /* the basis was singular */
    refine(t, t->constants);
    return spend(t, 40 * ((int64_t)t->factor.used + t->size));
}

static ipg_error solve_column(tableau *t, int entering) {
    for (int k = 0; k < t->count; k++) t->column[t->places[k]] = 0.0;
    add_column(t, entering, 1.0, t->column);
    ipg_factor_solve(&t->factor, t->column);
    t->count = 0;
    for (int i = 0; i < t->size; i++) {
        if (t->column[i] == 0.0) continue;
        if (fabs(t->column[i]) > NEGLIGIBLE)
            t->places[t->count++] = i;
        else
            t->column[i] = 0.0;
    }
    return spend(t, t->size + 2 * (int64_t)t->factor.count + 20 * (int64_t)t->count + t->factor.used / 4);
}

/* Where an unknown that moves this way has to stop. */
static double stop_of(const tableau *t, const path *p, int unknown, double rate) {
    const int v = entry_of(t, unknown);
    if (unknown == primal_of(t, v)) return rate > 0.0 ? t->upper[v] : t->lower[v];
    const double sign = v == p->entry ? p->sign : is_fixed(t, v) ? 0.0 : side_of(t, v);
    const int is_kept = v == p->entry || (t->releases[v] && sign * t->values[unknown] >= -CONTENT);
    return is_kept && sign * rate < 0.0 ? 0.0 : copysign(INFINITY, rate);
}

/* Moves the unknown whose column is solved until some unknown stops, which leaves. That is -1 on a ray. */
static ipg_error pivot(tableau *t, const path *p, int entering, double direction, int *leaving) {
    const int is_margin = entering == margin_of(t, entry_of(t, entering));
    double stop = is_margin ? direction * INFINITY : stop_of(t, p, entering, direction);
    double step = direction * (stop - t->values[entering]);
    int row = -1;
    for (int k = 0; k < t->count; k++) {
        const int i = t->places[k], unknown = t->basic[i];
        const double rate = -direction * t->column[i];
        if (fabs(rate) < SMALLEST_RATE) continue;
        const double end = stop_of(t, p, unknown, rate), length = (end - t->values[unknown]) / rate;
        if (length < step) step = length, stop = end, row = i;
    }
    *leaving = !(step < INFINITY) ? -1 : row < 0 ? entering : t->basic[row];
    if (*leaving < 0) return IPG_OK;
    step = direction * fmax(step, 0.0);
    for (int k = 0; k < t->count; k++) t->values[t->basic[t->places[k]]] -= step * t->column[t->places[k]];
    t->values[entering] += step;
    t->values[*leaving] = stop;
    if (row < 0) return IPG_OK;
    t->is_basic[*leaving] = 0, t->is_basic[entering] = 1, t->basic[row] = entering;
    if (t->factor.updates == IPG_MOST_UPDATES) return refactor(t);
    return ipg_factor_update(&t->factor, row, t->column, t->places, t->count);
}

/* Whether the released variable falls back as the solved column enters. */
static int turns_back(const tableau *t, const path *p, double direction) {
    for (int k = 0; k < t->count; k++)
        if (t->basic[t->places[k]] == primal_of(t, p->entry))
            return p->sign * direction * t->column[t->places[k]] > SMALLEST_RATE;
    return 0;
}

static ipg_error release(tableau *t, int released) {
    const path p = {released, copysign(1.0, t->values[margin_of(t, released)])};
    int entering = primal_of(t, released), leaving = -1;
    const int may_turn = t->releases[released]++ >= OFTEN && ipg_uniform(&t->random) < 0.5;
    for (double direction = p.sign; !t->is_lost;) {
        ipg_error error = solve_column(t, entering);
        if (!error && !may_turn && turns_back(t, &p, direction)) {
            const int v = entry_of(t, entering);
            const int was_margin = entering == margin_of(t, v);
            entering = margin_of(t, v), direction = -side_of(t, v);
            if (!was_margin) error = solve_column(t, entering);
        }
        if (!error) error = pivot(t, &p, entering, direction, &leaving);
        if (error) return error;
        t->is_lost |= leaving < 0;
        if (leaving < 0 || entry_of(t, leaving) == released) break;
        const int v = entry_of(t, leaving), was_primal = leaving == primal_of(t, v);
        entering = was_primal ? margin_of(t, v) : primal_of(t, v);
        direction = was_primal ? side_of(t, v) : -side_of(t, v);
    }
    return IPG_OK;
}

/* How much the entry's margin urges it to move. */
static double discontent(const tableau *t, int v) {
    const double margin = t->values[margin_of(t, v)], value = t->values[primal_of(t, v)];
    const int may_move = (margin > 0.0 ? value < t->upper[v] : value > t->lower[v]);
    return may_move && !is_fixed(t, v) ? fabs(margin) : 0.0;
}

static int most_discontent(tableau *t) {
    double most = CONTENT;
    int chosen = -1;
    for (int v = 0; v < t->size; v++) {
        double urge = discontent(t, v);
        if (urge > most && t->releases[v] >= OFTEN) urge -= (urge - CONTENT) * ipg_uniform(&t->random);
        if (urge > most) most = urge, chosen = v;
    }
    return chosen;
}

static double shift(tableau *t) { return SHIFT * (1.0 + ipg_uniform(&t->random)); }

static ipg_error start(tableau *t, const double *point) {
    for (int v = 0; v < t->size; v++) {
        const int is_slack = v >= t->n;
        t->constants[v] = t->given->constants[v] - (is_slack ? 0.0 : shift(t));
        t->lower[v] = t->given->lower[v] - (is_slack ? shift(t) : 0.0);
        t->upper[v] = t->given->upper[v] + (is_slack ? shift(t) : 0.0);
        t->values[v] = is_slack ? 0.0 : point[v];
        t->is_basic[t->size + v] = 1;
    }
    return refactor(t);
}

/* Takes the shifts out, and says whether the basis is still an equilibrium. */
static int finish(tableau *t) {
    for (int v = 0; v < t->size; v++) {
        const double side = t->is_basic[primal_of(t, v)] ? 0.0 : side_of(t, v);
        t->lower[v] = t->given->lower[v], t->upper[v] = t->given->upper[v];
        if (side != 0.0) t->values[primal_of(t, v)] = side > 0.0 ? t->upper[v] : t->lower[v];
    }
    for (int pass = 0; pass < 2; pass++) refine(t, t->given->constants);
    for (int v = 0; v < t->size; v++) {
        const double value = t->values[primal_of(t, v)];
        if (!(t->lower[v] - value <= ACCURACY && value - t->upper[v] <= ACCURACY)) return 0;
        if (discontent(t, v) > ACCURACY) return 0;
    }
    return 1;
}

ipg_error ipg_release_all(const ipg_conditions *conditions, uint64_t seed, int64_t *work, ipg_poll *poll,
                          double *point, int *found) {
    const int size = conditions->size;
    tableau t = {.given = conditions, .n = conditions->variables, .size = size, .poll = poll,
                 .limit = *work, .random = seed};
    ipg_arena arena = {0};
    IPG_TAKE(&arena, t.constants, size), IPG_TAKE(&arena, t.lower, size), IPG_TAKE(&arena, t.upper, size);
    IPG_TAKE(&arena, t.values, 2 * size), IPG_TAKE(&arena, t.is_basic, 2 * size);
    IPG_TAKE(&arena, t.basic, size), IPG_TAKE(&arena, t.column, size);
    IPG_TAKE(&arena, t.places, size), IPG_TAKE(&arena, t.releases, size);
    ipg_error error = ipg_factor_open(&t.factor, size, size, &conditions->columns, &arena);
    if (!error) error = start(&t, point);
    for (int v; !error && !t.is_lost && (v = most_discontent(&t)) >= 0;) {
        error = spend(&t, 3 * (int64_t)size);
        if (!error) error = release(&t, v);
    }
    *found = !error && !t.is_lost && finish(&t);
    for (int v = 0; *found && v < t.n; v++) point[v] = t.values[v];
    *work = t.spent;
    ipg_release(&arena);
    return error;
}
