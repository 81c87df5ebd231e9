#include "finite/multiway/mixture.h"

#include <math.h>
#include <string.h>

#include "finite/multiway/loads.h"

/* The most that a term needs of `scratch`, and the elimination. */
static size_t scratch_size(const ipg_mixture *m) {
    size_t most = 2 * ipg_padded((size_t)m->n + 1);
    for (int t = 0; t < m->game->count; t++) {
        const ipg_term *term = m->game->terms + t;
        size_t own = ipg_padded((size_t)ipg_strategies(m, term->player));
        size_t needed = 3 * ((size_t)term->count + 1) * (own + 2 * (size_t)term->width);
        if (term->kind != IPG_LOADING && needed > most) most = needed;
    }
    return most;
}

static void find_strides(ipg_mixture *m, int t) {
    const ipg_term *term = m->game->terms + t;
    ptrdiff_t *strides = IPG_TAKE(&m->arena, m->strides[t], term->count);
    for (int k = term->count - 1, q = term->player; strides && k >= 0; q = term->opponents[k--])
        strides[k] = ipg_strategies(m, q) * (q == term->player ? 1 : strides[k + 1]);
}

static void pad_factors(ipg_mixture *m, int t) {
    const ipg_term *term = m->game->terms + t;
    size_t own = (size_t)ipg_strategies(m, term->player), stride = ipg_padded(own);
    size_t width = (size_t)term->width;
    double *padded = IPG_TAKE(&m->arena, m->padded[t], 2 * width * stride);
    for (size_t c = 0; padded && c < width; c++)
        for (size_t i = 0; i < own; i++)
            padded[(width + c) * stride + i] = fabs(padded[c * stride + i] = term->mine[c * own + i]);
}

ipg_mixture *ipg_mixture_open(const ipg_multiway *game, const ipg_vector_kernels *kernels) {
    ipg_mixture *m = calloc(1, sizeof *m);
    if (!m) return NULL;
    int n = m->n = (int)game->offsets[game->players];
    ipg_arena *arena = &m->arena;
    m->game = game, m->kernels = kernels, m->players = game->players;
    ptrdiff_t widest = 0;
    for (int t = 0; t < game->count; t++)
        if (game->terms[t].width > widest) widest = game->terms[t].width;
    IPG_TAKE(arena, m->strides, game->count), IPG_TAKE(arena, m->padded, game->count);
    IPG_TAKE(arena, m->chosen, widest);
    IPG_TAKE(arena, m->owner, n), IPG_TAKE(arena, m->first, m->players);
    IPG_TAKE(arena, m->movers, n), IPG_TAKE(arena, m->loads, game->count);
    IPG_TAKE(arena, m->values, n), IPG_TAKE(arena, m->sizes, n), IPG_TAKE(arena, m->bonus, n);
    IPG_TAKE(arena, m->step, n), IPG_TAKE(arena, m->tangent, n);
    IPG_TAKE(arena, m->pivots, n), IPG_TAKE(arena, m->columns, n);
    IPG_TAKE(arena, m->scratch, scratch_size(m));
    ipg_take_support(m, arena, &m->at);
    ipg_take_support(m, arena, &m->saved);
    ipg_take_support(m, arena, &m->coarse);
    for (int t = 0; t < game->count && !arena->failed; t++) {
        if (game->terms[t].kind == IPG_CELLS) find_strides(m, t);
        if (game->terms[t].kind == IPG_FACTORS) pad_factors(m, t);
        if (game->terms[t].kind == IPG_LOADING) m->loads[t] = ipg_open_loads(m, game->terms + t);
    }
    if (arena->failed) {
        ipg_mixture_close(m);
        return NULL;
    }
    for (int p = 0; p < m->players; p++)
        for (ptrdiff_t i = game->offsets[p]; i < game->offsets[p + 1]; i++) m->owner[i] = p;
    return m;
}

void ipg_mixture_close(ipg_mixture *m) {
    if (!m) return;
    for (int t = 0; m->loads && t < m->game->count; t++) ipg_close_loads(m->loads[t]);
    free(m->slope_room.items), free(m->matrix.items), free(m->sorting.items), free(m->chances.items);
    ipg_release(&m->arena);
    free(m);
}

void ipg_begin(ipg_mixture *m, ipg_finding *finding, ipg_poll *poll) {
    m->finding = finding, m->poll = poll, m->error = IPG_OK, m->is_arranged = 0;
    finding->error = INFINITY, finding->steps = 0;
}

int ipg_spend(ipg_mixture *m, int64_t work) {
    m->finding->budget -= work;
    if (!m->error && ipg_should_stop(m->poll, work)) m->error = IPG_INTERRUPTED;
    return !m->error;
}

void *ipg_reserve(ipg_mixture *m, ipg_room *room, size_t count, size_t size) {
    if (room->items && count * size <= room->bytes) return room->items;
    size_t bytes = (count + count / 2 + 16) * size;
    void *items = realloc(room->items, bytes);
    if (items)
        room->items = items, room->bytes = bytes;
    else if (!m->error)
        m->error = IPG_NO_MEMORY;
    return items;
}

void ipg_take_support(ipg_mixture *m, ipg_arena *arena, ipg_support *support) {
    IPG_TAKE(arena, support->counts, m->players);
    IPG_TAKE(arena, support->members, m->n), IPG_TAKE(arena, support->x, m->n);
}

static void copy_support(const ipg_mixture *m, const ipg_support *from, ipg_support *to) {
    memcpy(to->counts, from->counts, (size_t)m->players * sizeof(int));
    memcpy(to->members, from->members, (size_t)m->n * sizeof(int));
    memcpy(to->x, from->x, (size_t)m->n * sizeof(double));
}

void ipg_save_support(const ipg_mixture *m, ipg_support *copy) { copy_support(m, &m->at, copy); }

void ipg_restore_support(ipg_mixture *m, const ipg_support *copy) {
    if (memcmp(copy->counts, m->at.counts, (size_t)m->players * sizeof(int)) ||
        memcmp(copy->members, m->at.members, (size_t)m->n * sizeof(int)))
        m->is_arranged = 0;
    copy_support(m, copy, &m->at);
}

void ipg_place(ipg_mixture *m, const double *x) {
    for (int p = 0; p < m->players; p++) {
        int *members = ipg_members(m, p), count = 0, first = (int)m->game->offsets[p];
        double total = 0;
        for (int i = first; i < first + ipg_strategies(m, p); i++) {
            m->at.x[i] = x[i] > 0 ? x[i] : 0;
            if (!(x[i] > 0)) continue;
            total += x[i], members[count] = i;
            if (x[i] > x[*members]) members[count] = *members, *members = i;
            count++;
        }
        if (!count) members[count++] = first, m->at.x[first] = total = 1;
        for (int a = 0; a < count; a++) m->at.x[members[a]] /= total;
        m->at.counts[p] = count;
    }
    m->is_arranged = 0;
}

static int place_of(const ipg_mixture *m, int i) {
    const int *members = ipg_members(m, m->owner[i]);
    int a = m->at.counts[m->owner[i]] - 1;
    while (a >= 0 && members[a] != i) a--;
    return a;
}

int ipg_is_member(const ipg_mixture *m, int i) { return place_of(m, i) >= 0; }

void ipg_toggle(ipg_mixture *m, int i) {
    int *members = ipg_members(m, m->owner[i]), *count = m->at.counts + m->owner[i];
    int place = place_of(m, i);
    double *x = m->at.x, total = 0;
    if (place < 0)
        members[(*count)++] = i;
    else
        members[place] = members[--*count];
    x[i] = 0;
    for (int a = 0; a < *count; a++) {
        int j = members[a];
        total += x[j];
        if (x[j] > x[*members]) members[a] = *members, *members = j;
    }
    for (int a = 0; a < *count; a++) x[members[a]] /= total;
    m->is_arranged = 0;
}

int ipg_arrange(ipg_mixture *m) {
    if (m->error || m->is_arranged) return !m->error;
    m->free = 0;
    for (int p = 0; p < m->players; p++) {
        m->first[p] = m->free;
        for (int a = 1; a < m->at.counts[p]; a++) m->movers[m->free++] = ipg_members(m, p)[a];
    }
    for (int t = 0; t < m->game->count; t++)
        if (m->loads[t] && !ipg_arrange_loads(m, t)) return 0;
    return m->is_arranged = 1;
}
