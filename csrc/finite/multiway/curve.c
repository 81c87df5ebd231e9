#include "finite/multiway/curve.h"

#include <string.h>

#define CONVERGED 1e-7 /* after a correction this short, the linear model is exact to rounding */
#define MOST_CORRECTIONS 6
#define MOST_DETOUR 0.4  /* a first correction, as a share of its step */
#define LEAST_COSINE 0.8 /* of the angle between the tangents at the ends of a step */
#define LEAST_RADIUS 1e-11
#define STILL 1e-13 /* a probability or a rate of one that is taken for zero */
#define TIE 1e-9    /* gaps that close within this share of a step close together */
#define MOST_RETRIES 40

enum { NONE = -1 };

void ipg_take_walker(ipg_mixture *m, ipg_arena *arena, ipg_walker *w) {
    IPG_TAKE(arena, w->from, m->n), IPG_TAKE(arena, w->heading, m->n);
    IPG_TAKE(arena, w->gaps, m->n + 1), IPG_TAKE(arena, w->rates, m->n + 1);
    IPG_TAKE(arena, w->is_member, m->n);
}

/* The level has the gap numbered n. */
static double gap_of(const ipg_mixture *m, const ipg_walker *w, int i) {
    return i == m->n ? m->level : w->is_member[i] ? m->at.x[i] : ipg_shortfall(m, i);
}

/* The rounding in a gap, or in its rate. */
static double noise_of(const ipg_mixture *m, const ipg_walker *w, int i) {
    return i == m->n ? 0 : w->is_member[i] ? STILL : 4 * IPG_NOISE * ipg_terms(m, i);
}

/* How fast strategy i's gap opens along a step. */
static double rate_of(const ipg_mixture *m, const ipg_walker *w, int i, const double *step) {
    int base = ipg_base(m, i), first = m->first[m->owner[i]];
    double rate = 0;
    if (w->is_member[i]) {
        for (int c = first; c < first + m->at.counts[m->owner[i]] - 1; c++)
            rate += i == base ? -step[c] : m->movers[c] == i ? step[c] : 0;
        return rate;
    }
    const double *slopes = m->slopes;
    for (int c = 0; c < m->free; c++, slopes += m->n) rate += step[c] * (slopes[base] - slopes[i]);
    return rate + step[m->free] * (m->bonus[base] - m->bonus[i]);
}

/* The level counts in multiples of `unit`, so that a path looks the same at every scale. */
static double inner(const ipg_mixture *m, const double *a, const double *b, double unit) {
    double sum = (a[m->free] / unit) * (b[m->free] / unit);
    for (int c = 0; c < m->free; c++) sum += a[c] * b[c];
    return sum;
}

/* Notes the point and its tangent as the start of a step. */
static void set_out(ipg_mixture *m, ipg_walker *w, double orientation) {
    double factor = orientation / sqrt(inner(m, m->tangent, m->tangent, m->level));
    for (int c = 0; c <= m->free; c++) w->heading[c] = factor * m->tangent[c];
    for (int i = 0; i < m->n; i++)
        w->gaps[i] = ipg_greater(gap_of(m, w, i), 0), w->rates[i] = rate_of(m, w, i, w->heading);
    w->gaps[m->n] = w->level = m->level, w->rates[m->n] = w->heading[m->free];
    memcpy(w->from, m->at.x, (size_t)m->n * sizeof(double));
    ipg_spend(m, (int64_t)m->n * (2 * m->free + 20));
}

/* The gap that closes first along the tangent, and how far away that is. */
static int first_to_close(const ipg_mixture *m, const ipg_walker *w, double *length) {
    int first = NONE;
    *length = INFINITY;
    for (int i = 0; i <= m->n; i++) {
        if (!(w->rates[i] < -noise_of(m, w, i))) continue;
        double own = w->gaps[i] / -w->rates[i];
        if (own < *length * (i == m->n ? 1 + TIE : 1)) first = i, *length = own;
    }
    return first;
}

static void predict(ipg_mixture *m, const ipg_walker *w, double length) {
    memcpy(m->at.x, w->from, (size_t)m->n * sizeof(double));
    m->level = w->level;
    ipg_move(m, length, w->heading);
}

/* Brings a predicted point back to the curve: to where the gap of `closing` is zero, or else straight
 * across. Returns the corrections that it took, or zero if they did not converge. */
static int correct(ipg_mixture *m, const ipg_walker *w, int closing, double unit, double length) {
    double allowed = MOST_DETOUR * length * sqrt(inner(m, w->heading, w->heading, unit)) + CONVERGED;
    for (int count = 1; count <= MOST_CORRECTIONS; count++) {
        if (!ipg_evaluate(m) || !ipg_linearize(m, unit)) return 0;
        double along;
        if (closing == NONE) {
            along = -inner(m, m->step, m->tangent, unit) / inner(m, m->tangent, m->tangent, unit);
        } else {
            double gap = gap_of(m, w, closing);
            if (!w->is_member[closing] && fabs(gap) <= noise_of(m, w, closing) / 8) gap = 0;
            along = -(gap + rate_of(m, w, closing, m->step)) / rate_of(m, w, closing, m->tangent);
        }
        ipg_add_scaled(m->free + 1, along, m->tangent, m->step);
        double size = sqrt(inner(m, m->step, m->step, unit));
        if (!(size <= allowed)) return ipg_residual(m) <= IPG_NOISE && closing == NONE ? count : 0;
        ipg_move(m, 1, m->step);
        if (ipg_stride(m, m->step) <= CONVERGED) {
            for (int c = 0; c < m->free; c++)
                ipg_add_scaled(m->n, m->step[c], m->slopes + (ptrdiff_t)c * m->n, m->values);
            return count;
        }
        allowed = size / 2;
    }
    return 0;
}

/* The gap that a step has passed first, and the share of the step at which it did. */
static int first_passed(const ipg_mixture *m, const ipg_walker *w, int closing, double *share) {
    int first = NONE;
    *share = INFINITY;
    for (int i = 0; i <= m->n; i++) {
        double gap = gap_of(m, w, i);
        if (i == closing || gap >= 0 || gap >= -noise_of(m, w, i) - TIE * w->gaps[i]) continue;
        double own = w->gaps[i] / (w->gaps[i] - gap);
        if (own < *share * (i == m->n ? 1 + TIE : 1)) first = i, *share = own;
    }
    return first;
}

/* Whether the corrected point is on the curve that the step left, with `closing` still to close. */
static int is_onward(const ipg_mixture *m, const ipg_walker *w, int closing, double unit,
                     double orientation) {
    double lengths = inner(m, w->heading, w->heading, unit) * inner(m, m->tangent, m->tangent, unit);
    if (!(orientation * inner(m, w->heading, m->tangent, unit) >= LEAST_COSINE * sqrt(lengths)))
        return 0;
    return closing == NONE || orientation * rate_of(m, w, closing, m->tangent) < 0;
}

typedef enum { MOVED, ENDED, STUCK } outcome;

/* One step along the curve, as long as the radius and the gaps allow. Sets the gap that it closes. */
static outcome advance(ipg_mixture *m, ipg_walker *w, double orientation, double *radius, int *closed) {
    set_out(m, w, orientation);
    double length, speed = ipg_stride(m, w->heading), share;
    int closing = first_to_close(m, w, &length);
    if (length * speed > *radius) closing = NONE, length = *radius / speed;
    if (!isfinite(length) || (closing == NONE && speed < STILL)) return STUCK;
    *closed = closing;
    if (closing != NONE && closing != m->n && w->gaps[closing] <= noise_of(m, w, closing)) return MOVED;
    for (int retries = 0; retries < MOST_RETRIES && !m->error; retries++) {
        predict(m, w, length);
        double unit = ipg_greater(w->level, m->level);
        if (closing == m->n) {
            if (ipg_polish(m, NONE)) return ENDED;
            closing = NONE, length *= 0.75;
            continue;
        }
        int corrections = correct(m, w, closing, unit, length);
        if (!corrections || !is_onward(m, w, closing, unit, orientation)) {
            closing = NONE, length /= 2;
            if (speed > STILL) *radius = ipg_greater(length * speed, *radius / 4);
            continue;
        }
        int passed = first_passed(m, w, closing, &share);
        if (passed != NONE) {
            /* A gap that was opening has turned round, somewhere within the step. */
            int has_turned = w->rates[passed] >= 0 && share < 0.5;
            closing = has_turned ? NONE : passed, length *= has_turned ? 0.5 : share;
            continue;
        }
        if (m->level <= TIE * w->level && ipg_polish(m, NONE)) return ENDED;
        if (!(m->level > 0) || (m->level <= TIE * w->level && !ipg_evaluate(m))) return STUCK;
        if (closing == NONE && corrections <= 3) *radius *= 2;
        *closed = closing;
        return m->level <= TIE * w->level && !ipg_linearize(m, m->level) ? STUCK : MOVED;
    }
    return STUCK;
}

/* Lowers the level to where the first strategy ties with its base, and returns that one. */
static int first_to_join(ipg_mixture *m, ipg_walker *w) {
    int first = NONE;
    double level = m->level = 0;
    for (int i = 0; i < m->n; i++) {
        w->is_member[i] = m->bonus[i] == 0;
        if (w->is_member[i] || -ipg_shortfall(m, i) <= noise_of(m, w, i)) continue;
        double own = ipg_shortfall(m, i) / m->bonus[i];
        if (own > level) first = i, level = own;
    }
    m->level = level;
    return first;
}

ipg_path_end ipg_follow(ipg_mixture *m, ipg_walker *w, int64_t steps, double radius) {
    int closed = first_to_join(m, w), standstill = 0;
    if (closed == NONE) return ipg_polish(m, NONE) ? IPG_PATH_SHARP : IPG_PATH_LOST;
    double orientation = 1, own_radius = radius, lowest = 0x1p-100 * m->level;
    for (; steps > 0 && m->finding->budget > 0; steps--) {
        if (closed != NONE) {
            m->finding->steps++;
            ipg_toggle(m, closed);
            w->is_member[closed] ^= 1;
            if (!ipg_evaluate(m) || !ipg_linearize(m, m->level)) return IPG_PATH_LOST;
            orientation = rate_of(m, w, closed, m->tangent) > 0 ? 1 : -1;
            own_radius = ipg_lesser(4 * own_radius, radius);
        }
        outcome end = advance(m, w, orientation, &own_radius, &closed);
        if (end == ENDED) return IPG_PATH_SHARP;
        own_radius = ipg_lesser(own_radius, radius);
        standstill = closed != NONE && m->level == w->level ? standstill + 1 : 0;
        if (end == STUCK || own_radius < LEAST_RADIUS || m->level < lowest || standstill > 2 * m->n)
            return IPG_PATH_LOST;
    }
    return IPG_PATH_TOO_LONG;
}
