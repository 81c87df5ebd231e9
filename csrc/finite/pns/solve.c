#include "finite/pns/solve.h"

#include <math.h>

/* With a smaller pivot, or a smaller probability that is not zero, another way of solving could
 * round to another support. Such cases are left to the code that both searches share. */
#define CLEAR 1e-6

typedef struct {
    size_t n;
    double *matrix, *factors; /* n by n, row by row */
    double *target, *x, *step;
    int *strategies, *swaps;
} equations;

/* A player's first equation sums their probabilities. The others tie a strategy with the first,
 * shifted by what the opponents' first strategies bring, and scaled to one. */
static void write_equation(const ipg_pns_game *game, const ipg_domains *support, equations *e,
                           size_t r) {
    const int strategy = e->strategies[r], player = game->owner[strategy];
    const int first = ipg_domain(game, support, player)[0];
    const double *mine = ipg_payoff_row(game, strategy), *theirs = ipg_payoff_row(game, first);
    double *row = e->matrix + r * e->n, largest = 0;
    double target = strategy == first ? 1 : game->own[first] - game->own[strategy];
    for (int k = 0, c = 0; k < game->players; k++) {
        const int *items = ipg_domain(game, support, k);
        const double shared = mine[items[0]] - theirs[items[0]];
        target -= shared;
        for (int at = 0; at < support->count[k]; at++, c++) {
            row[c] = strategy == first ? k == player : mine[items[at]] - theirs[items[at]] - shared;
            largest = fmax(largest, fabs(row[c]));
        }
    }
    if (largest == 0) largest = 1;
    for (size_t c = 0; c < e->n; c++) row[c] /= largest;
    e->target[r] = target / largest;
}

/* Gaussian elimination with partial pivoting. */
static ipg_error factor(equations *e, ipg_meter *meter, int *regular) {
    const size_t n = e->n;
    double *a = memcpy(e->factors, e->matrix, n * n * sizeof *a);
    *regular = 0;
    for (size_t c = 0; c < n; c++) {
        if (ipg_spend(meter, (int64_t)(n * (n - c)))) return IPG_INTERRUPTED;
        size_t best = c;
        for (size_t r = c; r < n; r++)
            if (fabs(a[r * n + c]) > fabs(a[best * n + c])) best = r;
        if (!(fabs(a[best * n + c]) >= CLEAR)) return IPG_OK;
        e->swaps[c] = (int)best;
        for (size_t k = 0; k < n; k++) {
            const double kept = a[c * n + k];
            a[c * n + k] = a[best * n + k];
            a[best * n + k] = kept;
        }
        for (size_t r = c + 1; r < n; r++) {
            const double multiple = a[r * n + c] /= a[c * n + c];
            if (multiple == 0) continue;
            for (size_t k = c + 1; k < n; k++) a[r * n + k] -= multiple * a[c * n + k];
        }
    }
    *regular = 1;
    return IPG_OK;
}

/* Moves x by the solution for its residual. */
static void refine(equations *e) {
    const size_t n = e->n;
    double *step = e->step;
    for (size_t r = 0; r < n; r++) {
        step[r] = e->target[r];
        for (size_t c = 0; c < n; c++) step[r] -= e->matrix[r * n + c] * e->x[c];
    }
    for (size_t r = 0; r < n; r++) {
        double value = step[e->swaps[r]];
        step[e->swaps[r]] = step[r];
        for (size_t c = 0; c < r; c++) value -= e->factors[r * n + c] * step[c];
        step[r] = value;
    }
    for (size_t r = n; r-- > 0;) {
        for (size_t c = r + 1; c < n; c++) step[r] -= e->factors[r * n + c] * step[c];
        e->x[r] += step[r] /= e->factors[r * n + r];
    }
}

/* Makes zeros exact and sums one. Returns whether every probability is clearly zero or positive. */
static int clean(const ipg_pns_game *game, const ipg_domains *support, equations *e) {
    for (size_t c = 0; c < e->n; c++) {
        if (e->x[c] >= CLEAR) continue;
        if (!(fabs(e->x[c]) < game->negligible / 8) || e->strategies[c] == game->forced) return 0;
        e->x[c] = 0;
    }
    double *x = e->x;
    for (int p = 0; p < game->players; x += support->count[p++]) {
        double sum = 0;
        for (int at = 0; at < support->count[p]; at++) sum += x[at];
        if (!(sum > 0)) return 0;
        for (int at = 0; at < support->count[p]; at++) x[at] /= sum;
    }
    return 1;
}

/* A strategy's payoff, moved by `share` of its terms. */
static double payoff(const ipg_pns_game *game, const equations *e, int strategy, double share) {
    const double *row = ipg_payoff_row(game, strategy);
    double value = game->own[strategy], terms = fabs(value);
    for (size_t c = 0; c < e->n; c++) {
        value += row[e->strategies[c]] * e->x[c];
        terms += fabs(row[e->strategies[c]]) * e->x[c];
    }
    return value + share * terms;
}

/* Half of a tie is allowed here, so that what passes would pass in any order of summing. */
static int is_equilibrium(const ipg_pns_game *game, const ipg_domains *support,
                          const equations *e) {
    for (int p = 0; p < game->players; p++) {
        double worst = HUGE_VAL;
        for (int at = 0; at < support->count[p]; at++)
            worst = fmin(worst, payoff(game, e, ipg_domain(game, support, p)[at], game->tie / 2));
        for (int i = game->offsets[p]; i < game->offsets[p + 1]; i++)
            if (!(payoff(game, e, i, -game->tie / 2) <= worst)) return 0;
    }
    return 1;
}

ipg_error ipg_solve_support(const ipg_pns_game *game, const ipg_domains *support, ipg_meter *meter,
                            double *probabilities, int *solved) {
    size_t n = 0;
    for (int p = 0; p < game->players; p++) n += (size_t)support->count[p];
    double *memory = calloc(n * (2 * n + 3) * sizeof(double) + 2 * n * sizeof(int), 1);
    if (!memory) return IPG_NO_MEMORY;
    double *vectors = memory + 2 * n * n;
    int *indices = (int *)(vectors + 3 * n);
    equations e = {n,           memory,          memory + n * n, vectors,
                   vectors + n, vectors + 2 * n, indices,        indices + n};
    for (int p = 0, c = 0; p < game->players; p++)
        for (int at = 0; at < support->count[p]; at++)
            e.strategies[c++] = ipg_domain(game, support, p)[at];
    for (size_t r = 0; r < n; r++) write_equation(game, support, &e, r);
    const ipg_error error = factor(&e, meter, solved);
    if (*solved) {
        refine(&e);
        refine(&e);
        *solved = clean(game, support, &e) && is_equilibrium(game, support, &e);
    }
    if (*solved) {
        memset(probabilities, 0, (size_t)game->size * sizeof *probabilities);
        for (size_t c = 0; c < n; c++) probabilities[e.strategies[c]] = e.x[c];
    }
    free(memory);
    return error;
}
