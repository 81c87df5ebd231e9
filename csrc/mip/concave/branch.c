#include "mip/concave/branch.h"

#include <math.h>
#include <stdlib.h>

#define MAX_DEPTH 1000
#define WHOLE 1e-9
/* A variable that is this close to a bound is at it. */
#define DUST 1e-14
/* The farthest that one is moved to meet its switch. */
#define SLIP 1e-8
#define ROUNDING 0x1p-46
/* A variable's branches are tried out until each has been seen this often. */
#define RELIABLE 1
/* The most variables that are tried out at one node. */
#define TRIALS 8

typedef struct {
    ipg_concave *solver;
    ipg_active *qp;
    const ipg_concave_task *task;
    int64_t started;
    double *best, value;
    /* A part whose bound is at most this holds nothing better. */
    double cutoff;
    int changes;
    ipg_concave_ending ending;
} search;

/* A relaxation's optimum as computed, and what it is proven not to exceed. */
typedef struct {
    double value, bound;
} relaxed;

/* Fixing by slopes may fill the first part. Branching and `try_point` then still have room. */
static int spare_trail(const ipg_concave *solver) { return 4 * solver->integers; }

ipg_error ipg_concave_open(ipg_concave *solver, const ipg_quadratic *program, const uint8_t *is_integer,
                           ipg_poll *poll) {
    *solver = (ipg_concave){0};
    size_t n = (size_t)program->variables + 1;
    solver->integer = malloc(n * sizeof(int));
    solver->records = calloc(n, sizeof(ipg_branching));
    solver->levels = malloc(n * sizeof(double));
    solver->trail = malloc((5 * n + MAX_DEPTH) * sizeof(ipg_old_bounds));
    if (!solver->integer || !solver->records || !solver->levels || !solver->trail) return IPG_NO_MEMORY;
    for (int j = 0; j < program->variables; j++)
        if (is_integer[j]) solver->integer[solver->integers++] = j;
    return ipg_active_open(&solver->qp, program, poll);
}

void ipg_concave_close(ipg_concave *solver) {
    ipg_active_close(&solver->qp);
    free(solver->integer);
    free(solver->records);
    free(solver->levels);
    free(solver->trail);
    *solver = (ipg_concave){0};
}

static void narrow(search *s, int j, double lower, double upper) {
    s->solver->trail[s->changes++] = (ipg_old_bounds){j, s->qp->lower[j], s->qp->upper[j]};
    s->qp->lower[j] = lower;
    s->qp->upper[j] = upper;
}

static void undo(search *s, int changes) {
    while (s->changes > changes) {
        ipg_old_bounds old = s->solver->trail[--s->changes];
        s->qp->lower[old.variable] = old.lower;
        s->qp->upper[old.variable] = old.upper;
    }
}

static int is_over(search *s) {
    int64_t allowed = s->value > s->task->target ? s->task->patience : s->task->work;
    if (s->ending == IPG_CONCAVE_PROVEN && s->qp->work - s->started >= allowed)
        s->ending = IPG_CONCAVE_STOPPED;
    return s->ending != IPG_CONCAVE_PROVEN;
}

/* Whether the relaxation has an optimum or is cut off. If not, it is infeasible or the search has ended. */
static int solve(search *s, double cutoff) {
    ipg_active_ending ending = ipg_active_solve(s->qp, cutoff);
    for (int again = 0; again < 2 && ending == IPG_ACTIVE_LOST; again++) {
        (again ? ipg_active_reset : ipg_active_refresh)(s->qp);
        ending = ipg_active_solve(s->qp, cutoff);
    }
    if (ending == IPG_ACTIVE_LOST || ending == IPG_ACTIVE_INTERRUPTED) s->ending = IPG_CONCAVE_LOST;
    return ending == IPG_ACTIVE_OPTIMAL || ending == IPG_ACTIVE_CUT_OFF;
}

static relaxed relax(search *s) {
    double terms;
    if (!solve(s, s->cutoff)) return (relaxed){-INFINITY, -INFINITY};
    relaxed node = {ipg_active_value(s->qp, &terms), ipg_active_bound(s->qp)};
    if (isnan(node.value) || isnan(node.bound)) s->ending = IPG_CONCAVE_LOST;
    return node;
}

/* A variable may pass its switch by the tolerance, which beside a point of zeros would count as a gain.
 */
static void obey_switches(ipg_active *qp) {
    const ipg_quadratic *p = &qp->program;
    for (int r = 0, i = p->variables; r < p->rows; r++, i++) {
        int k = p->A.starts[r];
        if (p->A.starts[r + 1] - k != 2) continue;
        int own = qp->lower[p->A.columns[k]] < qp->upper[p->A.columns[k]] ? k : k + 1,
            other = 2 * k + 1 - own;
        int j = p->A.columns[own], y = p->A.columns[other];
        if (qp->lower[y] < qp->upper[y] || p->A.entries[own] == 0) continue;
        double fixed = p->A.entries[other] * qp->lower[y], level = fixed + p->A.entries[own] * qp->x[j];
        if (level >= p->lower[i] && level <= p->upper[i]) continue;
        double to = ((level < p->lower[i] ? p->lower[i] : p->upper[i]) - fixed) / p->A.entries[own];
        if (fabs(to - qp->x[j]) < SLIP) qp->x[j] = to;
    }
}

/* Fixes the integers near those of a point, and keeps the optimum of the rest if it is the best yet. */
static void try_point(search *s, const double *point) {
    ipg_active *qp = s->qp;
    int changes = s->changes;
    for (int k = 0; k < s->solver->integers; k++) {
        int j = s->solver->integer[k];
        double whole = fmin(fmax(rint(point[j]), qp->lower[j]), qp->upper[j]);
        narrow(s, j, whole, whole);
    }
    if (solve(s, -INFINITY) && (ipg_active_refresh(qp), solve(s, -INFINITY))) {
        obey_switches(qp);
        for (int j = 0; j < qp->program.variables; j++) {
            if (qp->x[j] < qp->lower[j] + DUST) qp->x[j] = qp->lower[j];
            if (qp->x[j] > qp->upper[j] - DUST) qp->x[j] = qp->upper[j];
        }
        double terms, value = ipg_active_value(qp, &terms);
        if (value > s->value) {
            for (int j = 0; j < qp->program.variables; j++) s->best[j] = qp->x[j];
            s->value = value;
            terms = fmax(terms, s->task->least_terms);
            s->cutoff = value + fmax(fmin(s->task->share * terms, s->task->eps), ROUNDING * terms);
        }
    }
    undo(s, changes);
}

static void fix_by_slopes(search *s, double bound) {
    ipg_active *qp = s->qp;
    double room = bound - s->cutoff;
    for (int k = 0; k < s->solver->integers && s->changes < spare_trail(s->solver); k++) {
        int j = s->solver->integer[k];
        double slope = qp->slopes[j], low = qp->lower[j], high = qp->upper[j];
        if (!(fabs(slope) * (high - low) > room)) continue;
        double reach = floor(room / fabs(slope));
        narrow(s, j, slope > 0 ? high - reach : low, slope > 0 ? high : low + reach);
    }
}

/* Keeps the variable at most at `below`, or above it. */
static void branch(search *s, int j, double below, int up) {
    narrow(s, j, up ? below + 1 : s->qp->lower[j], up ? s->qp->upper[j] : below);
}

static void learn(search *s, int j, double level, int up, double parent, double child) {
    double distance = up ? ceil(level) - level : level - floor(level);
    double loss = parent - (isinf(child) ? s->cutoff : child);
    if (!isfinite(loss) || distance < 1e-6) return;
    s->solver->records[j].loss[up] += fmax(loss, 0) / distance;
    s->solver->records[j].count[up]++;
}

static double expected_loss(const ipg_branching *record, int up, double level) {
    double distance = up ? ceil(level) - level : level - floor(level);
    return distance * (record->count[up] ? record->loss[up] / record->count[up] : 1);
}

/* The variable in `levels` that is further than `tolerance` from whole and promises most, or -1. */
static int choose(search *s, double value, double tolerance) {
    int best = -1, trials = 0;
    double most = -1;
    for (int k = 0; k < s->solver->integers; k++) {
        int j = s->solver->integer[k];
        double level = s->solver->levels[j];
        if (!(level > s->qp->lower[j] && level < s->qp->upper[j]) || fabs(level - rint(level)) <= tolerance)
            continue;
        const ipg_branching *record = &s->solver->records[j];
        if (fmin(record->count[0], record->count[1]) < RELIABLE && trials++ < TRIALS) {
            for (int up = 0; up < 2; up++) {
                branch(s, j, floor(level), up);
                double child = relax(s).value;
                undo(s, s->changes - 1);
                if (s->ending != IPG_CONCAVE_PROVEN) return j;
                learn(s, j, level, up, value, child);
                if (child <= s->cutoff) return j;
            }
        }
        double down = expected_loss(record, 0, level), up = expected_loss(record, 1, level);
        double score = (down + 1e-3 * up) * (up + 1e-3 * down);
        if (best < 0 || score > most) most = score, best = j;
    }
    return best;
}

static int choose_at_optimum(search *s, relaxed node, double tolerance) {
    for (int k = 0; k < s->solver->integers; k++)
        s->solver->levels[s->solver->integer[k]] = s->qp->x[s->solver->integer[k]];
    return choose(s, node.value, tolerance);
}

/* The variable to branch on, or -1 if the node is settled. A node that only rounding keeps open is
 * solved again with more and more care. */
static int examine(search *s, relaxed *node) {
    for (int care = 0; care < 4; care++) {
        if (care) {
            (care == 2 ? ipg_active_reset : ipg_active_refresh)(s->qp);
            *node = relax(s);
        }
        if (node->bound <= s->cutoff || s->ending != IPG_CONCAVE_PROVEN) return -1;
        if (node->value <= s->cutoff && !care) continue;
        fix_by_slopes(s, node->bound);
        int j = choose_at_optimum(s, *node, care ? 0 : WHOLE);
        if (j >= 0) return j;
        try_point(s, s->solver->levels);
        if (node->bound <= s->cutoff || s->ending != IPG_CONCAVE_PROVEN) return -1;
    }
    s->ending = IPG_CONCAVE_LOST;
    return -1;
}

static void explore(search *s, relaxed node, int depth) {
    int changes = s->changes, j = examine(s, &node);
    if (j >= 0 && depth == MAX_DEPTH) s->ending = IPG_CONCAVE_LOST;
    if (j >= 0) {
        const ipg_branching *record = &s->solver->records[j];
        double level = s->solver->levels[j];
        int up = expected_loss(record, 1, level) <= expected_loss(record, 0, level), fixed = s->changes;
        for (int turn = 0; turn < 2 && node.bound > s->cutoff && !is_over(s); turn++, up = !up) {
            branch(s, j, floor(level), up);
            relaxed child = relax(s);
            if (s->ending == IPG_CONCAVE_PROVEN) {
                learn(s, j, level, up, node.value, child.value);
                explore(s, child, depth + 1);
            }
            undo(s, fixed);
        }
    }
    undo(s, changes);
}

/* Tries the relaxed optimum rounded up, which opens whatever it uses, and then to the nearest. */
static void round_root(search *s) {
    double *levels = s->solver->levels;
    for (int up = 1; up >= 0 && !is_over(s) && solve(s, -INFINITY); up--) {
        for (int j = 0; j < s->qp->program.variables; j++) levels[j] = s->qp->x[j] + up * (0.5 - 1e-6);
        try_point(s, levels);
    }
}

ipg_error ipg_concave_search(ipg_concave *solver, const ipg_concave_task *task, double *x, double *value,
                             ipg_concave_ending *ending) {
    search s = {.solver = solver, .qp = &solver->qp, .task = task, .started = solver->qp.work, .best = x,
                .value = -INFINITY, .cutoff = -INFINITY, .ending = IPG_CONCAVE_PROVEN};
    ipg_active_aim(s.qp, task->objective);
    if (task->hint) try_point(&s, task->hint);
    for (int k = 0; task->hint && task->held && k < solver->integers; k++) {
        int j = solver->integer[k];
        if (task->held[j]) narrow(&s, j, task->hint[j], task->hint[j]);
    }
    if (s.value == -INFINITY) round_root(&s);
    if (!is_over(&s)) explore(&s, relax(&s), 0);
    undo(&s, 0);
    *value = s.value;
    *ending = s.ending;
    return s.qp->is_interrupted ? IPG_INTERRUPTED : IPG_OK;
}
