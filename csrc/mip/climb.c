/* Iterated local search: climb to a local optimum, and kick the best point with a few random steps. */
#include "mip/climb.h"

#include <stdlib.h>
#include <string.h>

#define KICK_STEPS 3
#define KICK_TRIES 40

typedef struct {
    double gain, step;
    int variable;
} move;

typedef struct {
    const ipg_columns *program;
    move *moves; /* both directions of each variable, by falling gain */
    int *open;   /* those that the bounds allow at x */
    int move_count, open_count;
    double *x, *activity, value;
    int violated; /* rows */
    int held;     /* a variable that the kick moved, and that the climb leaves alone; or -1 */
    int64_t work;
} climber;

static int by_falling_gain(const void *first, const void *second) {
    const move *a = first, *b = second;
    if (a->gain != b->gain) return a->gain < b->gain ? 1 : -1;
    if (a->variable != b->variable) return a->variable < b->variable ? -1 : 1;
    return a->step < b->step ? -1 : a->step > b->step;
}

static int is_violated(const ipg_columns *p, int row, double activity) {
    return (activity > p->row_upper[row]) | (activity < p->row_lower[row]);
}

static int within_bounds(const climber *c, const move *m) {
    const double moved = c->x[m->variable] + m->step;
    return (moved >= c->program->lb[m->variable]) & (moved <= c->program->ub[m->variable]);
}

/* Makes the move, or with sign -1 takes it back. */
static void apply(climber *c, const move *m, double sign) {
    const ipg_columns *p = c->program;
    for (int k = p->starts[m->variable]; k < p->starts[m->variable + 1]; k++) {
        const int row = p->indices[k];
        c->violated -= is_violated(p, row, c->activity[row]);
        c->activity[row] += sign * m->step * p->entries[k];
        c->violated += is_violated(p, row, c->activity[row]);
    }
    c->work -= 2 + p->starts[m->variable + 1] - p->starts[m->variable];
    c->x[m->variable] += sign * m->step;
    c->value += sign * m->gain;
}

/* Whether every row would hold after the move. */
static int repairs(climber *c, const move *m) {
    const ipg_columns *p = c->program;
    int mended = 0;
    c->work -= 3;
    for (int k = p->starts[m->variable]; k < p->starts[m->variable + 1]; k++, c->work--) {
        const int row = p->indices[k];
        if (is_violated(p, row, c->activity[row] + m->step * p->entries[k])) return 0;
        mended += is_violated(p, row, c->activity[row]);
    }
    return mended == c->violated;
}

/* Makes the best improving move or pair of moves. Returns whether there was one. */
static int step_up(climber *c) {
    const move *first = NULL, *second = NULL;
    double best = 0.0;
    c->open_count = 0;
    for (int i = 0; i < c->move_count; i++) {
        c->open[c->open_count] = i;
        c->open_count += within_bounds(c, &c->moves[i]) & (c->moves[i].variable != c->held);
    }
    c->work -= c->move_count;
    for (int i = 0; i < c->open_count && c->work > 0; i++) {
        const move *a = &c->moves[c->open[i]];
        if (2.0 * a->gain <= best) break;
        apply(c, a, 1.0);
        if (!c->violated && a->gain > best) best = a->gain, first = a, second = NULL;
        for (int j = i + 1; c->violated && j < c->open_count; j++) {
            const move *b = &c->moves[c->open[j]];
            if (a->gain + b->gain <= best) break;
            if (b->variable != a->variable && repairs(c, b))
                best = a->gain + b->gain, first = a, second = b;
        }
        apply(c, a, -1.0);
    }
    if (first) apply(c, first, 1.0);
    if (second) apply(c, second, 1.0);
    return first != NULL;
}

/* Takes a few random steps that keep every row. */
static void kick(climber *c, uint64_t *random) {
    int steps = 1 + (int)(ipg_uniform(random) * KICK_STEPS);
    for (int tries = 0; steps > 0 && tries < KICK_TRIES; tries++, c->work--) {
        const move *m = &c->moves[(int)(ipg_uniform(random) * c->move_count)];
        if (!within_bounds(c, m) || !repairs(c, m)) continue;
        apply(c, m, 1.0);
        c->held = m->variable;
        steps--;
    }
}

static void start_from(climber *c, const double *x, const double *objective) {
    const ipg_columns *p = c->program;
    memcpy(c->x, x, (size_t)p->variables * sizeof(double));
    memset(c->activity, 0, (size_t)p->rows * sizeof(double));
    c->value = 0.0, c->violated = 0;
    for (int j = 0; j < p->variables; j++) {
        c->value += objective[j] * x[j];
        for (int k = p->starts[j]; x[j] != 0.0 && k < p->starts[j + 1]; k++, c->work--)
            c->activity[p->indices[k]] += p->entries[k] * x[j];
    }
    for (int row = 0; row < p->rows; row++) c->violated += is_violated(p, row, c->activity[row]);
    c->work -= 1 + p->variables + p->rows;
}

static void search(climber *c, const double *objective, double target, uint64_t seed, double *x) {
    start_from(c, x, objective);
    double best = c->value;
    for (;;) {
        while (step_up(c)) {}
        c->held = -1;
        while (step_up(c)) {}
        if (!c->violated && c->value >= best) {
            best = c->value;
            memcpy(x, c->x, (size_t)c->program->variables * sizeof(double));
        }
        if (best > target || c->work <= 0) return;
        start_from(c, x, objective);
        kick(c, &seed);
    }
}

ipg_error ipg_climb(const ipg_columns *program, const double *objective, double target, int64_t work,
                    uint64_t seed, double *x) {
    const size_t n = (size_t)program->variables;
    climber c = {.program = program, .held = -1, .work = work};
    c.moves = malloc((2 * n + 1) * sizeof(move));
    c.open = malloc((2 * n + 1) * sizeof(int));
    c.x = malloc((n + (size_t)program->rows + 1) * sizeof(double));
    const ipg_error error = c.moves && c.open && c.x ? IPG_OK : IPG_NO_MEMORY;
    for (int j = 0; !error && j < program->variables; j++) {
        if (program->lb[j] >= program->ub[j]) continue;
        c.moves[c.move_count++] = (move){objective[j], 1.0, j};
        c.moves[c.move_count++] = (move){-objective[j], -1.0, j};
    }
    if (c.move_count) {
        c.activity = c.x + n;
        qsort(c.moves, (size_t)c.move_count, sizeof(move), by_falling_gain);
        search(&c, objective, target, seed, x);
    }
    free(c.moves);
    free(c.open);
    free(c.x);
    return error;
}
