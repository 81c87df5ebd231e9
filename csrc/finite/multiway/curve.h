/* Follows the equilibria of the perturbed game, until its level is zero.
 *
 * Each strategy has a gap: its probability if it is a member, and otherwise its shortfall. On a
 * support the equilibria form a smooth curve. Where a gap closes, that strategy joins the support or
 * leaves it, and the path goes on along the next curve, in the direction that opens its new gap. */
#ifndef IPG_MULTIWAY_CURVE_H
#define IPG_MULTIWAY_CURVE_H

#include "finite/multiway/newton.h"

typedef enum {
    IPG_PATH_SHARP, /* the finding has an equilibrium */
    IPG_PATH_TOO_LONG,
    IPG_PATH_LOST /* it left for infinity, met a singular point, or the mixture has an error */
} ipg_path_end;

typedef struct {
    double *from, *heading; /* the probabilities where a step starts, and the tangent there */
    double *gaps, *rates;   /* there too, for each strategy and then for the level */
    char *is_member;
    double level, radius;
    double grain;       /* at most one: it multiplies the tolerances on probabilities */
    double orientation; /* one if the path follows the mixture's tangent, or minus one */
    int64_t steps;      /* counts them */
    int is_linearized;  /* the mixture has derivatives from near the step */
} ipg_walker;

void ipg_take_walker(ipg_mixture *m, ipg_arena *arena, ipg_walker *walker);

/* The mixture is evaluated and its members tie. They have no bonus, and all other strategies have a
 * negative one, so at a high level it is an equilibrium. The path starts from there, and ends when
 * the walker has counted so many steps, none of which changes a probability by more than `radius`. */
ipg_path_end ipg_follow(ipg_mixture *m, ipg_walker *walker, int64_t steps, double radius);

#endif
