/* Weighted set packing: choose columns that share no row, for the greatest profit. */
#ifndef IPG_PACKING_H
#define IPG_PACKING_H

#include "common/ipg.h"

/* Column j has a positive profit, and covers members[starts[j]], ..., members[starts[j + 1] - 1]:
 * at least one row, and none twice. */
typedef struct {
    int32_t rows, columns;
    const int32_t *starts, *members;
    const double *profits;
    /* A packing counts as better if it beats the best so far by `step`, and by the share `gap`. */
    double step, gap;
} ipg_packing;

/* `x` starts as zeros, and always holds the best packing so far. If `pivot_limit` or rounding ends
 * the search, `proven` is 0, and `kept` marks the columns that a better packing could have. */
ipg_error ipg_pack(const ipg_packing *problem, int64_t pivot_limit, ipg_poll *poll, double *x,
                   uint8_t *kept, int *proven);

#endif
