/* Looks for a point of the box that meets all linear conditions at once, by a dual simplex method that
 * holds only the inequalities of its vertex. The others are generated when the vertex breaks them.
 *
 * Nothing rests on the pivots: a box is refuted only by a sum of inequalities that is checked afresh.
 */
#include "responses/boxes/state.h"

#include <string.h>

/* Cuts from curved functions converge slowly, so a box gets only so many. */
#define CURVED_CUTS 1
#define RESPONSE_CUTS 3

void ipg_box_reset_vertex(ipg_boxes *s) {
    box_node *node = &s->node;
    int n = s->n;
    uint64_t random = 1;
    double largest = 0;
    for (int j = 0; j < n; j++) s->x[j] = (node->lo[j] + node->hi[j]) / 2;
    for (int j = 0; j < n; j++) {
        s->spare[j] = s->game.objective[j] + box_dot(s->game.hessian + j * n, s->x, n);
        largest = box_max(largest, fabs(s->spare[j]));
    }
    memset(node->normals, 0, (size_t)(n * n) * sizeof(double));
    memset(node->edges, 0, (size_t)(n * n) * sizeof(double));
    for (int j = 0; j < n; j++) {
        int down = s->spare[j] < 0;
        node->normals[j * n + j] = node->edges[j * n + j] = box_sign(down);
        node->prices[j] =
            (largest > 0 ? fabs(s->spare[j]) / largest : 0) + 1e-7 * (1 + ipg_uniform(&random));
        node->origins[j] = 2 * j + down, node->norms[j] = 1;
    }
    s->work += 2 * n * n;
}

static double side_of(const ipg_boxes *s, int origin) {
    int entry = origin / 2;
    double margin = entry < s->n ? 0 : s->margin[entry - s->n];
    return (origin & 1 ? -s->node.lo[entry] : s->node.hi[entry]) + margin;
}

static void locate(ipg_boxes *s) {
    box_node *node = &s->node;
    int n = s->n;
    memset(s->x, 0, (size_t)n * sizeof *s->x);
    for (int k = 0; k < n; k++) {
        if (node->origins[k] >= 0) node->sides[k] = side_of(s, (int)node->origins[k]);
        box_add(s->x, node->sides[k], node->edges + k * n, n);
    }
    s->work += n * (n / 2 + 6);
}

/* Writes the bound or the row that the vertex breaks most. Returns its origin, or -1. */
static int cut_by_bounds(ipg_boxes *s) {
    int n = s->n, origin = -1;
    double deepest = 1e-6;
    for (int j = 0; j < n; j++) {
        double excess = fabs(s->x[j] - s->centre[j]) - s->radius[j] - 1e-12 * s->reach[j];
        if (excess > deepest) deepest = excess, origin = 2 * j + (s->x[j] < s->centre[j]);
    }
    s->work += 2 * n;
    for (int r = 0; r < s->m && origin < 0; r++) {
        double sum = box_dot(s->game.rows + r * n, s->x, n);
        double above = sum - s->node.hi[n + r], below = s->node.lo[n + r] - sum;
        s->work += n / 2 + 4;
        if (box_max(above, below) <= 0) continue;
        if (box_max(above, below) > 1e-10 * box_spread(s->game.rows + r * n, s->reach, n))
            origin = 2 * (n + r) + (below > above);
    }
    if (origin < 0) return origin;
    int entry = origin / 2;
    memset(s->cut, 0, (size_t)n * sizeof *s->cut);
    if (entry < n)
        s->cut[entry] = box_sign(origin);
    else
        box_add(s->cut, box_sign(origin), s->game.rows + (entry - n) * n, n);
    s->side = side_of(s, origin);
    return origin;
}

/* Writes `cut` as a sum of the vertex's normals, with the weights `other`. */
static void express(ipg_boxes *s) {
    for (int k = 0; k < s->n; k++) s->other[k] = box_dot(s->cut, s->node.edges + k * s->n, s->n);
    s->work += s->n * (s->n / 2 + 4);
}

/* Imposes the cut plus those of the vertex's inequalities that oppose it, bounds aside. */
static int impose_sum(ipg_boxes *s) {
    const box_node *node = &s->node;
    int n = s->n;
    double size = box_spread(s->cut, s->reach, n) + fabs(s->side);
    for (int k = 0; k < n; k++) {
        double weight = -s->other[k];
        if (!(weight > 0) || (node->origins[k] >= 0 && node->origins[k] < 2 * n)) continue;
        box_add(s->cut, weight, node->normals + k * n, n);
        s->side += weight * node->sides[k];
        size += weight * (box_spread(node->normals + k * n, s->reach, n) + fabs(node->sides[k]));
        s->work += n + 4;
    }
    return !isfinite(size) || ipg_box_impose(s, s->cut, 1, s->side + BOX_NOISE * size);
}

/* Makes the cut one of the vertex's inequalities. Returns 0 if none can make way for it. */
static int pivot(ipg_boxes *s, int origin) {
    box_node *node = &s->node;
    int n = s->n, leaving = -1;
    double *weights = s->other, largest = 0, ratio = INFINITY;
    express(s);
    for (int k = 0; k < n; k++) largest = box_max(largest, fabs(weights[k]) * node->norms[k]);
    for (int k = 0; k < n; k++)
        if (weights[k] * node->norms[k] > 1e-9 * largest && node->prices[k] < ratio * weights[k])
            ratio = node->prices[k] / weights[k], leaving = k;
    if (leaving < 0) return 0;
    double *edge = node->edges + leaving * n, scale = 1 / weights[leaving], norm = 0;
    for (int j = 0; j < n; j++) edge[j] *= scale, norm = box_max(norm, fabs(s->cut[j]));
    for (int k = 0; k < n; k++) {
        if (k == leaving || weights[k] == 0) continue;
        box_add(node->edges + k * n, -weights[k], edge, n);
        node->prices[k] = box_max(node->prices[k] - ratio * weights[k], 0);
    }
    box_add(s->x, s->side - box_dot(s->cut, s->x, n), edge, n);
    memcpy(node->normals + leaving * n, s->cut, (size_t)n * sizeof *s->cut);
    node->sides[leaving] = s->side, node->prices[leaving] = ratio;
    node->origins[leaving] = origin, node->norms[leaving] = norm;
    s->work += n * (n / 2 + 14) + 30;
    return 1;
}

static int cut_by_objective(ipg_boxes *s) {
    if (!s->has_objective || s->threshold == -INFINITY) return 0;
    s->side = ipg_box_overestimate(s, s->x) - s->threshold;
    return box_dot(s->cut, s->x, s->n) > s->side;
}

/* Tries the players in turn, from the one who last had a cut. */
static int cut_by_player(ipg_boxes *s, int (*cut_by)(ipg_boxes *, int)) {
    for (int k = 0; k < s->game.players; k++) {
        if (cut_by(s, s->suspect)) return 1;
        if (++s->suspect == s->game.players) s->suspect = 0;
    }
    return 0;
}

int ipg_box_relax(ipg_boxes *s) {
    int curved = s->is_response ? RESPONSE_CUTS : CURVED_CUTS;
    locate(s);
    for (int pivots = 0; pivots < 3 * s->n + 10; pivots++) {
        int origin = cut_by_bounds(s);
        if (origin < 0) {
            ipg_box_look(s);
            if (!ipg_box_cut_by_direction(s) && !cut_by_player(s, ipg_box_cut_by_step)) {
                if (!curved--) return 1;
                if (!cut_by_player(s, ipg_box_cut_by_strategy) && !cut_by_objective(s)) {
                    if (!s->has_objective || s->threshold == -INFINITY) return 1;
                    express(s);
                    return impose_sum(s);
                }
            }
            if (!ipg_box_impose(s, s->cut, 1, s->side)) return 0;
        }
        if (pivot(s, origin)) continue;
        if (!impose_sum(s)) return 0;
        ipg_box_reset_vertex(s);
        break;
    }
    /* The vertex is of no use as a guide. */
    memcpy(s->x, s->centre, (size_t)s->n * sizeof *s->x);
    ipg_box_look(s);
    return 1;
}
