/* Refutes supports of all sizes at once, by branching on single strategies in no fixed order.
 *
 * At an equilibrium each strategy has no probability or no loss. The sweep takes a strategy that
 * has both at the tableau's point, and tries each in turn at zero, so that either branch cuts the
 * point off. The supports that it fails to refute include all that hold an equilibrium. */
#ifndef IPG_PNS_SWEEP_H
#define IPG_PNS_SWEEP_H

#include "finite/pns/conditions.h"

typedef struct ipg_sweep ipg_sweep;

/* Lists of numbers, each closed by -1. */
typedef struct {
    ipg_buffer items; /* of int */
    size_t length;
} ipg_lists;

typedef struct {
    ipg_lists supports; /* that were not refuted */
    ipg_lists branches; /* that are left to do, each as its variables at zero */
    int64_t tested;
} ipg_sweep_result;

/* NULL when memory runs out. */
ipg_sweep *ipg_sweep_new(const ipg_pns_game *game);
void ipg_sweep_free(ipg_sweep *sweep);

/* Explores the branch that the context's support stands for, for about `budget` units of work. The
 * result is valid until the next run. */
ipg_error ipg_sweep_run(ipg_sweep *sweep, const ipg_tableau_context *context,
                        const ipg_domains *rivals, int64_t budget, const ipg_sweep_result **result);

#endif
