/* Narrows a box by its rows, and by the steps in one variable (Sagratella 2016). */
#include "responses/boxes/state.h"

#include <string.h>

/* Bounds can creep for ever, and splitting is then quicker. */
#define ROUNDS 8

/* Returns 0 if that empties the box. */
static int set_bounds(ipg_boxes *s, int j, double lo, double hi) {
    if (lo > hi) return 0;
    s->changed |= hi - lo < 1.8 * s->radius[j];
    s->node.lo[j] = lo, s->node.hi[j] = hi;
    s->centre[j] = (lo + hi) / 2, s->radius[j] = (hi - lo) / 2;
    return 1;
}

/* `spare` is how far sign * a . x may rise above its least value. */
static void shorten(ipg_boxes *s, const double *a, double sign, double spare) {
    const double *lo = s->node.lo, *hi = s->node.hi;
    for (int j = 0; j < s->n; j++) {
        if (2 * fabs(a[j]) * s->radius[j] <= spare) continue;
        double width = box_min(floor(spare / fabs(a[j])), hi[j] - lo[j]);
        if (sign * a[j] > 0)
            set_bounds(s, j, lo[j], lo[j] + width);
        else
            set_bounds(s, j, hi[j] - width, hi[j]);
    }
    s->work += s->n;
}

int ipg_box_impose(ipg_boxes *s, const double *a, double sign, double side) {
    double spread = box_spread(a, s->radius, s->n);
    double spare = side - sign * box_dot(a, s->centre, s->n) + spread;
    spare += BOX_NOISE * (box_spread(a, s->reach, s->n) + fabs(side));
    s->work += 2 * s->n + 10;
    if (spare < 0) return 0;
    if (spare < 2 * spread) shorten(s, a, sign, spare);
    return 1;
}

/* The range of player p's whole payoff in the box: the returned number, give or take `spread`. */
static double payoff_range(ipg_boxes *s, int p, const double *passive, double *spread) {
    const box_player *own = &s->players[p];
    int n = s->n, first = own->first;
    double middle = passive[n] + box_dot(passive, s->centre, n), bends = 0;
    memcpy(s->spare, passive, (size_t)n * sizeof *passive);
    for (int j = first; j < first + own->size; j++) {
        const double *slopes = s->game.slopes + j * n;
        double slope = s->game.linear[j] + box_dot(slopes, s->centre, n);
        double bent = box_dot(slopes + first, s->centre + first, own->size);
        middle += s->centre[j] * (slope - bent / 2);
        box_add(s->spare, s->centre[j], slopes, n);
        s->spare[j] += slope - bent;
        bends += s->radius[j] * box_spread(slopes, s->radius, n);
    }
    double size = box_spread(passive, s->reach, n) + fabs(passive[n]);
    size += box_dot(s->terms + first, s->reach + first, own->size);
    *spread = box_spread(s->spare, s->radius, n) + bends + passive[n + 1] + BOX_NOISE * size;
    s->work += 2 * n * (own->size + 1);
    return middle;
}

/* The most that a gain can be, if it is at most `share` times the size of the payoff plus the gain. */
static double relative_slack(const box_player *own, double share) {
    double lowest = own->payoff - own->doubt, highest = own->payoff + own->doubt;
    return share < 1 ? share * box_max(-lowest, highest / (1 - share)) : INFINITY;
}

static void measure(ipg_boxes *s) {
    const ipg_box_wishes *wishes = s->wishes;
    const ipg_box_game *game = &s->game;
    int n = s->n;
    for (int j = 0; j < n; j++) {
        double lo = s->node.lo[j], hi = s->node.hi[j];
        s->centre[j] = (lo + hi) / 2, s->radius[j] = (hi - lo) / 2, s->reach[j] = box_max(-lo, hi);
    }
    for (int j = 0; j < n; j++)
        s->terms[j] = fabs(game->linear[j]) + box_dot(game->sizes + j * n, s->reach, n);
    for (int p = 0; p < game->players; p++) {
        box_player *own = &s->players[p];
        double size = box_dot(s->terms + own->first, s->reach + own->first, own->size);
        own->slack = own->eps = box_max(wishes->eps, wishes->ratio * size);
        if (wishes->passive) {
            own->payoff = payoff_range(s, p, wishes->passive + p * (n + 2), &own->doubt);
            own->slack = box_max(own->eps, relative_slack(own, wishes->relative));
        }
        own->slack = box_min(own->slack, wishes->slacks[p]);
    }
    s->work += n * (n / 2 + 10);
}

static int by_rows(ipg_boxes *s) {
    const ipg_box_game *game = &s->game;
    int n = s->n;
    for (int r = 0; r < s->m; r++) {
        const double *a = game->rows + r * n;
        double margin = game->blurs[r] == 0 ? 0 : game->blurs[r] * box_spread(a, s->reach, n);
        double middle = box_dot(a, s->centre, n), spread = box_spread(a, s->radius, n);
        double top = s->node.hi[n + r] + margin, bottom = s->node.lo[n + r] - margin;
        if (middle - spread > top || middle + spread < bottom || bottom > top) return 0;
        s->margin[r] = margin, s->most[r] = middle + spread + margin;
        s->room[r] = box_max(game->limits[r] - box_min(top, s->most[r]), 0);
        if (middle + spread > top) shorten(s, a, 1, top - middle + spread);
        if (middle - spread < bottom && !ipg_box_impose(s, a, -1, -bottom)) return 0;
    }
    s->work += s->m * (n + 20);
    return 1;
}

/* One direction of one variable, turned to point upwards. At z, the slope is at least
 * least - bend * z. */
typedef struct {
    double least, bend, slack;
} line;

/* Whether a step from z of at most `stride`, and not past `end`, is sure to gain. */
static int gains(line way, double z, double end, double stride) {
    double slope = way.least - way.bend * z, step = box_min(end - z, stride);
    if (step < 1) return 0;
    if (way.bend > 0) {
        if (slope <= way.bend / 2) return 0;
        if (slope < way.bend * step) step = floor(slope / way.bend + 0.5);
    }
    return step * (slope - way.bend * step / 2) > way.slack;
}

/* The values from which such a step gains are consecutive. Returns the first from lo that is not. */
static double first_content(line way, double lo, double hi, double end, double stride) {
    if (!gains(way, lo, end, stride)) return lo;
    for (hi++; hi - lo > 1;) {
        double middle = lo + floor((hi - lo) / 2);
        *(gains(way, middle, end, stride) ? &lo : &hi) = middle;
    }
    return hi;
}

/* The greatest slope at which no step of at most `stride` gains. */
static double cap_of(line way, double stride) {
    double step = stride;
    if (way.bend > 0 && 2 * way.slack <= way.bend)
        step = 1;
    else if (way.bend > 0)
        step = box_min(stride, floor(sqrt(2 * way.slack / way.bend) + 0.5));
    return way.bend * step / 2 + way.slack / step;
}

/* `middle` and `spread` give the range of the slope without the variable's own term. */
static int by_direction(ipg_boxes *s, int direction, double middle, double spread) {
    const ipg_box_game *game = &s->game;
    int n = s->n, j = direction / 2, down = direction & 1, blockers = 0, blocker = 0;
    const box_player *own = &s->players[s->owners[j]];
    double sign = box_sign(direction), end = down ? -game->lb[j] : game->ub[j];
    double lo = down ? -s->node.hi[j] : s->node.lo[j], hi = down ? -s->node.lo[j] : s->node.hi[j];
    s->strides[direction] = s->tilts[direction] = 0, s->caps[direction] = INFINITY;
    if (lo >= end) return 1;

    /* The rows let every profile go `stride` further, and also as far as `goal`. */
    double stride = INFINITY, goal = end;
    for (int k = 0; k < own->row_count; k++) {
        int r = own->rows[k];
        double a = sign * game->rows[r * n + j];
        if (a <= 0) continue;
        stride = box_min(stride, s->room[r] / a);
        goal = box_min(goal, hi + floor((game->limits[r] - s->most[r]) / a));
        if (s->room[r] < a) blockers++, blocker = r;
    }
    if (stride < INFINITY) stride = floor(stride);
    s->work += 30 + 4 * own->row_count;

    double bend = -game->slopes[j * n + j];
    double noise = BOX_NOISE * (s->terms[j] + fabs(bend) * (fabs(lo) + fabs(hi)));
    double most = sign * middle + spread + noise;
    line way = {sign * middle - spread - noise, bend + BOX_NOISE * fabs(bend), own->slack};
    double first = first_content(way, lo, hi, end, stride);
    if (stride < INFINITY && first <= hi) first = first_content(way, first, hi, goal, INFINITY);
    /* Where the payoff is convex and a step back is feasible, one of the two steps gains. */
    if (stride >= 1 && -bend > 2 * own->slack && s->strides[direction ^ 1] >= 1)
        first = box_max(first, end);
    if (first > lo && !set_bounds(s, j, down ? -hi : first, down ? -first : hi)) return 0;
    if ((lo = first) >= end) return 1;

    if (stride < 1) {
        if (blockers > 1 || hi >= end || !gains(way, lo, end, 1) || !gains(way, hi, end, 1)) return 1;
        double full =
            game->limits[blocker] - sign * game->rows[blocker * n + j] + (game->blurs[blocker] == 0);
        if (full > s->node.lo[n + blocker]) s->node.lo[n + blocker] = full, s->changed = 1;
        return 1;
    }
    s->strides[direction] = stride = box_min(stride, end - hi), s->anchors[direction] = lo;
    double cap = s->caps[direction] = cap_of(way, box_max(stride, 1)) + noise;
    if (stride < 1) {
        s->tilts[direction] = box_max(most - bend * end - cap, 0) / (end - lo);
        return 1;
    }
    if (most - bend * (bend > 0 ? lo : hi) <= cap) return 1;
    return ipg_box_impose(s, game->slopes + j * n, sign, cap - sign * game->linear[j]);
}

static int by_steps(ipg_boxes *s) {
    int n = s->n;
    for (int j = 0; j < n; j++) {
        const double *slopes = s->game.slopes + j * n;
        double middle = s->game.linear[j] + box_dot(slopes, s->centre, n) - slopes[j] * s->centre[j];
        double spread = box_spread(slopes, s->radius, n) - fabs(slopes[j]) * s->radius[j];
        if (!by_direction(s, 2 * j, middle, spread) || !by_direction(s, 2 * j + 1, middle, spread))
            return 0;
    }
    s->work += n * n;
    return 1;
}

static int by_objective(ipg_boxes *s) {
    /* Without a threshold, only the large boxes matter, for the bound that is reported. */
    if (s->threshold == -INFINITY && *s->node.share < 0x1p-8) return 1;
    if (!s->has_objective) return (*s->node.bound = 0) > s->threshold;
    double top = ipg_box_overestimate(s, s->centre);
    double bound = top - box_dot(s->cut, s->centre, s->n) + box_spread(s->cut, s->radius, s->n);
    if (!isfinite(bound)) return 1;
    *s->node.bound = box_min(*s->node.bound, bound);
    if (bound <= s->threshold) return 0;
    return s->threshold == -INFINITY || ipg_box_impose(s, s->cut, 1, top - s->threshold);
}

int ipg_box_narrow(ipg_boxes *s) {
    measure(s);
    for (int direction = 0; direction < 2 * s->n; direction++) s->strides[direction] = 0;
    for (int round = 0; round < ROUNDS; round++) {
        s->changed = 0;
        if (!by_rows(s) || !by_steps(s)) return 0;
        if (!s->changed && !by_objective(s)) return 0;
        if (!s->changed) break;
    }
    return 1;
}
