#include "equilibria/pure_knapsack/tree.h"

#include <string.h>

#include "equilibria/pure_knapsack/branching.h"

/* Rounds of cuts at the first node, and at the others. */
#define FIRST_ROUNDS 50
#define ROUNDS 2

/* A node that has been split keeps the second side, and the level below it has the first. */
typedef struct {
    ipg_node *node;
    ipg_lesson lesson;
} level;

struct ipg_item_tree {
    ipg_arena arena;
    ipg_prover prover;
    ipg_brancher brancher;
    level *levels;
    int depth, cuts;
    int is_fresh;   /* whether the node to come is the first with all its regimes */
    double least;   /* a floor below every profile */
    uint8_t *found; /* the last profile */
    int has_found;
};

ipg_item_tree *ipg_item_tree_new(const ipg_pure_game *game) {
    ipg_item_tree *tree = calloc(1, sizeof *tree);
    if (!tree) return NULL;
    ipg_prover_init(&tree->prover, game, &tree->arena);
    ipg_brancher_init(&tree->brancher, &tree->prover, &tree->arena);
    IPG_TAKE(&tree->arena, tree->levels, (game->items + 1) * game->players + 2);
    IPG_TAKE(&tree->arena, tree->found, game->items);
    if (!tree->arena.failed) tree->levels[0].node = ipg_node_new(&tree->prover, &tree->arena);
    tree->depth = -1;
    if (!tree->arena.failed) return tree;
    ipg_item_tree_free(tree);
    return NULL;
}

void ipg_item_tree_free(ipg_item_tree *tree) {
    if (!tree) return;
    ipg_release(&tree->arena);
    free(tree->prover.pool);
    free(tree);
}

static void copy_or_clear(double *to, const double *from, int count) {
    if (from)
        memcpy(to, from, count * sizeof *to);
    else
        memset(to, 0, count * sizeof *to);
}

void ipg_item_tree_start(ipg_item_tree *tree, const ipg_tree_terms *terms) {
    ipg_prover *s = &tree->prover;
    const int players = s->game.players, columns = s->game.items << players;
    copy_or_clear(s->values, terms->values, columns);
    copy_or_clear(s->span, terms->spans, players);
    copy_or_clear(s->allowances, terms->allowances, players * columns);
    s->values[columns + 1] = terms->spans != NULL;
    ipg_mix_set_values(&s->mix, s->values);
    tree->least = -1e-12 * s->mix.size - 0x1p-400;
    for (int i = 0; i < s->game.items; i++) {
        double least = INFINITY;
        IPG_EACH_STATE(state, terms->domains[i]) {
            least = fmin(least, s->values[i << players | state]);
        }
        tree->least += least;
    }
    s->work = 0;
    ipg_node_start(s, tree->levels[0].node, terms->domains);
    tree->levels[0].lesson.history = NULL;
    tree->depth = tree->has_found = 0, tree->is_fresh = 1;
    s->is_plain = terms->is_plain, tree->cuts = terms->cuts;
}

/* The node below the deepest, or NULL. */
static ipg_node *spare_node(ipg_item_tree *tree) {
    level *below = &tree->levels[tree->depth + 1];
    if (!below->node && !(below->node = ipg_node_new(&tree->prover, &tree->arena)))
        tree->prover.error = IPG_NO_MEMORY;
    return below->node;
}

/* Settles p's regime, or splits on it. */
static void split_regime(ipg_item_tree *tree, int p) {
    ipg_prover *s = &tree->prover;
    ipg_node *node = tree->levels[tree->depth].node, *first = spare_node(tree);
    const ipg_regime implied = ipg_node_regime(s, node, p);
    tree->is_fresh = 1;
    if (!first) return;
    if (implied != IPG_EITHER) {
        ipg_node_set_regime(s, node, p, implied);
        return;
    }
    ipg_node_copy(s, first, node);
    ipg_node_set_regime(s, node, p, IPG_SOME_LEFT);
    first->facts.rows_above = first->facts.rows_held = node->facts.rows_held;
    ipg_node_set_regime(s, first, p, IPG_ALL_FIT);
    tree->levels[++tree->depth].lesson.history = NULL;
}

static void split_item(ipg_item_tree *tree, ipg_split split) {
    level *at = &tree->levels[tree->depth];
    if (!spare_node(tree)) return;
    ipg_node_copy(&tree->prover, at[1].node, at->node);
    at[1].node->domains[split.item] &= split.states, at->node->domains[split.item] &= ~split.states;
    at[1].lesson = at->lesson = split.lesson, at->lesson.takes ^= 1;
    tree->depth++;
}

static int is_news(ipg_item_tree *tree, const ipg_node *node) {
    int differs = !tree->has_found;
    for (int i = 0; i < tree->prover.game.items; i++) {
        differs |= tree->found[i] != ipg_mix_key(node->keys, i);
        tree->found[i] = (uint8_t)ipg_mix_key(node->keys, i);
    }
    tree->has_found = 1;
    return differs;
}

/* Narrows the node by all means, and leaves it described unless the splits are plain. */
static int examine(ipg_item_tree *tree, ipg_node *node) {
    int rounds = !tree->cuts ? 0 : tree->is_fresh ? FIRST_ROUNDS : ROUNDS;
    tree->is_fresh = 0;
    do {
        if (!ipg_node_narrow(&tree->prover, node)) return 0;
        if (tree->prover.is_plain) return 1;
        ipg_node_describe(&tree->prover, node);
    } while (rounds-- && ipg_node_cut(&tree->prover, node));
    return 1;
}

/* Takes one step at the deepest node, and tells whether it has found a profile. */
static int visit(ipg_item_tree *tree) {
    ipg_prover *s = &tree->prover;
    level *at = &tree->levels[tree->depth];
    for (int p = 0; p < s->game.players; p++) {
        if (at->node->facts.regime[p] != IPG_EITHER) continue;
        if (ipg_node_narrow(s, at->node))
            split_regime(tree, p);
        else
            tree->depth--;
        return 0;
    }
    /* Without a floor, plain splits need no relaxation until the last. */
    if (s->is_plain && s->floor == tree->least && !tree->is_fresh) {
        if (!ipg_node_propagate(s, at->node)) {
            tree->depth--;
            return 0;
        }
        const ipg_split split = ipg_plain_split(&tree->brancher, s, at->node);
        if (split.item >= 0) {
            split_item(tree, split);
            return 0;
        }
    }
    const int is_alive = examine(tree, at->node);
    if (at->lesson.history) ipg_learn(&tree->brancher, s, at->lesson, at->node, is_alive);
    at->lesson.history = NULL;
    if (is_alive && ipg_node_is_wanted(s, at->node) && is_news(tree, at->node)) return 1;
    if (s->error) return 0;
    if (!is_alive || !s->mix.open || s->mix.item[0] == s->game.items)
        tree->depth--;
    else if (s->is_plain)
        split_item(tree, ipg_plain_split(&tree->brancher, s, at->node));
    else
        split_item(tree, ipg_guided_split(&tree->brancher, s, at->node, tree->cuts));
    return 0;
}

ipg_error ipg_item_tree_advance(ipg_item_tree *tree, const ipg_tree_goal *goal, int64_t *work,
                                ipg_poll *poll, uint8_t *states, ipg_tree_outcome *outcome) {
    ipg_prover *s = &tree->prover;
    memcpy(s->slacks, goal->slacks, s->game.players * sizeof *s->slacks);
    memcpy(s->limits, goal->limits, s->game.players * sizeof *s->limits);
    s->floor = fmax(goal->floor, tree->least), s->poll = poll, s->error = IPG_OK;
    int has_found = 0;
    while (!has_found && tree->depth >= 0 && *work > 0 && !s->error) {
        has_found = visit(tree);
        if (!has_found && !s->error && ipg_should_stop(poll, s->work)) s->error = IPG_INTERRUPTED;
        *work -= s->work, s->work = 0;
    }
    if (has_found) memcpy(states, tree->found, s->game.items);
    *outcome = has_found ? IPG_TREE_FOUND : tree->depth < 0 ? IPG_TREE_ENDED : IPG_TREE_PAUSED;
    return s->error;
}

double ipg_item_tree_bound(const ipg_item_tree *tree) {
    double bound = -INFINITY;
    for (int d = 0; d <= tree->depth; d++) bound = fmax(bound, tree->levels[d].node->facts.bound);
    return bound;
}
