/* Pseudocosts with strong branching on the best few (Achterberg, Koch and Martin). Most solutions of
 * the relaxation are nearly whole, so every open choice is a candidate, and those come first that the
 * player would reverse and the objective would not. */
#include "equilibria/pure_knapsack/branching.h"

#define MOST_PROBES 8
/* Progress is this much the share of the gap that is closed, and otherwise the share of the states
 * lost. */
#define GAP_WEIGHT 0.7
/* The progress expected of a side that has never been tried, and how fast experience fades. */
#define HOPE 0.3
#define MEMORY 0.95
#define WHOLE 1e-6

typedef struct {
    int item, player, takes;
    ipg_history *history;
    double score;
} candidate;

void ipg_brancher_init(ipg_brancher *b, const ipg_prover *s, ipg_arena *arena) {
    IPG_TAKE(arena, b->histories, 3 * s->game.items * s->game.players);
    for (int k = 1; k <= 1 << s->game.players; k++) b->logarithms[k] = log2(k);
    if (!IPG_TAKE(arena, b->bulk, s->game.items)) return;
    for (int i = 0; i < s->game.items; i++) {
        b->bulk[i] = 0.01;
        for (int p = 0; p < s->game.players; p++)
            if (s->exchanger[p].heaviest > 0)
                b->bulk[i] += fmin(s->exchanger[p].weights[i] / s->exchanger[p].heaviest, 1);
    }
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

double ipg_learn(const ipg_brancher *b, const ipg_prover *s, ipg_lesson lesson, const ipg_node *node,
                 int is_alive) {
    double progress = 1;
    if (is_alive)
        progress = GAP_WEIGHT * (lesson.bound - node->facts.bound) / (lesson.bound - s->floor) +
                   (1 - GAP_WEIGHT) * (1 - log_size(b, &s->mix) / lesson.size);
    lesson.history->sum[lesson.takes] = MEMORY * lesson.history->sum[lesson.takes] + progress;
    lesson.history->count[lesson.takes] = MEMORY * lesson.history->count[lesson.takes] + 1;
    return progress;
}

static double both(const double progress[2]) { return (progress[0] + 1e-3) * (progress[1] + 1e-3); }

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
    return (candidate){item, p, takes, history, promise * both(expected) * both(expected)};
}

/* The best candidates in order. Returns how many there are, up to `most`. */
static int shortlist(ipg_brancher *b, ipg_prover *s, const ipg_node *node, candidate *list, int most) {
    int count = 0;
    for (int o = 0; o < s->mix.open && s->mix.item[o] < s->game.items; o++)
        for (int p = 0; p < s->game.players; p++) {
            if (!ipg_may_choose(node->domains[s->mix.item[o]], p)) continue;
            const candidate next = rate(b, s, node, o, p);
            s->work += 40;
            if (count == most && !(next.score > list[most - 1].score)) continue;
            int k = count < most ? count++ : most - 1;
            for (; k && list[k - 1].score < next.score; k--) list[k] = list[k - 1];
            list[k] = next;
        }
    return count;
}

static uint64_t side(const candidate *c, int takes) {
    return takes ? ipg_taken_by(c->player) : ~ipg_taken_by(c->player);
}

ipg_split ipg_guided_split(ipg_brancher *b, ipg_prover *s, ipg_node *node, ipg_node *scratch,
                           int probes) {
    candidate list[MOST_PROBES], *best = list;
    const int count = shortlist(b, s, node, list,
                                probes < 1             ? 1
                                : probes > MOST_PROBES ? MOST_PROBES
                                                       : probes);
    ipg_lesson lesson = {NULL, 0, node->facts.bound, log_size(b, &s->mix)};
    double most = -1;
    for (candidate *c = list; c < list + count && probes; c++) {
        double progress[2], bound[2];
        for (int k = 0; k < 2; k++) {
            const int takes = lesson.takes = c->takes ^ k;
            ipg_node_copy(s, scratch, node);
            scratch->domains[c->item] &= side(c, takes);
            const int is_alive = ipg_node_narrow(s, scratch);
            lesson.history = c->history;
            progress[takes] = ipg_learn(b, s, lesson, scratch, is_alive),
            bound[takes] = scratch->facts.bound;
            if (is_alive) continue;
            node->domains[c->item] &= side(c, !takes);
            return (ipg_split){.item = -1};
        }
        if (bound[!c->takes] > bound[c->takes]) c->takes = !c->takes;
        if (both(progress) > most) most = both(progress), best = c;
    }
    lesson.history = probes ? NULL : best->history, lesson.takes = best->takes;
    return (ipg_split){best->item, side(best, best->takes), lesson};
}
