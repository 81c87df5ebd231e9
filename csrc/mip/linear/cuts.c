#include "mip/linear/cuts.h"

#include <string.h>

#include "mip/linear/sums.h"

#define MOST_SOURCES 200 /* rows of the tableau that a round looks at */
#define MOST_SUMS 600    /* sums of rows that it looks at */
#define KEPT_SLACK 0.05  /* of a scaled cut: with more, it is dropped */
#define LEAST_DEPTH 1e-4 /* the distance by which a cut must part from the LP's optimum */
#define SPAN 1e-6        /* the least entry of a cut, beside its largest */
#define PARALLEL 0.9     /* the cosine from which two cuts count as one */
#define ROUNDING 0x1p-50
#define LIKELY_REACH 1e2   /* for rounding, a variable without a bound counts as this much larger */
#define SLOP 1e-8          /* what a cut's side gives way by, before it is rounded or trusted */
#define LENGTH_AT_LEAST 30 /* a cut may have so many entries, or a share of the variables */
#define LENGTH_SHARE 0.15
#define ROUND_ENTRIES 0.5 /* a round's cuts, as a share of the program */

typedef struct {
    int32_t first, end;
    double side, merit, norm; /* entries . x >= side */
} cut;

typedef struct {
    const ipg_search *search;
    const ipg_program *program;
    double *multipliers, *activities;
    double *combined, *sizes, *dense; /* by variable: the rows' sum, its terms' sizes, and a cut */
    cut *cuts;
    int32_t *indices;
    double *entries;
    int count, room, longest, sums;
} cutter;

/* Adds up the rows, and returns the side of that equation in the distances from the limits. */
static double combine(cutter *c, const double *multipliers, double *terms) {
    const ipg_program *p = c->program;
    double side = 0.0;
    memset(c->combined, 0, (size_t)p->variables * sizeof(double));
    memset(c->sizes, 0, (size_t)p->variables * sizeof(double));
    for (int i = 0; i < p->rows; i++) {
        const double weight = multipliers[i];
        if (weight == 0.0) continue;
        const int from_lower = ipg_direction(c->activities[i], p->row_lower[i], p->row_upper[i]) > 0.0;
        const double term = weight * (from_lower ? p->row_lower[i] : p->row_upper[i]);
        side += term, *terms += fabs(term);
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++) {
            const double a = weight * p->by_row.entries[k];
            c->combined[p->by_row.indices[k]] += a, c->sizes[p->by_row.indices[k]] += fabs(a);
        }
    }
    for (int j = 0; j < p->variables; j++) {
        if (c->sizes[j] == 0.0) continue;
        const int is_endless = c->search->lp.endless[j];
        if (is_endless && fabs(c->combined[j]) <= IPG_NOISE * c->sizes[j]) c->combined[j] = 0.0;
        if (c->combined[j] != 0.0)
            side -=
                c->combined[j] *
                (ipg_direction(c->search->relaxed[j], p->lb[j], p->ub[j]) > 0.0 ? p->lb[j] : p->ub[j]);
        *terms += c->sizes[j] *
                  (is_endless ? LIKELY_REACH * (fabs(c->search->relaxed[j]) + c->search->lp.units[j])
                              : fmax(fabs(p->lb[j]), fabs(p->ub[j])));
    }
    return side;
}

/* Writes the cut in the program's variables to `dense`, and returns its side; or NAN. */
static double derive(cutter *c, const double *multipliers) {
    const ipg_program *p = c->program;
    double terms = 1.0, side = 1.0;
    const double given = combine(c, multipliers, &terms), fraction = given - floor(given);
    if (!(fraction > IPG_LEAST_FRACTION && fraction < 1.0 - IPG_LEAST_FRACTION && terms < 1e9))
        return NAN;
    for (int j = 0; j < p->variables; j++) {
        c->dense[j] = 0.0;
        if (c->combined[j] == 0.0 || p->lb[j] == p->ub[j]) continue;
        const double way = ipg_direction(c->search->relaxed[j], p->lb[j], p->ub[j]);
        c->dense[j] = way * ipg_gomory(way * c->combined[j], p->integer[j], fraction);
        side += c->dense[j] * (way > 0.0 ? p->lb[j] : p->ub[j]);
    }
    for (int i = 0; i < p->rows; i++) {
        if (multipliers[i] == 0.0 || p->row_lower[i] == p->row_upper[i]) continue;
        const double way = ipg_direction(c->activities[i], p->row_lower[i], p->row_upper[i]);
        const double weight = way * ipg_gomory(-way * multipliers[i], p->whole[i], fraction);
        side += weight * (way > 0.0 ? p->row_lower[i] : p->row_upper[i]);
        for (int k = p->by_row.starts[i]; weight != 0.0 && k < p->by_row.starts[i + 1]; k++)
            c->dense[p->by_row.indices[k]] += weight * p->by_row.entries[k];
    }
    return side - 4.0 * ROUNDING * terms / fmin(fraction, 1.0 - fraction);
}

/* Keeps the cut if it is deep and short. Entries that are tiny, or nearly whole, are rounded, and its
 * side gives way by the most that this can matter. */
static void try_multipliers(cutter *c, const double *multipliers) {
    const ipg_program *p = c->program;
    const double *units = c->search->lp.units;
    double side = derive(c, multipliers), largest = 0.0, least = INFINITY, activity = 0.0, norm = 0.0;
    if (side != side || c->count == c->room) return;
    for (int j = 0; j < p->variables; j++)
        largest = fabs(c->dense[j]) * units[j] > largest ? fabs(c->dense[j]) * units[j] : largest;
    for (int j = 0; j < p->variables; j++)
        if (fabs(c->dense[j]) * units[j] > SPAN * largest && fabs(c->dense[j]) < least)
            least = fabs(c->dense[j]);
    if (least == INFINITY) return;
    const int first = c->count ? c->cuts[c->count - 1].end : 0;
    int end = first;
    side /= least;
    for (int j = 0; j < p->variables; j++) {
        if (c->dense[j] == 0.0) continue;
        const double exact = c->dense[j] / least;
        const double a = fabs(c->dense[j]) * units[j] <= SPAN * largest ? 0.0
                         : fabs(exact - rint(exact)) < 1e-12            ? rint(exact)
                                                                        : exact;
        const int is_noise =
            c->search->lp.endless[j] && fabs(a - exact) * least * units[j] < IPG_NOISE * largest;
        if (a != exact && !is_noise) side += (a - exact) * (a > exact ? p->lb[j] : p->ub[j]);
        if (a == 0.0) continue;
        if (end - first == c->longest) return;
        c->indices[end] = j, c->entries[end++] = a;
        activity += a * c->search->relaxed[j], norm += a * units[j] * a * units[j];
    }
    const double depth = (side - activity) / sqrt(norm);
    if (depth > LEAST_DEPTH)
        c->cuts[c->count++] = (cut){first, end, side, depth / sqrt(end - first + 10.0), sqrt(norm)};
}

static int is_source(const cutter *c, int j) {
    if (j >= c->program->variables || !c->program->integer[j]) return 0;
    const double x = c->search->relaxed[j];
    return fabs(x - rint(x)) > IPG_LEAST_FRACTION;
}

static ipg_error cut_by_tableau(cutter *c, ipg_search *s) {
    ipg_lp *lp = &s->lp;
    const int start = (int)(ipg_uniform(&lp->random) * lp->m);
    ipg_error error = IPG_OK;
    for (int r = 0, sources = 0; !error && r < lp->m && sources < MOST_SOURCES; r++) {
        const int row = (start + r) % lp->m;
        if (!is_source(c, lp->basic[row])) continue;
        ipg_lp_inverse_row(lp, row);
        for (int i = 0; i < lp->m; i++)
            c->multipliers[i] = fabs(lp->rho[i]) > 1e-11 ? lp->rho[i] * lp->row_scales[i] : 0.0;
        try_multipliers(c, c->multipliers);
        sources++, error = ipg_spend(s->effort, 8 * lp->n + 2 * ipg_program_size(c->program));
    }
    return error;
}

static int take_sum(void *taker, const double *multipliers) {
    cutter *c = taker;
    try_multipliers(c, multipliers);
    return ++c->sums < MOST_SUMS;
}

static int by_falling_merit(const void *first, const void *second) {
    const cut *a = first, *b = second;
    return a->merit != b->merit ? (a->merit < b->merit ? 1 : -1) : a->first - b->first;
}

/* Moves to the front the best cuts that are not like a better one. Returns their entries. */
static int select_cuts(cutter *c, double budget) {
    const double *units = c->search->lp.units;
    int kept = 0, entries = 0;
    qsort(c->cuts, (size_t)c->count, sizeof(cut), by_falling_merit);
    memset(c->dense, 0, (size_t)c->program->variables * sizeof(double));
    for (int n = 0; n < c->count && entries < budget; n++) {
        const cut next = c->cuts[n];
        int is_new = 1;
        for (int k = next.first; k < next.end; k++)
            c->dense[c->indices[k]] = c->entries[k] * units[c->indices[k]] * units[c->indices[k]];
        for (int other = 0; is_new && other < kept; other++) {
            double product = 0.0;
            for (int k = c->cuts[other].first; k < c->cuts[other].end; k++)
                product += c->entries[k] * c->dense[c->indices[k]];
            is_new = product < PARALLEL * next.norm * c->cuts[other].norm;
        }
        for (int k = next.first; k < next.end; k++) c->dense[c->indices[k]] = 0.0;
        if (is_new) c->cuts[kept++] = next, entries += next.end - next.first;
    }
    c->count = kept;
    return entries;
}

static void append_row(ipg_program *p, int row, const int32_t *indices, const double *entries,
                       int count) {
    const int at = p->by_row.starts[row];
    memcpy(p->by_row.indices + at, indices, (size_t)count * sizeof *indices);
    memcpy(p->by_row.entries + at, entries, (size_t)count * sizeof *entries);
    p->by_row.starts[row + 1] = at + count;
}

static int is_kept(const cutter *c, int i) {
    return !c->search->is_basic[c->program->variables + i] ||
           ipg_slack(c->program, c->activities, i) * c->search->lp.row_scales[i] < KEPT_SLACK;
}

static ipg_error assemble(const cutter *c, int base_rows, int entries, ipg_arena *arena,
                          ipg_program *out, uint8_t **is_basic) {
    const ipg_program *p = c->program;
    const uint8_t *was_basic = c->search->is_basic;
    const size_t n = (size_t)p->variables;
    int rows = base_rows + c->count, row = 0;
    for (int i = base_rows; i < p->rows; i++) rows += is_kept(c, i);
    IPG_TAKE(arena, *is_basic, n + (size_t)rows);
    if (ipg_program_allocate(out, p->variables, rows, p->by_row.starts[p->rows] + entries, arena))
        return IPG_NO_MEMORY;
    memcpy(out->lb, p->lb, n * sizeof(double)), memcpy(out->ub, p->ub, n * sizeof(double));
    memcpy(out->integer, p->integer, n), memcpy(*is_basic, was_basic, n);
    for (int i = 0; i < p->rows; i++) {
        const int first = p->by_row.starts[i];
        if (i >= base_rows && !is_kept(c, i)) continue;
        append_row(out, row, p->by_row.indices + first, p->by_row.entries + first,
                   p->by_row.starts[i + 1] - first);
        out->row_lower[row] = p->row_lower[i], out->row_upper[row] = p->row_upper[i],
        out->slop[row] = p->slop[i];
        out->is_cut[row] = p->is_cut[i];
        (*is_basic)[n + (size_t)row++] = was_basic[n + (size_t)i];
    }
    for (const cut *next = c->cuts; next < c->cuts + c->count; next++) {
        append_row(out, row, c->indices + next->first, c->entries + next->first,
                   next->end - next->first);
        out->row_lower[row] = next->side, out->row_upper[row] = INFINITY,
        out->slop[row] = SLOP * next->norm;
        out->is_cut[row] = 1;
        (*is_basic)[n + (size_t)row++] = 1;
    }
    ipg_program_finish(out);
    return IPG_OK;
}

ipg_error ipg_cut(ipg_search *s, const ipg_program *base, ipg_arena *arena, ipg_program *tighter,
                  uint8_t **is_basic, int *added) {
    const ipg_program *p = s->program;
    cutter c = {.search = s, .program = p, .room = 4 * MOST_SOURCES};
    ipg_arena scratch = {0};
    c.longest = (int)fmin(fmax(LENGTH_AT_LEAST, LENGTH_SHARE * p->variables), 1000.0);
    IPG_TAKE(&scratch, c.multipliers, p->rows), IPG_TAKE(&scratch, c.activities, p->rows);
    IPG_TAKE(&scratch, c.combined, p->variables), IPG_TAKE(&scratch, c.sizes, p->variables);
    IPG_TAKE(&scratch, c.dense, p->variables), IPG_TAKE(&scratch, c.cuts, c.room);
    IPG_TAKE(&scratch, c.indices, c.room * c.longest),
        IPG_TAKE(&scratch, c.entries, c.room * c.longest);
    ipg_error error = scratch.failed ? IPG_NO_MEMORY : IPG_OK;
    for (int i = 0; !error && i < p->rows; i++)
        c.activities[i] = -s->lp.x[p->variables + i] / s->lp.row_scales[i];
    if (!error) error = cut_by_tableau(&c, s);
    if (!error) error = ipg_propose_sums(s, base->rows, c.activities, take_sum, &c);
    const int entries = error ? 0 : select_cuts(&c, ROUND_ENTRIES * (double)ipg_program_size(base));
    *added = error ? 0 : c.count;
    if (*added) error = assemble(&c, base->rows, entries, arena, tighter, is_basic);
    ipg_release(&scratch);
    return error;
}
