#include "pns_dominance.h"

#include <math.h>
#include <stdlib.h>

/* A payoff rounded down and up by the margin. A rival dominates if its low beats the other's high. */
typedef struct {
    double low, high;
} interval;

struct ipg_dominance {
    const ipg_pns_game *game;
    interval *sure;    /* each strategy's payoff from the opponents who have one strategy left */
    interval *witness; /* and its whole payoff, when the others play their first */
    int *mixing;       /* those others */
    int mixing_count;
    int *stale; /* whether a player's opponents have changed since the player was pruned */
    int64_t work;
};

ipg_dominance *ipg_dominance_new(const ipg_pns_game *game) {
    ipg_dominance *work = calloc(1, sizeof *work);
    if (!work) return NULL;
    work->game = game;
    work->sure = malloc(2 * (size_t)game->size * sizeof *work->sure);
    work->mixing = malloc(2 * (size_t)game->players * sizeof *work->mixing);
    if (!work->sure || !work->mixing) {
        ipg_dominance_free(work);
        return NULL;
    }
    work->witness = work->sure + game->size;
    work->stale = work->mixing + game->players;
    return work;
}

void ipg_dominance_free(ipg_dominance *work) {
    if (!work) return;
    free(work->sure);
    free(work->mixing);
    free(work);
}

static void add_column(const ipg_pns_game *game, int player, int column, interval *sums) {
    for (int i = game->offsets[player]; i < game->offsets[player + 1]; i++) {
        const double payoff = ipg_payoff_row(game, i)[column], noise = game->margin * fabs(payoff);
        sums[i].low += payoff - noise;
        sums[i].high += payoff + noise;
    }
}

/* Fills `sure`, `witness` and `mixing` for a player. Returns the best reply to the witness. */
static int evaluate(ipg_dominance *work, const ipg_domains *domains, int player) {
    const ipg_pns_game *game = work->game;
    const int first = game->offsets[player], end = game->offsets[player + 1];
    for (int i = first; i < end; i++) {
        const double noise = game->margin * fabs(game->own[i]);
        work->sure[i] = (interval){game->own[i] - noise, game->own[i] + noise};
    }
    work->mixing_count = 0;
    for (int k = 0; k < game->players; k++) {
        if (k == player) continue;
        if (domains->count[k] > 1) work->mixing[work->mixing_count++] = k;
        else add_column(game, player, ipg_domain(game, domains, k)[0], work->sure);
    }
    for (int i = first; i < end; i++) work->witness[i] = work->sure[i];
    for (int m = 0; m < work->mixing_count; m++)
        add_column(game, player, ipg_domain(game, domains, work->mixing[m])[0], work->witness);
    int best = first;
    for (int i = first; i < end; i++)
        if (work->witness[i].low > work->witness[best].low) best = i;
    work->work += (int64_t)(end - first) * (game->players + 2) * 2;
    return best;
}

static inline double least_gain(double rival, double mine, double margin) {
    return rival - mine - margin * (fabs(rival) + fabs(mine));
}

/* The rival's least gain is a sum of one minimum an opponent. Its gain against the witness bounds
 * that from above, and the bound falls as the minima are found, so most rivals fail early. */
static int dominates(ipg_dominance *work, const ipg_domains *domains, int rival, int strategy) {
    const ipg_pns_game *game = work->game;
    const double *theirs = ipg_payoff_row(game, rival), *mine = ipg_payoff_row(game, strategy);
    double bound = work->witness[rival].low - work->witness[strategy].high;
    /* Summed apart from the bound, in which a huge payoff of the witness swamps the others. */
    double gain = work->sure[rival].low - work->sure[strategy].high;
    for (int m = 0; m < work->mixing_count; m++) {
        const int *columns = ipg_domain(game, domains, work->mixing[m]);
        const int count = domains->count[work->mixing[m]];
        double least = least_gain(theirs[columns[0]], mine[columns[0]], game->margin);
        bound -= least;
        for (int c = 1; c < count; c++) {
            const double here = least_gain(theirs[columns[c]], mine[columns[c]], game->margin);
            least = here < least ? here : least;
            if (bound + here <= 0) {
                work->work += 8 * c;
                return 0;
            }
        }
        work->work += 8 * count;
        bound += least;
        gain += least;
    }
    return gain > 0;
}

/* `likely` is the rival to try first. It becomes the one that succeeded. */
static int is_dominated(ipg_dominance *work, const ipg_domains *domains, int strategy, int *likely) {
    const ipg_pns_game *game = work->game;
    const double to_beat = work->witness[strategy].high;
    if (work->witness[*likely].low > to_beat && dominates(work, domains, *likely, strategy))
        return 1;
    if (!work->mixing_count) return 0;
    const int player = game->owner[strategy];
    work->work += game->offsets[player + 1] - game->offsets[player];
    for (int j = game->offsets[player]; j < game->offsets[player + 1]; j++) {
        if (work->witness[j].low > to_beat && j != *likely && dominates(work, domains, j, strategy)) {
            *likely = j;
            return 1;
        }
    }
    return 0;
}

/* Leaves the player's count below `size` as soon as it is certain that the support is lost. */
static ipg_error prune_player(ipg_dominance *work, ipg_domains *domains, int player, int size,
                              ipg_poll *poll) {
    int *items = ipg_domain(work->game, domains, player);
    const int count = domains->count[player];
    int likely = evaluate(work, domains, player), kept = 0;
    for (int at = 0; at < count && kept + count - at >= size; at++) {
        if (!is_dominated(work, domains, items[at], &likely)) items[kept++] = items[at];
        else if (items[at] == work->game->forced) break;
        const int64_t done = work->work;
        work->work = 0;
        if (ipg_should_stop(poll, done)) return IPG_INTERRUPTED;
    }
    domains->count[player] = kept;
    return IPG_OK;
}

ipg_error ipg_dominance_prune(ipg_dominance *work, ipg_domains *domains, const int *sizes,
                              int changed, ipg_poll *poll, int *alive) {
    const int players = work->game->players;
    *alive = 0;
    for (int p = 0; p < players; p++) {
        if (domains->count[p] < sizes[p]) return IPG_OK;
        work->stale[p] = p != changed;
    }
    for (int p = 0, fresh = 0; fresh < players; p = p + 1 < players ? p + 1 : 0) {
        fresh++;
        if (!work->stale[p]) continue;
        work->stale[p] = 0;
        const int before = domains->count[p];
        const ipg_error error = prune_player(work, domains, p, sizes[p], poll);
        if (error || domains->count[p] < sizes[p]) return error;
        if (domains->count[p] == before) continue;
        for (int k = 0; k < players; k++) work->stale[k] = k != p;
        fresh = 1;
    }
    *alive = 1;
    return IPG_OK;
}
