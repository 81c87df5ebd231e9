#include "finite/pns/pns.h"

#include "finite/pns/solve.h"

/* About what the fallback takes for a support. */
#define REFERRAL_WORK 2000000

ipg_error ipg_pns_init(ipg_pns *s, const ipg_pns_game *game, const ipg_domains *candidates,
                       ipg_pns_fallback fallback, ipg_poll *poll) {
    const size_t players = (size_t)game->players, size = (size_t)game->size;
    s->game = game;
    s->fallback = fallback;
    s->meter.poll = poll;
    s->walk = ipg_walk_new(game, candidates, &s->meter);
    s->probabilities = calloc(size, sizeof *s->probabilities);
    s->context.support = (ipg_partial_support){game, NULL, calloc(2, size)};
    s->context.multipliers = malloc(size * sizeof *s->context.multipliers);
    s->context.scratch = malloc((size + IPG_LANES) * sizeof *s->context.scratch);
    s->context.meter = &s->meter;
    int *lists = s->everything.items = malloc(2 * (size + players) * sizeof *lists);
    if (!s->walk || !s->probabilities || !s->context.support.is_zero || !s->context.multipliers ||
        !s->context.scratch || !lists)
        return IPG_NO_MEMORY;
    s->everything.count = lists + size;
    s->rivals = (ipg_domains){lists + size + players, lists + 2 * size + players};
    for (int i = 0; i < game->size; i++) s->everything.items[i] = i;
    const ipg_error error = ipg_walk_prune(s->walk, &s->undominated);
    for (int p = 0; p < game->players; p++) {
        s->everything.count[p] = ipg_strategy_count(game, p);
        /* The sweep needs no row for a dominated strategy, unless an excluded one dominates it. */
        const int excludes = candidates->count[p] < s->everything.count[p];
        ipg_copy_domain(game, &s->rivals,
                        s->undominated && !excludes ? s->undominated : &s->everything, p);
    }
    return error;
}

void ipg_pns_free(ipg_pns *s) {
    ipg_walk_free(s->walk);
    ipg_sweep_free(s->sweep);
    ipg_conditions_free(&s->conditions);
    free(s->probabilities);
    free(s->context.support.is_zero);
    free(s->context.multipliers);
    free(s->context.scratch);
    free(s->everything.items);
}

/* Starts a partial support in these domains, with only the forced strategy taken in. */
static unsigned char *start_support(ipg_pns *s, const ipg_domains *domains) {
    unsigned char *is_zero = memset(s->context.support.is_zero, 0, 2 * (size_t)s->game->size);
    if (s->game->forced >= 0) is_zero[s->game->size + s->game->forced] = 1;
    s->context.support.domains = domains;
    return is_zero;
}

ipg_error ipg_pns_decide(ipg_pns *s, const ipg_domains *support, int *found) {
    const ipg_pns_game *game = s->game;
    unsigned char *is_zero = start_support(s, support);
    int alive;
    *found = 0;
    for (int p = 0; p < game->players; p++)
        for (int at = 0; at < support->count[p]; at++)
            is_zero[game->size + ipg_domain(game, support, p)[at]] = 1;
    /* Most supports fail on their own equations, without the rows of all the other strategies. */
    ipg_error error = ipg_conditions_build(&s->conditions, &s->context, support, &alive);
    if (!error && alive)
        error = ipg_conditions_build(&s->conditions, &s->context, &s->everything, &alive);
    if (error || !alive) return error;
    error = ipg_solve_support(game, support, &s->meter, s->probabilities, found);
    if (error || *found) return error;
    const int verdict = s->fallback.decide(s->fallback.context, support, s->probabilities);
    *found = verdict > 0;
    s->meter.work += REFERRAL_WORK;
    return verdict < 0 ? IPG_INTERRUPTED : IPG_OK;
}

ipg_error ipg_pns_walk(ipg_pns *s, int64_t budget, int *found) {
    const int64_t limit = s->meter.work + budget;
    const ipg_domains *support;
    ipg_error error = IPG_OK;
    for (*found = 0; !*found && !error;) {
        error = ipg_walk_next(s->walk, limit, &support, &s->tested);
        if (error || !support) break;
        error = ipg_pns_decide(s, support, found);
    }
    return error;
}

ipg_error ipg_pns_sweep(ipg_pns *s, const int *zeros, int count, int64_t budget,
                        const ipg_sweep_result **result) {
    if (!s->sweep && !(s->sweep = ipg_sweep_new(s->game))) return IPG_NO_MEMORY;
    unsigned char *is_zero = start_support(s, s->undominated);
    for (int at = 0; at < count; at++) is_zero[zeros[at]] = 1;
    const ipg_error error = ipg_sweep_run(s->sweep, &s->context, &s->rivals, budget, result);
    s->tested += (*result)->tested;
    return error;
}
