/* An exact search for programs with few rows, not counting disjoint rows that choose one binary.
 *
 * Near an equilibrium many variables tie, and the LP's bound hardly falls as one branches. But a point
 * loses against that bound the reduced cost of each step from the LP's optimum, and the price of each
 * row's slack. So only cheap sets of steps matter. Two lists of them, over two halves of the
 * variables, are matched by what they do to the rows. */
#ifndef IPG_CORE_H
#define IPG_CORE_H

#include "mip/linear/search.h"

#define IPG_CORE_ROWS 12

typedef struct {
    int count; /* of the few rows; negative if there are too many */
    int32_t rows[IPG_CORE_ROWS];
    int32_t *place; /* by row: where it is among the few, or -1 */
    int32_t *group; /* by variable: the row that chooses among it and others, or -1 */
} ipg_core;

ipg_error ipg_core_open(ipg_core *core, const ipg_program *program, ipg_arena *arena);

/* The longest lists that memory allows. */
int ipg_core_longest(const ipg_core *core);

/* After ipg_search_relax: offers the best point that lists of this length hold. */
ipg_error ipg_core_search(const ipg_core *core, ipg_search *search, int length, ipg_progress *progress);

#endif
