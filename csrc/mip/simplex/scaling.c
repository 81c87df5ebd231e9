/* Opens an LP: scales its rows and continuous variables, and gives every variable two finite bounds. */
#include <math.h>
#include <string.h>

#include "mip/simplex/basis.h"

#define FAR 0x1p22 /* the multiple of the data's sizes that stands for infinity */
#define SCALING_PASSES 3

/* The power of two that centres a line's entries on one, given the scales of the other direction. */
static double line_scale(const ipg_lines *lines, int k, const double *others) {
    double least = INFINITY, most = 0.0;
    for (int at = lines->starts[k]; at < lines->starts[k + 1]; at++) {
        const double size = fabs(lines->entries[at]) * others[lines->indices[at]];
        least = size < least ? size : least, most = larger(size, most);
    }
    if (!(most > 1e-100 && most < 1e100) || (least == 1.0 && most == 1.0)) return 1.0;
    return ldexp(1.0, -ilogb(larger(sqrt(least * most), most * 0x1p-8)));
}

static void scale(ipg_lp *lp) {
    const ipg_program *p = lp->program;
    const int mixed = memchr(p->integer, 0, (size_t)lp->n) != NULL;
    for (int j = 0; j < lp->n; j++) {
        const double reach = larger(fabs(p->lb[j]), fabs(p->ub[j]));
        lp->units[j] = !p->integer[j] && reach < 1.0 && reach > 1e-100 ? ldexp(1.0, ilogb(reach)) : 1.0;
    }
    for (int pass = mixed ? SCALING_PASSES : 0;; pass--) {
        for (int i = 0; i < lp->m; i++) lp->row_scales[i] = line_scale(&p->by_row, i, lp->units);
        if (!pass) break;
        for (int j = 0; j < lp->n; j++) {
            const double reach = larger(fabs(p->lb[j]), fabs(p->ub[j]));
            if (p->integer[j] || !(reach > 1e-100)) continue;
            lp->units[j] = line_scale(&p->by_column, j, lp->row_scales);
            if (lp->units[j] > reach) lp->units[j] = ldexp(1.0, ilogb(reach));
        }
    }
    for (int i = 0; i < lp->m; i++)
        for (int k = p->by_row.starts[i]; k < p->by_row.starts[i + 1]; k++)
            lp->by_row.entries[k] =
                p->by_row.entries[k] * lp->row_scales[i] * lp->units[p->by_row.indices[k]];
    for (int j = 0; j < lp->n; j++)
        for (int k = p->by_column.starts[j]; k < p->by_column.starts[j + 1]; k++)
            lp->by_column.entries[k] =
                p->by_column.entries[k] * lp->row_scales[p->by_column.indices[k]] * lp->units[j];
}

static void box(ipg_lp *lp, int j, double lower, double upper, double least, double most) {
    lp->endless[j] =
        (uint8_t)((lower == -INFINITY ? NO_LOWER : 0) | (upper == INFINITY ? NO_UPPER : 0));
    lp->lower[j] = lower == -INFINITY ? fmin(least, upper - 1.0) : lower;
    lp->upper[j] = upper == INFINITY ? fmax(most, lower + 1.0) : upper;
}

static void set_boxes(ipg_lp *lp) {
    const ipg_program *p = lp->program;
    double size = 1.0;
    for (int i = 0; i < lp->m; i++) {
        const double side = fabs(p->row_upper[i] < INFINITY ? p->row_upper[i] : p->row_lower[i]);
        if (side < INFINITY) size = larger(size, side * lp->row_scales[i]);
    }
    const double far = floor(fmin(size, FAR)) * FAR;
    for (int j = 0; j < lp->n; j++) {
        box(lp, j, p->lb[j] / lp->units[j], p->ub[j] / lp->units[j], -far, far);
        lp->x[j] = fabs(lp->lower[j]) <= fabs(lp->upper[j]) ? lp->lower[j] : lp->upper[j];
    }
    for (int i = 0; i < lp->m; i++) {
        double least = -1.0, most = 1.0;
        int is_implied = 1;
        for (int k = lp->by_row.starts[i]; k < lp->by_row.starts[i + 1]; k++) {
            const int j = lp->by_row.indices[k];
            const double a = -lp->by_row.entries[k];
            is_implied &= !lp->endless[j];
            least += a * (a > 0.0 ? lp->lower[j] : lp->upper[j]),
                most += a * (a > 0.0 ? lp->upper[j] : lp->lower[j]);
        }
        box(lp, lp->n + i, -p->row_upper[i] * lp->row_scales[i], -p->row_lower[i] * lp->row_scales[i],
            least, most);
        if (is_implied && lp->endless[lp->n + i] && most - least < 1e12)
            lp->endless[lp->n + i] |= IMPLIED;
        lp->is_basic[lp->n + i] = 1;
    }
}

ipg_error ipg_lp_open(ipg_lp *lp, const ipg_program *p, ipg_arena *arena) {
    const int n = p->variables, m = p->rows, all = n + m, entries = p->by_row.starts[m];
    *lp = (ipg_lp){.program = p, .n = n, .m = m, .by_row = p->by_row, .by_column = p->by_column};
    IPG_TAKE(arena, lp->by_row.entries, entries), IPG_TAKE(arena, lp->by_column.entries, entries);
    double **by_variable[] = {&lp->units,   &lp->lower, &lp->upper,      &lp->x,
                              &lp->reduced, &lp->costs, &lp->true_costs, &lp->weights,
                              &lp->alpha,   &lp->sizes, &lp->sums};
    double **by_row[] = {&lp->row_scales, &lp->prices, &lp->infeasibility, &lp->rho, &lp->column};
    for (size_t k = 0; k < sizeof by_variable / sizeof *by_variable; k++)
        IPG_TAKE(arena, *by_variable[k], all);
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++) IPG_TAKE(arena, *by_row[k], m);
    IPG_TAKE(arena, lp->endless, all), IPG_TAKE(arena, lp->is_basic, all),
        IPG_TAKE(arena, lp->is_touched, all);
    IPG_TAKE(arena, lp->basic, m), IPG_TAKE(arena, lp->places, m + 1),
        IPG_TAKE(arena, lp->touched, all + 1);
    IPG_TAKE(arena, lp->breakpoints, all + 1);
    if (ipg_factor_open(&lp->factor, m, n, &lp->by_column, arena)) return IPG_NO_MEMORY;
    scale(lp);
    set_boxes(lp);
    for (int j = 0; j < all; j++) lp->weights[j] = 1.0;
    return IPG_OK;
}
