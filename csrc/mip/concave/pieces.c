#include "mip/concave/pieces.h"

#include <math.h>
#include <stdlib.h>

/* Values that differ by less than this share of their terms are equal. */
#define ROUNDING 4e-15
/* Terms cancel if their sum is below this share of them. */
#define CANCELLED 1e-3
/* The most pieces in one list: 160 MB. */
#define MAX_PIECES ((size_t)1 << 22)
/* The operations that go into making one piece. */
#define PIECE_WORK 20

static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }
static double clamp(double x, double low, double high) { return smaller(larger(x, low), high); }

/* How near another place must be to count as this one. */
static double blur(double x) { return 1e-10 + 1e-13 * fabs(x); }

static double value_at(const ipg_piece *p, double x) {
    return p->constant + x * (p->slope - 0.5 * p->bend * x);
}

static double slope_at(const ipg_piece *p, double x) { return p->slope - p->bend * x; }

static double noise_at(const ipg_piece *p, double x) {
    return ROUNDING * (fabs(p->constant) + fabs(p->slope * x) + 0.5 * p->bend * x * x);
}

static double best_place(double slope, double bend, double low, double high) {
    if (bend > 0) return clamp(slope / bend, low, high);
    return slope > 0 ? high : slope < 0 ? low : clamp(0, low, high);
}

static size_t count_of(ipg_function f) { return f.arcs + f.dots; }
static int has_failed(const ipg_store *store) { return store->is_full || store->error; }

static const ipg_piece *pieces_of(const ipg_store *store, ipg_function f) {
    return store->kept.items + f.start;
}

/* Returns whether to go on. */
static int spend(ipg_store *store, size_t work) {
    if ((store->allowance -= (int64_t)work) < 0) store->is_full = 1;
    if (!has_failed(store) && ipg_should_stop(store->poll, (int64_t)work)) store->error = IPG_INTERRUPTED;
    return !has_failed(store);
}

static void push(ipg_store *store, ipg_pieces *list, ipg_piece piece) {
    if (list->count == list->room) {
        size_t room = list->room ? 2 * list->room : 256;
        store->is_full |= room > MAX_PIECES;
        if (has_failed(store)) return;
        ipg_piece *items = realloc(list->items, room * sizeof *items);
        if (!items) {
            store->error = IPG_NO_MEMORY;
            return;
        }
        list->items = items;
        list->room = room;
    }
    list->items[list->count++] = piece;
}

void ipg_store_close(ipg_store *store) {
    free(store->kept.items);
    free(store->draft.items);
    free(store->merged.items);
    free(store->thin.items);
    *store = (ipg_store){0};
}

static int size_class(double size) {
    return (ilogb(clamp(size, 1e-150, 1e150)) + 2 * IPG_SIZE_CLASSES) / 4;
}

static void note_doubt(ipg_store *store, const ipg_piece *p) {
    double one = value_at(p, p->low), two = value_at(p, p->high), size = fabs(larger(one, two));
    if (!(size < CANCELLED * fabs(p->constant))) return;
    double noise = noise_at(p, one > two ? p->low : p->high);
    double *doubt = &store->doubts[size_class(size - noise)];
    *doubt = larger(*doubt, noise);
}

double ipg_store_doubt(const ipg_store *store, double size) {
    double most = 0;
    for (int k = size_class(size) + 1; k >= 0; k--) most = larger(most, store->doubts[k]);
    return most;
}

/* Offers the part of a piece between two places for the function that is being made. */
static void offer(ipg_store *store, ipg_piece piece, double low, double high) {
    double from = larger(piece.low, low), to = smaller(piece.high, high);
    if (!(from <= to + blur(to))) return;
    piece.low = smaller(from, high);
    piece.high = larger(to, piece.low);
    note_doubt(store, &piece);
    push(store, piece.high - piece.low > blur(to) ? &store->draft : &store->thin, piece);
}

static int is_near(double a, double b) { return fabs(a - b) <= ROUNDING * fabs(a); }

/* Appends a part of a piece to the merged ones, or lengthens the last if it is the same curve. */
static void extend(ipg_store *store, const ipg_piece *p, double low, double high) {
    if (!(low < high)) return;
    if (store->merged.count) {
        ipg_piece *last = &store->merged.items[store->merged.count - 1];
        if (fabs(last->high - low) <= blur(low) && last->high < high &&
            is_near(last->constant, p->constant) && is_near(last->slope, p->slope) &&
            is_near(last->bend, p->bend)) {
            last->high = high;
            return;
        }
    }
    push(store, &store->merged, (ipg_piece){low, high, p->constant, p->slope, p->bend});
}

/* Appends the greater of two pieces, place by place. */
static void contest(ipg_store *store, const ipg_piece *p, const ipg_piece *q, double low, double high) {
    ipg_piece lead = {low, high, p->constant - q->constant, p->slope - q->slope, p->bend - q->bend};
    double places[] = {low, high, clamp(lead.bend != 0 ? lead.slope / lead.bend : 0, low, high)};
    int wins = 0, loses = 0;
    for (int k = 0; k < 3; k++) {
        double by = value_at(&lead, places[k]), noise = noise_at(p, places[k]);
        wins |= by > noise;
        loses |= by < -noise;
    }
    if (!wins || !loses) {
        extend(store, loses ? q : p, low, high);
        return;
    }
    double root = sqrt(larger(lead.slope * lead.slope + 2 * lead.bend * lead.constant, 0));
    double sum = lead.slope + copysign(root, lead.slope);
    double one = sum != 0 ? clamp(-2 * lead.constant / sum, low, high) : low;
    double two = lead.bend != 0 ? clamp(sum / lead.bend, low, high) : high;
    double cuts[] = {low, smaller(one, two), larger(one, two), high};
    for (int k = 0; k < 3; k++)
        extend(store, value_at(&lead, (cuts[k] + cuts[k + 1]) / 2) >= 0 ? p : q, cuts[k], cuts[k + 1]);
}

/* Appends the greater of two chains of arcs: from p up to q, and from q up to `end`. */
static void merge(ipg_store *store, const ipg_piece *p, const ipg_piece *q, const ipg_piece *end) {
    const ipg_piece *middle = q;
    for (double at = -INFINITY; p < middle || q < end;) {
        double one = p < middle ? larger(p->low, at) : INFINITY;
        double two = q < end ? larger(q->low, at) : INFINITY;
        if (one < two)
            extend(store, p, one, at = smaller(p->high, two));
        else if (two < one)
            extend(store, q, two, at = smaller(q->high, one));
        else
            contest(store, p, q, one, at = smaller(p->high, q->high));
        p += p < middle && p->high <= at;
        q += q < end && q->high <= at;
    }
}

static const ipg_piece *end_of_chain(const ipg_piece *p, const ipg_piece *end) {
    if (p < end)
        for (p++; p < end && p->low >= p[-1].high;) p++;
    return p;
}

/* Merges the draft's chains in pairs until one is left. */
static void take_greatest(ipg_store *store) {
    for (int pairs = 2; pairs > 1 && store->draft.count && spend(store, PIECE_WORK * store->draft.count);) {
        const ipg_piece *p = store->draft.items, *end = p + store->draft.count;
        store->merged.count = 0;
        for (pairs = 0; p < end; pairs++) {
            const ipg_piece *q = end_of_chain(p, end), *next = end_of_chain(q, end);
            merge(store, p, q, next);
            p = next;
        }
        ipg_pieces merged = store->merged;
        store->merged = store->draft;
        store->draft = merged;
    }
}

static int by_place(const void *one, const void *other) {
    const ipg_piece *p = one, *q = other;
    double keys[] = {p->low - q->low, p->high - q->high, p->constant - q->constant, p->slope - q->slope,
                     p->bend - q->bend};
    for (int k = 0; k < 5; k++)
        if (keys[k] != 0) return keys[k] < 0 ? -1 : 1;
    return 0;
}

static int covers(const ipg_piece *p, const ipg_piece *dot) {
    double x = dot->low, near = blur(x) / 2;
    return p->low - near <= x && dot->high <= p->high + near &&
           value_at(p, x) >= value_at(dot, x) - noise_at(dot, x);
}

/* Keeps the thin pieces that stand above the function's arcs and above one another. */
static void keep_dots(ipg_store *store, ipg_function *f) {
    if (!store->thin.count || !spend(store, 4 * PIECE_WORK * store->thin.count)) return;
    qsort(store->thin.items, store->thin.count, sizeof(ipg_piece), by_place);
    for (size_t k = 0, first = 0; k < store->thin.count && !has_failed(store); k++) {
        const ipg_piece *dot = &store->thin.items[k];
        ipg_piece *own = store->kept.count ? store->kept.items + f->start : NULL;
        double near = blur(dot->low);
        int is_covered = f->dots && covers(&own[count_of(*f) - 1], dot);
        while (first < f->arcs && own[first].high < dot->low - near) first++;
        for (size_t a = first; !is_covered && a < f->arcs && own[a].low <= dot->high + near; a++)
            is_covered = covers(&own[a], dot);
        if (is_covered) continue;
        if (f->dots && covers(dot, &own[count_of(*f) - 1])) {
            own[count_of(*f) - 1] = *dot;
        } else {
            push(store, &store->kept, *dot);
            f->dots++;
        }
    }
}

/* The function of the pieces that were offered. */
static ipg_function finish(ipg_store *store) {
    ipg_function f = {store->kept.count, 0, 0};
    take_greatest(store);
    for (size_t k = 0; k < store->draft.count; k++) {
        ipg_piece p = store->draft.items[k];
        push(store, p.high - p.low > blur(p.high) ? &store->kept : &store->thin, p);
    }
    f.arcs = store->kept.count - f.start;
    keep_dots(store, &f);
    store->draft.count = store->thin.count = 0;
    return has_failed(store) ? (ipg_function){0, 0, 0} : f;
}

ipg_function ipg_function_of(ipg_store *store, const ipg_piece *pieces, size_t count) {
    for (size_t k = 0; k < count; k++) offer(store, pieces[k], pieces[k].low, pieces[k].high);
    return finish(store);
}

ipg_function ipg_function_sum(ipg_store *store, ipg_function f, ipg_function g) {
    for (size_t i = 0; i < count_of(f) && spend(store, 2 * count_of(g)); i++) {
        const ipg_piece *p = pieces_of(store, f) + i, *q = pieces_of(store, g);
        for (size_t j = 0; j < count_of(g); j++, q++) {
            ipg_piece sum = *q;
            sum.constant += p->constant, sum.slope += p->slope, sum.bend += p->bend;
            offer(store, sum, p->low, p->high);
        }
    }
    return finish(store);
}

ipg_function ipg_function_whole(ipg_store *store, ipg_function f) {
    for (size_t i = 0; i < count_of(f); i++) {
        const ipg_piece *p = pieces_of(store, f) + i;
        double first = ceil(p->low - blur(p->low)), last = floor(p->high + blur(p->high));
        if (!spend(store, 4 * PIECE_WORK * (size_t)clamp(last - first + 1, 0, (double)MAX_PIECES))) break;
        for (double x = first; x <= last && !has_failed(store); x++)
            push(store, &store->thin, (ipg_piece){x, x, value_at(p, x), 0, 0});
    }
    return finish(store);
}

ipg_function ipg_function_stretched(ipg_store *store, ipg_function f, double factor) {
    if (factor == 1) return f;
    for (size_t i = 0; i < count_of(f); i++) {
        const ipg_piece *p = pieces_of(store, f) + (factor > 0 ? i : count_of(f) - 1 - i);
        double one = factor * p->low, two = factor * p->high;
        ipg_piece image = {smaller(one, two), larger(one, two), p->constant, p->slope / factor,
                           p->bend / factor / factor};
        offer(store, image, image.low, image.high);
    }
    return finish(store);
}

/* Where the stretch of f that begins with piece i stops being concave. */
static size_t end_of_concave(const ipg_store *store, ipg_function f, size_t i) {
    const ipg_piece *p = pieces_of(store, f);
    for (i++; i < f.arcs; i++) {
        double x = p[i].low, rise = slope_at(&p[i], x) - slope_at(&p[i - 1], x);
        double jump = value_at(&p[i], x) - value_at(&p[i - 1], x);
        if (x - p[i - 1].high > blur(x) || fabs(jump) > 4 * noise_at(&p[i], x) ||
            rise > 16 * ROUNDING * (fabs(p[i].slope) + fabs(p[i].bend * x)))
            break;
    }
    return i;
}

/* A place that moves up a concave stretch. */
typedef struct {
    const ipg_piece *piece, *last;
    double at;
} walker;

static int has_arrived(const walker *w) { return w->piece == w->last && w->at >= w->piece->high; }

/* Where on its piece the walker's slope has fallen to `slope`. */
static double where_slope_is(const walker *w, double slope) {
    const ipg_piece *p = w->piece;
    if (slope_at(p, p->high) >= slope || p->bend == 0) return p->high;
    return clamp((p->slope - slope) / p->bend, w->at, p->high);
}

/* Offers a piece that follows the last one, without the overlap that rounding may give them. */
static void offer_next(ipg_store *store, ipg_piece piece, double *reached, double low, double high) {
    piece.low = larger(piece.low, *reached);
    if (piece.high <= piece.low) return;
    *reached = piece.high;
    offer(store, piece, low, high);
}

/* The piece from v's place to `to`, while w stays. */
static ipg_piece alone(const walker *v, const walker *w, double to) {
    const ipg_piece *p = v->piece;
    double y = w->at;
    return (ipg_piece){v->at + y, to + y, value_at(p, -y) + value_at(w->piece, y), slope_at(p, -y), p->bend};
}

/* The piece on which both move and keep their slopes equal. */
static ipg_piece together(const walker *v, const walker *w, double to) {
    const ipg_piece *p = v->piece, *q = w->piece;
    double bends = p->bend + q->bend, lead = p->slope - q->slope;
    return (ipg_piece){v->at + w->at, to, p->constant + q->constant + 0.5 * lead * lead / bends,
                       (p->slope * q->bend + q->slope * p->bend) / bends, p->bend * q->bend / bends};
}

/* Shares a total between two concave stretches: each further unit goes where the slope is greater. */
static void share_concave(ipg_store *store, walker one, walker two, double low, double high) {
    double reached = -INFINITY;
    if (one.at + two.at > high + blur(high) || one.last->high + two.last->high < low - blur(low)) return;
    if (one.piece->high - one.at <= blur(one.at) && two.piece->high - two.at <= blur(two.at))
        offer(store, alone(&one, &two, one.at), low, high);
    while (!has_arrived(&one) || !has_arrived(&two)) {
        double first = has_arrived(&one) ? -INFINITY : slope_at(one.piece, one.at);
        double second = has_arrived(&two) ? -INFINITY : slope_at(two.piece, two.at);
        walker *v = first >= second && !has_arrived(&one) ? &one : &two, *w = v == &one ? &two : &one;
        double to = has_arrived(w) ? v->piece->high : where_slope_is(v, smaller(first, second));
        offer_next(store, alone(v, w, to), &reached, low, high);
        v->at = to;
        if (to < v->piece->high) {
            double ends[] = {slope_at(v->piece, v->piece->high), slope_at(w->piece, w->piece->high)};
            double x = ends[0] >= ends[1] ? v->piece->high : where_slope_is(v, ends[1]);
            double y = ends[0] >= ends[1] ? where_slope_is(w, ends[0]) : w->piece->high;
            offer_next(store, together(v, w, x + y), &reached, low, high);
            v->at = x;
            w->at = y;
        }
        if (one.at >= one.piece->high && one.piece < one.last) one.at = (++one.piece)->low;
        if (two.at >= two.piece->high && two.piece < two.last) two.at = (++two.piece)->low;
    }
}

ipg_function ipg_function_shared(ipg_store *store, ipg_function f, ipg_function g, double low, double high) {
    for (size_t j = 0, after_j; j < count_of(g); j = after_j) {
        after_j = end_of_concave(store, g, j);
        for (size_t i = 0, after_i; i < count_of(f); i = after_i) {
            after_i = end_of_concave(store, f, i);
            if (!spend(store, PIECE_WORK * (after_i - i + after_j - j))) return finish(store);
            const ipg_piece *p = pieces_of(store, f), *q = pieces_of(store, g);
            walker one = {p + i, p + after_i - 1, p[i].low}, two = {q + j, q + after_j - 1, q[j].low};
            share_concave(store, one, two, low, high);
        }
    }
    return finish(store);
}

double ipg_function_share(ipg_store *store, ipg_function f, ipg_function g, double total) {
    double best = 0, most = -INFINITY, least_miss = INFINITY;
    for (size_t i = 0; i < count_of(f) && spend(store, count_of(g)); i++) {
        const ipg_piece *p = pieces_of(store, f) + i, *q = pieces_of(store, g);
        for (size_t j = 0; j < count_of(g); j++, q++) {
            double low = larger(q->low, total - p->high), high = smaller(q->high, total - p->low);
            double miss = larger(low - high - blur(fabs(total) + fabs(low)), 0);
            if (miss > least_miss) continue;
            double y = best_place(q->slope - slope_at(p, total), p->bend + q->bend, low, high);
            y = clamp(y, q->low, q->high);
            double value = value_at(p, total - y) + value_at(q, y);
            if (miss < least_miss || value > most) best = y, most = value, least_miss = miss;
        }
    }
    return best;
}

double ipg_function_peak(const ipg_store *store, ipg_function f, double low, double high, double *place) {
    double most = -INFINITY;
    *place = low;
    for (size_t i = 0; i < count_of(f) && low <= high + blur(high); i++) {
        const ipg_piece *p = pieces_of(store, f) + i;
        double from = larger(p->low, low), to = smaller(p->high, high);
        if (from > to + blur(to)) continue;
        double x = clamp(best_place(p->slope, p->bend, from, to), low, high);
        if (value_at(p, x) > most) most = value_at(p, x), *place = x;
    }
    return most;
}

void ipg_function_range(const ipg_store *store, ipg_function f, double *low, double *high) {
    *low = INFINITY;
    *high = -INFINITY;
    for (size_t i = 0; i < count_of(f); i++) {
        *low = smaller(*low, pieces_of(store, f)[i].low);
        *high = larger(*high, pieces_of(store, f)[i].high);
    }
}
