/* Uncapacitated lot-sizing in which the firm also chooses its sales. */
#ifndef IPG_LOT_SIZING_H
#define IPG_LOT_SIZING_H

#include "common/ipg.h"

/* Maximises objective . plan - sum of slopes[t] * sales[t]^2, for 0 <= sales[t] <= most_sales[t].
 *
 * `objective` and `plan` hold setups, production, sales and closing stock, `periods` entries each.
 * The objective may have any signs. Slopes are not negative, and `most_sales` is finite. Stock
 * starts and ends at zero. */
ipg_error ipg_lot_sizing(size_t periods, const double *objective, const double *slopes,
                         const double *most_sales, ipg_poll *poll, double *plan);

#endif
