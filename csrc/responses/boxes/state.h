/* What the parts of the branch on boxes share. */
#ifndef IPG_BOXES_STATE_H
#define IPG_BOXES_STATE_H

#include "common/arena.h"
#include "responses/boxes/boxes.h"

#include <math.h>

/* A sum is taken to be wrong by at most this share of its terms. */
#define BOX_NOISE 0x1p-47
/* How many steps, and how many strategies, are remembered for each player. */
#define BOX_POOL 64

/* A view of one record of the stack. Entry size + r of the bounds belongs to the sum of row r. */
typedef struct {
    double *bound, *share; /* of the objective, and of the tree */
    double *lo, *hi;
    /* The vertex: `size` inequalities normals x <= sides that hold in the box. edges[k] is how the
     * point moves with sides[k]. An origin is 2 * entry of the bounds, plus 1 for lo, or negative. */
    double *normals, *norms, *sides, *edges, *prices, *origins;
} box_node;

/* Deviations that have refuted profiles. A full pool drops the one that has been idle longest. */
typedef struct {
    int count;
    double *moves;  /* [own variable][BOX_POOL] */
    double *values; /* [BOX_POOL]: the part of the gain that is quadratic in the move */
    int64_t *used;  /* [BOX_POOL] */
} box_pool;

typedef struct {
    int first, size, row_count, shared_count;
    int *rows; /* those that bind the player and have a variable of theirs, shared ones first */
    box_pool steps, strategies;
    ipg_boxes *response;
    double *linear, *limits, *lb, *ub; /* of the response's game */
    double slack, eps;                 /* in the current box */
    double payoff, doubt;              /* its whole payoff there, give or take, if gains are relative */
} box_player;

struct ipg_boxes {
    ipg_box_game game;
    ipg_arena arena;
    int n, m, is_response, has_objective, is_curved;
    int suspect; /* the player who last had a cut */
    box_player *players;
    int *owners;
    double *largest; /* [row]: the size of its largest coefficient */

    double *stack;
    size_t record, count, capacity;
    box_node node;                /* the top of the stack */
    int streak;                   /* how often the wishes have become stricter */
    double threshold, slacks;     /* the wishes, with the slacks added up */
    const ipg_box_wishes *wishes; /* of the call under way */
    int64_t work, clock;
    int64_t credits[2]; /* work that may go into learning strategies, and steps */
    int pupils[2];      /* who learnt last */

    /* Of the current box. A direction is 2 * variable, plus 1 for downwards. */
    int changed; /* a bound has moved by much */
    double *centre, *radius, *reach;
    double *terms;         /* [variable]: the size of its slope's terms */
    double *most, *margin; /* [row]: the greatest sum over the variables' bounds, and its rounding */
    double *room;          /* [row]: what every profile can add to it */
    double *strides;       /* [direction]: how far every profile can go */
    /* [direction]: the slope is at most cap + tilt * the distance gone from the anchor. */
    double *caps, *tilts, *anchors;

    /* At the vertex. */
    double *x, *gradient;
    double *cut, side; /* cut . x <= side */

    /* Scratch. */
    double *move, *spare, *other, *gains, *inside, *scratch, *reply;
    int *list;
};

static inline double box_min(double a, double b) { return a < b ? a : b; }
static inline double box_max(double a, double b) { return a > b ? a : b; }
static inline double box_sign(int direction) { return direction & 1 ? -1.0 : 1.0; }

static inline double box_dot(const double *a, const double *b, int n) {
    double sums[4] = {0};
    int i = 0;
    for (; i + 4 <= n; i += 4)
        for (int k = 0; k < 4; k++) sums[k] += a[i + k] * b[i + k];
    for (; i < n; i++) sums[0] += a[i] * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* The sum of |a| * b. */
static inline double box_spread(const double *a, const double *b, int n) {
    double sums[4] = {0};
    int i = 0;
    for (; i + 4 <= n; i += 4)
        for (int k = 0; k < 4; k++) sums[k] += fabs(a[i + k]) * b[i + k];
    for (; i < n; i++) sums[0] += fabs(a[i]) * b[i];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static inline void box_add(double *restrict sum, double factor, const double *restrict a, int n) {
    for (int i = 0; i < n; i++) sum[i] += factor * a[i];
}

/* narrow.c. The first two return 0 if no wanted profile is left. */
int ipg_box_narrow(ipg_boxes *s);
int ipg_box_impose(ipg_boxes *s, const double *a, double sign, double side);

/* cuts.c. Those that return nonzero have written `cut` and `side`. */
void ipg_box_look(ipg_boxes *s); /* fills `gradient` at `x` */
int ipg_box_cut_by_direction(ipg_boxes *s);
int ipg_box_cut_by_step(ipg_boxes *s, int p);
int ipg_box_cut_by_strategy(ipg_boxes *s, int p);
/* In the box, the objective is at most the returned number - cut . x. That is closest near `point`. */
double ipg_box_overestimate(ipg_boxes *s, const double *point);
/* Returns whether the move is new to the pool. */
int ipg_box_remember(ipg_boxes *s, const box_player *own, box_pool *pool, const double *move);

/* vertex.c */
void ipg_box_reset_vertex(ipg_boxes *s);
/* Moves `x` to a point that meets the conditions, as far as a few pivots go. 0: there is none. */
int ipg_box_relax(ipg_boxes *s);

/* split.c: returns a variable, which is at most `below` in one half and above it in the other. */
int ipg_box_split(ipg_boxes *s, double *below);

/* replies.c. The first tests the box's only profile, and reports it unless it is refuted. The second
 * may spend the credits on a deviation that the vertex would like. */
ipg_error ipg_box_judge(ipg_boxes *s, ipg_box_report *report, ipg_poll *poll);
ipg_error ipg_box_study(ipg_boxes *s, int *has_learnt, int64_t *work, ipg_poll *poll);

/* search.c: makes room for one more box. 0 without memory. */
int ipg_box_reserve(ipg_boxes *s);

#endif
