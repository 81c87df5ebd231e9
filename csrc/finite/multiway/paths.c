/* The paths are those of Govindan and Wilson: the equilibria of the game in which each strategy has
 * a bonus, as that shrinks to nothing. With bonuses that are the payoffs against a prior, it is
 * Harsanyi's linear tracing procedure. For almost all bonuses the path is free of ties and branches
 * until it ends, however degenerate the game, so each has a random part. */
#include <string.h>

#include "finite/multiway/curve.h"

#define RADIUS 0.4
#define WARM_RESIDUAL 1e-11 /* members that tie no better are no equilibrium to start from */
/* A warm path that ends on a ray does so early, and another order of joining often gets through.
 * Further tries spread the logarithms of the charges over so much more. */
#define WARM_TRIES 16
#define SPREAD 5
#define WARM_STEPS_A_STRATEGY 20
/* Path lengths have a heavy tail. In a game without structure, a path from a pure profile that is
 * nearly an equilibrium is often very short, while in one that is nearly zero-sum none is. So half of
 * the steps go to short paths of that kind, and half to ever longer ones from the given prior. */
#define TURNS 40 /* of best replies, in search of such a profile */
#define SHORT_STEPS_A_PLAYER 4
#define HEAD_START_A_PLAYER 60 /* steps of short paths before the first long one, unless it is warm */
#define LONG_STEPS_A_STRATEGY 15
#define PATIENT_TRIES 4  /* after so many, each short path gets one more step */
#define FIRST_NOISE 0.01 /* the random part of a bonus, as a share of a typical loss */
#define NOISE 0.5
/* After so many lost paths, an end with this error will do; and after the most, any end. */
#define FEW_LOSSES 8
#define CLOSE 0x1p-37
#define MOST_LOSSES 200
/* Each lost path makes the tolerances of the next so much finer, and so many kinds take turns. */
#define FINER 1e-3
#define GRAINS 4

/* Sets each strategy's loss against the player's best, and returns a typical one. */
static double measure_losses(const ipg_mixture *m, int p, double *losses) {
    int first = (int)m->game->offsets[p], end = first + ipg_strategies(m, p), best = first, count = 0;
    double logs = 0, size = 0;
    for (int i = first; i < end; i++)
        if (m->values[i] > m->values[best]) best = i;
    for (int i = first; i < end; i++) {
        losses[i] = m->values[best] - m->values[i], size = ipg_greater(size, m->sizes[i]);
        if (losses[i] > CLOSE * (m->sizes[best] + m->sizes[i])) logs += log(losses[i]), count++;
    }
    return count ? exp(logs / count) : size > 0 ? size : 1;
}

/* Charges the strategies outside the evaluated support. Unless that is pure, the path may end on a ray.
 */
static void charge_outsiders(ipg_mixture *m, double spread) {
    for (int p = 0; p < m->players; p++) {
        double typical = measure_losses(m, p, m->bonus);
        for (ptrdiff_t i = m->game->offsets[p]; i < m->game->offsets[p + 1]; i++)
            m->bonus[i] =
                m->at.x[i] > 0 ? 0 : -typical * exp((NOISE + spread) * ipg_uniform(&m->finding->seed));
    }
}

/* Takes the evaluated mixture for a prior, and moves to the best replies to it. */
static int reply_to_prior(ipg_mixture *m, double noise) {
    for (int p = 0; p < m->players; p++) {
        int first = (int)m->game->offsets[p], end = first + ipg_strategies(m, p), best = first;
        double typical = measure_losses(m, p, m->bonus);
        for (int i = first; i < end; i++) {
            m->bonus[i] += noise * typical * ipg_uniform(&m->finding->seed);
            if (m->bonus[i] < m->bonus[best]) best = i;
        }
        double least = m->bonus[best];
        for (int i = first; i < end; i++) {
            m->bonus[i] = i == best ? 0 : ipg_lesser(least - m->bonus[i], -IPG_NOISE * typical);
            m->at.x[i] = i == best;
        }
    }
    ipg_place(m, m->at.x);
    return ipg_evaluate(m);
}

/* The sum of the gains at a pure profile, each as a share of the player's range of values. Sets the
 * best reply of one of those who gain, at random, or -1. */
static double unrest(ipg_mixture *m, int *reply) {
    double sum = 0;
    *reply = -1;
    for (int p = 0, restless = 0; p < m->players; p++) {
        int first = (int)m->game->offsets[p], best = first;
        double worst = INFINITY;
        for (int i = first; i < first + ipg_strategies(m, p); i++) {
            if (m->values[i] > m->values[best]) best = i;
            worst = ipg_lesser(worst, m->values[i]);
        }
        double gain = m->values[best] - m->values[*ipg_members(m, p)];
        if (!(gain > 0)) continue;
        sum += gain / (m->values[best] - worst);
        if (ipg_uniform(&m->finding->seed) * ++restless < 1) *reply = best;
    }
    return sum;
}

/* Moves to the calmest of the profiles that best replies pass, from a random one on. */
static void wander(ipg_mixture *m, double *calmest) {
    double least = INFINITY;
    memset(calmest, 0, (size_t)m->n * sizeof(double));
    for (int p = 0; p < m->players; p++)
        calmest[m->game->offsets[p] + (int)(ipg_uniform(&m->finding->seed) * ipg_strategies(m, p))] = 1;
    ipg_place(m, calmest);
    for (int turns = TURNS + 2 * m->players, reply; turns && ipg_revalue(m); turns--) {
        double own = unrest(m, &reply);
        if (own < least) least = own, memcpy(calmest, m->at.x, (size_t)m->n * sizeof(double));
        if (reply < 0) break;
        m->at.x[ipg_base(m, reply)] = 0, m->at.x[reply] = 1;
        ipg_place(m, m->at.x);
    }
    ipg_place(m, calmest);
}

/* The path from the mixture, if its members tie. */
static ipg_path_end leave(ipg_mixture *m, ipg_walker *walker, int64_t steps, double radius,
                          double spread) {
    m->level = 0, walker->steps = 1;
    if (!ipg_evaluate(m) || ipg_residual(m) > WARM_RESIDUAL) return IPG_PATH_LOST;
    charge_outsiders(m, spread);
    return ipg_follow(m, walker, steps, radius);
}

/* The path that has the mixture for its prior. */
static ipg_path_end trace(ipg_mixture *m, ipg_walker *walker, int64_t steps, double radius,
                          double noise) {
    walker->steps = 1;
    if (!ipg_evaluate(m) || !reply_to_prior(m, noise)) return IPG_PATH_LOST;
    return ipg_follow(m, walker, steps, radius);
}

/* Whether a path from an equilibrium of a smaller game leads to one of this. */
static int goes_on(ipg_mixture *m, ipg_walker *walker, const double *prior) {
    for (int64_t tries = 0, spent = 0; tries < WARM_TRIES && spent < 3 * m->n && !m->error; tries++) {
        ipg_place(m, prior);
        ipg_path_end end = leave(m, walker, WARM_STEPS_A_STRATEGY * m->n, RADIUS, tries ? SPREAD : 0);
        if (end == IPG_PATH_SHARP) return 1;
        spent += walker->steps;
    }
    return 0;
}

static void search(ipg_mixture *m, ipg_walker *walker, const double *prior, int warm) {
    const ipg_finding *finding = m->finding;
    walker->grain = 1;
    if (warm && goes_on(m, walker, prior)) return;
    int64_t spent = 0, due = warm ? 0 : HEAD_START_A_PLAYER * m->players;
    for (int64_t tries = 0, losses = 0, long_ones = 0; !m->error && finding->budget > 0; tries++) {
        if (losses >= (finding->error <= CLOSE ? FEW_LOSSES : MOST_LOSSES)) return;
        /* A step that skips a bend can close a path into a loop, so they get shorter. */
        double radius = RADIUS / (1 + (double)(long_ones + losses / 4) / 4);
        /* Payoffs of very different sizes bend a path at probabilities as small as their ratio. */
        walker->grain = pow(FINER, (double)(losses % GRAINS));
        ipg_path_end end;
        if (spent >= due) {
            ipg_place(m, prior);
            end = trace(m, walker, spent + LONG_STEPS_A_STRATEGY * m->n, radius,
                        long_ones++ ? NOISE : FIRST_NOISE);
            due = spent + 2 * walker->steps;
        } else {
            wander(m, walker->from);
            end =
                leave(m, walker, SHORT_STEPS_A_PLAYER * m->players + tries / PATIENT_TRIES, radius, 0);
        }
        if (end == IPG_PATH_SHARP) return;
        spent += walker->steps, losses += end == IPG_PATH_LOST;
    }
}

ipg_error ipg_follow_paths(ipg_mixture *m, int warm, ipg_finding *finding, ipg_poll *poll) {
    ipg_arena arena = {0};
    ipg_walker walker;
    double *prior;
    ipg_begin(m, finding, poll);
    ipg_take_walker(m, &arena, &walker), IPG_TAKE(&arena, prior, m->n);
    if (arena.failed) {
        m->error = IPG_NO_MEMORY;
    } else {
        memcpy(prior, finding->probabilities, (size_t)m->n * sizeof(double));
        search(m, &walker, prior, warm);
    }
    ipg_release(&arena);
    return m->error;
}
