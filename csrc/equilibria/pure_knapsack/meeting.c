#include "equilibria/pure_knapsack/meeting.h"

#include <math.h>
#include <string.h>

#include "common/arena.h"

#define LEAF 12        /* the most entries of a node that is not split */
#define SAMPLE 16      /* entries by which a node's widest axis is judged */
#define SIEVE_ROWS 4   /* the most limits by which a set is sifted */
#define SIEVE_BITS 128 /* for each entry */
#define MOST_AXES (IPG_MEETING_MAX_ROWS + 2)

/* An entry is an earlier one with another state for one stock. Entry zero has every first state. */
typedef struct {
    int32_t entry, stock, state;
} origin;

/* A bit for each cell of a grid over the rooms, hashed. It is set if an entry may fill such a room. */
typedef struct {
    int count, rows[SIEVE_ROWS];
    double windows[SIEVE_ROWS]; /* the most room that a wanted choice leaves: a cell is one wider */
    double densities[SIEVE_ROWS];
    int shift;
    uint64_t *bits;
} sieve;

/* The axes are the rows and the two costs. An entry has them, and then its number. */
typedef struct {
    const ipg_meeting *problem;
    ipg_meeting_request *request;
    ipg_poll *poll;
    ipg_error error;
    int64_t spent;
    int axes, width;
    int tabled, count; /* the stocks in the tree, and its entries */
    double *entries;
    origin *origins;
    double *boxes;    /* [node]: the least of each axis, and then the most. Node i has 2i and 2i + 1 */
    double *cheapest; /* [stock]: the least cost of leaving the first state of it or of a later one */
    int32_t *current; /* [stock] */
    double scales[MOST_AXES];
    sieve sieve;
    uint64_t random;
} search;

static int is_over(const search *s) { return s->error || s->spent > s->request->work; }

static void spend(search *s, int64_t work) {
    s->spent += work;
    if (!s->error && ipg_should_stop(s->poll, work)) s->error = IPG_INTERRUPTED;
}

static const double *state_at(const search *s, int i) {
    return s->problem->states + (size_t)i * (size_t)s->width;
}

static double *entry_at(const search *s, int i) { return s->entries + (size_t)i * (size_t)s->width; }

static double *box_of(const search *s, int node) {
    return s->boxes + 2 * (size_t)node * (size_t)s->axes;
}

/* What a choice may lose at these prices, and still be wanted. */
static double lead(const search *s, int pricing) {
    return s->problem->tops[pricing] - s->request->floor;
}

static double reach(const search *s, int side) {
    const double radius = s->request->radii[side];
    return radius < lead(s, 0) ? radius : lead(s, 0);
}

/* Joins the stock's states to the entries. Returns zero, and changes none, if they would be too many.
 */
static int tabulate(search *s, int k) {
    const ipg_meeting *m = s->problem;
    const int first = m->starts[k], end = m->starts[k + 1];
    const double most = reach(s, 0);
    int count = s->count;
    for (int i = 0; i < s->count; i++) {
        const double *from = entry_at(s, i);
        for (int j = first + 1; j < end && from[m->rows] + state_at(s, j)[m->rows] <= most; j++) {
            if (count == s->request->entries) return 0;
            double *to = entry_at(s, count);
            for (int a = 0; a < s->axes; a++) to[a] = from[a] + state_at(s, j)[a];
            to[s->axes] = count, s->origins[count++] = (origin){i, k, j};
        }
    }
    for (int i = 0; i < s->count; i++)
        for (int a = 0; a < s->axes; a++) entry_at(s, i)[a] += state_at(s, first)[a];
    spend(s, 20 * (int64_t)count);
    s->count = count;
    return 1;
}

static int widest_axis(const search *s, int low, int high) {
    int widest = 0;
    double most = -1.0;
    for (int a = 0; a < s->axes; a++) {
        double least = INFINITY, greatest = -INFINITY;
        for (int i = low; i < high; i += (high - low) / SAMPLE + 1) {
            const double x = entry_at(s, i)[a];
            least = x < least ? x : least, greatest = x > greatest ? x : greatest;
        }
        if ((greatest - least) * s->scales[a] > most)
            most = (greatest - least) * s->scales[a], widest = a;
    }
    return widest;
}

/* Hoare's selection: afterwards no entry before `middle` is higher on the axis than one from there on.
 */
static void split(search *s, int low, int middle, int high, int axis) {
    for (high--; low < high && !s->error;) {
        const double pivot = entry_at(s, low + (int)(ipg_uniform(&s->random) * (high - low + 1)))[axis];
        int i = low, j = high;
        spend(s, 8 * (int64_t)(high - low));
        while (i <= j) {
            while (entry_at(s, i)[axis] < pivot) i++;
            while (entry_at(s, j)[axis] > pivot) j--;
            if (i > j) break;
            double *one = entry_at(s, i++), *other = entry_at(s, j--);
            for (int a = 0; a < s->width; a++) {
                const double kept = one[a];
                one[a] = other[a], other[a] = kept;
            }
        }
        if (middle <= j)
            high = j;
        else
            low = middle >= i ? i : high;
    }
}

static void enclose(const search *s, double *box, const double *least, const double *most) {
    for (int a = 0; a < s->axes; a++) {
        box[a] = least[a] < box[a] ? least[a] : box[a];
        box[s->axes + a] = most[a] > box[s->axes + a] ? most[a] : box[s->axes + a];
    }
}

static void build(search *s, int node, int low, int high) {
    double *box = box_of(s, node);
    for (int a = 0; a < s->axes; a++) box[a] = INFINITY, box[s->axes + a] = -INFINITY;
    spend(s, 200);
    if (high - low <= LEAF) {
        for (int i = low; i < high; i++) enclose(s, box, entry_at(s, i), entry_at(s, i));
        return;
    }
    const int middle = low + (high - low) / 2;
    split(s, low, middle, high, widest_axis(s, low, high));
    for (int side = 0; side < 2 && !s->error; side++) {
        build(s, 2 * node + side, side ? middle : low, side ? high : middle);
        enclose(s, box, box_of(s, 2 * node + side), box_of(s, 2 * node + side) + s->axes);
    }
}

/* `overs` has a bit for each row whose window is added. */
static uint64_t place_in(const sieve *v, const double *rooms, unsigned overs) {
    uint64_t hash = (uint64_t)(int64_t)rooms[0];
    for (int d = 0; d < v->count; d++) {
        const double room = rooms[v->rows[d]] + (overs >> d & 1 ? v->windows[d] : 0.0);
        hash = hash * 0xD1B54A32D192ED03u + (uint64_t)(int64_t)(room * v->densities[d]);
    }
    return (hash ^ hash >> 31) * 0x9E3779B97F4A7C15u >> v->shift;
}

static int passes(const sieve *v, const double *rooms) {
    const uint64_t place = place_in(v, rooms, 0);
    return v->bits[place / 64] >> place % 64 & 1;
}

/* Takes the rows with the most cells. The tree's root has their ranges. */
static void choose_sieve_rows(search *s) {
    const ipg_meeting *m = s->problem;
    double windows[IPG_MEETING_MAX_ROWS], cells[IPG_MEETING_MAX_ROWS] = {0.0};
    for (int r = 1; r < m->rows; r++) {
        const double rate = fmax(m->prices[r] / lead(s, 0), m->prices[m->rows + r] / lead(s, 1));
        windows[r] = floor(1.0 / fmax(rate, 1e-18));
        cells[r] = (box_of(s, 1)[s->axes + r] - box_of(s, 1)[r]) / (windows[r] + 1.0);
    }
    for (sieve *v = &s->sieve; v->count < SIEVE_ROWS; v->count++) {
        int r = 0;
        for (int k = 1; k < m->rows; k++) r = cells[k] > fmax(cells[r], 2.0) ? k : r;
        if (!r) break;
        v->rows[v->count] = r, v->windows[v->count] = windows[r];
        v->densities[v->count] = 1.0 / (windows[r] + 1.0), cells[r] = 0.0;
    }
}

static void fill_sieve(search *s, ipg_arena *arena) {
    sieve *v = &s->sieve;
    size_t size = 64;
    for (v->shift = 58; size < SIEVE_BITS * (size_t)s->count; size *= 2) v->shift--;
    if (!IPG_TAKE(arena, v->bits, size / 64)) s->error = IPG_NO_MEMORY;
    choose_sieve_rows(s);
    for (int i = 0; i < s->count && !s->error; i++) {
        for (unsigned overs = 0; overs < 1u << v->count; overs++) {
            const uint64_t place = place_in(v, entry_at(s, i), overs);
            v->bits[place / 64] |= (uint64_t)1 << place % 64;
        }
        spend(s, 12 << v->count);
    }
}

/* Whether a box may hold a partner. `left` has the room in each row, and the costs so far, negated. */
static int may_hold(const search *s, const double *least, const double *most, const double *left) {
    const int rows = s->problem->rows;
    const double *prices = s->problem->prices;
    double first = least[rows] - left[rows], second = least[rows + 1] - left[rows + 1];
    int fits = (least[0] <= left[0]) & (most[0] >= left[0]);
    for (int r = 1; r < rows; r++) {
        const double unused = left[r] - (most[r] < left[r] ? most[r] : left[r]);
        fits &= least[r] <= left[r];
        first += prices[r] * unused, second += prices[rows + r] * unused;
    }
    return fits & (first < lead(s, 0)) & (second < lead(s, 1));
}

static void offer(search *s, const double *entry) {
    const ipg_meeting *m = s->problem;
    ipg_meeting_request *request = s->request;
    double value = 0.0;
    memcpy(s->current, m->starts, (size_t)s->tabled * sizeof(int32_t));
    for (int32_t i = (int32_t)entry[s->axes]; i; i = s->origins[i].entry)
        s->current[s->origins[i].stock] = s->origins[i].state;
    for (int k = 0; k < m->stocks; k++) value += state_at(s, s->current[k])[s->axes];
    spend(s, 10 * (int64_t)m->stocks);
    if (value <= request->floor) return;
    request->floor = value + request->margin, request->is_found = 1;
    memcpy(request->chosen, s->current, (size_t)m->stocks * sizeof(int32_t));
}

static void look_up(search *s, int node, int low, int high, const double *left) {
    const int is_leaf = high - low <= LEAF, middle = low + (high - low) / 2;
    spend(s, 3 * s->axes);
    if (s->error || !may_hold(s, box_of(s, node), box_of(s, node) + s->axes, left)) return;
    if (!is_leaf) {
        look_up(s, 2 * node + 1, middle, high, left), look_up(s, 2 * node, low, middle, left);
        return;
    }
    for (int i = low; i < high; i++)
        if (may_hold(s, entry_at(s, i), entry_at(s, i), left)) offer(s, entry_at(s, i));
    spend(s, 2 * s->axes * (high - low));
}

/* Looks up the current set, and each that differs from it only in stocks from k on. `lefts` has its
 * `left`, and room for that of each such stock. */
static void walk(search *s, int k, double *lefts) {
    const ipg_meeting *m = s->problem;
    const double cost = -lefts[m->rows];
    double *next = lefts + s->axes;
    if (passes(&s->sieve, lefts)) look_up(s, 1, 0, s->count, lefts);
    spend(s, 30);
    for (; k < m->stocks && cost + s->cheapest[k] <= reach(s, 1) && !is_over(s); k++) {
        const double *first = state_at(s, m->starts[k]);
        for (int j = m->starts[k] + 1; j < m->starts[k + 1] && !is_over(s); j++) {
            if (cost + state_at(s, j)[m->rows] > reach(s, 1)) break;
            for (int a = 0; a < s->axes; a++) next[a] = lefts[a] + first[a] - state_at(s, j)[a];
            s->current[k] = j;
            walk(s, k + 1, next);
        }
        s->current[k] = m->starts[k];
        spend(s, 10);
    }
}

static void fill_tree(search *s, ipg_arena *arena) {
    const ipg_meeting *m = s->problem;
    size_t nodes = 2;
    s->count = 1;
    while (s->tabled < s->request->tabled && !s->error && tabulate(s, s->tabled)) s->tabled++;
    for (int size = s->count; size > LEAF; size -= size / 2) nodes *= 2;
    if (!IPG_TAKE(arena, s->boxes, nodes * 2 * (size_t)s->axes)) s->error = IPG_NO_MEMORY;
    /* An axis is measured by the share of the lead that a unit of it can lose. */
    s->scales[0] = 1e100;
    for (int pricing = 0; pricing < 2; pricing++) {
        for (int r = 1; r < m->rows; r++)
            s->scales[r] += m->prices[pricing * m->rows + r] / lead(s, pricing);
        s->scales[m->rows + pricing] = 1.0 / lead(s, pricing);
    }
    if (!s->error) build(s, 1, 0, s->count);
}

static void meet(search *s, double *lefts) {
    const ipg_meeting *m = s->problem;
    memcpy(lefts, m->sides, (size_t)m->rows * sizeof(double));
    s->cheapest[m->stocks] = INFINITY;
    for (int k = m->stocks - 1; k >= s->tabled; k--) {
        const int first = s->current[k] = m->starts[k];
        const double cost = first + 1 < m->starts[k + 1] ? state_at(s, first + 1)[m->rows] : INFINITY;
        s->cheapest[k] = fmin(cost, s->cheapest[k + 1]);
        for (int a = 0; a < s->axes; a++) lefts[a] -= state_at(s, first)[a];
    }
    walk(s, s->tabled, lefts);
}

ipg_error ipg_meet(const ipg_meeting *problem, ipg_meeting_request *request, ipg_poll *poll) {
    search s = {.problem = problem, .request = request, .poll = poll, .random = 1};
    ipg_arena arena = {0};
    double *lefts;
    s.axes = problem->rows + 2, s.width = s.axes + 1;
    IPG_TAKE(&arena, s.entries, (size_t)request->entries * (size_t)s.width);
    IPG_TAKE(&arena, s.origins, request->entries);
    IPG_TAKE(&arena, lefts, (problem->stocks + 1) * s.axes);
    IPG_TAKE(&arena, s.cheapest, problem->stocks + 1), IPG_TAKE(&arena, s.current, problem->stocks);
    s.error = arena.failed ? IPG_NO_MEMORY : IPG_OK;
    request->is_found = 0;
    const int is_open = lead(&s, 0) > 0.0 && lead(&s, 1) > 0.0;
    if (is_open && !s.error) fill_tree(&s, &arena);
    if (is_open && !s.error) fill_sieve(&s, &arena);
    if (is_open && !s.error) meet(&s, lefts);
    request->work = s.spent;
    ipg_release(&arena);
    return s.error;
}
