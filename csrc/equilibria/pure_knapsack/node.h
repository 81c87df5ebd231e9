/* One node of the search: its domains, and all that can be deduced about them without branching. */
#ifndef IPG_PURE_KNAPSACK_NODE_H
#define IPG_PURE_KNAPSACK_NODE_H

#include "equilibria/pure_knapsack/exchanges.h"
#include "equilibria/pure_knapsack/relaxation.h"

/* Whether all the items that pay a player fit together. If they do, they are the best response. */
typedef enum { IPG_EITHER, IPG_ALL_FIT, IPG_SOME_LEFT } ipg_regime;

typedef struct {
    double bound;
    double ratio[IPG_PURE_MAX_PLAYERS]; /* of profit to weight, at which each knapsack fills up */
    size_t rows_above, rows_held;       /* in the pool: of the nodes above, and with this one's */
    int lasting;                        /* the rows before this one are never replaced */
    ipg_regime regime[IPG_PURE_MAX_PLAYERS];
    int owner[IPG_MOST_ROWS]; /* the player whose regret a row limits, or -1 */
    double factor[IPG_MOST_ROWS];
} ipg_node_facts;

typedef struct {
    ipg_node_facts facts;
    ipg_mix_basis basis;
    uint64_t *domains; /* the start of one block, with the keys and the exchanges */
    uint8_t *keys;
    ipg_exchanges *exchanges[IPG_PURE_MAX_PLAYERS];
} ipg_node;

/* What all nodes share. The relaxation has one more item than the game. Its state 1 is the margin,
 * which lowers every limit on a regret, and can stand in for an objective. */
typedef struct {
    ipg_pure_game game;
    int columns; /* with the margin's */
    size_t block_size, pool_size;
    ipg_exchanger exchanger[IPG_PURE_MAX_PLAYERS];
    ipg_mix mix;
    double *values, *allowances, *pool;
    double span[IPG_PURE_MAX_PLAYERS]; /* by how much the whole margin lowers each limit */
    double slacks[IPG_PURE_MAX_PLAYERS], limits[IPG_PURE_MAX_PLAYERS], floor;

    /* By player and item: at the relaxation's last solution, and what the cores took from the losses.
     */
    double *taken, *profit, *charged;
    double most[IPG_PURE_MAX_PLAYERS]; /* that a response to that solution may earn */
    double *response;                  /* [item] */

    int is_plain; /* whether to do without cores */
    int64_t work;
    ipg_poll *poll;
    ipg_error error;
} ipg_prover;

/* These two take their room from the arena, whose `failed` the caller checks. The caller also frees the
 * pool. */
void ipg_prover_init(ipg_prover *prover, const ipg_pure_game *game, ipg_arena *arena);
ipg_node *ipg_node_new(const ipg_prover *prover, ipg_arena *arena);

void ipg_node_start(ipg_prover *prover, ipg_node *node, const uint64_t *domains);

void ipg_node_copy(ipg_prover *prover, ipg_node *to, const ipg_node *from);

void ipg_node_set_regime(ipg_prover *prover, ipg_node *node, int p, ipg_regime regime);

/* The regime that the domains imply. */
ipg_regime ipg_node_regime(const ipg_prover *prover, const ipg_node *node, int p);

/* These return whether the node may still hold a wanted profile above the floor. The first uses the
 * exchanges alone. The second also leaves the relaxation solved. */
int ipg_node_propagate(ipg_prover *prover, ipg_node *node);
int ipg_node_narrow(ipg_prover *prover, ipg_node *node);

/* The rest need the relaxation solved at the node, and leave any error in the prover. */

/* Sets the prover's `taken` and `profit`, and the node's ratios. */
void ipg_node_describe(ipg_prover *prover, ipg_node *node);

/* Adds the equilibrium inequalities that the described solution breaks, and counts them. */
int ipg_node_cut(ipg_prover *prover, ipg_node *node);

/* Whether the solution is a profile within the limits. Its states are then the keys. */
int ipg_node_is_wanted(ipg_prover *prover, const ipg_node *node);

#endif
