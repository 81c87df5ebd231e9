/* Best responses: for the caller, to test a single profile, and to learn deviations. */
#include "responses/boxes/state.h"

#include <string.h>

/* After this much work on a response to a profile, the caller has to judge it. */
#define JUDGING_WORK 100000000
/* The most work for one lesson. */
#define LESSON_WORK 3000000
/* A response must be better by this share of its terms, so that ties are not explored. */
#define RESPONSE_GAP 0x1p-44

/* The objective at a point. `size` gets that of its terms. */
static double value_at(const ipg_boxes *s, const double *x, double *size) {
    double value = *size = 0;
    for (int j = 0; j < s->n; j++) {
        const double *row = s->game.hessian + j * s->n;
        double slope = s->game.objective[j], terms = fabs(slope);
        for (int i = 0; i < s->n && s->is_curved; i++)
            slope += row[i] * x[i] / 2, terms += fabs(row[i] * x[i]) / 2;
        value += slope * x[j], *size += terms * fabs(x[j]);
    }
    return value;
}

/* Solves the task that the player's game now has. Only what beats `best->value` is written there. */
static ipg_error respond(box_player *own, double target, ipg_box_report *best, ipg_poll *poll) {
    ipg_boxes *s = own->response;
    const double no_slack = 0;
    ipg_box_wishes wishes = {.slacks = &no_slack, .threshold = best->value};
    ipg_box_report found = {.point = s->reply, .work = best->work};
    ipg_error error;
    ipg_boxes_restart(s);
    while (!(error = ipg_boxes_next(s, &wishes, &found, poll)) && found.outcome == IPG_BOXES_FOUND) {
        double size;
        memcpy(best->point, found.point, (size_t)s->n * sizeof *found.point);
        best->value = value_at(s, found.point, &size);
        wishes.threshold = best->value + RESPONSE_GAP * size;
        if (best->value > target) break;
    }
    best->outcome = found.outcome, best->work = found.work;
    return error;
}

ipg_error ipg_boxes_respond(ipg_boxes *s, const double *linear, double target, ipg_box_report *report,
                            ipg_poll *poll) {
    double size;
    memcpy(s->players->linear, linear, (size_t)s->n * sizeof *linear);
    report->value = value_at(s->players->response, report->point, &size);
    if (report->value > target) return report->outcome = IPG_BOXES_FOUND, IPG_OK;
    report->value = isnan(report->value) ? -INFINITY : report->value + RESPONSE_GAP * size;
    return respond(s->players, target, report, poll);
}

/* Sets the task of responding to `x`, which is whole. Returns what the player's part of `x` gets. */
static double pose_response(ipg_boxes *s, box_player *own, double *size) {
    const ipg_box_game *game = &s->game;
    int n = s->n;
    memcpy(s->spare, s->x, (size_t)n * sizeof *s->x);
    memset(s->spare + own->first, 0, (size_t)own->size * sizeof *s->x);
    for (int j = 0, i = own->first; j < own->size; j++, i++) {
        own->linear[j] = game->linear[i] + box_dot(game->slopes + i * n, s->spare, n);
        own->lb[j] = game->lb[i], own->ub[j] = game->ub[i];
    }
    for (int k = 0; k < own->row_count; k++)
        own->limits[k] =
            game->limits[own->rows[k]] - box_dot(game->rows + own->rows[k] * n, s->spare, n);
    s->work += n * (own->size + own->row_count);
    return value_at(own->response, s->x + own->first, size);
}

/* Sets the task of finding the step that gains most at `x`, among those that the whole box can take. */
static void pose_step(ipg_boxes *s, box_player *own) {
    for (int j = 0, i = own->first; j < own->size; j++, i++) {
        own->linear[j] = s->gradient[i];
        own->lb[j] = s->game.lb[i] - s->node.lo[i], own->ub[j] = s->game.ub[i] - s->node.hi[i];
    }
    for (int k = 0; k < own->row_count; k++) own->limits[k] = s->room[own->rows[k]];
}

/* Rows block the steps in one or two variables, so only a player with rows has much to learn. */
ipg_error ipg_box_study(ipg_boxes *s, int *has_learnt, int64_t *work, ipg_poll *poll) {
    int kind = s->credits[1] > s->credits[0];
    if (s->is_response || s->credits[kind] <= 0) return IPG_OK;
    box_player *own = &s->players[s->pupils[kind] = (s->pupils[kind] + 1) % s->game.players];
    if (!own->row_count) return IPG_OK;
    double size = 0, enough = own->slack;
    if (kind) {
        pose_step(s, own);
    } else {
        for (int j = 0; j < s->n; j++)
            s->x[j] = box_min(box_max(floor(s->x[j] + 0.5), s->node.lo[j]), s->node.hi[j]);
        enough += pose_response(s, own, &size);
    }
    enough += RESPONSE_GAP * size;
    ipg_box_report best = {.point = s->reply, .value = enough, .work = LESSON_WORK};
    ipg_error error = respond(own, INFINITY, &best, poll);
    *work -= LESSON_WORK - best.work, s->credits[kind] -= LESSON_WORK - best.work;
    if (best.value > enough)
        *has_learnt = ipg_box_remember(s, own, kind ? &own->steps : &own->strategies, s->reply);
    return error;
}

/* Whether the player has a response to the profile `x` that gains too much. If so, it is learnt. */
static ipg_error deviates(ipg_boxes *s, box_player *own, int *does, int64_t *work, ipg_poll *poll) {
    const ipg_box_wishes *wishes = s->wishes;
    double size, noise = 0, played = pose_response(s, own, &size), slack = own->slack;
    double enough = played + (wishes->passive ? box_min(own->eps, slack) : slack) + RESPONSE_GAP * size;
    ipg_box_report best = {.point = s->reply, .value = enough, .work = JUDGING_WORK};
    ipg_error error = respond(own, INFINITY, &best, poll);
    *work -= JUDGING_WORK - best.work;
    if (error || !(best.value > enough)) return error;
    for (int j = 0; j < own->size; j++) {
        s->move[j] = s->reply[j] - s->x[own->first + j];
        noise += BOX_NOISE * fabs(s->move[j]) * s->terms[own->first + j];
    }
    double gain = best.value - played - noise;
    if (wishes->passive && best.outcome == IPG_BOXES_EXHAUSTED) {
        double payoff = fabs(own->payoff + gain) + own->doubt + 2 * noise;
        slack = box_min(slack, box_max(own->eps, wishes->relative * payoff));
    }
    if (!(*does = gain > slack)) return IPG_OK;
    ipg_box_remember(s, own, &own->steps, s->move);
    ipg_box_remember(s, own, &own->strategies, s->reply);
    return IPG_OK;
}

ipg_error ipg_box_judge(ipg_boxes *s, ipg_box_report *report, ipg_poll *poll) {
    double size;
    int players = s->is_response ? 0 : s->game.players, is_refuted = 0;
    memcpy(s->x, s->node.lo, (size_t)s->n * sizeof *s->x);
    report->value = value_at(s, s->x, &size);
    s->work += s->n * s->n;
    if (report->value <= s->threshold) return IPG_OK;
    if (players) ipg_box_look(s);
    for (int p = 0; p < players; p++)
        if (ipg_box_cut_by_step(s, p) || ipg_box_cut_by_strategy(s, p))
            if (!ipg_box_impose(s, s->cut, 1, s->side)) return IPG_OK;
    for (int k = 0; k < players; k++) {
        ipg_error error = deviates(s, &s->players[s->suspect], &is_refuted, &report->work, poll);
        if (error || is_refuted) return error;
        s->suspect = (s->suspect + 1) % players;
    }
    memcpy(report->point, s->x, (size_t)s->n * sizeof *s->x);
    report->outcome = IPG_BOXES_FOUND;
    return IPG_OK;
}
