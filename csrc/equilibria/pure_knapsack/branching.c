/* Pseudocosts (Bénichou et al.). Most solutions of the relaxation are nearly whole, so every open
 * choice is a candidate, and those come first that the player would reverse and the objective would
 * not. */
#include "equilibria/pure_knapsack/branching.h"

/* Progress is this much the share of the gap that is closed, and otherwise the share of the states
 * lost. */
#define GAP_WEIGHT 0.8
/* The progress expected of a side that has never been tried, and how fast experience fades. */
#define HOPE 0.07
#define MEMORY 0.85
#define WHOLE 1e-6

typedef struct {
    int item, player, takes;
    ipg_history *history;
    double score;
} candidate;

static double profit_range(const ipg_exchanger *own, int item) {
    double low = INFINITY, high = -INFINITY;
    for (int c = item << own->players; c < (item + 1) << own->players; c++)
        low = fmin(low, own->profits[c]), high = fmax(high, own->profits[c]);
    return high - low;
}

void ipg_brancher_init(ipg_brancher *b, const ipg_prover *s, ipg_arena *arena) {
    const int items = s->game.items;
    IPG_TAKE(arena, b->histories, 3 * items * s->game.players);
    IPG_TAKE(arena, b->bulk, items), IPG_TAKE(arena, b->stakes, items);
    if (arena->failed) return;
    for (int k = 1; k <= 1 << s->game.players; k++) b->logarithms[k] = log2(k);
    double largest = 0;
    for (int i = 0; i < items; i++) {
        b->bulk[i] = 0.01;
        for (const ipg_exchanger *own = s->exchanger; own < s->exchanger + s->game.players; own++) {
            b->bulk[i] += own->heaviest > 0 ? fmin(own->weights[i] / own->heaviest, 1) : 0;
            b->stakes[i] += profit_range(own, i);
        }
        largest = fmax(largest, b->stakes[i]);
    }
    for (int i = 0; i < items; i++) b->stakes[i] = 0.01 + (largest > 0 ? b->stakes[i] / largest : 0);
}

static int count_states(uint64_t domain) {
    domain -= domain >> 1 & 0x5555555555555555u;
    domain = (domain & 0x3333333333333333u) + (domain >> 2 & 0x3333333333333333u);
    return (int)(((domain + (domain >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u >> 56);
}

ipg_split ipg_plain_split(const ipg_brancher *b, ipg_prover *s, const ipg_node *node) {
    ipg_split split = {.item = -1};
    double least = INFINITY;
    for (int i = 0; i < s->game.items; i++) {
        const int others = count_states(node->domains[i]) - 1;
        if (others && others < least * b->bulk[i]) least = others / b->bulk[i], split.item = i;
    }
    s->work += 6 * s->game.items;
    if (split.item < 0) return split;
    const double *values = s->values + (split.item << s->game.players);
    int best = ipg_first_state(node->domains[split.item]);
    IPG_EACH_STATE(state, node->domains[split.item]) {
        if (values[state] > values[best]) best = (int)state;
    }
    split.states = ipg_only(best);
    return split;
}

/* The logarithm of the number of profiles in the relaxation's domains. */
static double log_size(const ipg_brancher *b, const ipg_mix *mix) {
    double size = 0;
    for (int o = 0; o < mix->open; o++) size += b->logarithms[mix->start[o + 1] - mix->start[o]];
    return size;
}

void ipg_learn(const ipg_brancher *b, const ipg_prover *s, ipg_lesson lesson, const ipg_node *node,
               int is_alive) {
    double progress = 1;
    if (is_alive)
        progress = GAP_WEIGHT * (lesson.bound - node->facts.bound) / (lesson.bound - s->floor) +
                   (1 - GAP_WEIGHT) * (1 - log_size(b, &s->mix) / lesson.size);
    lesson.history->sum[lesson.takes] = MEMORY * lesson.history->sum[lesson.takes] + progress;
    lesson.history->count[lesson.takes] = MEMORY * lesson.history->count[lesson.takes] + 1;
}

static candidate rate(ipg_brancher *b, const ipg_prover *s, const ipg_node *node, int o, int p) {
    const ipg_mix *mix = &s->mix;
    const ipg_exchanger *own = &s->exchanger[p];
    const int item = mix->item[o], place = p * own->items + item, takes = s->taken[place] > 0.5;
    const double doubt = fabs(takes - s->taken[place]), ratio = node->facts.ratio[p];
    ipg_history *history = &b->histories[3 * place + (doubt < WHOLE ? takes : 2)];

    /* What the opposite choice would cost the objective, and what it would gain the player. */
    double loss = INFINITY;
    for (int c = mix->start[o]; c < mix->start[o + 1]; c++)
        if ((mix->column[c] >> p & 1) != takes && mix->loss[c] < loss) loss = mix->loss[c];
    loss = (loss + s->charged[place]) / (node->facts.bound - s->floor);
    const double excess = (s->profit[place] - ratio * own->weights[item]) * (takes ? -1 : 1);
    const double scale = ratio * own->heaviest + fabs(excess), gain = scale > 0 ? excess / scale : 0;
    const double nearness = gain > 0 ? 1 : 1 / (1 - 10 * gain + 100 * gain * gain);
    const double promise =
        (loss + doubt + 0.05) * ((gain > 0 ? gain : 0) + 0.03 * nearness + 0.3 * doubt);

    double expected[2];
    for (int k = 0; k < 2; k++) expected[k] = (history->sum[k] + HOPE) / (history->count[k] + 1);
    if (doubt < WHOLE && expected[!takes] < GAP_WEIGHT * loss) expected[!takes] = GAP_WEIGHT * loss;
    const double both = (expected[0] + 1e-3) * (expected[1] + 1e-3);
    return (candidate){item, p, takes, history, sqrt(promise) * both * both};
}

ipg_split ipg_guided_split(ipg_brancher *b, ipg_prover *s, const ipg_node *node, int minds_stakes) {
    candidate best = {.item = -1};
    for (int o = 0; o < s->mix.open && s->mix.item[o] < s->game.items; o++)
        for (int p = 0; p < s->game.players; p++) {
            if (!ipg_may_choose(node->domains[s->mix.item[o]], p)) continue;
            candidate next = rate(b, s, node, o, p);
            const double stake = minds_stakes ? b->stakes[next.item] : 1;
            next.score *= stake * stake * stake;
            if (best.item < 0 || next.score > best.score) best = next;
            s->work += 40;
        }
    const uint64_t taking = ipg_taken_by(best.player);
    const ipg_lesson lesson = {best.history, best.takes, node->facts.bound, log_size(b, &s->mix)};
    return (ipg_split){best.item, best.takes ? taking : ~taking, lesson};
}
