/* One program with all the methods that search it. race.c takes turns among them, and narrow.c hands
 * parts of the program to solvers of their own. */
#ifndef IPG_SOLVER_H
#define IPG_SOLVER_H

#include "mip/linear/core.h"
#include "mip/linear/tree.h"

#define IPG_MOST_LEAD 4

/* How the methods have fared, on a program and on its parts. */
typedef struct {
    int tree_won;    /* against the core, in the last race that either won */
    int tables_lead; /* races that went well for the knapsacks' tables, less the others. Each doubles
                        their share */
} ipg_record;

typedef struct {
    ipg_search search;
    ipg_core core;
    ipg_tree tree;
    ipg_pseudocost **history; /* the caller fills it */
    int has_blocks;           /* whatever the objective */
    int is_trial;             /* it only looks for good points, for another solver */
    ipg_record *record;
} ipg_solver;

ipg_error ipg_solver_open(ipg_solver *s, const ipg_program *program, ipg_record *record,
                          ipg_arena *arena);

/* After ipg_search_start. It pauses above the target, and is stuck at the limit on work. */
ipg_error ipg_optimize(ipg_solver *s, double target, ipg_progress *progress);

/* Fixes variables by their reduced costs, and solves what is left block by block, if that is much
 * less. Otherwise it leaves `done` zero. */
ipg_error ipg_shrink(ipg_solver *s, double target, int *done, ipg_progress *progress);

/* Spends about this much work on points that keep most of the integers on which the best point and
 * the LP agree. The share that it frees among those is `liberty`. */
ipg_error ipg_search_nearby(ipg_solver *s, double liberty, int64_t work, int *was_exhausted);

#endif
