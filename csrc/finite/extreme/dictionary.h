/* Linear equations in variables that are not negative, solved for some of them in exact integers.
 *
 * Row r says: determinant * basic[r] = cell(r, 0) + cell(r, 1) * e + the sum over the other columns c
 * of cell(r, c) * nonbasic[c]. Here e is positive, and smaller than any number that matters. A variable
 * that has to be positive is replaced by what it has above e. Pivots are free of fractions, as
 * Edmonds's (1967) are, and the integers get as wide as they need to be. */
#ifndef IPG_DICTIONARY_H
#define IPG_DICTIONARY_H

#include "finite/extreme/wide.h"
#include "finite/pns/game.h"

/* The first column that belongs to a variable. */
#define IPG_FIRST_COLUMN 2

/* Zeroed, it is empty. Only `memory` needs freeing. */
typedef struct {
    int rows, columns, stride, width;
    int bits;      /* no cell is above 2^bits in size, nor is the determinant */
    int variables; /* a row whose number in `basic` is not below this is only watched: it has no sign */
    int *basic, *nonbasic;
    ipg_limb *determinant, *cells;
    ipg_buffer memory;
} ipg_dictionary;

static inline ipg_limb *ipg_cell(const ipg_dictionary *d, int row, int column) {
    return d->cells + ((size_t)row * (size_t)d->stride + (size_t)column) * (size_t)d->width;
}

static inline int ipg_cell_sign(const ipg_dictionary *d, int row, int column) {
    return ipg_wide_sign(ipg_cell(d, row, column), d->width);
}

/* Takes room, and sets the determinant to one. The caller fills `basic`, `nonbasic` and the cells. */
ipg_error ipg_dictionary_open(ipg_dictionary *d, int rows, int columns, int bits, int variables);
ipg_error ipg_dictionary_copy(ipg_dictionary *copy, const ipg_dictionary *d, ipg_meter *meter);

/* Whether the row's variable has the same value at every solution of the equations. */
int ipg_is_constant(const ipg_dictionary *d, int row);
void ipg_drop_row(ipg_dictionary *d, int row);

/* Each does nothing if the variable is not there. Both may leave some variables negative. */
ipg_error ipg_hold_at_zero(ipg_dictionary *d, int variable, ipg_meter *meter, int *alive);
ipg_error ipg_hold_positive(ipg_dictionary *d, int variable, ipg_meter *meter);

/* Pivots until no variable is negative, or clears `alive` if that cannot be. */
ipg_error ipg_make_feasible(ipg_dictionary *d, ipg_meter *meter, int *alive);

#endif
