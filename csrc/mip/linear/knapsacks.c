#include "mip/linear/knapsacks.h"

#include <math.h>

#define MOST_CELLS 2048
#define ROUNDED_CELLS 512 /* the most for weights that are rounded anyway */
#define FEWEST_BINARIES 4
#define MOST_BINARIES 1000
#define MOST_FILLERS 8
#define ROUNDING 0x1p-50 /* of a row's activity, as a share of its terms */
#define BLUR 1e-9        /* above the share of its terms by which a feasible point may break a row */

/* A way to make room: a filler leaves its best bound by up to `amount`, in units of the row. */
typedef struct {
    const ipg_item *filler;
    double amount, rate;
} relief;

static double larger(double a, double b) { return a > b ? a : b; }

static int is_binary(const ipg_program *p, int j) {
    return p->integer[j] && p->ub[j] - p->lb[j] == 1.0;
}

static double finite_size(double x) { return isfinite(x) ? fabs(x) : 0.0; }

/* Fills k, and returns its number of variables, if row i is a knapsack that shares none. */
static int read_row(const ipg_knapsacks *all, int i, ipg_knapsack *k) {
    const ipg_program *p = all->program;
    const double sign = p->row_upper[i] < INFINITY ? 1.0 : -1.0;
    const double side = sign > 0.0 ? p->row_upper[i] : -p->row_lower[i];
    double lightest = INFINITY, heaviest = 0.0, total = 0.0, room = side, terms = fabs(side);
    int binaries = 0, fillers = 0, is_whole = 1;
    if (p->is_cut[i] || side == INFINITY) return 0;
    for (int at = p->by_row.starts[i]; at < p->by_row.starts[i + 1]; at++) {
        const int j = p->by_row.indices[at];
        const double a = sign * p->by_row.entries[at], size = fabs(a);
        room -= a * (a > 0.0 ? p->lb[j] : p->ub[j]);
        terms += size * larger(finite_size(p->lb[j]), finite_size(p->ub[j]));
        if (p->lb[j] == p->ub[j]) continue;
        if (all->is_held[j]) return 0;
        if (!is_binary(p, j)) {
            fillers++;
            continue;
        }
        binaries++, total += size, is_whole &= size == floor(size);
        lightest = size < lightest ? size : lightest, heaviest = larger(size, heaviest);
    }
    if (binaries < FEWEST_BINARIES || binaries > MOST_BINARIES || fillers > MOST_FILLERS) return 0;
    const double blur = p->slop[i] + BLUR * terms, reach = fmin(total, room) + blur;
    if (lightest == heaviest || !(reach > 1e-100 && reach < 1e100)) return 0;
    is_whole &= reach < MOST_CELLS;
    const double unit = is_whole ? 1.0 : ldexp(2.0, ilogb(reach / ROUNDED_CELLS));
    *k = (ipg_knapsack){.row = i, .width = (int)(reach / unit), .sign = sign, .side = side};
    k->unit = unit, k->dust = ROUNDING * terms, k->blur = blur;
    k->is_exact = is_whole && (sign < 0.0 || p->row_lower[i] == -INFINITY);
    return binaries + fillers;
}

ipg_error ipg_knapsacks_open(ipg_knapsacks *all, const ipg_program *p, ipg_arena *arena) {
    ipg_item *items;
    int integers = 0, held = 0;
    *all = (ipg_knapsacks){.program = p};
    IPG_TAKE(arena, all->list, p->variables / FEWEST_BINARIES + 1);
    IPG_TAKE(arena, all->is_held, p->variables), IPG_TAKE(arena, items, p->variables);
    if (arena->failed) return IPG_NO_MEMORY;
    for (int i = 0; i < p->rows; i++) {
        ipg_knapsack *k = &all->list[all->count];
        const int size = read_row(all, i, k);
        if (!size) continue;
        const size_t cells = (size_t)(size + 3) * (size_t)(k->width + 1);
        k->items = items, items += size, all->count++;
        all->cells = cells > all->cells ? cells : all->cells;
        for (int at = p->by_row.starts[i]; at < p->by_row.starts[i + 1]; at++)
            all->is_held[p->by_row.indices[at]] = 1;
    }
    for (int j = 0; j < p->variables; j++) {
        if (!p->integer[j] || p->lb[j] == p->ub[j]) continue;
        integers++, held += all->is_held[j];
        if (p->ub[j] - p->lb[j] == INFINITY) all->count = 0;
    }
    if (all->count < 2 || 2 * held <= integers) all->count = 0;
    return IPG_OK;
}

void ipg_knapsack_narrow(ipg_knapsack *k, const ipg_program *p, const ipg_packing *g) {
    ipg_item fillers[MOST_FILLERS];
    k->binaries = k->fillers = 0, k->room = k->side;
    for (int at = p->by_row.starts[k->row]; at < p->by_row.starts[k->row + 1]; at++) {
        const int j = p->by_row.indices[at];
        const double a = k->sign * p->by_row.entries[at];
        if (g->lb[j] < g->ub[j] && !is_binary(p, j)) {
            fillers[k->fillers++] = (ipg_item){j, 0, a};
            continue;
        }
        k->room -= a * (a > 0.0 ? g->lb[j] : g->ub[j]);
        if (g->lb[j] == g->ub[j]) continue;
        const double cells = fabs(a) / k->unit, too_many = k->width + 1;
        k->items[k->binaries++] = (ipg_item){j, (int32_t)(cells < too_many ? cells : too_many), a};
    }
    for (int f = 0; f < k->fillers; f++) k->items[k->binaries + f] = fillers[f];
}

/* Puts each filler at its best bound, and lists the reliefs from the cheapest. Returns their count. */
static int place_fillers(const ipg_knapsack *k, ipg_packing *g, relief *reliefs, double *room,
                         double *value) {
    int count = 0;
    for (const ipg_item *f = k->items + k->binaries; f < k->items + k->binaries + k->fillers; f++) {
        const int j = f->variable;
        const double profit = g->profits[j];
        const int up = profit == 0.0 ? g->lb[j] == -INFINITY : profit > 0.0;
        const double x = g->x[j] = up ? g->ub[j] : g->lb[j];
        *value += isfinite(x) ? profit * x : INFINITY, *room -= f->weight * x;
        if (up != (f->weight > 0.0)) continue;
        const relief own = {f, fabs(f->weight) * (g->ub[j] - g->lb[j]), fabs(profit / f->weight)};
        int at = count++;
        for (; at && reliefs[at - 1].rate > own.rate; at--) reliefs[at] = reliefs[at - 1];
        reliefs[at] = own;
    }
    return count;
}

/* What it costs to make this much room. Unless x is NULL, the fillers move. */
static double relieve(const relief *reliefs, int count, double excess, double *x) {
    double cost = 0.0;
    for (const relief *r = reliefs; r < reliefs + count && excess > 0.0; r++) {
        const double amount = excess < r->amount ? excess : r->amount;
        cost += amount * r->rate, excess -= amount;
        if (x) x[r->filler->variable] -= amount / r->filler->weight;
    }
    return cost;
}

/* What a binary earns by going to its heavier bound. */
static double gain_of(const ipg_item *item, const ipg_packing *g) {
    return item->weight > 0.0 ? g->profits[item->variable] : -g->profits[item->variable];
}

static void best_of(double *restrict out, const double *stay, const double *move, double gain,
                    int count) {
    for (int w = 0; w < count; w++) out[w] = larger(stay[w], move[w] + gain);
}

/* The most of first[w] + second[w]. */
static double best_sum(const double *first, const double *second, int count) {
    double even = -INFINITY, odd = count > 0 ? first[count - 1] + second[count - 1] : -INFINITY;
    for (int w = 0; w + 1 < count; w += 2)
        even = larger(first[w] + second[w], even), odd = larger(first[w + 1] + second[w + 1], odd);
    return larger(even, odd);
}

/* Meets each line of the table with what the items before it earn, within each load. */
static void find_losses(const ipg_knapsack *k, ipg_packing *g, int count, int loads, double *losses) {
    double *before = g->table + (count + 1) * loads, *next = before + loads;
    for (int w = 0; w < loads; w++) before[w] = 0.0;
    for (int t = 0; t < count; t++) {
        const ipg_item *item = &k->items[g->order[t]];
        const int j = item->variable, cells = item->cells < loads ? item->cells : loads;
        const double *after = g->table + (t + 1) * loads, gain = gain_of(item, g);
        const int is_taken = (g->x[j] == g->ub[j]) == (item->weight > 0.0);
        losses[j] = g->table[0] - (is_taken ? best_sum(before, after, loads)
                                            : gain + best_sum(before, after + cells, loads - cells));
        if (!(gain > 0.0)) continue;
        double *const spare = before;
        for (int w = 0; w < cells; w++) next[w] = before[w];
        best_of(next + cells, before + cells, before, gain, loads - cells);
        before = next, next = spare;
    }
    g->work += count * (10 + loads);
}

double ipg_knapsack_pack(const ipg_knapsack *k, ipg_packing *g, double *losses) {
    relief reliefs[MOST_FILLERS];
    double room = k->room, value = 0.0;
    const int ways = place_fillers(k, g, reliefs, &room, &value);
    if (!(value < INFINITY)) return INFINITY;
    double most = room + k->blur;
    for (int r = 0; r < ways; r++) most += reliefs[r].amount;
    if (most < 0.0) return -INFINITY;
    int count = 0, total = 0, load = 0;
    for (int t = 0; t < k->binaries; t++) {
        const ipg_item *item = &k->items[t];
        const int j = item->variable, is_listed = losses || gain_of(item, g) > 0.0;
        g->x[j] = item->weight > 0.0 ? g->lb[j] : g->ub[j], value += g->profits[j] * g->x[j];
        g->order[count] = t, count += is_listed, total += is_listed * item->cells;
    }
    /* Line t has, for each load so far, the most that the items from t on can add. */
    const int widest = total < k->width ? total : k->width;
    const int loads = 1 + (most / k->unit < widest ? (int)(most / k->unit) : widest);
    double *line = g->table + count * loads;
    for (int w = 0; w < loads; w++)
        line[w] = -relieve(reliefs, ways, w * k->unit - room - k->dust, NULL);
    for (int t = count; t-- > 0; line -= loads) {
        const ipg_item *item = &k->items[g->order[t]];
        const int reached = (total -= item->cells) < loads && !losses ? total + 1 : loads;
        const int spare = item->cells < loads ? loads - item->cells : 0;
        const int fitting = spare < reached ? spare : reached;
        best_of(line - loads, line, line + loads - spare, gain_of(item, g), fitting);
        for (int w = fitting; w < reached; w++) line[w - loads] = line[w];
        g->work += 15 + reached / 2;
    }
    for (int t = 0; t < count; t++, line += loads) {
        const ipg_item *item = &k->items[g->order[t]];
        if (!(line[load] > line[loads + load])) continue;
        g->x[item->variable] += item->weight > 0.0 ? 1.0 : -1.0, load += item->cells;
    }
    relieve(reliefs, ways, load * k->unit - room, g->x);
    g->work += 30 + 4 * k->binaries + loads;
    if (losses) find_losses(k, g, count, loads, losses);
    return value + g->table[0];
}
