/* Lowers the relaxation's bound by the exchanges that would improve on its solution.
 *
 * A core is a few open items whose opposite choices, with the sure gain from the known items, give a
 * player more than the slack. One of them must leave its state, which costs at least the least of their
 * losses. That amount is taken from the bound and from each of those losses, so the costs of several
 * cores add up, as in branch and bound for maximum satisfiability (Li, Manyà and Planes). */
#ifndef IPG_PURE_KNAPSACK_CORES_H
#define IPG_PURE_KNAPSACK_CORES_H

#include "equilibria/pure_knapsack/node.h"

/* Changes the bound and the losses of the relaxation, just solved at this node, and sets the prover's
 * `charged`. Returns whether the bound stays above the floor. */
int ipg_charge_cores(ipg_prover *prover, const ipg_node *node);

#endif
