#include "finite/multiway/curve.h"

#include <string.h>

#define CONVERGED 1e-7 /* after a correction this short, the linear model is exact to rounding */
#define MOST_CORRECTIONS 12
#define SLOW 0.15        /* corrections that shrink by less than this get new derivatives */
#define LEFTOVER 1e-5    /* no more than this remains of a correction */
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
    return i == m->n ? 0 : w->is_member[i] ? w->grain * STILL : 4 * IPG_NOISE * ipg_terms(m, i);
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

/* What a step adds to the values, to first order. */
static void add_drift(ipg_mixture *m, const double *step, double *values) {
    for (int c = 0; c < m->free; c++)
        m->kernels->axpy((size_t)m->n, step[c], m->slopes + (ptrdiff_t)c * m->n, values);
    ipg_spend(m, (int64_t)m->n * (m->free + 20));
}

/* Adds so much of the tangent to `step` that it closes a gap, or else that it goes straight across.
 * Returns its length. */
static double aim(ipg_mixture *m, const ipg_walker *w, int closing, double unit) {
    double along;
    if (closing == NONE) {
        along = -inner(m, m->step, m->tangent, unit) / inner(m, m->tangent, m->tangent, unit);
    } else {
        double gap = gap_of(m, w, closing);
        if (!w->is_member[closing] && fabs(gap) <= noise_of(m, w, closing) / 8) gap = 0;
        along = -(gap + rate_of(m, w, closing, m->step)) / rate_of(m, w, closing, m->tangent);
    }
    ipg_add_scaled(m->free + 1, along, m->tangent, m->step);
    return sqrt(inner(m, m->step, m->step, unit));
}

/* Linearises at the point, which also takes off what the last correction has left. */
static int renew(ipg_mixture *m, const ipg_walker *w, int closed) {
    if (!ipg_evaluate(m) || !ipg_linearize(m, m->level)) return 0;
    if (aim(m, w, closed, m->level) <= w->grain * LEFTOVER) {
        ipg_move(m, 1, m->step);
        add_drift(m, m->step, m->values);
    }
    return 1;
}

/* Notes the point and its tangent as the start of a step. */
static void set_out(ipg_mixture *m, ipg_walker *w) {
    double factor = w->orientation / sqrt(inner(m, m->tangent, m->tangent, m->level));
    double *drift = memset(m->scratch, 0, (size_t)m->n * sizeof(double));
    for (int c = 0; c <= m->free; c++) w->heading[c] = factor * m->tangent[c];
    add_drift(m, w->heading, drift);
    ipg_add_scaled(m->n, w->heading[m->free], m->bonus, drift);
    for (int i = 0; i < m->n; i++) {
        w->gaps[i] = ipg_greater(gap_of(m, w, i), 0);
        w->rates[i] = w->is_member[i] ? 0 : drift[ipg_base(m, i)] - drift[i];
    }
    for (int c = 0; c < m->free; c++)
        w->rates[m->movers[c]] = w->heading[c], w->rates[ipg_base(m, m->movers[c])] -= w->heading[c];
    w->gaps[m->n] = w->level = m->level, w->rates[m->n] = w->heading[m->free];
    memcpy(w->from, m->at.x, (size_t)m->n * sizeof(double));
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

/* Brings a predicted point back to the curve, by the derivatives at hand for as long as they serve.
 * Returns the first correction as a share of the step, or infinity if they do not converge. */
static double correct(ipg_mixture *m, ipg_walker *w, int closing, double unit, double length) {
    double distance = length * sqrt(inner(m, w->heading, w->heading, unit));
    double before = distance / 2, allowed = MOST_DETOUR * distance + w->grain * CONVERGED, detour = 0;
    for (int count = 0; count < MOST_CORRECTIONS; count++) {
        double size = INFINITY;
        if (w->is_linearized) {
            if (!ipg_revalue(m)) return INFINITY;
            ipg_solve_again(m);
            size = aim(m, w, closing, unit);
        }
        int is_quick = size <= SLOW * before;
        if (!is_quick) {
            if (!(w->is_linearized = ipg_evaluate(m) && ipg_linearize(m, unit))) return INFINITY;
            size = aim(m, w, closing, unit);
        }
        if (!(size <= allowed))
            return ipg_residual(m) <= IPG_NOISE && closing == NONE ? detour : INFINITY;
        ipg_move(m, 1, m->step);
        if (!count) detour = size / (distance + w->grain * CONVERGED);
        if (is_quick ? size <= w->grain * LEFTOVER && size * size <= w->grain * CONVERGED * before
                     : ipg_stride(m, m->step) <= w->grain * CONVERGED) {
            add_drift(m, m->step, m->values);
            return detour;
        }
        before = size, allowed = size / 2;
    }
    return INFINITY;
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
static int is_onward(const ipg_mixture *m, const ipg_walker *w, int closing, double unit) {
    double lengths = inner(m, w->heading, w->heading, unit) * inner(m, m->tangent, m->tangent, unit);
    if (!(w->orientation * inner(m, w->heading, m->tangent, unit) >= LEAST_COSINE * sqrt(lengths)))
        return 0;
    return closing == NONE || w->orientation * rate_of(m, w, closing, m->tangent) < 0;
}

typedef enum { MOVED, ENDED, STUCK } outcome;

/* One step along the curve, as long as the radius and the gaps allow. Sets the gap that it closes. */
static outcome advance(ipg_mixture *m, ipg_walker *w, int *closed) {
    set_out(m, w);
    double length, speed = ipg_stride(m, w->heading), share;
    int closing = first_to_close(m, w, &length);
    if (length * speed > w->radius) closing = NONE, length = w->radius / speed;
    if (!isfinite(length) || (closing == NONE && speed < w->grain * STILL)) return STUCK;
    *closed = closing;
    if (closing != NONE && closing != m->n && w->gaps[closing] <= noise_of(m, w, closing)) return MOVED;
    w->is_linearized = 1;
    for (int retries = 0; retries < MOST_RETRIES && !m->error; retries++) {
        predict(m, w, length);
        if (closing == m->n) {
            if (ipg_polish(m, NONE)) return ENDED;
            closing = NONE, length *= 0.75, w->is_linearized = 0;
            continue;
        }
        double unit = ipg_greater(w->level, m->level), detour = correct(m, w, closing, unit, length);
        if (isinf(detour) || !is_onward(m, w, closing, unit)) {
            closing = NONE, length /= 2, w->is_linearized = 0;
            if (speed > w->grain * STILL) w->radius = ipg_greater(length * speed, w->radius / 4);
            continue;
        }
        int passed = first_passed(m, w, closing, &share);
        if (passed != NONE) {
            /* A gap that was opening has turned round, somewhere within the step. */
            int has_turned = w->rates[passed] >= 0 && share < 0.5;
            closing = has_turned ? NONE : passed, length *= has_turned ? 0.5 : share;
            continue;
        }
        if (m->level <= LEFTOVER * w->level && ipg_polish(m, NONE)) return ENDED;
        if (closing == NONE && detour < MOST_DETOUR / 4) w->radius *= 2;
        *closed = closing;
        return m->level > 0 ? MOVED : STUCK;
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
    double lowest = 0x1p-100 * m->level;
    for (w->radius = radius; w->steps < steps && m->finding->budget > 0; w->steps++) {
        if (closed != NONE) {
            m->finding->steps++;
            ipg_toggle(m, closed);
            w->is_member[closed] ^= 1, w->radius *= 4;
        }
        if (!renew(m, w, closed)) return IPG_PATH_LOST;
        if (closed != NONE) w->orientation = rate_of(m, w, closed, m->tangent) > 0 ? 1 : -1;
        w->radius = ipg_lesser(w->radius, radius);
        outcome end = advance(m, w, &closed);
        if (end == ENDED) return IPG_PATH_SHARP;
        standstill = closed != NONE && m->level == w->level ? standstill + 1 : 0;
        if (end == STUCK || w->radius < w->grain * LEAST_RADIUS || m->level < lowest ||
            standstill > 2 * m->n)
            return IPG_PATH_LOST;
    }
    return IPG_PATH_TOO_LONG;
}
