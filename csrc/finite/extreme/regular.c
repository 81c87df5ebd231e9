#include "finite/extreme/regular.h"

#include <math.h>

/* The equations are scaled to one. The product of their number and the norm of their inverse must be
 * below the first, and each sign clear by the second. Rounding moves the solution far less. */
#define WELL_CONDITIONED 1e6
#define CLEAR 1e-6

/* Gauss-Jordan elimination on n rows of 2n columns. Returns the inverse's norm, or infinity. */
static double invert(double *rows, int n) {
    const size_t stride = 2 * (size_t)n;
    for (int c = 0; c < n; c++) {
        double *here = rows + (size_t)c * stride, *best = here;
        for (double *row = here; row < rows + (size_t)n * stride; row += stride)
            if (fabs(row[c]) > fabs(best[c])) best = row;
        const double pivot = best[c];
        if (!(fabs(pivot) > 1 / WELL_CONDITIONED)) return INFINITY;
        for (size_t j = 0; j < stride; j++) {
            const double entry = best[j] / pivot;
            best[j] = here[j], here[j] = entry;
        }
        for (double *row = rows; row < rows + (size_t)n * stride; row += stride) {
            const double factor = row == here ? 0 : row[c];
            for (size_t j = (size_t)c; j < stride && factor != 0; j++) row[j] -= factor * here[j];
        }
    }
    double norm = 0;
    for (int r = 0; r < n; r++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += fabs(rows[(size_t)r * stride + (size_t)(n + j)]);
        if (!(sum <= norm)) norm = sum;
    }
    return norm;
}

/* What strategy i earns against x, and the largest of its payoffs against the support. */
static double earned(const ipg_pns_game *game, int i, const int *support, int count, const double *x,
                     double *largest) {
    const double *row = ipg_payoff_row(game, i);
    double sum = game->own[i];
    *largest = fabs(sum);
    for (int at = 0; at < count; at++) {
        sum += row[support[at]] * x[at];
        *largest = fmax(*largest, fabs(row[support[at]]));
    }
    return sum;
}

/* The unknowns x are the probabilities, and then each player's value in their units. */
static int solve(const ipg_pns_game *game, const int *support, int count, double *rows, double *x) {
    const int n = count + game->players;
    const size_t stride = 2 * (size_t)n;
    double *errors = x + n, *units = errors + n, largest;
    for (int at = 0; at < count; at++) {
        const int p = game->owner[support[at]];
        earned(game, support[at], support, count, x, &largest);
        units[p] = fmax(units[p], largest);
    }
    for (int at = 0; at < count; at++) {
        const int p = game->owner[support[at]];
        double *row = rows + (size_t)at * stride;
        if (units[p] == 0) units[p] = 1;
        for (int j = 0; j < count; j++)
            row[j] = ipg_payoff_row(game, support[at])[support[j]] / units[p];
        row[count + p] = -1;
        rows[(size_t)(count + p) * stride + (size_t)at] = 1;
    }
    for (int r = 0; r < n; r++) rows[(size_t)r * stride + (size_t)(n + r)] = 1;
    if (!(invert(rows, n) * n < WELL_CONDITIONED)) return 0;
    for (int pass = 0; pass < 2; pass++) { /* the second refines the first */
        for (int r = count; r < n; r++) errors[r] = 1;
        for (int at = 0; at < count; at++) {
            const int p = game->owner[support[at]];
            errors[at] =
                x[count + p] - earned(game, support[at], support, count, x, &largest) / units[p];
            errors[count + p] -= x[at];
        }
        for (int r = 0; r < n; r++)
            for (int j = 0; j < n; j++) x[r] += rows[(size_t)r * stride + (size_t)(n + j)] * errors[j];
    }
    for (int i = 0, at = 0; i < game->size; i++) {
        const int p = game->owner[i], is_played = at < count && support[at] == i;
        const double loss = x[count + p] * units[p] - earned(game, i, support, count, x, &largest);
        if (!(is_played ? x[at++] > CLEAR : loss > CLEAR * (largest + units[p]))) return 0;
    }
    return 1;
}

ipg_error ipg_solve_regular(const ipg_pns_game *game, const int *support, int count,
                            double *probabilities, int *is_regular) {
    const size_t n = (size_t)(count + game->players);
    double *x = calloc(3 * n + 2 * n * n, sizeof *x);
    if (!x) return IPG_NO_MEMORY;
    *is_regular = solve(game, support, count, x + 3 * n, x);
    memcpy(probabilities, x, (size_t)count * sizeof *x);
    free(x);
    return IPG_OK;
}
