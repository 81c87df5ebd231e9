/* Depth-first branch and bound on a warm LP, in stretches of work. */
#ifndef IPG_TREE_H
#define IPG_TREE_H

#include "mip/linear/search.h"

/* What branching down, and up, has cost for a unit of distance. */
typedef struct {
    float total[2], count[2];
} ipg_pseudocost;

typedef struct {
    int32_t variable;
    double lower, upper;
} ipg_old_bounds;

typedef struct {
    int32_t variable, trail; /* `trail` is its length before this branch */
    int32_t wide;            /* the branches so far that left their variable some range */
    uint8_t up, is_second;
    double at, bound; /* the parent's value of the variable, and its bound */
} ipg_branch;

typedef struct {
    ipg_search *search;
    ipg_pseudocost **history; /* by variable; it may outlast the tree */
    ipg_branch *path;
    ipg_old_bounds *trail;
    ipg_saved_basis *bases; /* of the first `saved` nodes on the path */
    int depth, changes, room, saved;
    int most_wide, is_cut; /* a limit on `wide`, and whether it has cut off a node */
    int64_t work;          /* since it was at the root */
} ipg_tree;

ipg_error ipg_tree_open(ipg_tree *t, ipg_search *search, ipg_pseudocost **history, ipg_arena *arena);

/* Goes on from where it was, until the search's effort has spent this much more. */
ipg_error ipg_tree_explore(ipg_tree *t, int64_t work, ipg_progress *progress);

/* Goes back to the root, and gives the LP its own bounds again. */
void ipg_tree_reset(ipg_tree *t);

#endif
