/* The depth-first search over boxes. */
#include "responses/boxes/state.h"

#include <string.h>

/* About the nanoseconds of a unit of `work`, and the units that every box costs. */
#define UNIT 3
#define BOX_WORK 50
/* Each kind of lesson gets one part in so many of the work. */
#define STUDY_PARTS 25
/* The search jumps each time the wishes have changed so often, while the stack has few numbers. */
#define STREAK 4
#define JUMP_NUMBERS 4000000

static box_node node_at(const ipg_boxes *s, size_t place) {
    size_t n = (size_t)s->n, entries = n + (size_t)s->m;
    double *record = s->stack + place * s->record, *vertex = record + 2 + 2 * entries;
    return (box_node){.bound = record,
                      .share = record + 1,
                      .lo = record + 2,
                      .hi = record + 2 + entries,
                      .norms = vertex,
                      .sides = vertex + n,
                      .prices = vertex + 2 * n,
                      .origins = vertex + 3 * n,
                      .normals = vertex + 4 * n,
                      .edges = vertex + (4 + n) * n};
}

int ipg_box_reserve(ipg_boxes *s) {
    if (s->count < s->capacity) return 1;
    size_t n = (size_t)s->n, capacity = s->capacity + s->capacity / 2 + 4;
    s->record = 2 + 2 * (n + (size_t)s->m) + 4 * n + 2 * n * n;
    double *stack = realloc(s->stack, capacity * s->record * sizeof *stack);
    if (stack) s->stack = stack, s->capacity = capacity;
    return stack != NULL;
}

void ipg_boxes_restart(ipg_boxes *s) {
    box_node node = s->node = node_at(s, 0);
    s->count = 1, s->streak = 0, s->threshold = -INFINITY, *node.bound = INFINITY, *node.share = 1;
    for (int j = 0; j < s->n; j++) node.lo[j] = s->game.lo[j], node.hi[j] = s->game.hi[j];
    for (int r = 0; r < s->m; r++) node.lo[s->n + r] = -INFINITY, node.hi[s->n + r] = s->game.limits[r];
    ipg_box_reset_vertex(s);
}

static int is_point(const ipg_boxes *s) {
    for (int j = 0; j < s->n; j++)
        if (s->node.lo[j] < s->node.hi[j]) return 0;
    return 1;
}

/* The half with the vertex comes first. */
static void branch(ipg_boxes *s) {
    double below;
    int j = ipg_box_split(s, &below), is_above = s->x[j] > below + 0.5;
    box_node later = s->node, next = node_at(s, s->count++);
    *later.share /= 2;
    memcpy(next.bound, later.bound, s->record * sizeof *s->stack);
    (is_above ? later : next).hi[j] = below;
    (is_above ? next : later).lo[j] = below + 1;
    s->work += (int64_t)s->record / 4;
}

/* Refutes the top box, narrows it, splits it, or tests its only profile. */
static ipg_error visit(ipg_boxes *s, ipg_box_report *report, ipg_poll *poll) {
    if (!ipg_box_reserve(s)) return IPG_NO_MEMORY;
    s->node = node_at(s, s->count - 1);
    int was_point = is_point(s), has_learnt = 0;
    int is_open = *s->node.bound > s->threshold && ipg_box_narrow(s);
    if (is_open && was_point) {
        ipg_error error = ipg_box_judge(s, report, poll);
        if (error) return error;
    } else if (is_open && (is_point(s) || ipg_box_relax(s))) {
        if (is_point(s)) return IPG_OK;
        ipg_error error = ipg_box_study(s, &has_learnt, &report->work, poll);
        if (!error && !has_learnt) branch(s);
        return error;
    }
    s->count--;
    return IPG_OK;
}

/* Depth first, ever better profiles can come one small step apart. This brings the largest box up. */
static void jump(ipg_boxes *s) {
    if (s->count < 2 || s->count * s->record > JUMP_NUMBERS) return;
    double *top = node_at(s, s->count - 1).bound, *largest = top;
    for (size_t place = 0; place < s->count; place++) {
        box_node node = node_at(s, place);
        if (*node.share > largest[1] && *node.bound > s->threshold) largest = node.bound;
    }
    for (size_t k = 0; k < s->record; k++) {
        double kept = top[k];
        top[k] = largest[k], largest[k] = kept;
    }
    s->work += (int64_t)(s->record + 4 * s->count);
}

ipg_error ipg_boxes_next(ipg_boxes *s, const ipg_box_wishes *wishes, ipg_box_report *report,
                         ipg_poll *poll) {
    double slacks = wishes->passive ? wishes->relative : isinf(wishes->eps) ? 0 : wishes->eps;
    for (int p = 0; p < s->game.players; p++) slacks += wishes->slacks[p];
    int is_stricter = wishes->threshold > s->threshold || slacks < s->slacks;
    s->wishes = wishes, s->threshold = wishes->threshold, s->slacks = slacks;
    if (is_stricter && ++s->streak % STREAK == 0) jump(s);
    for (report->outcome = IPG_BOXES_PAUSED; report->outcome == IPG_BOXES_PAUSED;) {
        if (!s->count) return report->outcome = IPG_BOXES_EXHAUSTED, IPG_OK;
        if (report->work <= 0) break;
        ipg_error error = visit(s, report, poll);
        int64_t work = UNIT * (s->work + BOX_WORK);
        report->work -= work, s->work = 0;
        for (int kind = 0; kind < 2; kind++) s->credits[kind] += work / STUDY_PARTS;
        if (error) return error;
        if (report->outcome == IPG_BOXES_FOUND)
            poll->work += work;
        else if (ipg_should_stop(poll, work))
            return IPG_INTERRUPTED;
    }
    return IPG_OK;
}

int ipg_boxes_is_exhausted(const ipg_boxes *s) { return !s->count; }

double ipg_boxes_bound(const ipg_boxes *s) {
    double bound = -INFINITY;
    for (size_t place = 0; place < s->count; place++) bound = box_max(bound, *node_at(s, place).bound);
    return bound;
}

double ipg_boxes_left(const ipg_boxes *s) {
    double left = 0;
    for (size_t place = 0; place < s->count; place++) left += *node_at(s, place).share;
    return left;
}
