#include "finite/pns/refute.h"

#include <float.h>
#include <math.h>

/* Undoes what rounding did to the signs and sums of one player's weights. */
static void mend(const ipg_partial_support *support, ipg_multiplier *multipliers, int count,
                 int player) {
    const ipg_pns_game *game = support->game;
    ipg_multiplier *taken = NULL;
    double sum = 0;
    for (ipg_multiplier *m = multipliers; m < multipliers + count; m++) {
        if (game->owner[m->strategy] != player) continue;
        if (support->is_zero[game->size + m->strategy]) taken = m;
        else if (m->weight < 0) m->weight = 0;
        sum += m->weight;
    }
    if (taken) {
        taken->weight -= sum;
        return;
    }
    for (ipg_multiplier *m = multipliers; m < multipliers + count; m++)
        if (game->owner[m->strategy] == player) m->weight = 0;
}

/* The weighted sum of a column's entries, which are `stride` apart, rounded down by the margin. */
static inline double weighted(const ipg_multiplier *multipliers, int count, const double *column,
                              size_t stride, double margin) {
    double sum = 0, terms = 0;
    for (int m = 0; m < count; m++) {
        const double term =
            multipliers[m].weight * column[(size_t)multipliers[m].strategy * stride];
        sum += term;
        terms += fabs(term);
    }
    return sum - margin * terms;
}

int ipg_refutes(const ipg_partial_support *support, ipg_multiplier *multipliers, int count,
                int first, int end) {
    const ipg_pns_game *game = support->game;
    const size_t stride = (size_t)game->size;
    const double margin = game->margin + (count + game->players) * DBL_EPSILON;
    for (int p = 0; p < game->players; p++) mend(support, multipliers, count, p);
    double sum = weighted(multipliers, count, game->own, 1, margin);
    for (int k = first; k < end; k++) {
        const int *items = ipg_domain(game, support->domains, k);
        double least = DBL_MAX, forced = 0, share = 0;
        for (int at = 0; at < support->domains->count[k]; at++) {
            if (support->is_zero[items[at]]) continue;
            const double here =
                weighted(multipliers, count, game->payoffs + items[at], stride, margin);
            if (!isfinite(here)) return 0;
            least = here < least ? here : least;
            if (items[at] == game->forced) forced = here, share = game->least_forced;
        }
        sum += (1 - share) * least + share * forced;
    }
    return sum > 0 && isfinite(sum);
}
