#include "equilibria/pure_knapsack/cores.h"

#include <string.h>

/* The most items in a core, and how many of a player's most tempting choices are tried. */
#define MOST_ITEMS 4
#define MOST_FLIPS 24
/* Flips are tried down to minus this share of the heaviest item's worth at the critical ratio. */
#define LEAST_EXCESS 0.1
/* Costs below this share of the objective's terms are not worth a search. */
#define NEGLIGIBLE 1e-9

/* The opposite of a player's choice in the key of an open item. */
typedef struct {
    double gain, weight;
    double excess; /* the gain, less the weight at the player's critical ratio */
    double cost;   /* the least loss among the escapes */
    uint64_t
        escapes; /* the live columns, from the item's first, in which the flip gains less or is none */
    int open;
} flip;

typedef struct {
    ipg_prover *prover;
    const ipg_exchanger *own;
    const ipg_exchanges *known;
    double slack;
    int count, size;
    flip flips[MOST_FLIPS], *core[MOST_ITEMS];
} finder;

static double cost_of(const ipg_mix *mix, const flip *f) {
    const double *loss = mix->loss + mix->start[f->open];
    double cost = INFINITY;
    IPG_EACH_STATE(j, f->escapes) cost = loss[j] < cost ? loss[j] : cost;
    return cost;
}

/* Lists the flips by falling excess. */
static void list_flips(finder *f, const ipg_node *node) {
    const ipg_mix *mix = &f->prover->mix;
    const ipg_exchanger *own = f->own;
    const int p = own->player;
    const double ratio = node->facts.ratio[p], least = f->slack - LEAST_EXCESS * ratio * own->heaviest;
    f->count = 0;
    for (int o = 0; o < mix->open && mix->item[o] < own->items; o++) {
        const int key = mix->column[mix->key[o]], first = mix->start[o];
        const double sign = 1 - 2 * (key >> p & 1);
        flip made = {
            .gain = sign * own->profits[key], .weight = sign * own->weights[mix->item[o]], .open = o};
        made.excess = made.gain - ratio * made.weight;
        if ((made.excess < least && made.excess < 0) || !ipg_may_choose(node->domains[mix->item[o]], p))
            continue;
        for (int c = first; c < mix->start[o + 1]; c++) {
            const int column = mix->column[c];
            const int escapes = ((column ^ key) >> p & 1) | (sign * own->profits[column] < made.gain);
            made.escapes |= (uint64_t)escapes << (c - first);
        }
        f->prover->work += 60;
        if (f->count == MOST_FLIPS && made.excess <= f->flips[MOST_FLIPS - 1].excess) continue;
        int k = f->count < MOST_FLIPS ? f->count++ : MOST_FLIPS - 1;
        for (; k && f->flips[k - 1].excess < made.excess; k--) f->flips[k] = f->flips[k - 1];
        f->flips[k] = made;
    }
    f->prover->work += 8 * mix->open;
}

/* Drops the flips whose escape has become free. */
static void price_flips(finder *f) {
    const ipg_mix *mix = &f->prover->mix;
    int kept = 0;
    for (int k = 0; k < f->count; k++) {
        f->flips[k].cost = cost_of(mix, &f->flips[k]);
        f->flips[kept] = f->flips[k];
        kept += f->flips[k].cost > NEGLIGIBLE * mix->size;
    }
    f->prover->work += 15 * f->count;
    f->count = kept;
}

static void charge(finder *f) {
    ipg_mix *mix = &f->prover->mix;
    double cost = INFINITY;
    for (int k = 0; k < f->size; k++) cost = f->core[k]->cost < cost ? f->core[k]->cost : cost;
    for (int k = 0; k < f->size; k++) {
        flip *member = f->core[k];
        member->cost -= cost;
        IPG_EACH_STATE(j, member->escapes) mix->loss[mix->start[member->open] + j] -= cost;
        f->prover->charged[f->own->player * f->own->items + mix->item[member->open]] += cost;
    }
    mix->bound -= cost;
    f->prover->work += 30 * f->size;
}

/* Completes the first `chosen` members, which have these sums, with the flips from `first` on. */
static void complete(finder *f, int chosen, int first, double gain, double weight, double excess) {
    const int missing = f->size - chosen;
    for (int k = first; k <= f->count - missing && excess + missing * f->flips[k].excess > f->slack;
         k++) {
        flip *next = f->core[chosen] = &f->flips[k];
        f->prover->work += 6;
        if (next->cost <= 0) continue;
        if (missing > 1 && chosen + 1 < MOST_ITEMS)
            complete(f, chosen + 1, k + 1, gain + next->gain, weight + next->weight,
                     excess + next->excess);
        else if (gain + next->gain + ipg_exchanges_gain(f->own, f->known, -weight - next->weight) >
                 f->slack)
            charge(f);
        else
            continue;
        for (int j = 0; j < chosen; j++)
            if (f->core[j]->cost <= 0) return;
    }
}

int ipg_charge_cores(ipg_prover *s, const ipg_node *node) {
    finder finders[IPG_PURE_MAX_PLAYERS];
    memset(s->charged, 0, s->game.items * s->game.players * sizeof *s->charged);
    for (int p = 0; p < s->game.players; p++) {
        finder *f = &finders[p];
        f->prover = s, f->own = &s->exchanger[p], f->known = node->exchanges[p],
        f->slack = s->slacks[p];
        list_flips(f, node);
    }
    for (int size = 2; size <= MOST_ITEMS; size++)
        for (int p = 0; p < s->game.players; p++) {
            finders[p].size = size;
            price_flips(&finders[p]);
            complete(&finders[p], 0, 0, 0, 0, 0);
            if (s->mix.bound <= s->floor) return 0;
        }
    return 1;
}
