/* Gomory's mixed-integer cuts. Each is worked out from the program's own rows and some multipliers, and
 * allows for its rounding, so it holds whatever the LP that suggested the multipliers did. */
#ifndef IPG_CUTS_H
#define IPG_CUTS_H

#include "mip/linear/search.h"

/* The search's program is `base` with some cuts after its rows, and its LP is at its optimum. Makes
 * a program with the cuts that bind and `added` new ones, and marks the basis in it, unless there is
 * no new one. */
ipg_error ipg_cut(ipg_search *search, const ipg_program *base, ipg_arena *arena, ipg_program *tighter,
                  uint8_t **is_basic, int *added);

#endif
