#include "finite/multiway/dominance.h"

#include "finite/multiway/cells.h"
#include "finite/multiway/loads.h"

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

static void lower_block_leads(ipg_mixture *m, const ipg_term *term, ipg_block whole, int own) {
    if (whole.chosen == term->count) {
        lower_leads(ipg_strategies(m, term->player), whole.cells, own, m->scratch);
        return;
    }
    int q = term->opponents[whole.chosen];
    for (int a = 0; a < m->at.counts[q]; a++)
        lower_block_leads(m, term, ipg_part(m, whole, q, ipg_members(m, q)[a]), own);
}

static void add_cell_leads(ipg_mixture *m, int t, int own, double *leads) {
    const ipg_term *term = m->game->terms + t;
    int count = ipg_strategies(m, term->player);
    for (int i = 0; i < count; i++) m->scratch[i] = INFINITY;
    lower_block_leads(m, term, ipg_whole_block(m, t), own);
    ipg_add_scaled(count, 1, m->scratch, leads);
    ipg_spend(m, 3 * ipg_cells_read(m, term));
}

/* Each product is bounded by itself, by the ranges of its factors. */
static void add_factor_leads(ipg_mixture *m, const ipg_term *term, int own, double *leads) {
    int count = ipg_strategies(m, term->player);
    for (ptrdiff_t c = 0; c < term->width; c++) {
        double low = 1, high = 1;
        for (int k = 0; k < term->count; k++) {
            double least = INFINITY, most = -INFINITY;
            for (int a = 0; a < m->at.counts[term->opponents[k]]; a++) {
                double factor = ipg_row_of(m, term, k, a)[c];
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
        if (term->kind == IPG_CELLS) add_cell_leads(m, t, own, leads);
        if (term->kind == IPG_FACTORS) add_factor_leads(m, term, own, leads);
        if (term->kind == IPG_LOADING) ipg_add_load_leads(m, t, own, leads);
    }
    for (int j = 0; j < count; j++)
        if (leads[j] > 0) return 1;
    return 0;
}
