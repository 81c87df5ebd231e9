/* Branch on boxes: the pure equilibria of a game of bounded integers with quadratic payoffs and
 * linear rows, and the best responses of its players.
 *
 * A deviation that is feasible from every profile of a box must not gain there. For a step by a fixed
 * amount that is a linear inequality, and for a move to a fixed strategy it has linear relaxations.
 * These narrow a box or refute it, and otherwise it is split. A best response is the same search on a
 * game of one player. */
#ifndef IPG_BOXES_H
#define IPG_BOXES_H

#include "common/ipg.h"

/* Matrices are dense, by rows. The arrays must outlive the search. */
typedef struct {
    int players, size, row_count;
    const int *starts; /* [players + 1]: of each player's variables */
    /* A variable's slope in its owner's payoff is linear + slopes x. */
    const double *linear, *slopes;
    /* Like `slopes`: the terms of a payoff have the size |x| . (|linear| + sizes |x|), over its rows.
     */
    const double *sizes;
    /* Bounds on deviations, and within them on profiles: finite, and whole unless they are equal. */
    const double *lb, *ub, *lo, *hi;
    const double *rows, *limits; /* rows x <= limits */
    /* [row]: the share of its terms by which a profile may exceed it. Zero says that its sums and its
     * limit are whole, and exact. */
    const double *blurs;
    const uint8_t *binds; /* [player][row]: deviations must meet it too */
    /* objective . x + x' hessian x / 2 is maximised. */
    const double *objective, *hessian;
    /* [players + 1]: no eigenvalue of a player's own slopes, or of the hessian, is larger. */
    const double *convexities;
} ipg_box_game;

/* Which profiles are wanted. While a search goes on, these may only become stricter. A player may
 * leave the gain min(slacks[p], max(eps, ratio * the size of their payoff's terms)). */
typedef struct {
    const double *slacks;
    double eps, ratio;
    double threshold; /* the objective must be higher */
    /* If `passive` is not NULL, a gain above max(eps, ratio * that size) may be no more than `relative`
     * times the best response's whole payoff. [player][size + 2]: the payoff's other linear terms, its
     * constant, and the most that its other products add or take. */
    const double *passive;
    double relative;
} ipg_box_wishes;

typedef enum { IPG_BOXES_FOUND, IPG_BOXES_EXHAUSTED, IPG_BOXES_PAUSED } ipg_box_outcome;

typedef struct {
    ipg_box_outcome outcome;
    double *point; /* [size], the caller's */
    double value;  /* its objective */
    int64_t work;  /* left to spend, in about nanoseconds */
} ipg_box_report;

typedef struct ipg_boxes ipg_boxes;

/* NULL without memory. Each open box takes 2 size^2 numbers. */
ipg_boxes *ipg_boxes_open(const ipg_box_game *game);
void ipg_boxes_close(ipg_boxes *search);

/* Goes back to the whole box, and keeps the deviations that were learnt. */
void ipg_boxes_restart(ipg_boxes *search);

/* Goes on to the next profile that may be wanted. It skips none that is, but may repeat one. After an
 * error it can go on too. */
ipg_error ipg_boxes_next(ipg_boxes *search, const ipg_box_wishes *wishes, ipg_box_report *report,
                         ipg_poll *poll);

int ipg_boxes_is_exhausted(const ipg_boxes *search);

/* No profile that is still to come has a higher objective. */
double ipg_boxes_bound(const ipg_boxes *search);

/* The share of the tree that is still open, if both halves of a box count alike. */
double ipg_boxes_left(const ipg_boxes *search);

/* Maximises the payoff of a game's only player, with these linear terms. The report's point
 * is a strategy to start from, or NaN, and is replaced by each better one, also before an error. FOUND:
 * the value is above `target`. EXHAUSTED: no strategy is better, but for rounding. */
ipg_error ipg_boxes_respond(ipg_boxes *search, const double *linear, double target,
                            ipg_box_report *report, ipg_poll *poll);

#endif
