/* Finds one's way in a term of the kind IPG_CELLS. */
#ifndef IPG_MULTIWAY_CELLS_H
#define IPG_MULTIWAY_CELLS_H

#include "finite/multiway/payoffs.h"

/* The cells of a term in which its first opponents have chosen. */
typedef struct {
    const double *cells;
    const ptrdiff_t *strides; /* from the next opponent's on */
    int chosen;
} ipg_block;

static inline ipg_block ipg_whole_block(const ipg_mixture *m, int t) {
    return (ipg_block){m->game->terms[t].mine, m->strides[t], 0};
}

/* The block in which the next opponent, q, plays strategy j. */
static inline ipg_block ipg_part(const ipg_mixture *m, ipg_block whole, int q, int j) {
    const double *cells = whole.cells + (j - m->game->offsets[q]) * *whole.strides;
    return (ipg_block){cells, whole.strides + 1, whole.chosen + 1};
}

static inline int64_t ipg_cells_read(const ipg_mixture *m, const ipg_term *term) {
    int64_t cells = ipg_strategies(m, term->player) + 4;
    for (int k = 0; k < term->count; k++) cells *= m->at.counts[term->opponents[k]];
    return cells;
}

#endif
