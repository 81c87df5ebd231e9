/* Chooses how to split a node. */
#ifndef IPG_PURE_KNAPSACK_BRANCHING_H
#define IPG_PURE_KNAPSACK_BRANCHING_H

#include "equilibria/pure_knapsack/node.h"

/* How far the splits on one player's choice of one item have narrowed a node: by leaving, and by
 * taking. */
typedef struct {
    double sum[2], count[2];
} ipg_history;

/* What is needed to judge one side of a split, once that side has been narrowed. */
typedef struct {
    ipg_history *history; /* NULL if there is nothing to learn */
    int takes;
    double bound, size;
} ipg_lesson;

/* The first side keeps these states of the item. */
typedef struct {
    int item;
    uint64_t states;
    ipg_lesson lesson;
} ipg_split;

typedef struct {
    ipg_history
        *histories; /* [player][item]: if the relaxation leaves it, takes it, or does some of each */
    double *bulk;   /* [item]: its weights, each as a share of the player's heaviest */
    double *stakes; /* [item]: the ranges of its profits, as a share of the largest item's */
    double logarithms[65];
} ipg_brancher;

/* Takes the room from the arena, whose `failed` the caller checks. */
void ipg_brancher_init(ipg_brancher *brancher, const ipg_prover *prover, ipg_arena *arena);

/* One state of the item with the fewest for its weight: heavy items teach the exchanges most. The item
 * is -1 if none is open. */
ipg_split ipg_plain_split(const ipg_brancher *brancher, ipg_prover *prover, const ipg_node *node);

/* One player's choice of an open item, at a node that has just been described. Where slacks are wide,
 * it `minds_stakes`: deciding an item whose profits hardly depend on the others then achieves little.
 */
ipg_split ipg_guided_split(ipg_brancher *brancher, ipg_prover *prover, const ipg_node *node,
                           int minds_stakes);

/* Records the progress of the side that has just been narrowed. */
void ipg_learn(const ipg_brancher *brancher, const ipg_prover *prover, ipg_lesson lesson,
               const ipg_node *node, int is_alive);

#endif
