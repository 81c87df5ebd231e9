#include "mip/concave/forest.h"

#include <math.h>
#include <stdlib.h>

#include "mip/concave/pieces.h"

/* A variable that is this close to a bound is at it. */
#define DUST 1e-10

typedef struct {
    const ipg_forest *forest;
    ipg_store store;
    /* For each variable: the most that it and its subtree earn. */
    ipg_function *earned;
    /* For each child of a row: the same by its term in the row, and the most that the slack and the
     * children before it earn by the sum of their terms. */
    ipg_function *term, *before;
    uint8_t *is_child;
} programme;

static int is_switch(const ipg_forest *forest, int k) {
    return forest->weights[forest->starts[k]] == 0 || forest->weights[forest->starts[k + 1] - 1] == 0;
}

static void close_subtree(programme *p, int j) {
    if (p->forest->is_integer[j]) p->earned[j] = ipg_function_whole(&p->store, p->earned[j]);
}

/* The best that the child of a switch can do in one of its two states, and where. */
static double best_in_state(programme *p, int k, int state, double *place) {
    const ipg_forest *forest = p->forest;
    int at = forest->starts[k] + 1, child = forest->members[at];
    const double *sides = forest->sides + 4 * k + 2 * state;
    double own = state ? forest->ub[child] : forest->lb[child];
    int is_own = forest->weights[at] == 0;
    double low = is_own ? own : sides[0], high = is_own ? own : sides[1];
    return ipg_function_peak(&p->store, p->earned[child], low, high, place);
}

static ipg_function through_switch(programme *p, int k) {
    const ipg_forest *forest = p->forest;
    int at = forest->starts[k], parent = forest->members[at], is_own = forest->weights[at] == 0;
    ipg_piece states[2];
    size_t count = 0;
    for (int state = 0; state < 2; state++) {
        const double *sides = forest->sides + 4 * k + 2 * state;
        double place, value = best_in_state(p, k, state, &place);
        double own = state ? forest->ub[parent] : forest->lb[parent];
        if (value > -INFINITY)
            states[count++] = (ipg_piece){is_own ? own : sides[0], is_own ? own : sides[1], value, 0, 0};
    }
    return ipg_function_of(&p->store, states, count);
}

/* The slack and the children's terms add up to minus the parent's term. */
static ipg_function through_row(programme *p, int k) {
    const ipg_forest *forest = p->forest;
    int first = forest->starts[k], end = forest->starts[k + 1], parent = forest->members[first];
    double weight = -forest->weights[first], least, most;
    double low = fmin(weight * forest->lb[parent], weight * forest->ub[parent]);
    double high = fmax(weight * forest->lb[parent], weight * forest->ub[parent]);
    double rest_least = 0, rest_most = 0, size = 0;
    for (int at = first + 1; at < end; at++) {
        p->term[at] = ipg_function_stretched(&p->store, p->earned[forest->members[at]], forest->weights[at]);
        ipg_function_range(&p->store, p->term[at], &least, &most);
        if (least > most) return p->term[at];
        rest_least += least, rest_most += most, size += fabs(least) + fabs(most);
    }
    ipg_piece slack = {-forest->sides[4 * k + 1], -forest->sides[4 * k], 0, 0, 0};
    ipg_function sum = ipg_function_of(&p->store, &slack, 1);
    for (int at = first + 1; at < end; at++) {
        ipg_function_range(&p->store, p->term[at], &least, &most);
        rest_least -= least, rest_most -= most;
        /* Sums that the other children cannot bring within the parent's range are left out. */
        double margin = 1e-6 * size;
        double from = at + 1 < end ? low - rest_most - margin : low;
        double to = at + 1 < end ? high - rest_least + margin : high;
        p->before[at] = sum;
        sum = ipg_function_shared(&p->store, sum, p->term[at], from, to);
    }
    return ipg_function_stretched(&p->store, sum, 1 / weight);
}

static double tidied(const ipg_forest *forest, int j, double x) {
    if (forest->is_integer[j]) return rint(x);
    return x < forest->lb[j] + DUST ? forest->lb[j] : x > forest->ub[j] - DUST ? forest->ub[j] : x;
}

static void set_switched_child(programme *p, int k, double *x) {
    const ipg_forest *forest = p->forest;
    int at = forest->starts[k], parent = forest->members[at], child = forest->members[at + 1];
    double places[2], values[2], misses[2];
    for (int state = 0; state < 2; state++) {
        const double *sides = forest->sides + 4 * k + 2 * state;
        values[state] = best_in_state(p, k, state, &places[state]);
        if (forest->weights[at] == 0)
            misses[state] = fabs(x[parent] - (state ? forest->ub[parent] : forest->lb[parent]));
        else
            misses[state] = fmax(fmax(sides[0] - x[parent], x[parent] - sides[1]), 1e-9);
        if (values[state] == -INFINITY) misses[state] = INFINITY;
    }
    int state = misses[0] == misses[1] ? values[1] > values[0] : misses[1] < misses[0];
    x[child] = tidied(forest, child, places[state]);
}

static void set_children(programme *p, int k, double *x) {
    const ipg_forest *forest = p->forest;
    int first = forest->starts[k];
    double total = -forest->weights[first] * x[forest->members[first]];
    for (int at = forest->starts[k + 1] - 1; at > first; at--) {
        int j = forest->members[at];
        double term = ipg_function_share(&p->store, p->before[at], p->term[at], total);
        x[j] = tidied(forest, j, term / forest->weights[at]);
        total -= forest->weights[at] * x[j];
    }
}

static double solve(programme *p, const double *objective, double *x) {
    const ipg_forest *forest = p->forest;
    for (int j = 0; j < forest->variables; j++) {
        ipg_piece own = {forest->lb[j], forest->ub[j], 0, objective[j], forest->bends[j]};
        p->earned[j] = ipg_function_of(&p->store, &own, 1);
    }
    for (int k = forest->constraints - 1; k >= 0; k--) {
        int parent = forest->members[forest->starts[k]];
        for (int at = forest->starts[k] + 1; at < forest->starts[k + 1]; at++) {
            close_subtree(p, forest->members[at]);
            p->is_child[forest->members[at]] = 1;
        }
        ipg_function below = is_switch(forest, k) ? through_switch(p, k) : through_row(p, k);
        p->earned[parent] = ipg_function_sum(&p->store, p->earned[parent], below);
    }
    double value = 0;
    for (int j = 0; j < forest->variables; j++) {
        if (p->is_child[j]) continue;
        close_subtree(p, j);
        value += ipg_function_peak(&p->store, p->earned[j], forest->lb[j], forest->ub[j], &x[j]);
        x[j] = tidied(forest, j, x[j]);
    }
    for (int k = 0; k < forest->constraints && value > -INFINITY; k++)
        (is_switch(forest, k) ? set_switched_child : set_children)(p, k, x);
    return value;
}

ipg_error ipg_forest_solve(const ipg_forest *forest, const double *objective, int64_t work, ipg_poll *poll,
                           double *x, double *value, double *doubt) {
    size_t n = (size_t)forest->variables, members = (size_t)forest->starts[forest->constraints];
    programme p = {.forest = forest, .store = {.poll = poll, .allowance = work}};
    p.earned = calloc(n + 2 * members + 1, sizeof(ipg_function));
    p.is_child = calloc(n + 1, 1);
    ipg_error error = IPG_NO_MEMORY;
    if (p.earned && p.is_child) {
        p.term = p.earned + n;
        p.before = p.term + members;
        *value = solve(&p, objective, x);
        if (p.store.is_full) *value = NAN;
        double terms = 0;
        for (size_t j = 0; j < n; j++) terms += fabs(objective[j] * x[j]) + forest->bends[j] * x[j] * x[j];
        *doubt = ipg_store_doubt(&p.store, terms);
        error = p.store.error;
    }
    ipg_store_close(&p.store);
    free(p.earned);
    free(p.is_child);
    return error;
}
