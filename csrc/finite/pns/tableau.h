/* The equilibrium conditions of a partial support, eliminated step by step as the support grows.
 *
 * A tableau is a simplex dictionary at a point that meets the conditions. It only proposes proofs
 * of infeasibility, which ipg_refutes then checks, so its rounding can cost time but no
 * equilibrium. */
#ifndef IPG_PNS_TABLEAU_H
#define IPG_PNS_TABLEAU_H

#include "finite/pns/refute.h"

/* The players in [first, end). */
typedef struct {
    int first, end;
} ipg_players;

/* Zeroed, it is empty; only `memory` needs freeing. Column 0 has the values of the basic variables.
 * Columns 1 to open - 1 are the variables that may rise. The rest are losses held at zero, which
 * proofs need. */
typedef struct {
    int rows, stride, open, columns;
    ipg_players mixing; /* whose probabilities it has */
    double *cells;      /* column by column */
    double *unit;       /* for each player, what a payoff is multiplied by */
    int *basic, *nonbasic;
    ipg_buffer memory;
} ipg_tableau;

/* What all the tableaux of one search share. */
typedef struct {
    ipg_partial_support support;
    ipg_multiplier *multipliers; /* room for one a strategy */
    double *scratch;             /* room for a row or a padded column */
    ipg_meter *meter;
} ipg_tableau_context;

/* Relates the losses of the `replying` players' strategies in `rivals` to the probabilities of the
 * `mixing` players' strategies in the support's domains. No variable is held at zero yet. */
ipg_error ipg_tableau_build(ipg_tableau *tableau, const ipg_tableau_context *context,
                            const ipg_domains *rivals, ipg_players replying, ipg_players mixing);

ipg_error ipg_tableau_copy(ipg_tableau *copy, const ipg_tableau *tableau, int players);

/* Pivots to zero each variable that the support says is zero. `alive` is cleared only when that is
 * proved impossible. */
ipg_error ipg_tableau_restrict(ipg_tableau *tableau, const ipg_tableau_context *context,
                               int *alive);

#endif
