/* The payoffs by column, so that dominance finds a strategy's rivals side by side.
 *
 * They are rounded down by the margin: a rival dominates only if its payoffs, rounded down, beat
 * the strategy's rounded up. A column is copied when first used, and the rest stay untouched
 * memory. */
#ifndef IPG_PNS_COLUMNS_H
#define IPG_PNS_COLUMNS_H

#include <math.h>

#include "finite/pns/game.h"

typedef struct {
    const ipg_pns_game *game;
    double *cells;
    unsigned char *is_filled;
    ipg_meter *meter;
} ipg_columns;

/* Must be freed even if it fails. */
ipg_error ipg_columns_init(ipg_columns *columns, const ipg_pns_game *game, ipg_meter *meter);
void ipg_columns_free(ipg_columns *columns);

/* Copies a column with its neighbours, which share its cache lines in every row. */
void ipg_columns_fill(const ipg_columns *columns, int column);

/* What each strategy gets from this one, and a lane of padding. Column `size` has the own
 * payoffs. */
static inline const double *ipg_column(const ipg_columns *columns, int column) {
    if (!columns->is_filled[column]) ipg_columns_fill(columns, column);
    return columns->cells + (size_t)column * (size_t)(columns->game->size + IPG_LANES);
}

/* An entry of a column, rounded up instead. */
static inline double ipg_rounded_up(const ipg_pns_game *game, double low) {
    return low + 2 * game->margin * fabs(low);
}

#endif
