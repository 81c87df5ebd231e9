#include "mip/linear/steps.h"

#include <string.h>

/* Sets that have left the list are still parts of others, so there are more than it holds. */
#define SETS_A_PLACE 4

ipg_error ipg_steps_open(ipg_steps *s, int rows, int length, ipg_arena *arena) {
    *s = (ipg_steps){
        .rows = rows, .length = length, .count = 1, .used = 1, .room = SETS_A_PLACE * length};
    for (s->mask = 1; s->mask < (uint32_t)(s->room + s->room / 4);) s->mask = 2 * s->mask + 1;
    IPG_TAKE(arena, s->list, length), IPG_TAKE(arena, s->earlier, length),
        IPG_TAKE(arena, s->added, length);
    IPG_TAKE(arena, s->sets, s->room), IPG_TAKE(arena, s->changes, (size_t)s->room * (size_t)rows);
    IPG_TAKE(arena, s->table, s->mask + 1);
    return arena->failed ? IPG_NO_MEMORY : IPG_OK;
}

void ipg_steps_begin(ipg_steps *s, double least, double limit) {
    for (s->before = 0; s->before < s->count && s->list[s->before].cost + least < limit; s->before++)
        s->earlier[s->before] = s->list[s->before];
}

/* Where the table has, or would have, a set that changes the rows so. */
static int32_t *look_up(const ipg_steps *s, const double *change) {
    uint64_t hash = 0, bits;
    for (int r = 0; r < s->rows; r++) {
        memcpy(&bits, change + r, sizeof bits);
        hash = (hash ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15u, hash ^= hash >> 29;
    }
    for (uint32_t at = (uint32_t)(hash >> 20);; at++) {
        int32_t *slot = &s->table[at & s->mask];
        const double *known = s->changes + (size_t)*slot * (size_t)s->rows;
        int r = 0;
        while (*slot && r < s->rows && known[r] == change[r]) r++;
        if (!*slot || r == s->rows) return slot;
    }
}

int64_t ipg_steps_add(ipg_steps *s, ipg_step step, const double *change, double *limit) {
    const size_t rows = (size_t)s->rows;
    int wanted = 0, added = 0;
    while (wanted < s->before && s->earlier[wanted].cost + step.cost < *limit) wanted++;
    while (wanted && (s->count + wanted > s->length || s->used + wanted > s->room)) {
        double dropped = s->earlier[wanted - 1].cost + step.cost;
        if (s->list[s->count - 1].cost > dropped)
            dropped = s->list[--s->count].cost;
        else
            wanted--;
        *limit = dropped < *limit ? dropped : *limit;
    }
    for (int k = 0; k < wanted; k++) {
        const ipg_listed_set rest = s->earlier[k];
        double *sum = s->changes + (size_t)s->used * rows;
        for (size_t r = 0; r < rows; r++) sum[r] = s->changes[(size_t)rest.set * rows + r] + change[r];
        int32_t *slot = look_up(s, sum);
        if (*slot && s->sets[*slot].step.cost <= rest.cost + step.cost) continue;
        s->sets[ *slot = s->used] = (ipg_step_set){step, rest.set};
        s->sets[s->used].step.cost += rest.cost;
        s->added[added++] = (ipg_listed_set){rest.cost + step.cost, s->used++};
    }
    int old = s->count, to = s->count += added;
    while (added) {
        const int is_old = s->list[old - 1].cost > s->added[added - 1].cost;
        s->list[--to] = is_old ? s->list[old - 1] : s->added[added - 1];
        old -= is_old, added -= !is_old;
    }
    return 20 + (int64_t)wanted * (20 + 3 * s->rows) + 3 * (s->count - to);
}

void ipg_steps_apply(const ipg_steps *s, int set, double *point) {
    for (; set; set = s->sets[set].rest) {
        const ipg_step *step = &s->sets[set].step;
        if (step->raised >= 0) point[step->raised] += step->amount;
        if (step->lowered >= 0) point[step->lowered] -= step->amount;
    }
}
