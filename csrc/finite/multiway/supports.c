/* The enumeration of Porter, Nudelman and Shoham for any number of players. Supports are chosen player
 * by player, and after each choice the conditionally dominated strategies are removed from what the
 * later players may choose. */
#include <string.h>

#include "finite/multiway/dominance.h"
#include "finite/multiway/newton.h"

#define STARTS 3 /* of Newton's method on a support: its centre, and random points */

/* At depth p, the members are the supports of the players before p, and the others' candidates. */
typedef struct {
    ipg_mixture *m;
    const int *sizes;
    int forced;
    ipg_support *domains; /* a depth */
    int *places;          /* of player p's choices among their candidates, from offsets[p] on */
} enumeration;

/* Removes dominated candidates until there is none. Returns whether enough are left. */
static int narrow(const enumeration *e) {
    ipg_mixture *m = e->m;
    for (int p = m->players - 1, calm = 0; calm < m->players; p = (p + 1) % m->players, calm++) {
        if (!ipg_arrange(m)) return !m->error;
        int *members = ipg_members(m, p), count = m->at.counts[p], kept = 0;
        for (int a = 0; a < count; a++) {
            if (!ipg_is_dominated(m, members[a]))
                members[kept++] = members[a];
            else if (members[a] == e->forced || count - (a + 1 - kept) < e->sizes[p])
                return 0;
        }
        if (kept < count) m->at.counts[p] = kept, m->is_arranged = 0, calm = 0;
    }
    return !m->error;
}

static int solve(const enumeration *e) {
    ipg_mixture *m = e->m;
    int mixers = 0;
    m->finding->steps++;
    for (int p = 0; p < m->players; p++) mixers += e->sizes[p] > 1;
    for (int start = 0; start < (mixers ? STARTS : 1); start++) {
        memset(m->at.x, 0, (size_t)m->n * sizeof(double));
        for (int p = 0; p < m->players; p++) {
            const int *members = ipg_members(m, p);
            double total = 0;
            for (int a = 0; a < e->sizes[p]; a++)
                total += m->at.x[members[a]] =
                    start ? 1e-3 - log(1 - ipg_uniform(&m->finding->seed)) : 1;
            for (int a = 0; a < e->sizes[p]; a++) m->at.x[members[a]] /= total;
        }
        if (ipg_polish(m, e->forced)) return 1;
    }
    return 0;
}

/* Moves to the next choice of `size` among `count` in lexicographic order, if there is one. */
static int next_choice(int *places, int size, int count) {
    int a = size - 1;
    while (a >= 0 && places[a] == count - size + a) a--;
    if (a < 0) return 0;
    for (places[a]++; ++a < size;) places[a] = places[a - 1] + 1;
    return 1;
}

/* Returns whether it has found an equilibrium. */
static int choose(const enumeration *e, int p) {
    ipg_mixture *m = e->m;
    while (p < m->players && m->at.counts[p] == e->sizes[p]) p++;
    if (p == m->players) return solve(e);
    ipg_support *domain = e->domains + p;
    int *places = e->places + m->game->offsets[p], size = e->sizes[p];
    const int *candidates = domain->members + m->game->offsets[p];
    ipg_save_support(m, domain);
    for (int a = 0; a < size; a++) places[a] = a;
    do {
        int is_allowed = e->forced < 0 || m->owner[e->forced] != p;
        for (int a = 0; a < size; a++) is_allowed |= candidates[places[a]] == e->forced;
        if (!ipg_spend(m, is_allowed ? 50 + 4 * m->n : size) || m->finding->budget <= 0) return 0;
        if (!is_allowed) continue;
        ipg_restore_support(m, domain);
        for (int a = 0; a < size; a++) ipg_members(m, p)[a] = candidates[places[a]];
        m->at.counts[p] = size, m->is_arranged = 0;
        if (narrow(e) && choose(e, p + 1)) return 1;
    } while (next_choice(places, size, domain->counts[p]));
    return 0;
}

ipg_error ipg_try_supports(ipg_mixture *m, const int *sizes, const int *candidates, const int *lengths,
                           int forced, ipg_finding *finding, ipg_poll *poll) {
    ipg_arena arena = {0};
    enumeration e = {m, sizes, forced, NULL, NULL};
    ipg_begin(m, finding, poll);
    for (int p = 0; p < m->players; p++)
        if (sizes[p] < 1 || sizes[p] > lengths[p]) return IPG_OK;
    IPG_TAKE(&arena, e.domains, m->players), IPG_TAKE(&arena, e.places, m->n);
    for (int p = 0; e.domains && p < m->players; p++) ipg_take_support(m, &arena, e.domains + p);
    if (arena.failed) {
        m->error = IPG_NO_MEMORY;
    } else {
        memcpy(m->at.counts, lengths, (size_t)m->players * sizeof(int));
        memcpy(m->at.members, candidates, (size_t)m->n * sizeof(int));
        if (narrow(&e)) choose(&e, 0);
    }
    ipg_release(&arena);
    return m->error;
}
