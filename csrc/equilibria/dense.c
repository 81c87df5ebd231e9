/* Each unknown has the row  pull + t cover + w = 0,  where its slack w is at least zero on the lower
 * bound, at most zero on the upper one, and zero between. The cover of a share is what it pays against
 * the prior, so the path is the tracing procedure, with t the odds of the prior. The cover of a price
 * loosens its inequality by a little, at random, which breaks ties among the vertices.
 *
 * Damped play does not converge, but it stays among a few undecided variables. A path from its average
 * is shorter by orders of magnitude than one from a random prior.
 *
 * The columns are z, then t. A share on its upper bound has its column moved to the right-hand side. */
#include "equilibria/dense.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "finite/basis.h"

#define PRICE_GAIN 10.0      /* a price is aimed at itself plus so many times its pull */
#define LOOSENESS 1e-4       /* the size of a price's cover, and of the noise in a share's */
#define SMALLEST_PIVOT 1e-10 /* a smaller rate is taken as zero */
#define TIE 1e-10            /* a step that leaves so little of t ends the path */
#define DRIFT 1e-9           /* a residual above this calls for a fresh inverse */
#define PIVOTS_BETWEEN_CHECKS 128

enum { OWN_BOUND = -1 };

typedef struct {
    const ipg_dense_game *game;
    ipg_dense_path *path;
    ipg_poll *poll;
    ipg_basis basis;
    int t;         /* its column */
    double *signs; /* by unknown: -1 on the upper bound, and otherwise 1 */
    int64_t dimensions; /* summed over the pivots */
} lemke;

static double *column_of(const lemke *s, int column) { return ipg_basis_column(&s->basis, column); }

static void add_column(const lemke *s, int column, double factor, double *out) {
    s->basis.kernels->axpy((size_t)s->game->unknowns, factor, column_of(s, column), out);
}

static int spend(lemke *s, int columns) {
    const int64_t work = (int64_t)s->game->unknowns * (columns + 16);
    s->path->work += work;
    return ipg_should_stop(s->poll, work);
}

/* Leaves the prior in `average`, which is zero and has room for four vectors. The responses change few
 * shares at a time, so their pull is updated. */
static ipg_error play(lemke *s, double *average) {
    const int n = s->game->unknowns, steps = s->path->steps;
    const double damping = s->path->damping;
    double *z = s->path->play, *pull = average + n, *response = pull + n, *aim = response + n;
    memcpy(pull, s->game->constant, (size_t)n * sizeof(double));
    memcpy(aim, pull, (size_t)n * sizeof(double));
    for (int j = 0; j < n; j++) add_column(s, j, z[j], pull);
    for (int step = 0; step < steps; step++) {
        int changed = 0;
        for (int j = 0; j < n; j++) {
            const double best = j < s->game->shares ? pull[j] > 0.0 : fmax(z[j] + PRICE_GAIN * pull[j], 0.0);
            if (best == response[j]) continue;
            add_column(s, j, best - response[j], aim);
            response[j] = best;
            changed++;
        }
        for (int j = 0; j < n; j++) {
            z[j] += damping * (response[j] - z[j]);
            pull[j] += damping * (aim[j] - pull[j]);
            average[j] += z[j] * (1.0 / steps);
        }
        if (spend(s, changed)) return IPG_INTERRUPTED;
    }
    return IPG_OK;
}

static void set_upper(lemke *s, int share, int upper) {
    if (upper == (s->signs[share] < 0.0)) return;
    add_column(s, share, -s->signs[share], s->basis.rhs);
    s->signs[share] = -s->signs[share];
}

/* For large t, each share follows its cover. Lowers t until a slack is zero, and returns its unknown, or
 * -1 if t reaches zero first. */
static int start(lemke *s, const double *prior) {
    ipg_basis *b = &s->basis;
    const int n = s->game->unknowns, shares = s->game->shares;
    double *cover = column_of(s, s->t), needed = 0.0;
    uint64_t random = s->path->seed;
    int last = -1;
    memcpy(cover, s->game->constant, (size_t)n * sizeof(double));
    for (int j = 0; j < shares; j++) add_column(s, j, prior[j], cover);
    for (int j = 0; j < n; j++) {
        cover[j] = (j < shares ? cover[j] : 0.0) - LOOSENESS * (1.0 + ipg_uniform(&random));
        b->rhs[j] = -s->game->constant[j];
        b->basic[j] = b->columns + j;
        s->signs[j] = 1.0;
    }
    for (int j = 0; j < shares; j++) set_upper(s, j, cover[j] > 0.0);
    memcpy(b->values, b->rhs, (size_t)n * sizeof(double));
    ipg_basis_price(b, s->t);
    for (int j = 0; j < n; j++)
        if (cover[j] != 0.0 && b->rhs[j] / cover[j] > needed) needed = b->rhs[j] / cover[j], last = j;
    if (last >= 0) ipg_basis_exchange(b, s->t, last, needed, 0.0);
    return last;
}

/* The position that first meets a bound as the entering variable moves in a direction, or OWN_BOUND.
 * *step is how far that variable can go, and then how far it does. */
static int ratio_test(const lemke *s, double direction, double *step) {
    const ipg_basis *b = &s->basis;
    double least = *step;
    int position = OWN_BOUND, clock = 0;
    for (int q = 0; q < b->size; q++) {
        double rate = direction * b->rates[q], room = b->values[q];
        if (rate < 0.0 && b->basic[q] < s->game->shares) rate = -rate, room = 1.0 - room;
        if (room < least * rate && rate > SMALLEST_PIVOT) least = room / rate, position = q;
        if (b->basic[q] == s->t) clock = q;
    }
    for (int q = b->size; q < b->rows; q++) {
        const double sign = s->signs[b->basic[q] - b->columns], rate = sign * direction * b->rates[q];
        const double room = sign * b->values[q];
        if (room < least * rate && rate > SMALLEST_PIVOT) least = room / rate, position = q;
    }
    const double fall = direction * b->rates[clock];
    if (fall > SMALLEST_PIVOT && b->values[clock] - TIE <= least * fall)
        least = b->values[clock] / fall, position = clock;
    *step = fmax(least, 0.0);
    return position;
}

static ipg_error finish(lemke *s) {
    ipg_basis *b = &s->basis;
    ipg_dense_path *path = s->path;
    path->found = ipg_basis_refine(b) <= DRIFT || ipg_basis_refine(b) <= DRIFT;
    for (int j = 0; j < s->game->unknowns; j++) path->solution[j] = s->signs[j] < 0.0, path->basic[j] = 0;
    for (int q = 0; q < b->size; q++) path->solution[b->basic[q]] = b->values[q], path->basic[b->basic[q]] = 1;
    return IPG_OK;
}

static ipg_error follow(lemke *s, int entering) {
    ipg_basis *b = &s->basis;
    const int shares = s->game->shares;
    while (s->path->pivots++ < s->path->max_pivots) {
        if (spend(s, b->size)) return IPG_INTERRUPTED;
        const double direction = s->signs[entering < s->t ? entering : entering - b->columns];
        for (int q = 0; q < b->size; q++) s->dimensions += b->basic[q] < shares ? 1 : -1;
        double step = entering < shares ? 1.0 : INFINITY;
        ipg_basis_price(b, entering);
        const int position = ratio_test(s, direction, &step);
        if (!(step < INFINITY)) return IPG_OK;
        if (position == OWN_BOUND) {
            b->kernels->axpy((size_t)b->rows, -direction, b->rates, b->values);
            set_upper(s, entering, direction > 0.0);
            entering += b->columns;
            continue;
        }
        const int leaving = b->basic[position], rose = direction * b->rates[position] < 0.0;
        ipg_basis_exchange(b, entering, position, direction * step, entering < shares && direction < 0.0);
        if (entering < shares) set_upper(s, entering, 0);
        if (leaving < shares) set_upper(s, leaving, rose);
        if (leaving == s->t) return finish(s);
        entering = leaving < s->t ? leaving + b->columns : leaving - b->columns;
        if (s->path->pivots % PIVOTS_BETWEEN_CHECKS == 0 && !(ipg_basis_refine(b) <= DRIFT)) {
            int singular;
            const ipg_error error = ipg_basis_factor(b, s->poll, &singular);
            if (error || singular) return error;
        }
    }
    return IPG_OK;
}

ipg_error ipg_dense_equilibrium(const ipg_dense_game *game, ipg_dense_path *path,
                                const ipg_vector_kernels *kernels, ipg_poll *poll) {
    const size_t n = (size_t)game->unknowns;
    lemke s = {.game = game, .path = path, .poll = poll, .t = game->unknowns};
    path->found = 0;
    path->pivots = 0;
    path->work = 8 * (int64_t)(n * n);
    s.signs = calloc(5 * n, sizeof(double));
    ipg_error error = s.signs ? ipg_basis_allocate(&s.basis, s.t, s.t + 1, kernels) : IPG_NO_MEMORY;
    if (!error) {
        double *prior = s.signs + n;
        for (int j = 0; j < s.t; j++) memcpy(column_of(&s, j), game->effects + j * n, n * sizeof(double));
        error = play(&s, prior);
        if (!error) {
            const int first = start(&s, prior);
            error = first < 0 ? finish(&s) : follow(&s, first);
        }
    }
    path->dimension = (double)s.dimensions / (double)(path->pivots + 1);
    ipg_basis_free(&s.basis);
    free(s.signs);
    return error;
}
