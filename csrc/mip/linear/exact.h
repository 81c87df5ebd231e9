/* Maximises over one mixed-integer linear program, for objectives that change. */
#ifndef IPG_EXACT_H
#define IPG_EXACT_H

#include "common/vector.h"
#include "mip/linear/program.h"

typedef struct ipg_exact ipg_exact;

typedef struct {
    const double *objective;
    const double *hint; /* a point to beat, or NULL */
    double target;      /* above this a point will do, once its proof is not at hand */
    double gap;         /* the share of the best point's terms that may go unseen */
    double eps;         /* a gain that must not go unseen, as far as rounding allows */
    int64_t work;       /* about nanoseconds. It comes in as a limit, and goes out as what was spent */
    int64_t reach;      /* a higher limit, for a search that looks set to end within it */
    double value;       /* out: that of the best point */
    const ipg_vector_kernels *kernels;
} ipg_request;

typedef enum {
    IPG_NO_POINT, /* which is no proof that there is none */
    IPG_UNPROVEN,
    IPG_OPTIMAL
} ipg_exact_outcome;

/* The program must be finished, and outlast it. Its bounds are tightened. */
ipg_error ipg_exact_open(ipg_exact **exact, ipg_program *program, ipg_arena *arena);

/* Comes before the arena's release. It takes NULL too. */
void ipg_exact_close(ipg_exact *exact);

/* Whether it has so few rows that cutting planes would be of little use. */
int ipg_exact_has_few_rows(const ipg_exact *exact);

/* Writes the best point to x, and its outcome, even if it is interrupted. */
ipg_error ipg_exact_maximize(ipg_exact *exact, ipg_request *request, ipg_poll *poll, double *x,
                             ipg_exact_outcome *outcome);

#endif
