/* Binary heaps with the least key on top, for any type of entry. */
#ifndef IPG_HEAP_H
#define IPG_HEAP_H

/* Defines sift_down(heap, count, i), which moves entry i down to its place by the field `key`. */
#define IPG_DEFINE_SIFT_DOWN(type, key)                                            \
    static void sift_down(type *heap, int count, int i) {                          \
        const type moving = heap[i];                                               \
        for (int child = 2 * i + 1; child < count; i = child, child = 2 * i + 1) { \
            child += child + 1 < count && heap[child + 1].key < heap[child].key;   \
            if (moving.key <= heap[child].key) break;                              \
            heap[i] = heap[child];                                                 \
        }                                                                          \
        heap[i] = moving;                                                          \
    }

#endif
