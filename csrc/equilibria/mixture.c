/* Wolfe's nearest-point algorithm, as non-negative least squares on a QR factorisation. A point z is
 * the column ((z - target) * scale, 1), and the columns have to reach (0, 1).
 *
 * Wolfe's own choice of the next point, the farthest one against the error, converges so fast that
 * the last points get probabilities at the level of rounding. So random roundings that only lean
 * that way come first. */
#include "equilibria/mixture.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "responses/knapsack.h"

#define REACHED 1e-14     /* a distance that is only rounding error */
#define INDEPENDENT 1e-9  /* how far a new column must be from the span of the others */
#define LEAN 1.5          /* how far a rounding leans against the error, in standard deviations */
#define RANDOM_STEPS 3    /* for each item, before the farthest points take over */
#define STEPS 6           /* for each item, in all */
#define FULL_FIRST 1e3    /* what the heaviest item's weight counts, against a direction of size one */
#define ROUNDING_STATES 12000 /* few, since a rounding need not be the best one */

typedef struct {
    const ipg_fractional_point *problem;
    const ipg_vector_kernels *kernels;
    size_t items, stride, count;
    double *points, *probabilities;
    double *q, *r; /* a row of q for each point; r is upper triangular */
    double *scale, *residual, *profits, *goal, *work[2];
    double filling;
    uint64_t random;
} corral;

/* Removes from x its part in the span of q, whose coordinates are left in work[0]. */
static void project_out(corral *c, double *x) {
    c->kernels->times(c->count, c->items + 1, c->stride, c->q, x, c->work[0]);
    c->kernels->transposed_times(c->count, c->items + 1, c->stride, c->q, c->work[0], c->work[1]);
    c->kernels->axpy(c->items + 1, -1.0, c->work[1], x);
}

static double norm(const corral *c, const double *x) {
    return sqrt(c->kernels->dot(c->items + 1, x, x));
}

/* Takes in the point after the last, if it leads toward the target. */
static int append(corral *c) {
    const size_t n = c->count;
    const double *point = c->points + n * c->items;
    double *column = c->q + n * c->stride;
    for (size_t i = 0; i < c->items; i++) column[i] = (point[i] - c->problem->target[i]) * c->scale[i];
    column[c->items] = 1.0;
    for (size_t j = 0; j < n; j++) c->r[j * c->stride + n] = 0.0;
    for (int pass = 0; pass < 2; pass++) {
        project_out(c, column);
        for (size_t j = 0; j < n; j++) c->r[j * c->stride + n] += c->work[0][j];
    }
    const double length = norm(c, column);
    if (!(length > INDEPENDENT && column[c->items] > 0.0)) return 0;
    for (size_t i = 0; i <= c->items; i++) column[i] /= length;
    c->r[n * c->stride + n] = length;
    c->probabilities[c->count++] = 0.0;
    return 1;
}

static void rotate(size_t n, double cosine, double sine, double *x, double *y) {
    for (size_t i = 0; i < n; i++) {
        const double first = x[i];
        x[i] = cosine * first + sine * y[i];
        y[i] = cosine * y[i] - sine * first;
    }
}

static void drop(corral *c, size_t index) {
    const size_t n = --c->count, after = (n - index) * sizeof(double);
    memmove(c->points + index * c->items, c->points + (index + 1) * c->items, after * c->items);
    memmove(c->probabilities + index, c->probabilities + index + 1, after);
    for (size_t j = 0; j <= n; j++)
        memmove(c->r + j * c->stride + index, c->r + j * c->stride + index + 1, after);
    for (size_t j = index; j < n; j++) {
        double *upper = c->r + j * c->stride + j, *lower = upper + c->stride;
        const double length = hypot(*upper, *lower), cosine = *upper / length, sine = *lower / length;
        rotate(n - j, cosine, sine, upper, lower);
        rotate(c->items + 1, cosine, sine, c->q + j * c->stride, c->q + (j + 1) * c->stride);
    }
}

/* Moves the probabilities to the least-squares solution, dropping each point whose own ends. */
static void reweigh(corral *c) {
    for (;;) {
        size_t leaving = c->count;
        double step = 1.0;
        for (size_t j = c->count; j-- > 0;) {
            const double *row = c->r + j * c->stride + j;
            const double later = c->kernels->dot(c->count - j - 1, row + 1, c->goal + j + 1);
            c->goal[j] = (c->q[j * c->stride + c->items] - later) / row[0];
            const double now = c->probabilities[j];
            if (c->goal[j] < 0.0 && now <= step * (now - c->goal[j]))
                step = now / (now - c->goal[j]), leaving = j;
        }
        for (size_t j = 0; j < c->count; j++)
            c->probabilities[j] = fmax(c->probabilities[j] * (1.0 - step) + step * c->goal[j], 0.0);
        if (leaving == c->count) return;
        drop(c, leaving);
    }
}

/* Leaves in `residual` the way from the mixture to the target, and returns its length. */
static double measure(corral *c) {
    memset(c->residual, 0, c->stride * sizeof(double));
    c->residual[c->items] = 1.0;
    project_out(c, c->residual);
    return norm(c, c->residual);
}

static ipg_error propose(corral *c, double distance, int at_random, ipg_poll *poll) {
    const ipg_fractional_point *p = c->problem;
    const double lean = LEAN / (distance * sqrt((double)c->items));
    double largest = 1e-300;
    for (size_t i = 0; i < c->items; i++) {
        c->profits[i] = at_random ? p->target[i] - ipg_uniform(&c->random) + lean * c->residual[i] / c->scale[i]
                                  : c->residual[i] * c->scale[i];
        largest = fmax(largest, fabs(c->profits[i]));
    }
    for (size_t i = 0; i < c->items; i++)
        c->profits[i] = c->profits[i] / largest + c->filling * p->weights[i];
    ipg_knapsack_outcome outcome;
    return ipg_knapsack(p->items, c->profits, p->weights, p->capacity, INFINITY, ROUNDING_STATES, poll,
                        c->points + c->count * c->items, &outcome);
}

static ipg_error approach(corral *c, ipg_poll *poll) {
    for (size_t step = 0; step < STEPS * c->items + 8 && c->count <= c->items; step++) {
        const int at_random = step < RANDOM_STEPS * c->items;
        const double distance = measure(c);
        if (distance < REACHED) break;
        if (ipg_should_stop(poll, (int64_t)(c->items * (8 * c->count + 200)))) return IPG_INTERRUPTED;
        const ipg_error error = propose(c, distance, at_random, poll);
        if (error) return error;
        if (append(c))
            reweigh(c);
        else if (!at_random)
            break;
    }
    return IPG_OK;
}

ipg_error ipg_nearest_mixture(const ipg_fractional_point *problem, const ipg_vector_kernels *kernels,
                              ipg_poll *poll, double *points, double *probabilities, int *count) {
    const size_t n = (size_t)problem->items, stride = ipg_padded(n + 2) | IPG_LANES;
    corral c = {.problem = problem, .kernels = kernels, .items = n, .stride = stride};
    c.q = calloc((2 * (n + 2) + 6) * stride, sizeof(double));
    if (!c.q) return IPG_NO_MEMORY;
    c.r = c.q + (n + 2) * stride, c.scale = c.r + (n + 2) * stride;
    c.residual = c.scale + stride, c.profits = c.residual + stride, c.goal = c.profits + stride;
    c.work[0] = c.goal + stride, c.work[1] = c.work[0] + stride;
    c.points = points, c.probabilities = probabilities, c.random = problem->seed;
    double heaviest = 0.0, total = 0.0;
    for (size_t i = 0; i < n; i++) {
        /* In these units a random rounding has a length of about one. */
        c.scale[i] = 1.0 / sqrt(problem->target[i] * (1.0 - problem->target[i]) * (double)n);
        heaviest = fmax(heaviest, fabs(problem->weights[i]));
    }
    c.filling = problem->full && heaviest > 0.0 ? FULL_FIRST / heaviest : 0.0;
    const ipg_error error = approach(&c, poll);
    for (size_t j = 0; j < c.count; j++) total += probabilities[j];
    for (size_t j = 0; j < c.count; j++) probabilities[j] /= total;
    *count = total > 0.0 ? (int)c.count : 0;
    free(c.q);
    return error;
}
