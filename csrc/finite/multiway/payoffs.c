#include "finite/multiway/payoffs.h"

#include <string.h>

#include "finite/multiway/cells.h"
#include "finite/multiway/loads.h"

/* Each function here sets `values` alone, unless the evaluation `is_whole`. */

static void evaluate_pairs(ipg_mixture *m, int is_whole) {
    int n = m->n;
    for (int q = 0; q < m->players; q++) {
        const int *members = ipg_members(m, q);
        const double *base = m->game->pairs + (ptrdiff_t)*members * n;
        for (int a = 0; a < m->at.counts[q]; a++) {
            const double *row = m->game->pairs + (ptrdiff_t)members[a] * n;
            double x = m->at.x[members[a]], *restrict sizes = m->sizes;
            m->kernels->axpy((size_t)n, x, row, m->values);
            if (!is_whole) continue;
            for (int i = 0; i < n; i++) sizes[i] += fabs(x * row[i]);
            if (!a) continue;
            double *restrict slopes = ipg_slopes_of(m, 0, q, a);
            for (int i = 0; i < n; i++) slopes[i] = row[i] - base[i];
        }
    }
    ipg_spend(m, (1 + 2 * is_whole) * (int64_t)n * (m->players + m->free));
}

/* The expected values and sizes of a block that is reached with this chance, whose part in the
 * slopes is added. Each depth has three vectors of `scratch`. */
static void average(ipg_mixture *m, const ipg_term *term, ipg_block whole, double chance,
                    double *restrict values, double *restrict sizes) {
    int own = ipg_strategies(m, term->player), q = term->opponents[whole.chosen];
    while (whole.chosen + 1 < term->count && m->at.counts[q] == 1)
        whole = ipg_part(m, whole, q, *ipg_members(m, q)), q = term->opponents[whole.chosen];
    const int *members = ipg_members(m, q);
    double *room = m->scratch + 3 * (ptrdiff_t)own * (whole.chosen + 1);
    const double *base = NULL;
    for (int a = 0; a < m->at.counts[q]; a++) {
        ipg_block part = ipg_part(m, whole, q, members[a]);
        const double *earned = part.cells, *terms = part.cells;
        double x = m->at.x[members[a]];
        if (part.chosen < term->count) {
            average(m, term, part, chance * x, room + (a ? own : 0), room + 2 * own);
            earned = room + (a ? own : 0), terms = room + 2 * own;
        }
        if (!a) {
            for (int i = 0; i < own; i++) values[i] = x * earned[i], sizes[i] = fabs(x * terms[i]);
            base = earned;
            continue;
        }
        double *restrict slopes = ipg_slopes_of(m, term->player, q, a);
        for (int i = 0; i < own; i++) {
            values[i] += x * earned[i], sizes[i] += fabs(x * terms[i]);
            slopes[i] += chance * (earned[i] - base[i]);
        }
    }
}

/* Adds the values of a block that is reached with this chance. */
static void add_block(const ipg_mixture *m, const ipg_term *term, ipg_block whole, double chance,
                      double *restrict values) {
    int q = term->opponents[whole.chosen], own = ipg_strategies(m, term->player);
    const int *members = ipg_members(m, q);
    for (int a = 0; a < m->at.counts[q]; a++) {
        ipg_block part = ipg_part(m, whole, q, members[a]);
        if (part.chosen == term->count)
            ipg_add_scaled(own, chance * m->at.x[members[a]], part.cells, values);
        else
            add_block(m, term, part, chance * m->at.x[members[a]], values);
    }
}

static void evaluate_cells(ipg_mixture *m, int t, int is_whole) {
    const ipg_term *term = m->game->terms + t;
    int own = ipg_strategies(m, term->player);
    ptrdiff_t first = m->game->offsets[term->player];
    if (is_whole) {
        average(m, term, ipg_whole_block(m, t), 1, m->scratch, m->scratch + own);
        ipg_add_scaled(own, 1, m->scratch, m->values + first);
        ipg_add_scaled(own, 1, m->scratch + own, m->sizes + first);
    } else {
        add_block(m, term, ipg_whole_block(m, t), 1, m->values + first);
    }
    ipg_spend(m, (1 + 3 * is_whole) * ipg_cells_read(m, term));
}

/* Lists in `chosen` the products whose entry is not zero, and returns their number. */
static size_t choose_nonzero(ipg_mixture *m, ptrdiff_t width, const double *entries) {
    size_t count = 0;
    for (ptrdiff_t c = 0; c < width; c++) m->chosen[count] = (int)c, count += entries[c] != 0;
    return count;
}

/* Adds the chosen ones of a term's padded rows to `out`, each times its weight. It takes the room for
 * one row that follows the weights. */
static void add_chosen(ipg_mixture *m, const ipg_term *term, const double *rows, size_t count,
                       double *weights, double *out) {
    size_t own = (size_t)ipg_strategies(m, term->player), stride = ipg_padded(own);
    double *sum = memset(weights + term->width, 0, stride * sizeof(double));
    m->kernels->subtract_rows(count, m->chosen, own, stride, rows, weights, sum);
    ipg_add_scaled((ptrdiff_t)own, -1, sum, out);
    ipg_spend(m, 2 * term->width + (int64_t)(count * stride / 2));
}

static void add_rows(ipg_mixture *m, const ipg_term *term, const double *rows, double *weights,
                     double *out) {
    size_t count = choose_nonzero(m, term->width, weights);
    for (size_t e = 0; e < count; e++) weights[e] = weights[m->chosen[e]];
    add_chosen(m, term, rows, count, weights, out);
}

/* The slopes by the coordinates of opponent k, where `others` are the products of the other opponents'
 * means. It multiplies `sizes` by the means of that opponent's absolute values. */
static void add_factor_slopes(ipg_mixture *m, int t, int k, const double *others,
                              double *restrict sizes, double *restrict room) {
    const ipg_term *term = m->game->terms + t;
    ptrdiff_t width = term->width;
    int q = term->opponents[k];
    const double *base = ipg_row_of(m, term, k, 0);
    double *restrict size = room, *restrict spread = room + width;
    for (ptrdiff_t c = 0; c < width; c++) size[c] = spread[c] = 0;
    for (int a = 0; a < m->at.counts[q]; a++) {
        const double *row = ipg_row_of(m, term, k, a);
        double x = m->at.x[ipg_members(m, q)[a]];
        for (ptrdiff_t c = 0; c < width; c++)
            size[c] += fabs(x * row[c]), spread[c] += fabs(row[c] - base[c]);
    }
    for (ptrdiff_t c = 0; c < width; c++) sizes[c] *= size[c], spread[c] *= others[c];
    size_t count = choose_nonzero(m, width, spread);
    for (int a = 1; count && a < m->at.counts[q]; a++) {
        const double *row = ipg_row_of(m, term, k, a);
        for (size_t e = 0; e < count; e++) {
            int c = m->chosen[e];
            spread[e] = (row[c] - base[c]) * others[c];
        }
        add_chosen(m, term, m->padded[t], count, spread, ipg_slopes_of(m, term->player, q, a));
    }
}

/* A product's expectation is that of the means. Its derivative has the means of the opponents before
 * the one who moves, and of those after. */
static void evaluate_factors(ipg_mixture *m, int t, int is_whole) {
    const ipg_term *term = m->game->terms + t;
    ptrdiff_t width = term->width, first = m->game->offsets[term->player];
    double *means = m->scratch, *before = means + term->count * width;
    double *all = before + term->count * width, *after = all + width, *sizes = after + width;
    for (ptrdiff_t c = 0; c < width; c++) before[c] = 1;
    memset(means, 0, (size_t)(term->count * width) * sizeof(double));
    for (int k = 0; k < term->count; k++) {
        int q = term->opponents[k];
        for (int a = 0; a < m->at.counts[q]; a++)
            m->kernels->axpy((size_t)width, m->at.x[ipg_members(m, q)[a]], ipg_row_of(m, term, k, a),
                             means + k * width);
        for (ptrdiff_t c = k * width; c < (k + 1) * width; c++)
            before[c + width] = before[c] * means[c];
        ipg_spend(m, width * m->at.counts[q]);
    }
    add_rows(m, term, m->padded[t], all, m->values + first);
    if (!is_whole) return;
    for (ptrdiff_t c = 0; c < width; c++) after[c] = sizes[c] = 1;
    for (int k = term->count - 1; k >= 0; k--) {
        double *others = before + k * width;
        for (ptrdiff_t c = 0; c < width; c++) others[c] *= after[c], after[c] *= means[k * width + c];
        add_factor_slopes(m, t, k, others, sizes, sizes + width);
    }
    size_t stride = ipg_padded((size_t)ipg_strategies(m, term->player));
    add_rows(m, term, m->padded[t] + (size_t)width * stride, sizes, m->sizes + first);
}

static int add_terms(ipg_mixture *m, int is_whole) {
    memcpy(m->values, m->game->own, (size_t)m->n * sizeof(double));
    if (m->game->pairs) evaluate_pairs(m, is_whole);
    for (int t = 0; t < m->game->count && !m->error; t++) {
        const ipg_term *term = m->game->terms + t;
        if (term->kind == IPG_CELLS) evaluate_cells(m, t, is_whole);
        if (term->kind == IPG_FACTORS) evaluate_factors(m, t, is_whole);
        if (term->kind == IPG_LOADING) ipg_evaluate_loads(m, t, is_whole);
    }
    return ipg_spend(m, 200 + m->n);
}

int ipg_evaluate(ipg_mixture *m) {
    if (!ipg_arrange(m)) return 0;
    size_t entries = (size_t)m->free * (size_t)m->n;
    if (!(m->slopes = ipg_reserve(m, &m->slope_room, entries, sizeof(double)))) return 0;
    for (int i = 0; i < m->n; i++) m->sizes[i] = fabs(m->game->own[i]);
    if (!m->game->pairs) memset(m->slopes, 0, entries * sizeof(double));
    return add_terms(m, 1);
}

int ipg_revalue(ipg_mixture *m) { return ipg_arrange(m) && add_terms(m, 0); }
