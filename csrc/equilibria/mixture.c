/* Wolfe's nearest-point algorithm, as non-negative least squares on a QR factorisation. A point z is
 * the column ((z - target) * scale, 1), and the columns have to reach (0, 1).
 *
 * Wolfe's own choice of the next point, the farthest one against the error, converges so fast that
 * the last points get probabilities at the level of rounding. So the first that leans that way far
 * enough is taken, which also saves looking at the others. */
#include "equilibria/mixture.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define REACHED 1e-14    /* a distance that is only rounding error */
#define INDEPENDENT 1e-9 /* how far a new column must be from the span of the others */
#define LEAN 1.5         /* how far is enough, in standard deviations of a random rounding */
#define STEPS 8          /* for each item */

typedef struct {
    const ipg_vector_kernels *kernels;
    const double *target;
    const uint64_t *pool;
    size_t items, stride, count, pool_size, next;
    uint64_t *points;
    double *probabilities;
    double *q, *r; /* a row of q for each point; r is upper triangular */
    double *scale, *residual, *goal, *work[2];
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

/* Takes in a point, if it leads toward the target. */
static int append(corral *c, uint64_t point) {
    const size_t n = c->count;
    double *column = c->q + n * c->stride;
    for (size_t i = 0; i < c->items; i++)
        column[i] = ((double)(point >> i & 1) - c->target[i]) * c->scale[i];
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
    c->points[n] = point;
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
    memmove(c->points + index, c->points + index + 1, (n - index) * sizeof(uint64_t));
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

/* The next point of the pool that leans `enough` against the error, or else the one that does most. */
static uint64_t propose(corral *c, double enough, int64_t *work) {
    const size_t digits = (c->items + 3) / 4;
    double sums[IPG_MOST_ITEMS / 4][16], base = c->residual[c->items], most = -INFINITY;
    for (size_t i = 0; i < 4 * digits; i++) {
        const double profit = i < c->items ? c->residual[i] * c->scale[i] : 0.0;
        const size_t bit = (size_t)1 << i % 4;
        if (i < c->items) base -= profit * c->target[i];
        sums[i / 4][0] = 0.0;
        for (size_t k = 0; k < bit; k++) sums[i / 4][bit + k] = sums[i / 4][k] + profit;
    }
    uint64_t best = c->pool[0];
    for (size_t seen = 0; seen < c->pool_size && most < enough; seen++) {
        const uint64_t point = c->pool[c->next];
        double lean = base;
        for (size_t d = 0; d < digits; d++) lean += sums[d][point >> 4 * d & 15];
        if (lean > most) most = lean, best = point;
        if (++c->next == c->pool_size) c->next = 0;
        *work += (int64_t)c->items;
    }
    return best;
}

static ipg_error approach(corral *c, double tolerance, ipg_poll *poll) {
    for (size_t step = 0; step < STEPS * c->items + 8 && c->count <= c->items; step++) {
        const double distance = measure(c);
        if (distance < REACHED + tolerance) break;
        int64_t work = (int64_t)(8 * c->items * c->count);
        const uint64_t point = propose(c, LEAN * distance / sqrt((double)c->items), &work);
        if (ipg_should_stop(poll, work)) return IPG_INTERRUPTED;
        if (!append(c, point)) break;
        reweigh(c);
    }
    return IPG_OK;
}

ipg_error ipg_nearest_mixture(size_t items, const double *target, size_t pool_size, const uint64_t *pool,
                              double tolerance, const ipg_vector_kernels *kernels, ipg_poll *poll,
                              uint64_t *points, double *probabilities, size_t *count) {
    const size_t stride = ipg_padded(items + 2) | IPG_LANES;
    corral c = {.kernels = kernels, .target = target, .pool = pool, .items = items, .stride = stride,
                .pool_size = pool_size, .points = points, .probabilities = probabilities};
    c.q = calloc((2 * (items + 2) + 5) * stride, sizeof(double));
    if (!c.q) return IPG_NO_MEMORY;
    c.r = c.q + (items + 2) * stride, c.scale = c.r + (items + 2) * stride;
    c.residual = c.scale + stride, c.goal = c.residual + stride;
    c.work[0] = c.goal + stride, c.work[1] = c.work[0] + stride;
    /* In these units a random rounding has a length of about one. */
    for (size_t i = 0; i < items; i++)
        c.scale[i] = 1.0 / sqrt(fmax(target[i] * (1.0 - target[i]), 1e-3) * (double)items);
    const ipg_error error = approach(&c, tolerance, poll);
    double total = 0.0;
    for (size_t j = 0; j < c.count; j++) total += probabilities[j];
    for (size_t j = 0; j < c.count; j++) probabilities[j] /= total;
    *count = total > 0.0 ? c.count : 0;
    free(c.q);
    return error;
}
