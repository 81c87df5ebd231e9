/* What every kernel shares: how it ends, and how it is interrupted. */
#ifndef IPG_H
#define IPG_H

#include <stddef.h>
#include <stdint.h>

/* Why a kernel could not finish. What it found, when it did, is an enum of its own. */
typedef enum { IPG_OK = 0, IPG_NO_MEMORY, IPG_INTERRUPTED } ipg_error;

/* Asks the caller whether to stop. `stop` may take a lock, so it is called only now and then. */
typedef struct {
    int (*stop)(void *context);
    void *context;
    int64_t work; /* done since the last call of `stop` */
} ipg_poll;

/* A few milliseconds' worth of arithmetic operations. */
#define IPG_POLL_INTERVAL 4000000

/* Counts `work` operations. Nonzero means: return IPG_INTERRUPTED. */
static inline int ipg_should_stop(ipg_poll *poll, int64_t work) {
    poll->work += work;
    if (poll->work < IPG_POLL_INTERVAL) return 0;
    poll->work = 0;
    return poll->stop(poll->context);
}

/* A number in [0, 1) from a linear congruential generator: the same on every platform. */
static inline double ipg_uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (double)(*state >> 11) * 0x1p-53;
}

#endif
