/* Without capacities each period is served from one setup, the cheapest so far. So a partial plan
 * is summed up by its last setup and its profit, and one that earns less than a plan with a cheaper
 * supply can be dropped. Few survive: the work is usually linear, and at worst quadratic. */
#include "games/lot_sizing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define NO_SETUP ((size_t)-1)

typedef struct {
    size_t setup;
    double cost; /* of one unit from that setup, delivered in the current period */
    double profit;
} partial_plan;

/* The q in [0, most] that maximises (margin - slope * q) * q. */
static double best_sales(double margin, double slope, double most) {
    if (!(margin > 0)) return 0;
    return margin >= 2 * slope * most ? most : fmin(margin / (2 * slope), most);
}

/* Keeps `plans` in order of cost. The newcomer goes after its equals, so a tie saves a setup. */
static void insert(partial_plan *plans, size_t count, partial_plan added) {
    for (; count > 0 && plans[count - 1].cost > added.cost; count--)
        plans[count] = plans[count - 1];
    plans[count] = added;
}

/* Sells in one period, and returns how many plans survive. Their profits rise with their costs. */
static size_t advance(partial_plan *plans, size_t count, double revenue, double slope, double most,
                      double holding) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        partial_plan plan = plans[i];
        double margin = revenue - plan.cost, sales = best_sales(margin, slope, most);
        if (sales > 0) plan.profit += (margin - slope * sales) * sales;
        plan.cost += holding;
        if (kept == 0 || plan.profit > plans[kept - 1].profit) plans[kept++] = plan;
    }
    return kept;
}

/* Writes the periods [setup, end), which one setup serves. */
static void write_lot(size_t periods, const double *objective, const double *slopes,
                      const double *most_sales, size_t setup, size_t end, double *plan) {
    double *sales = plan + 2 * periods, *stock = plan + 3 * periods;
    double cost = -objective[periods + setup], needed = 0;
    for (size_t t = setup; t < end; t++) {
        sales[t] = best_sales(objective[2 * periods + t] - cost, slopes[t], most_sales[t]);
        cost -= objective[3 * periods + t];
    }
    for (size_t t = end; t-- > setup;) {
        stock[t] = needed;
        needed += sales[t];
    }
    plan[periods + setup] = needed;
    if (needed > 0) plan[setup] = 1;
}

ipg_error ipg_lot_sizing(size_t periods, const double *objective, const double *slopes,
                         const double *most_sales, ipg_poll *poll, double *plan) {
    partial_plan *plans = calloc(periods + 1, sizeof *plans);
    size_t *previous = calloc(periods + 1, sizeof *previous); /* the setup before each one */
    ipg_error error = plans && previous ? IPG_OK : IPG_NO_MEMORY;
    size_t count = 1;
    if (!error) plans[0] = (partial_plan){NO_SETUP, INFINITY, 0};
    for (size_t t = 0; t < periods && !error; t++) {
        /* A setup that pays is made in every plan, so here it counts as free. */
        partial_plan best = plans[count - 1];
        previous[t] = best.setup;
        insert(plans, count,
               (partial_plan){t, -objective[periods + t], best.profit + fmin(objective[t], 0)});
        count = advance(plans, count + 1, objective[2 * periods + t], slopes[t], most_sales[t],
                        -objective[3 * periods + t]);
        if (ipg_should_stop(poll, 8 * (int64_t)count)) error = IPG_INTERRUPTED;
    }
    if (!error) {
        memset(plan, 0, 4 * periods * sizeof *plan);
        for (size_t t = 0; t < periods; t++) plan[t] = objective[t] > 0;
        for (size_t end = periods, t = plans[count - 1].setup; t != NO_SETUP; t = previous[t]) {
            write_lot(periods, objective, slopes, most_sales, t, end, plan);
            end = t;
        }
    }
    free(plans);
    free(previous);
    return error;
}
