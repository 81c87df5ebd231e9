/* Where to split a box. */
#include "responses/boxes/state.h"

/* How much a slope counts, and each condition on it. A row counts while it may block a step. */
#define SLOPE_WEIGHT 0.5
#define CONDITION_WEIGHT 1.0
#define ROW_WEIGHT 2.0
/* The variables of the player who last had a cut count this many times. */
#define SUSPECT_WEIGHT 1.5

/* A concave direction in which the vertex gains, but that has no condition because the box touches
 * the variable's bound. Splitting off that bound gives the rest the condition. */
static int neglected_direction(const ipg_boxes *s) {
    const ipg_box_game *game = &s->game;
    int chosen = -1;
    double best = 0;
    for (int direction = 0; direction < 2 * s->n; direction++) {
        int j = direction / 2;
        double bend = game->slopes[j * s->n + j], lo = s->node.lo[j], hi = s->node.hi[j];
        if (bend >= 0 || lo == hi || s->strides[direction] >= 1 || s->caps[direction] == INFINITY)
            continue;
        if (direction & 1 ? lo > game->lb[j] : hi < game->ub[j]) continue;
        double way = direction & 1 ? s->x[j] - lo : hi - s->x[j];
        double gain = box_sign(direction) * s->gradient[j] - s->caps[direction];
        if (way > 1e-3 && gain * way > best) best = gain * way, chosen = direction;
    }
    return chosen;
}

static double weight_of_slope(const ipg_boxes *s, int j) {
    double weight = SLOPE_WEIGHT;
    for (int direction = 2 * j; direction < 2 * j + 2; direction++)
        if (s->caps[direction] < INFINITY && s->tilts[direction] == 0) weight += CONDITION_WEIGHT;
    return weight;
}

/* The variable with the largest part in the ranges of the slopes and of the rows. */
static int most_influential(ipg_boxes *s) {
    int n = s->n, chosen = 0;
    double *influence = s->other, best = -1;
    for (int j = 0; j < n; j++) influence[j] = 0;
    for (int k = 0; k < n + s->m; k++) {
        if (k >= n && s->room[k - n] >= s->largest[k - n]) continue;
        const double *row = k < n ? s->game.slopes + k * n : s->game.rows + (k - n) * n;
        double spread = box_spread(row, s->radius, n),
               weight = k < n ? weight_of_slope(s, k) : ROW_WEIGHT;
        for (int j = 0; j < n && spread > 0; j++) influence[j] += weight / spread * fabs(row[j]);
        s->work += n + 10;
    }
    for (int j = 0; j < n; j++) {
        double score = s->radius[j] * influence[j] * (s->owners[j] == s->suspect ? SUSPECT_WEIGHT : 1);
        if (s->radius[j] > 0 && !(score <= best)) best = score, chosen = j;
    }
    return chosen;
}

int ipg_box_split(ipg_boxes *s, double *below) {
    int direction = neglected_direction(s), j = direction < 0 ? most_influential(s) : direction / 2;
    double lo = s->node.lo[j], hi = s->node.hi[j];
    /* Where the payoff is convex, most of the range goes once a bound is split off. */
    if (direction < 0 && s->game.slopes[j * s->n + j] > 2 * s->players[s->owners[j]].slack) {
        if (hi == s->game.ub[j] && s->caps[2 * j] < INFINITY)
            direction = 2 * j;
        else if (lo == s->game.lb[j] && s->caps[2 * j + 1] < INFINITY)
            direction = 2 * j + 1;
    }
    *below = direction < 0 ? floor((lo + hi) / 2) : direction & 1 ? lo : hi - 1;
    return j;
}
