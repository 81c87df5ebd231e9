#include "finite/pns/sweep.h"

#include <math.h>

/* Added to a probability and a loss in the branching score, to rank those where one is zero. */
#define PROBABILITY_FLOOR 0.02
#define LOSS_FLOOR 0.002

struct ipg_sweep {
    const ipg_pns_game *game;
    const ipg_tableau_context *context;
    ipg_conditions *path; /* one for each depth */
    double *values;       /* of the variables at the current point */
    int *trail;           /* the variables that the path has set to zero */
    int64_t limit;        /* on the meter */
    ipg_sweep_result result;
    ipg_error error;
};

ipg_sweep *ipg_sweep_new(const ipg_pns_game *game) {
    ipg_sweep *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    s->game = game;
    s->path = calloc((size_t)game->size + 1, sizeof *s->path);
    s->values = calloc(2 * (size_t)game->size, sizeof *s->values);
    s->trail = calloc((size_t)game->size, sizeof *s->trail);
    if (s->path && s->values && s->trail) return s;
    ipg_sweep_free(s);
    return NULL;
}

void ipg_sweep_free(ipg_sweep *s) {
    if (!s) return;
    for (int depth = 0; s->path && depth <= s->game->size; depth++)
        ipg_conditions_free(&s->path[depth]);
    free(s->path);
    free(s->values);
    free(s->trail);
    free(s->result.supports.items.data);
    free(s->result.branches.items.data);
    free(s);
}

/* Appends the list of the variables from `first` on that are zero, less `first`. */
static void record(ipg_sweep *s, ipg_lists *lists, int first) {
    const int end = 2 * s->game->size;
    s->error = ipg_reserve(&lists->items, (lists->length + (size_t)end + 1) * sizeof(int));
    if (s->error) return;
    int *items = lists->items.data;
    for (int variable = first; variable < end; variable++)
        if (s->context->support.is_zero[variable]) items[lists->length++] = variable - first;
    items[lists->length++] = -1;
    /* Charged for what the caller then does with it. */
    s->error = ipg_spend(s->context->meter, 100 * (int64_t)end);
}

/* The undecided strategy that is furthest from having no probability or no loss, or -1. */
static int most_violated(ipg_sweep *s, const ipg_conditions *here) {
    const ipg_pns_game *game = s->game;
    const ipg_partial_support *support = &s->context->support;
    double *values = memset(s->values, 0, 2 * (size_t)game->size * sizeof *values), most = -1;
    for (const ipg_tableau *t = here->half; t < here->half + ipg_halves(game); t++)
        for (int r = 0; r < t->rows; r++) values[t->basic[r]] = fabs(t->cells[r]);
    int best = -1;
    for (int p = 0; p < game->players; p++) {
        const int *items = ipg_domain(game, support->domains, p);
        for (int at = 0; at < support->domains->count[p]; at++) {
            const int i = items[at], loss = game->size + i;
            if (support->is_zero[i] | support->is_zero[loss]) continue;
            const double score = (values[i] + PROBABILITY_FLOOR) * (values[loss] + LOSS_FLOOR);
            if (!(score <= most)) most = score, best = i; /* overflow must not hide a strategy */
        }
    }
    return best;
}

/* Makes `to` the conditions `from`, which it may be, with one more variable at zero. */
static int restrict_to(ipg_sweep *s, ipg_conditions *to, const ipg_conditions *from, int variable) {
    const int h = ipg_half_of(s->game, variable), players = s->game->players;
    int alive = 0;
    s->result.tested++;
    if (to != from) s->error = ipg_tableau_copy(&to->half[h], &from->half[h], players);
    if (!s->error) s->error = ipg_tableau_restrict(&to->half[h], s->context, &alive);
    if (!s->error && alive && to != from && ipg_halves(s->game) == 2)
        s->error = ipg_tableau_copy(&to->half[1 - h], &from->half[1 - h], players);
    return alive && !s->error;
}

/* Each strategy that is taken in starts a branch, and is then left out. `here` is used up. */
static void explore(ipg_sweep *s, ipg_conditions *here, int *trail) {
    unsigned char *is_zero = s->context->support.is_zero;
    int *end = trail;
    for (;;) {
        const int strategy = most_violated(s, here), loss = s->game->size + strategy;
        if (strategy < 0) {
            record(s, &s->result.supports, s->game->size);
            break;
        }
        if (s->context->meter->work > s->limit && s->result.tested) {
            record(s, &s->result.branches, 0);
            break;
        }
        is_zero[loss] = 1;
        if (restrict_to(s, here + 1, here, loss)) explore(s, here + 1, end);
        is_zero[loss] = 0;
        is_zero[ *end++ = strategy] = 1;
        if (s->error || !restrict_to(s, here, here, strategy)) break;
    }
    while (end > trail) is_zero[*--end] = 0;
}

ipg_error ipg_sweep_run(ipg_sweep *s, const ipg_tableau_context *context, const ipg_domains *rivals,
                        int64_t budget, const ipg_sweep_result **result) {
    s->context = context;
    s->result.supports.length = s->result.branches.length = 0;
    s->result.tested = 0;
    *result = &s->result;
    int alive;
    s->error = ipg_conditions_build(s->path, context, rivals, &alive);
    s->limit = context->meter->work + budget;
    if (alive && !s->error) explore(s, s->path, s->trail);
    return s->error;
}
