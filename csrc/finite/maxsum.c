#include "finite/maxsum.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static ptrdiff_t best_of(const double *values, ptrdiff_t from, ptrdiff_t to) {
    ptrdiff_t best = from;
    for (ptrdiff_t i = from + 1; i < to; i++)
        if (values[i] > values[best]) best = i;
    return best;
}

/* `field` is what each choice is worth beside the others' choices in the profile. */
static double climb(const ipg_maxsum *problem, ptrdiff_t *profile, ptrdiff_t held, double step,
                    double *restrict field) {
    const ptrdiff_t players = problem->players, *offsets = problem->offsets, n = offsets[players];
    memcpy(field, problem->single, (size_t)n * sizeof *field);
    for (ptrdiff_t p = 0; p < players; p++) {
        const double *row = problem->pair + profile[p] * n;
        for (ptrdiff_t i = 0; i < n; i++) field[i] += row[i];
    }
    /* The cap on moves only guards against rounding that goes round in a circle. */
    for (ptrdiff_t moves = 0; moves < 8 * players; moves++) {
        ptrdiff_t mover = -1, target = 0;
        double gain = step;
        for (ptrdiff_t p = 0; p < players; p++) {
            if (p == held) continue;
            const ptrdiff_t best = best_of(field, offsets[p], offsets[p + 1]);
            if (field[best] - field[profile[p]] > gain) {
                gain = field[best] - field[profile[p]];
                mover = p;
                target = best;
            }
        }
        if (mover < 0) break;
        const double *left = problem->pair + profile[mover] * n;
        const double *taken = problem->pair + target * n;
        for (ptrdiff_t i = 0; i < n; i++) field[i] += taken[i] - left[i];
        profile[mover] = target;
    }
    double twice = 0;
    for (ptrdiff_t p = 0; p < players; p++) twice += field[profile[p]] + problem->single[profile[p]];
    return twice / 2;
}

ipg_error ipg_maxsum_climb(const ipg_maxsum *problem, ptrdiff_t count, ptrdiff_t *profiles,
                           const ptrdiff_t *held, double step, double *values, ipg_poll *poll) {
    const ptrdiff_t players = problem->players, n = problem->offsets[players];
    double *field = malloc((size_t)n * sizeof *field);
    ipg_error error = field ? IPG_OK : IPG_NO_MEMORY;
    for (ptrdiff_t c = 0; c < count && !error; c++) {
        values[c] = climb(problem, profiles + c * players, held[c], step, field);
        if (ipg_should_stop(poll, 4 * players * n)) error = IPG_INTERRUPTED;
    }
    free(field);
    return error;
}

/* Players are fixed in order, so at depth d those from d on are free. */
typedef struct {
    const ipg_maxsum *problem;
    ptrdiff_t n;
    double *fields;  /* a row a depth: each free choice's worth beside the fixed ones */
    double *bounds;  /* a row a depth: the same, with the later players' messages */
    double *message; /* one row */
    ptrdiff_t *profile, *profiles, found, capacity;
    double threshold;
    int64_t patience;
    ipg_poll *poll;
    ipg_error error;
} tree;

/* Eliminates the free players from the last to the second. Each splits their worth evenly among
 * the earlier ones, and lets each of those assume the choice that suits them best. What is left
 * with the first bounds every completion of each of their choices: exactly, if two are free. */
static int64_t bound_children(const tree *t, ptrdiff_t depth, double *restrict bound) {
    const ptrdiff_t *offsets = t->problem->offsets, n = t->n, first = offsets[depth];
    double *restrict message = t->message;
    int64_t work = n;
    memcpy(bound + first, t->fields + depth * n + first, (size_t)(n - first) * sizeof *bound);
    for (ptrdiff_t p = t->problem->players - 1; p > depth; p--) {
        const ptrdiff_t end = offsets[p];
        for (ptrdiff_t i = first; i < end; i++) message[i] = -HUGE_VAL;
        for (ptrdiff_t j = end; j < offsets[p + 1]; j++) {
            const double share = bound[j] / (double)(p - depth), *row = t->problem->pair + j * n;
            for (ptrdiff_t i = first; i < end; i++) {
                const double value = row[i] + share;
                message[i] = value > message[i] ? value : message[i];
            }
        }
        for (ptrdiff_t i = first; i < end; i++) bound[i] += message[i];
        work += (offsets[p + 1] - end) * (end - first);
    }
    return work;
}

static int is_over(const tree *t) {
    return t->error || t->found == t->capacity || (t->found && t->patience < 0);
}

static void branch(tree *t, ptrdiff_t depth, double value) {
    const ptrdiff_t players = t->problem->players, *offsets = t->problem->offsets, n = t->n;
    double *field = t->fields + depth * n, *bound = t->bounds + depth * n;
    const int64_t work = bound_children(t, depth, bound);
    t->patience -= work;
    if (ipg_should_stop(t->poll, work)) t->error = IPG_INTERRUPTED;
    while (!is_over(t)) {
        const ptrdiff_t choice = best_of(bound, offsets[depth], offsets[depth + 1]);
        if (!(value + bound[choice] > t->threshold)) return;
        bound[choice] = -HUGE_VAL;
        t->profile[depth] = choice;
        if (depth == players - 1) {
            memcpy(t->profiles + t->found++ * players, t->profile,
                   (size_t)players * sizeof *t->profile);
            return; /* its siblings are worse, and too like it to be of use */
        }
        const double *row = t->problem->pair + choice * n;
        for (ptrdiff_t i = offsets[depth + 1]; i < n; i++) field[n + i] = field[i] + row[i];
        branch(t, depth + 1, value + field[choice]);
    }
}

ipg_error ipg_maxsum_search(const ipg_maxsum *problem, double threshold, int64_t patience,
                            ptrdiff_t capacity, ptrdiff_t *profiles, ptrdiff_t *found,
                            ipg_poll *poll) {
    const ptrdiff_t players = problem->players, n = problem->offsets[players];
    double *rows = malloc((size_t)((2 * players + 1) * n) * sizeof *rows);
    tree t = {
        .problem = problem,
        .n = n,
        .profile = malloc((size_t)players * sizeof *t.profile),
        .profiles = profiles,
        .capacity = capacity,
        .threshold = threshold,
        .patience = patience,
        .poll = poll,
    };
    if (rows && t.profile) {
        t.fields = rows;
        t.bounds = rows + players * n;
        t.message = rows + 2 * players * n;
        memcpy(t.fields, problem->single, (size_t)n * sizeof *rows);
        branch(&t, 0, 0);
    } else {
        t.error = IPG_NO_MEMORY;
    }
    *found = t.found;
    free(rows);
    free(t.profile);
    return t.error;
}
