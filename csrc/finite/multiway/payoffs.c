#include "finite/multiway/payoffs.h"

#include <string.h>

#include "finite/multiway/loads.h"

static void evaluate_pairs(ipg_mixture *m) {
    int n = m->n;
    for (int q = 0; q < m->players; q++) {
        const int *members = ipg_members(m, q);
        const double *base = m->game->pairs + (ptrdiff_t)*members * n;
        for (int a = 0; a < m->at.counts[q]; a++) {
            const double *row = m->game->pairs + (ptrdiff_t)members[a] * n;
            double x = m->at.x[members[a]], *restrict values = m->values, *restrict sizes = m->sizes;
            for (int i = 0; i < n; i++) values[i] += x * row[i], sizes[i] += fabs(x * row[i]);
            if (!a) continue;
            double *restrict slopes = ipg_slopes_of(m, 0, q, a);
            for (int i = 0; i < n; i++) slopes[i] = row[i] - base[i];
        }
    }
    ipg_spend(m, 3 * (int64_t)n * (m->players + m->free));
}

/* The cells of a term in which its first opponents have chosen. */
typedef struct {
    const double *cells;
    ptrdiff_t length;
    int chosen;
} block;

static block whole_block(const ipg_mixture *m, const ipg_term *term) {
    block all = {term->mine, ipg_strategies(m, term->player), 0};
    for (int k = 0; k < term->count; k++) all.length *= ipg_strategies(m, term->opponents[k]);
    return all;
}

/* Sets `part` to the block in which the next opponent plays their base. */
static const double *first_part(const ipg_mixture *m, int q, block whole, block *part) {
    *part = (block){NULL, whole.length / ipg_strategies(m, q), whole.chosen + 1};
    return part->cells = whole.cells + (*ipg_members(m, q) - m->game->offsets[q]) * part->length;
}

/* The expected values and sizes of a block that is reached with this chance, whose part in the
 * slopes is added. Each depth has three vectors of `scratch`. */
static void average(ipg_mixture *m, const ipg_term *term, block whole, double chance,
                    double *restrict values, double *restrict sizes) {
    int own = ipg_strategies(m, term->player), q = term->opponents[whole.chosen];
    int is_last = whole.chosen + 1 == term->count, count = m->at.counts[q];
    const int *members = ipg_members(m, q);
    double *room = m->scratch + 3 * (ptrdiff_t)own * (whole.chosen + 1);
    block part;
    const double *start = first_part(m, q, whole, &part), *base = is_last ? start : room;
    if (count == 1 && !is_last) {
        average(m, term, part, chance, values, sizes);
        return;
    }
    for (int a = 0; a < count; a++) {
        double x = m->at.x[members[a]], weight = fabs(x);
        const double *earned = part.cells = start + (members[a] - *members) * part.length;
        const double *terms = earned;
        if (!is_last) {
            average(m, term, part, chance * x, room + (a ? own : 0), room + 2 * own);
            earned = room + (a ? own : 0), terms = room + 2 * own;
        }
        if (!a) {
            for (int i = 0; i < own; i++) values[i] = x * earned[i], sizes[i] = weight * fabs(terms[i]);
            continue;
        }
        double *restrict slopes = ipg_slopes_of(m, term->player, q, a);
        for (int i = 0; i < own; i++) {
            values[i] += x * earned[i], sizes[i] += weight * fabs(terms[i]);
            slopes[i] += chance * (earned[i] - base[i]);
        }
    }
}

static int64_t cells_read(const ipg_mixture *m, const ipg_term *term) {
    int64_t cells = ipg_strategies(m, term->player) + 4;
    for (int k = 0; k < term->count; k++) cells *= m->at.counts[term->opponents[k]];
    return cells;
}

static void evaluate_cells(ipg_mixture *m, const ipg_term *term) {
    int own = ipg_strategies(m, term->player);
    average(m, term, whole_block(m, term), 1, m->scratch, m->scratch + own);
    ipg_add_scaled(own, 1, m->scratch, m->values + m->game->offsets[term->player]);
    ipg_add_scaled(own, 1, m->scratch + own, m->sizes + m->game->offsets[term->player]);
    ipg_spend(m, 4 * cells_read(m, term));
}

/* The factors of member a of the term's opponent k. */
static const double *factors_of(const ipg_mixture *m, const ipg_term *term, int k, int a) {
    int q = term->opponents[k];
    return term->theirs[k] + (ipg_members(m, q)[a] - m->game->offsets[q]) * term->width;
}

/* A product's expectation is that of the means. Its derivative has the means of the opponents before
 * the one who moves, and of those after. */
static void evaluate_factors(ipg_mixture *m, const ipg_term *term) {
    ptrdiff_t width = term->width, first = m->game->offsets[term->player];
    int own = ipg_strategies(m, term->player);
    double *means = m->scratch, *before = means + term->count * width;
    double *after = before + (term->count + 1) * width, *size = after + width, *part = size + width;
    int64_t work = 2 * width * own;
    for (ptrdiff_t c = 0; c < width; c++) before[c] = after[c] = size[c] = 1;
    for (int k = 0; k < term->count; k++) {
        int q = term->opponents[k];
        double *mean = means + k * width;
        for (ptrdiff_t c = 0; c < width; c++) mean[c] = part[c] = 0;
        for (int a = 0; a < m->at.counts[q]; a++) {
            const double *row = factors_of(m, term, k, a);
            double x = m->at.x[ipg_members(m, q)[a]];
            for (ptrdiff_t c = 0; c < width; c++) mean[c] += x * row[c], part[c] += fabs(x * row[c]);
        }
        for (ptrdiff_t c = 0; c < width; c++)
            before[(k + 1) * width + c] = before[k * width + c] * mean[c], size[c] *= part[c];
        work += 4 * width * m->at.counts[q];
    }
    for (int k = term->count - 1; k >= 0; k--) {
        const double *base = factors_of(m, term, k, 0);
        for (int a = 1; a < m->at.counts[term->opponents[k]]; a++) {
            const double *row = factors_of(m, term, k, a);
            double *slopes = ipg_slopes_of(m, term->player, term->opponents[k], a);
            for (ptrdiff_t c = 0; c < width; c++) {
                double rate = (row[c] - base[c]) * before[k * width + c] * after[c];
                if (rate != 0) ipg_add_scaled(own, rate, term->mine + c * own, slopes), work += own;
            }
        }
        for (ptrdiff_t c = 0; c < width; c++) after[c] *= means[k * width + c];
    }
    double *restrict values = m->values + first, *restrict sizes = m->sizes + first;
    for (ptrdiff_t c = 0; c < width; c++) {
        const double *mine = term->mine + c * own;
        if (size[c] == 0) continue;
        for (int i = 0; i < own; i++)
            values[i] += after[c] * mine[i], sizes[i] += size[c] * fabs(mine[i]);
    }
    ipg_spend(m, work);
}

int ipg_evaluate(ipg_mixture *m) {
    if (!ipg_arrange(m)) return 0;
    size_t entries = (size_t)m->free * (size_t)m->n;
    if (!(m->slopes = ipg_reserve(m, &m->slope_room, entries, sizeof(double)))) return 0;
    for (int i = 0; i < m->n; i++) m->values[i] = m->game->own[i], m->sizes[i] = fabs(m->values[i]);
    if (m->game->pairs)
        evaluate_pairs(m);
    else
        memset(m->slopes, 0, entries * sizeof(double));
    for (int t = 0; t < m->game->count && !m->error; t++) {
        const ipg_term *term = m->game->terms + t;
        if (term->kind == IPG_CELLS) evaluate_cells(m, term);
        if (term->kind == IPG_FACTORS) evaluate_factors(m, term);
        if (term->kind == IPG_LOADING) ipg_evaluate_loads(m, t);
    }
    return ipg_spend(m, 200 + (int64_t)entries);
}

/* Each function below adds the least that a part of the payoff gives each of the player's strategies
 * over the one numbered `own`. */

static void lower_leads(int count, const double *row, int own, double *restrict least) {
    for (int i = 0; i < count; i++) least[i] = ipg_lesser(least[i], ipg_lead(row[i], row[own]));
}

static void add_pair_leads(ipg_mixture *m, int p, int own, double *leads) {
    int count = ipg_strategies(m, p);
    for (int q = 0; q < m->players; q++) {
        if (q == p) continue;
        for (int i = 0; i < count; i++) m->scratch[i] = INFINITY;
        for (int a = 0; a < m->at.counts[q]; a++) {
            const double *row = m->game->pairs + (ptrdiff_t)ipg_members(m, q)[a] * m->n;
            lower_leads(count, row + m->game->offsets[p], own, m->scratch);
        }
        ipg_add_scaled(count, 1, m->scratch, leads);
    }
    ipg_spend(m, 3 * (int64_t)count * (m->players + m->free));
}

static void lower_block_leads(ipg_mixture *m, const ipg_term *term, block whole, int own) {
    if (whole.chosen == term->count) {
        lower_leads((int)whole.length, whole.cells, own, m->scratch);
        return;
    }
    int q = term->opponents[whole.chosen];
    block part;
    const double *start = first_part(m, q, whole, &part);
    for (int a = 0; a < m->at.counts[q]; a++) {
        part.cells = start + (ipg_members(m, q)[a] - *ipg_members(m, q)) * part.length;
        lower_block_leads(m, term, part, own);
    }
}

static void add_cell_leads(ipg_mixture *m, const ipg_term *term, int own, double *leads) {
    int count = ipg_strategies(m, term->player);
    for (int i = 0; i < count; i++) m->scratch[i] = INFINITY;
    lower_block_leads(m, term, whole_block(m, term), own);
    ipg_add_scaled(count, 1, m->scratch, leads);
    ipg_spend(m, 3 * cells_read(m, term));
}

/* Each product is bounded by itself, by the ranges of its factors. */
static void add_factor_leads(ipg_mixture *m, const ipg_term *term, int own, double *leads) {
    int count = ipg_strategies(m, term->player);
    for (ptrdiff_t c = 0; c < term->width; c++) {
        double low = 1, high = 1;
        for (int k = 0; k < term->count; k++) {
            double least = INFINITY, most = -INFINITY;
            for (int a = 0; a < m->at.counts[term->opponents[k]]; a++) {
                double factor = factors_of(m, term, k, a)[c];
                least = ipg_lesser(least, ipg_lesser(low * factor, high * factor));
                most = ipg_greater(most, ipg_greater(low * factor, high * factor));
            }
            low = least, high = most;
        }
        const double *mine = term->mine + c * count;
        for (int i = 0; i < count; i++)
            leads[i] += ipg_lesser(ipg_lead(low * mine[i], low * mine[own]),
                                   ipg_lead(high * mine[i], high * mine[own]));
    }
    ipg_spend(m, 6 * term->width * (count + m->players + m->free));
}

int ipg_is_dominated(ipg_mixture *m, int i) {
    const ipg_multiway *game = m->game;
    int p = m->owner[i], own = i - (int)game->offsets[p], count = ipg_strategies(m, p);
    double *leads = m->values;
    for (int j = 0; j < count; j++) leads[j] = ipg_lead(game->own[i - own + j], game->own[i]);
    if (game->pairs) add_pair_leads(m, p, own, leads);
    for (int t = 0; t < game->count; t++) {
        const ipg_term *term = game->terms + t;
        if (term->player != p) continue;
        if (term->kind == IPG_CELLS) add_cell_leads(m, term, own, leads);
        if (term->kind == IPG_FACTORS) add_factor_leads(m, term, own, leads);
        if (term->kind == IPG_LOADING) ipg_add_load_leads(m, t, own, leads);
    }
    for (int j = 0; j < count; j++)
        if (leads[j] > 0) return 1;
    return 0;
}
