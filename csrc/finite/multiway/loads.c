#include "finite/multiway/loads.h"

#include <math.h>
#include <string.h>

#include "finite/multiway/payoffs.h"

#define SAME_LOAD 0x1p-50      /* totals that differ by this share differ by rounding */
#define MOST_ENTRIES (1 << 24) /* of a term's links, and of its table of worths */
#define CURVE_WORK 30000       /* a call of `worth` */

/* One opponent's part in a resource's load. */
typedef struct {
    int player;
    int states;   /* the totals before it */
    size_t links; /* from here on: for each of them and each member, the total after it */
} layer;

typedef struct {
    int levels;           /* the distinct own loads, or none if the resource is worth nothing */
    int layers, states;   /* `states` totals after the last layer */
    size_t first, totals; /* its first layer, and its first total */
} resource;

struct ipg_convolution {
    resource *resources;
    int *level;            /* of each own strategy and resource */
    double *own;           /* `levels` rows of own loads */
    double *settled;       /* a resource: the load of the opponents who play one strategy */
    size_t levels, states; /* `states` rows of `others`, once `worth` is known */
    ipg_room layers, links, totals, others, worth;
};

typedef struct {
    double total;
    int from;
} candidate;

ipg_convolution *ipg_open_loads(ipg_mixture *m, const ipg_term *term) {
    size_t width = (size_t)term->width, own = (size_t)ipg_strategies(m, term->player);
    ipg_convolution *c;
    if (!IPG_TAKE(&m->arena, c, 1)) return NULL;
    IPG_TAKE(&m->arena, c->resources, width), IPG_TAKE(&m->arena, c->settled, width);
    IPG_TAKE(&m->arena, c->level, own * width), IPG_TAKE(&m->arena, c->own, own * width);
    if (m->arena.failed) return c;
    for (size_t r = 0; r < width; r++) {
        size_t levels = 0;
        for (size_t i = 0; i < own; i++) {
            size_t a = 0;
            double load = term->mine[i * width + r];
            while (a < levels && c->own[a * width + r] != load) a++;
            if (a == levels) c->own[levels++ * width + r] = load;
            c->level[i * width + r] = (int)a;
        }
        for (size_t a = levels; a < own; a++) c->own[a * width + r] = c->own[r];
        if (levels > c->levels) c->levels = levels;
        c->resources[r].levels = term->per_unit && levels == 1 && c->own[r] == 0 ? 0 : (int)levels;
    }
    return c;
}

void ipg_close_loads(ipg_convolution *c) {
    if (!c) return;
    free(c->layers.items), free(c->links.items), free(c->totals.items);
    free(c->others.items), free(c->worth.items);
}

static int by_total(const void *one, const void *other) {
    const candidate *a = one, *b = other;
    return a->total != b->total ? (a->total > b->total) - (a->total < b->total) : a->from - b->from;
}

/* Adds opponent k to the totals of resource r, and links the old ones to the new. */
static int add_layer(ipg_mixture *m, int t, int k, size_t r, size_t *links) {
    const ipg_term *term = m->game->terms + t;
    ipg_convolution *c = m->loads[t];
    resource *at = c->resources + r;
    int count = m->at.counts[term->opponents[k]];
    size_t pairs = (size_t)at->states * (size_t)count;
    if (*links + pairs > MOST_ENTRIES || !ipg_spend(m, 40 * (int64_t)pairs)) return 0;
    layer *layers = ipg_reserve(m, &c->layers, at->first + (size_t)at->layers + 1, sizeof(layer));
    int *next = ipg_reserve(m, &c->links, *links + pairs, sizeof(int));
    double *totals = ipg_reserve(m, &c->totals, at->totals + pairs, sizeof(double));
    candidate *sorted = ipg_reserve(m, &m->sorting, pairs, sizeof(candidate));
    if (m->error) return 0;
    layers[at->first + (size_t)at->layers++] = (layer){term->opponents[k], at->states, *links};
    totals += at->totals, next += *links, *links += pairs;
    for (int a = 0; a < count; a++) {
        double load = ipg_row_of(m, term, k, a)[r];
        for (int s = 0; s < at->states; s++)
            sorted[s * count + a] = (candidate){totals[s] + load, s * count + a};
    }
    qsort(sorted, pairs, sizeof *sorted, by_total);
    at->states = 0;
    for (size_t e = 0; e < pairs; e++) {
        double total = sorted[e].total;
        if (!e || total - sorted[e - 1].total > SAME_LOAD * fabs(total)) totals[at->states++] = total;
        next[sorted[e].from] = at->states - 1;
    }
    return 1;
}

/* A resource with fewer totals than the most repeats its last one. */
static int ask_curve(ipg_mixture *m, int t, size_t states) {
    ipg_convolution *c = m->loads[t];
    size_t width = (size_t)m->game->terms[t].width, entries = c->levels * states * width;
    if (states > 1 && entries > MOST_ENTRIES) return 0;
    int is_known = states == c->states;
    c->states = 0;
    double *others = ipg_reserve(m, &c->others, states * width, sizeof(double));
    double *worth = ipg_reserve(m, &c->worth, entries, sizeof(double));
    if (m->error) return 0;
    for (size_t r = 0; r < width; r++) {
        const double *totals = (double *)c->totals.items + c->resources[r].totals;
        size_t last = (size_t)c->resources[r].states - 1;
        for (size_t s = 0; s < states; s++) {
            double total = totals[s < last ? s : last];
            is_known = is_known && others[s * width + r] == total;
            others[s * width + r] = total;
        }
    }
    if (!is_known && m->game->worth(m->game->context, t, (ptrdiff_t)c->levels, c->own,
                                    (ptrdiff_t)states, others, worth))
        m->error = IPG_INTERRUPTED;
    if (!m->error) c->states = states;
    return ipg_spend(m, is_known ? (int64_t)entries : CURVE_WORK + 20 * (int64_t)entries);
}

int ipg_arrange_loads(ipg_mixture *m, int t) {
    const ipg_term *term = m->game->terms + t;
    ipg_convolution *c = m->loads[t];
    size_t width = (size_t)term->width, layers = 0, links = 0, totals = 0, most = 1;
    memset(c->settled, 0, width * sizeof(double));
    for (int k = 0; k < term->count; k++)
        if (m->at.counts[term->opponents[k]] == 1)
            ipg_add_scaled(term->width, 1, ipg_row_of(m, term, k, 0), c->settled);
    for (size_t r = 0; r < width; r++) {
        resource *at = c->resources + r;
        if (!ipg_reserve(m, &c->totals, totals + 1, sizeof(double))) return 0;
        at->layers = 0, at->states = 1, at->first = layers, at->totals = totals;
        ((double *)c->totals.items)[totals] = c->settled[r];
        for (int k = 0; k < term->count; k++) {
            int count = m->at.counts[term->opponents[k]], a = at->levels ? 1 : count;
            if (count == 1) continue;
            double load = ipg_row_of(m, term, k, 0)[r];
            while (a < count && ipg_row_of(m, term, k, a)[r] == load) a++;
            if (a < count && !add_layer(m, t, k, r, &links)) return 0;
            for (int s = 0; a == count && s < at->states; s++)
                ((double *)c->totals.items)[totals + (size_t)s] += load;
        }
        layers += (size_t)at->layers, totals += (size_t)at->states;
        if ((size_t)at->states > most) most = (size_t)at->states;
    }
    return ipg_spend(m, 2 * term->width * term->count) && ask_curve(m, t, most);
}

/* The chances of the totals before each layer, one after another. Returns those after the last. */
static double *spread_chances(ipg_mixture *m, const ipg_convolution *c, const resource *at,
                              double *chances) {
    *chances = 1;
    for (int k = 0; k < at->layers; k++) {
        const layer *own = (layer *)c->layers.items + at->first + k;
        const int *next = (int *)c->links.items + own->links, *members = ipg_members(m, own->player);
        double *after = chances + own->states;
        memset(after, 0, (size_t)(k + 1 < at->layers ? own[1].states : at->states) * sizeof(double));
        for (int s = 0; s < own->states; s++)
            for (int a = 0; a < m->at.counts[own->player]; a++)
                after[*next++] += chances[s] * m->at.x[members[a]];
        chances = after;
    }
    return chances;
}

/* Goes back through the layers, from the worth of each total in `later`, for the own strategies that
 * put this level on resource r. */
static void add_slopes(ipg_mixture *m, int t, size_t r, int level, const double *chances, double *later,
                       double *earlier) {
    const ipg_term *term = m->game->terms + t;
    const ipg_convolution *c = m->loads[t];
    const resource *at = c->resources + r;
    int own = ipg_strategies(m, term->player);
    for (int k = at->layers - 1; k >= 0; k--) {
        const layer *here = (layer *)c->layers.items + at->first + k;
        const int *next = (int *)c->links.items + here->links, *members = ipg_members(m, here->player);
        int count = m->at.counts[here->player];
        chances -= here->states;
        memset(earlier, 0, (size_t)here->states * sizeof(double));
        for (int a = 0; a < count; a++) {
            double slope = 0;
            for (int s = 0; s < here->states; s++) {
                double worth = later[next[s * count + a]];
                earlier[s] += m->at.x[members[a]] * worth;
                slope += chances[s] * (worth - later[next[s * count]]);
            }
            for (int i = 0; slope != 0 && i < own; i++)
                if (c->level[i * term->width + (ptrdiff_t)r] == level)
                    ipg_slopes_of(m, term->player, here->player, a)[i] += slope;
        }
        double *swapped = later;
        later = earlier, earlier = swapped;
    }
}

void ipg_evaluate_loads(ipg_mixture *m, int t, int is_whole) {
    const ipg_term *term = m->game->terms + t;
    const ipg_convolution *c = m->loads[t];
    size_t width = (size_t)term->width, own = (size_t)ipg_strategies(m, term->player);
    ptrdiff_t first = m->game->offsets[term->player];
    for (size_t r = 0; r < width; r++) {
        const resource *at = c->resources + r;
        if (!at->levels) continue;
        size_t states = (size_t)at->states;
        for (int k = 0; k < at->layers; k++)
            states += (size_t)((layer *)c->layers.items)[at->first + (size_t)k].states;
        double *room = ipg_reserve(m, &m->chances, 3 * states, sizeof(double));
        if (!ipg_spend(m, (int64_t)(10 * states + own * (size_t)(1 + at->layers)) * at->levels)) return;
        double *chances = spread_chances(m, c, at, room), *later = room + states;
        for (int level = 0; level < at->levels; level++) {
            const double *worth = (double *)c->worth.items + (size_t)level * c->states * width + r;
            double value = 0, size = 0;
            for (size_t s = 0; s < (size_t)at->states; s++) {
                later[s] = worth[s * width];
                value += chances[s] * later[s], size += fabs(chances[s] * later[s]);
            }
            if (term->per_unit && c->own[(size_t)level * width + r] == 0) continue;
            for (size_t i = 0; i < own; i++)
                if (c->level[i * width + r] == level)
                    m->values[first + (ptrdiff_t)i] += value,
                        m->sizes[first + (ptrdiff_t)i] += is_whole ? size : 0;
            if (is_whole) add_slopes(m, t, r, level, chances, later, later + states);
        }
    }
}

void ipg_add_load_leads(ipg_mixture *m, int t, int own, double *leads) {
    const ipg_term *term = m->game->terms + t;
    const ipg_convolution *c = m->loads[t];
    size_t width = (size_t)term->width, count = (size_t)ipg_strategies(m, term->player);
    for (size_t r = 0; r < width; r++) {
        const double *worth = (double *)c->worth.items + r;
        size_t level = (size_t)c->level[(size_t)own * width + r];
        for (size_t i = 0; i < count; i++) {
            size_t rival = (size_t)c->level[i * width + r];
            double least = rival == level ? 0 : INFINITY;
            for (size_t s = 0; rival != level && s < (size_t)c->resources[r].states; s++)
                least = ipg_lesser(least, ipg_lead(worth[(rival * c->states + s) * width],
                                                   worth[(level * c->states + s) * width]));
            leads[i] += least;
        }
    }
    ipg_spend(m, (int64_t)(width * count * c->states));
}
