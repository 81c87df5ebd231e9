/* Linear inequalities that hold for the wanted profiles of a box, and that the vertex breaks. */
#include "responses/boxes/state.h"

#include <string.h>

/* A cut must be broken by this share of its terms. */
#define VISIBLE 1e-11

void ipg_box_look(ipg_boxes *s) {
    int n = s->n;
    for (int j = 0; j < n; j++)
        s->gradient[j] = s->game.linear[j] + box_dot(s->game.slopes + j * n, s->x, n);
    s->work += n * (n / 2 + 4);
}

int ipg_box_cut_by_direction(ipg_boxes *s) {
    int n = s->n, chosen = -1;
    double deepest = VISIBLE, start = 0;
    for (int direction = 0; direction < 2 * n; direction++) {
        int j = direction / 2;
        double sign = box_sign(direction), excess = sign * s->gradient[j] - s->caps[direction];
        if (excess <= 0) continue;
        double from = s->anchors[direction];
        excess -= s->tilts[direction] * (sign * s->x[j] - from);
        if (excess > deepest * s->terms[j])
            deepest = excess / s->terms[j], chosen = direction, start = from;
    }
    s->work += 4 * n;
    if (chosen < 0) return 0;
    int j = chosen / 2;
    double sign = box_sign(chosen), tilt = s->tilts[chosen];
    for (int i = 0; i < n; i++) s->cut[i] = sign * s->game.slopes[j * n + i];
    s->cut[j] -= sign * tilt;
    s->side = s->caps[chosen] - sign * s->game.linear[j] - tilt * start;
    s->side += BOX_NOISE * tilt * fabs(start);
    return 1;
}

/* move' slopes move / 2. `noise` gets the rounding in the gain of such a step. */
static double bend_of(const ipg_boxes *s, const box_player *own, const double *move, double *noise) {
    double sum = 0, size = 0;
    for (int j = 0; j < own->size; j++) {
        if (move[j] == 0) continue;
        const double *slopes = s->game.slopes + (own->first + j) * s->n + own->first;
        double terms = s->terms[own->first + j];
        for (int i = 0; i < own->size; i++)
            sum += move[j] * slopes[i] * move[i], terms += fabs(slopes[i] * move[i]);
        size += fabs(move[j]) * terms;
    }
    *noise = BOX_NOISE * size;
    return sum / 2;
}

/* Writes the cut that the step `move` does not gain. Returns whether the vertex breaks it. */
static int step_cut(ipg_boxes *s, const box_player *own, double slack) {
    double noise, bend = bend_of(s, own, s->move, &noise);
    memset(s->cut, 0, (size_t)s->n * sizeof *s->cut);
    for (int j = 0; j < own->size; j++)
        if (s->move[j] != 0)
            box_add(s->cut, s->move[j], s->game.slopes + (own->first + j) * s->n, s->n);
    s->side = slack + noise - bend - box_dot(s->move, s->game.linear + own->first, own->size);
    s->work += own->size * s->n + 20;
    return box_dot(s->cut, s->x, s->n) > s->side + noise * (VISIBLE / BOX_NOISE);
}

/* Finds the best step in two variables, by one each. Returns its gain, if that is above `best`. */
static double best_pair(ipg_boxes *s, const box_player *own, double best) {
    const ipg_box_game *game = &s->game;
    int n = s->n, count = 0, chosen[2] = {-1, -1};
    for (int j = own->first; j < own->first + own->size; j++) {
        double bend = game->slopes[j * n + j] / 2;
        if (s->node.hi[j] < game->ub[j])
            s->spare[count] = bend + s->gradient[j], s->list[count++] = 2 * j;
        if (s->node.lo[j] > game->lb[j])
            s->spare[count] = bend - s->gradient[j], s->list[count++] = 2 * j + 1;
    }
    for (int a = 1; a < count; a++) {
        int j = s->list[a] / 2;
        double sign = box_sign(s->list[a]);
        for (int b = 0; b < a; b++) {
            int i = s->list[b] / 2, k = 0;
            double turn = box_sign(s->list[b]);
            double gain = s->spare[a] + s->spare[b] + sign * turn * game->slopes[j * n + i];
            if (gain <= best || i == j) continue;
            for (; k < own->row_count; k++) {
                const double *row = game->rows + own->rows[k] * n;
                if (sign * row[j] + turn * row[i] > s->room[own->rows[k]]) break;
            }
            s->work += 4 + 2 * k;
            if (k == own->row_count) best = gain, chosen[0] = s->list[a], chosen[1] = s->list[b];
        }
    }
    s->work += count * count + 4 * own->size;
    if (chosen[0] < 0) return best;
    memset(s->move, 0, (size_t)own->size * sizeof *s->move);
    for (int k = 0; k < 2; k++) s->move[chosen[k] / 2 - own->first] = box_sign(chosen[k]);
    return best;
}

/* Fills `gains` with the value of each of the pool's moves at these slopes. */
static void rate(ipg_boxes *s, const box_player *own, const box_pool *pool, const double *slopes) {
    memcpy(s->gains, pool->values, (size_t)pool->count * sizeof *s->gains);
    for (int j = 0; j < own->size; j++)
        box_add(s->gains, slopes[j], pool->moves + j * BOX_POOL, pool->count);
    s->work += pool->count * (own->size / 2 + 2) + 10;
}

static double added(const ipg_boxes *s, const box_player *own, int r, const double *column) {
    const double *row = s->game.rows + r * s->n + own->first;
    double sum = 0;
    for (int j = 0; j < own->size; j++) sum += row[j] * column[j * BOX_POOL];
    return sum;
}

static int can_step(const ipg_boxes *s, const box_player *own, const double *column) {
    for (int j = 0, i = own->first; j < own->size; j++, i++) {
        double step = column[j * BOX_POOL];
        if (s->node.hi[i] + step > s->game.ub[i] || s->node.lo[i] + step < s->game.lb[i]) return 0;
    }
    for (int k = 0; k < own->row_count; k++)
        if (added(s, own, own->rows[k], column) > s->room[own->rows[k]]) return 0;
    return 1;
}

/* A learnt strategy meets the player's own rows, so only the shared ones are in doubt. */
static int can_play(const ipg_boxes *s, const box_player *own, const double *column) {
    for (int k = 0; k < own->shared_count; k++) {
        int r = own->rows[k], first = own->first;
        const double *row = s->game.rows + r * s->n;
        double middle = box_dot(row + first, s->centre + first, own->size);
        double spread = box_spread(row + first, s->radius + first, own->size);
        double most = box_dot(row, s->centre, s->n) + box_spread(row, s->radius, s->n) + s->margin[r];
        double others = box_min(most - spread, s->game.limits[r] - s->room[r] + spread) - middle;
        if (others + added(s, own, r, column) > s->game.limits[r]) return 0;
    }
    return 1;
}

typedef int (*move_test)(const ipg_boxes *, const box_player *, const double *);

/* Writes the best feasible move that is rated above `best` to `move`. Returns whether there is one. */
static int pick(ipg_boxes *s, const box_player *own, box_pool *pool, double best, move_test allows) {
    int chosen = -1;
    for (int k = 0; k < pool->count; k++) {
        if (s->gains[k] <= best) continue;
        s->work += 10 + own->size;
        if (allows(s, own, pool->moves + k)) best = s->gains[k], chosen = k;
    }
    if (chosen < 0) return 0;
    pool->used[chosen] = ++s->clock;
    for (int j = 0; j < own->size; j++) s->move[j] = pool->moves[j * BOX_POOL + chosen];
    return 1;
}

int ipg_box_cut_by_step(ipg_boxes *s, int p) {
    box_player *own = &s->players[p];
    double best = best_pair(s, own, own->slack);
    rate(s, own, &own->steps, s->gradient + own->first);
    return (pick(s, own, &own->steps, best, can_step) || best > own->slack) &&
           step_cut(s, own, own->slack);
}

/* Bounds the products of d = x - point among the variables from `first` to `stop`, d' matrix d / 2.
 * It adds their products with the other variables, in full. In the box, that is at most the
 * returned number + tilt . d.
 *
 * Each product has its own plane (McCormick's). The products within the range may instead share
 * the tangent of a concave function above them, as in alpha-BB. */
static double curvature(ipg_boxes *s, const double *matrix, int first, int stop, double convexity,
                        const double *point, double *tilt) {
    int n = s->n, count = 0, inner = 0;
    double *below = s->scratch, *above = below + n, *place = above + n, *sums = place + n;
    for (int k = 0; k < n; k++) {
        int j = first + k < n ? first + k : first + k - n;
        tilt[j] = 0;
        if (s->radius[j] == 0) continue;
        below[count] = s->node.lo[j] - point[j], above[count] = s->node.hi[j] - point[j];
        place[count] = -below[count] / (2 * s->radius[j]), sums[count] = 0;
        s->list[count++] = j, inner += k < stop - first;
    }
    double total = 0;
    for (int outer = 0; outer < 2; outer++) {
        for (int a = 0; a < inner; a++) {
            const double *row = matrix + s->list[a] * n;
            for (int b = outer ? inner : 0; b < (outer ? count : a); b++) {
                double weight = row[s->list[b]];
                int rises = weight > 0, low = place[a] <= (rises ? place[b] : 1 - place[b]);
                double mine = (low ? below : above)[a], theirs = (low == rises ? above : below)[b];
                sums[a] += weight * theirs, sums[b] += weight * mine, total -= weight * mine * theirs;
            }
        }
        if (outer) break;
        double tangent = 0;
        for (int a = 0; a < inner; a++) {
            int j = s->list[a];
            double weight = matrix[j * n + j] / 2, left = below[a], right = above[a];
            tangent -= convexity / 2 * left * right;
            if (weight < 0)
                left = box_min(floor(point[j]), s->node.hi[j] - 1) - point[j], right = left + 1;
            sums[a] += weight * (left + right), total -= weight * left * right;
        }
        if (tangent >= total) continue;
        total = tangent;
        for (int a = 0; a < inner; a++) sums[a] = convexity / 2 * (below[a] + above[a]);
    }
    for (int a = 0; a < count; a++) tilt[s->list[a]] = sums[a];
    s->work += 3 * inner * (count - inner / 2) + 8 * n + 20;
    return total;
}

/* The vertex, moved into the box. */
static const double *clamped(ipg_boxes *s, const double *point) {
    for (int j = 0; j < s->n; j++)
        s->inside[j] = box_min(box_max(point[j], s->node.lo[j]), s->node.hi[j]);
    return s->inside;
}

/* The greatest size of player p's whole payoff from the strategy `move`, against the box.
 *
 * A payoff less a share of its size rises with the payoff. So where the best response gains at most
 * that share of what it earns, so does every other strategy. */
static double most_earned(ipg_boxes *s, int p) {
    const box_player *own = &s->players[p];
    int n = s->n, first = own->first;
    const double *passive = s->wishes->passive + p * (n + 2);
    double noise, middle = passive[n] + bend_of(s, own, s->move, &noise);
    memcpy(s->cut, passive, (size_t)n * sizeof *passive);
    for (int j = 0; j < own->size; j++)
        box_add(s->cut, s->move[j], s->game.slopes + (first + j) * n, n);
    memset(s->cut + first, 0, (size_t)own->size * sizeof *s->cut);
    middle += box_dot(s->move, s->game.linear + first, own->size) + box_dot(s->cut, s->centre, n);
    noise += BOX_NOISE * (fabs(passive[n]) + box_spread(passive, s->reach, n));
    s->work += n * (own->size + 3);
    return fabs(middle) + box_spread(s->cut, s->radius, n) + passive[n + 1] + noise;
}

int ipg_box_cut_by_strategy(ipg_boxes *s, int p) {
    const ipg_box_game *game = &s->game;
    box_player *own = &s->players[p];
    int n = s->n, first = own->first;
    if (!own->strategies.count) return 0;
    double payoff = 0;
    for (int j = first; j < first + own->size; j++) {
        double bent = box_dot(game->slopes + j * n + first, s->x + first, own->size);
        s->spare[j] = s->gradient[j] - bent, payoff += s->x[j] * (s->gradient[j] - bent / 2);
    }
    rate(s, own, &own->strategies, s->spare + first);
    int is_relative = s->wishes->passive && s->wishes->relative < 1;
    double slack = is_relative ? box_min(own->eps, own->slack) : own->slack;
    if (!pick(s, own, &own->strategies, payoff + slack, can_play)) return 0;
    if (is_relative)
        slack = box_min(own->slack, box_max(slack, s->wishes->relative * most_earned(s, p)));

    const double *point = clamped(s, s->x);
    double lift =
        curvature(s, game->slopes, first, first + own->size, game->convexities[p], point, s->spare);
    for (int j = 0; j < own->size; j++) s->move[j] -= point[first + j];
    step_cut(s, own, slack);
    /* Unlike a step, the move to a strategy shrinks as the player's own variables follow it. */
    double gain = box_dot(s->cut, point, n) - s->side;
    for (int j = first; j < first + own->size; j++)
        s->cut[j] = -game->linear[j] - box_dot(game->slopes + j * n, point, n);
    box_add(s->cut, -1, s->spare, n);
    double noise = 4 * BOX_NOISE * box_dot(s->terms + first, s->reach + first, own->size);
    s->side = box_dot(s->cut, point, n) + lift - gain + noise;
    return gain - lift > 0.05 * fabs(gain) + 2 * noise;
}

double ipg_box_overestimate(ipg_boxes *s, const double *point) {
    const ipg_box_game *game = &s->game;
    int n = s->n;
    double top = 0, size = box_spread(game->objective, s->reach, n);
    for (int j = 0; j < n; j++) s->cut[j] = -game->objective[j];
    if (s->is_curved) {
        point = clamped(s, point);
        top = curvature(s, game->hessian, 0, n, game->convexities[game->players], point, s->spare);
        for (int j = 0; j < n; j++) {
            double bent = box_dot(game->hessian + j * n, point, n);
            s->cut[j] -= bent + s->spare[j], top -= point[j] * (bent / 2 + s->spare[j]);
            size += s->reach[j] * box_spread(game->hessian + j * n, s->reach, n);
        }
        s->work += n * n;
    }
    s->work += 2 * n;
    return top + BOX_NOISE * size;
}

int ipg_box_remember(ipg_boxes *s, const box_player *own, box_pool *pool, const double *move) {
    int slot = 0;
    for (int k = 0; k < pool->count; k++) {
        int j = 0;
        while (j < own->size && pool->moves[j * BOX_POOL + k] == move[j]) j++;
        if (j == own->size) return 0;
        if (pool->used[k] < pool->used[slot]) slot = k;
    }
    if (pool->count < BOX_POOL) slot = pool->count++;
    double noise;
    pool->values[slot] = bend_of(s, own, move, &noise), pool->used[slot] = ++s->clock;
    for (int j = 0; j < own->size; j++) pool->moves[j * BOX_POOL + slot] = move[j];
    s->work += 3 * BOX_POOL + own->size * own->size;
    return 1;
}
