#include "finite/multiway/newton.h"

#include <string.h>

#define LEAST_PIVOT 0x1p-44 /* of an equation's terms: with no larger entry, it repeats others */
#define MOST_ITERATIONS 40  /* at a double root, each one only halves the distance */
#define LONGEST_STRIDE 0.5
#define FAR_OUTSIDE 0.5 /* a probability below minus this will not come back */
#define DUST 1e-6       /* a smaller probability is kept only if the equilibrium needs it */
#define CLEARLY_NEGATIVE 1e-4
#define LEAST_FORCED 1e-10
#define MOST_SWEEPS 3

static double share(double difference, double terms) {
    return difference == 0 ? 0 : difference / terms;
}

double ipg_residual(const ipg_mixture *m) {
    double worst = 0;
    for (int c = 0; c < m->free; c++) {
        double own = share(fabs(ipg_shortfall(m, m->movers[c])), ipg_terms(m, m->movers[c]));
        if (!(own <= worst)) worst = isnan(own) ? INFINITY : own;
    }
    return worst;
}

/* A row an equation: the coordinates, the level, and the right-hand side. */
static void write_equations(const ipg_mixture *m, double unit, double *matrix) {
    int free = m->free;
    for (int r = 0; r < free; r++) {
        int i = m->movers[r], base = ipg_base(m, i);
        double *row = matrix + (ptrdiff_t)r * (free + 2), shortfall = ipg_shortfall(m, i);
        const double *slopes = m->slopes;
        for (int c = 0; c < free; c++, slopes += m->n) row[c] = slopes[i] - slopes[base];
        row[free] = unit * (m->bonus[i] - m->bonus[base]);
        row[free + 1] = fabs(shortfall) > IPG_NOISE / 4 * ipg_terms(m, i) ? shortfall : 0;
    }
}

/* Row by row, on each one's largest entry, so that the scales of the rows do not matter. Returns the
 * rank, and the sign of the determinant of the columns that it has pivoted on. */
static int eliminate(ipg_mixture *m, double least_pivot, double *matrix, double *sign) {
    int free = m->free, rank = 0;
    ptrdiff_t stride = free + 2;
    for (int c = 0; c <= free; c++) m->columns[c] = c;
    for (int r = 0; r < free && ipg_spend(m, (free - r + 4) * (stride - rank)); r++) {
        double *row = matrix + r * stride;
        int best = rank;
        for (int c = rank + 1; c <= free; c++)
            if (fabs(row[c]) > fabs(row[best])) best = c;
        if (!(fabs(row[best]) > least_pivot * ipg_terms(m, m->movers[r]))) continue;
        if (best != rank) {
            int column = m->columns[best];
            m->columns[best] = m->columns[rank], m->columns[rank] = column, *sign = -*sign;
            for (double *other = matrix; other < matrix + free * stride; other += stride) {
                double entry = other[best];
                other[best] = other[rank], other[rank] = entry;
            }
        }
        if (row[rank] < 0) *sign = -*sign;
        for (double *below = row + stride; below < matrix + free * stride; below += stride)
            if (below[rank] != 0)
                ipg_add_scaled(stride - rank - 1, -below[rank] / row[rank], row + rank + 1,
                               below + rank + 1);
        m->pivots[rank++] = r;
    }
    return rank;
}

/* Solves for `factor` times one of the columns that were not pivoted on. */
static void substitute(ipg_mixture *m, const double *matrix, int rank, int column, double factor,
                       double *out) {
    double *solved = m->scratch;
    memset(out, 0, (size_t)(m->free + 1) * sizeof(double));
    for (int k = rank - 1; k >= 0; k--) {
        const double *row = matrix + (ptrdiff_t)m->pivots[k] * (m->free + 2);
        double rest = factor * row[column];
        for (int c = k + 1; c < rank; c++) rest -= row[c] * solved[c];
        out[m->columns[k]] = solved[k] = rest / row[k];
    }
}

int ipg_linearize(ipg_mixture *m, double unit) {
    int free = m->free;
    double *matrix = ipg_reserve(m, &m->matrix, (size_t)free * (size_t)(free + 2), sizeof(double));
    double sign = 1;
    if (!matrix) return 0;
    write_equations(m, unit, matrix);
    int rank = eliminate(m, unit > 0 ? 0 : LEAST_PIVOT, matrix, &sign);
    if (!ipg_spend(m, 4 * (int64_t)free * free) || (unit > 0 && rank < free)) return 0;
    substitute(m, matrix, rank, free + 1, 1, m->step);
    m->step[free] *= unit;
    if (unit > 0) {
        substitute(m, matrix, rank, free, -sign, m->tangent);
        m->tangent[m->columns[free]] = sign;
        m->tangent[free] *= unit;
    }
    return 1;
}

void ipg_move(ipg_mixture *m, double length, const double *step) {
    for (int c = 0; c < m->free; c++) {
        m->at.x[m->movers[c]] += length * step[c];
        m->at.x[ipg_base(m, m->movers[c])] -= length * step[c];
    }
    m->level += length * step[m->free];
}

double ipg_stride(const ipg_mixture *m, const double *step) {
    double longest = 0;
    for (int c = 0; c < m->free; c++) {
        if (isnan(step[c])) return INFINITY;
        longest = ipg_greater(longest, fabs(step[c]));
    }
    return longest;
}

static double least_probability(const ipg_mixture *m) {
    double least = 1;
    for (int c = 0; c < m->free; c++)
        least =
            ipg_lesser(least, ipg_lesser(m->at.x[m->movers[c]], m->at.x[ipg_base(m, m->movers[c])]));
    return least;
}

/* Iterates until the ties hold, or the steps stop shrinking. Returns whether the point where it ends
 * is evaluated and near the simplices. */
static int settle(ipg_mixture *m) {
    double before = INFINITY;
    for (int iteration = 0, setbacks = 0;; iteration++) {
        if (!ipg_evaluate(m)) return 0;
        if (ipg_residual(m) <= IPG_NOISE || iteration == MOST_ITERATIONS) return 1;
        if (!ipg_linearize(m, 0)) return 0;
        double stride = ipg_stride(m, m->step);
        if (isinf(stride)) return 0;
        if (stride == 0 || (setbacks += stride > 0.9 * before) > 2) return 1;
        ipg_move(m, fmin(1, LONGEST_STRIDE / stride), m->step);
        if (least_probability(m) < -FAR_OUTSIDE) return 0;
        before = stride;
    }
}

/* Offers an evaluated point to the finding. */
static int offer(ipg_mixture *m, int forced) {
    double error = 0;
    if (least_probability(m) < 0 || (forced >= 0 && m->at.x[forced] < LEAST_FORCED)) return 0;
    for (int i = 0; i < m->n; i++) {
        const int *members = ipg_members(m, m->owner[i]);
        for (int a = 0; a < m->at.counts[m->owner[i]]; a++) {
            double gain =
                share(m->values[i] - m->values[members[a]], m->sizes[i] + m->sizes[members[a]]);
            if (isnan(gain)) return 0;
            error = ipg_greater(error, gain);
        }
    }
    if (error < m->finding->error) {
        m->finding->error = error;
        memcpy(m->finding->probabilities, m->at.x, (size_t)m->n * sizeof(double));
    }
    return error <= IPG_SHARP;
}

/* Drops the members with less than this probability, while the ties among the rest leave any. */
static int sweep(ipg_mixture *m, double least, int forced) {
    for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
        for (int i = 0; i < m->n; i++)
            if (m->at.x[i] < least) m->at.x[i] = 0;
        ipg_place(m, m->at.x);
        if (!settle(m) || least_probability(m) < -CLEARLY_NEGATIVE) return 0;
        if (least_probability(m) >= least) return offer(m, forced);
    }
    return 0;
}

static int polish(ipg_mixture *m, int forced) {
    if (!settle(m) || least_probability(m) < -CLEARLY_NEGATIVE) return 0;
    if (least_probability(m) >= DUST) return offer(m, forced);
    ipg_save_support(m, &m->coarse);
    if (sweep(m, DUST, forced)) return 1;
    ipg_restore_support(m, &m->coarse);
    return sweep(m, IPG_NOISE, forced);
}

int ipg_polish(ipg_mixture *m, int forced) {
    double level = m->level;
    ipg_save_support(m, &m->saved);
    m->level = 0;
    int is_sharp = polish(m, forced);
    ipg_restore_support(m, &m->saved);
    m->level = level;
    return is_sharp;
}
