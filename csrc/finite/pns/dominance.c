#include "finite/pns/dominance.h"

/* Sums of payoffs for each strategy, rounded down and up. */
typedef struct {
    double *low, *high;
} sums;

struct ipg_dominance {
    const ipg_pns_game *game;
    const ipg_columns *columns;
    sums sure;    /* the own payoff, with that from the opponents who have one strategy left */
    sums witness; /* the whole payoff, when the others play their first */
    int *mixing;  /* those others */
    int mixing_count;
    int *champions; /* rivals that have dominated a strategy, the most successful first */
    int champion_count;
    int *stale; /* whether a player's opponents have changed since the player was pruned */
    int64_t work;
};

ipg_dominance *ipg_dominance_new(const ipg_columns *columns) {
    const size_t size = (size_t)columns->game->size, players = (size_t)columns->game->players;
    ipg_dominance *work =
        malloc(sizeof *work + 4 * size * sizeof(double) + (2 * players + size) * sizeof(int));
    if (!work) return NULL;
    double *doubles = (double *)(work + 1);
    int *ints = (int *)(doubles + 4 * size);
    *work = (ipg_dominance){
        .game = columns->game,
        .columns = columns,
        .sure = {doubles, doubles + size},
        .witness = {doubles + 2 * size, doubles + 3 * size},
        .mixing = ints,
        .stale = ints + players,
        .champions = ints + 2 * players,
    };
    return work;
}

void ipg_dominance_free(ipg_dominance *work) { free(work); }

/* Sets `to` to `from` plus a column, for the strategies in [first, end). */
static inline void add_column(const ipg_dominance *work, sums to, const sums *from, int column,
                              int first, int end) {
    const double *restrict payoffs = ipg_column(work->columns, column);
    const ipg_pns_game game = *work->game; /* a copy, which the stores cannot change */
    for (int i = first; i < end; i++) to.low[i] = (from ? from->low[i] : 0) + payoffs[i];
    for (int i = first; i < end; i++)
        to.high[i] = (from ? from->high[i] : 0) + ipg_rounded_up(&game, payoffs[i]);
}

/* Fills `sure`, `witness` and `mixing` for a player. The first champion is the witness's best
 * reply. */
IPG_WITH_AVX2
static void evaluate(ipg_dominance *work, const ipg_domains *domains, int player) {
    const ipg_pns_game *game = work->game;
    const int first = game->offsets[player], end = game->offsets[player + 1];
    add_column(work, work->sure, NULL, game->size, first, end);
    work->mixing_count = 0;
    for (int k = 0; k < game->players; k++) {
        if (k == player) continue;
        if (domains->count[k] > 1) work->mixing[work->mixing_count++] = k;
        else add_column(work, work->sure, &work->sure, ipg_domain(game, domains, k)[0], first, end);
    }
    memcpy(work->witness.low + first, work->sure.low + first,
           (size_t)(end - first) * sizeof(double));
    memcpy(work->witness.high + first, work->sure.high + first,
           (size_t)(end - first) * sizeof(double));
    for (int m = 0; m < work->mixing_count; m++) {
        const int column = ipg_domain(game, domains, work->mixing[m])[0];
        add_column(work, work->witness, &work->witness, column, first, end);
    }
    double most = work->witness.low[first];
    work->champions[0] = first;
    work->champion_count = 1;
    for (int i = first; i < end; i++)
        if (work->witness.low[i] > most) most = work->witness.low[i], work->champions[0] = i;
    work->work += (int64_t)(end - first + 16) * (game->players + 2);
}

static inline double gain_against(const ipg_dominance *work, int column, int rival, int strategy) {
    const double *payoffs = ipg_column(work->columns, column);
    return payoffs[rival] - ipg_rounded_up(work->game, payoffs[strategy]);
}

/* The rival's least gain is a sum of one minimum an opponent. Its gain against the witness bounds
 * that from above, and the bound falls as the minima are found, so most rivals fail early. */
static inline int dominates(ipg_dominance *work, const ipg_domains *domains, int rival,
                            int strategy) {
    double bound = work->witness.low[rival] - work->witness.high[strategy];
    if (!(bound > 0)) return 0;
    /* Summed apart from the bound, in which a huge payoff of the witness swamps the others. */
    double gain = work->sure.low[rival] - work->sure.high[strategy];
    for (int m = 0; m < work->mixing_count; m++) {
        const int *columns = ipg_domain(work->game, domains, work->mixing[m]);
        const int count = domains->count[work->mixing[m]];
        double least = gain_against(work, columns[0], rival, strategy);
        bound -= least;
        for (int c = 1; c < count; c++) {
            const double here = gain_against(work, columns[c], rival, strategy);
            least = here < least ? here : least;
            if (bound + here <= 0) {
                work->work += 12 + 4 * c;
                return 0;
            }
        }
        work->work += 4 * count;
        bound += least;
        gain += least;
    }
    return gain > 0;
}

/* A few champions dominate most strategies. A new one is the best of all that would do, against the
 * witness, so that it is undominated itself. */
static inline int is_dominated(ipg_dominance *work, const ipg_domains *domains, int strategy) {
    int *champions = work->champions;
    work->work += 4;
    for (int at = 0; at < work->champion_count; at++) {
        const int rival = champions[at];
        if (!dominates(work, domains, rival, strategy)) continue;
        champions[at] = champions[at / 2];
        champions[at / 2] = rival;
        return 1;
    }
    if (!work->mixing_count) return 0;
    const int player = work->game->owner[strategy], end = work->game->offsets[player + 1];
    double to_beat = work->witness.high[strategy];
    int best = -1;
    for (int j = work->game->offsets[player]; j < end; j++)
        if (work->witness.low[j] > to_beat && dominates(work, domains, j, strategy))
            best = j, to_beat = work->witness.low[j];
    work->work += 2 * ipg_strategy_count(work->game, player);
    if (best >= 0) champions[work->champion_count++] = best;
    return best >= 0;
}

/* Leaves the player's count below `size` as soon as it is certain that the support is lost. */
static ipg_error prune_player(ipg_dominance *work, ipg_domains *domains, int player, int size,
                              ipg_meter *meter) {
    int *items = ipg_domain(work->game, domains, player);
    const int count = domains->count[player];
    int kept = 0;
    evaluate(work, domains, player);
    for (int at = 0; at < count && kept + count - at >= size; at++) {
        if (!is_dominated(work, domains, items[at])) items[kept++] = items[at];
        else if (items[at] == work->game->forced) break;
        const int64_t done = work->work;
        work->work = 0;
        if (ipg_spend(meter, done)) return IPG_INTERRUPTED;
    }
    domains->count[player] = kept;
    return IPG_OK;
}

ipg_error ipg_dominance_prune(ipg_dominance *work, ipg_domains *domains, const int *sizes,
                              int changed, ipg_meter *meter, int *alive) {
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
        const ipg_error error = prune_player(work, domains, p, sizes[p], meter);
        if (error || domains->count[p] < sizes[p]) return error;
        if (domains->count[p] == before) continue;
        for (int k = 0; k < players; k++) work->stale[k] = k != p;
        fresh = 1;
    }
    *alive = 1;
    return IPG_OK;
}
