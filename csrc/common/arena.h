/* Memory that is taken piece by piece, and given back all at once. */
#ifndef IPG_ARENA_H
#define IPG_ARENA_H

#include <stddef.h>
#include <stdlib.h>

typedef union ipg_piece {
    union ipg_piece *previous;
    long double alignment;
} ipg_piece;

/* It starts as zeros. After a failure `failed` stays set, so one check can follow many requests. */
typedef struct {
    ipg_piece *last;
    int failed;
} ipg_arena;

/* Zeroed room for `count` items, or NULL. */
static inline void *ipg_take(ipg_arena *arena, size_t count, size_t size) {
    ipg_piece *piece = calloc(1, sizeof(ipg_piece) + count * size);
    arena->failed |= !piece;
    if (!piece) return NULL;
    piece->previous = arena->last;
    arena->last = piece;
    return piece + 1;
}

#define IPG_TAKE(arena, pointer, count) \
    ((pointer) = ipg_take(arena, (size_t)(count), sizeof *(pointer)))

static inline void ipg_release(ipg_arena *arena) {
    for (ipg_piece *piece = arena->last; piece; piece = arena->last) {
        arena->last = piece->previous;
        free(piece);
    }
    arena->failed = 0;
}

#endif
