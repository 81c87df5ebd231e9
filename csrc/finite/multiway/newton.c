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

/* The matrix has a row an equation, and a column for each coordinate and for the level. */
static double *row_of(const ipg_mixture *m, int r) {
    return (double *)m->matrix.items + (size_t)r * ipg_padded((size_t)m->free + 1);
}

static void write_equations(const ipg_mixture *m) {
    int free = m->free;
    for (int r = 0; r < free; r++) {
        int i = m->movers[r], base = ipg_base(m, i);
        double *row = row_of(m, r);
        const double *slopes = m->slopes;
        memset(row_of(m, r + 1) - IPG_LANES, 0, IPG_LANES * sizeof(double));
        for (int c = 0; c < free; c++, slopes += m->n) row[c] = slopes[i] - slopes[base];
        row[free] = m->unit * (m->bonus[i] - m->bonus[base]);
    }
}

static void swap_columns(ipg_mixture *m, int one, int other) {
    int column = m->columns[one];
    m->columns[one] = m->columns[other], m->columns[other] = column;
    for (int r = 0; r < m->free; r++) {
        double *row = row_of(m, r), entry = row[one];
        row[one] = row[other], row[other] = entry;
    }
}

/* Takes row r from the later rows, which keep the multiples in the pivot's column. */
static void subtract_pivot_row(ipg_mixture *m, int r) {
    size_t stride = ipg_padded((size_t)m->free + 1), later = (size_t)(m->free - r - 1);
    size_t column = (size_t)m->rank, from = (column + 1) / IPG_LANES * IPG_LANES;
    double *row = row_of(m, r), *rest = m->scratch, *multiples = rest + stride;
    for (size_t c = from; c < stride; c++) rest[c] = c > column ? row[c] : 0;
    for (size_t k = 0; k < later; k++) multiples[k] = row[(k + 1) * stride + column] /= row[column];
    m->kernels->subtract_outer(later, stride - from, stride, row + stride + from, multiples,
                               rest + from);
    ipg_spend(m, (int64_t)((later + 8) * (stride - from + 8) / 2));
}

/* Row by row, on each one's largest entry, so that the scales of the rows do not matter. Returns the
 * sign of the determinant of the columns that it has pivoted on. */
static double eliminate(ipg_mixture *m, double least_pivot) {
    double sign = 1;
    m->rank = 0;
    for (int c = 0; c <= m->free; c++) m->columns[c] = c;
    for (int r = 0; r < m->free && !m->error; r++) {
        const double *row = row_of(m, r);
        double largest = least_pivot * ipg_terms(m, m->movers[r]);
        int best = -1;
        for (int c = m->rank; c <= m->free; c++)
            if (fabs(row[c]) > largest) best = c, largest = fabs(row[c]);
        if (best < 0) continue;
        if ((row[best] < 0) != (best != m->rank)) sign = -sign;
        if (best != m->rank) swap_columns(m, best, m->rank);
        subtract_pivot_row(m, r);
        m->pivots[m->rank++] = r;
    }
    return sign;
}

/* Solves the triangle above the pivots for the sides in `scratch`. Other columns get zero. */
static void substitute(ipg_mixture *m, double *out) {
    double *sides = m->scratch;
    memset(out, 0, (size_t)(m->free + 1) * sizeof(double));
    for (int k = m->rank - 1; k >= 0; k--) {
        const double *row = row_of(m, m->pivots[k]);
        sides[k] -= m->kernels->dot((size_t)(m->rank - k - 1), row + k + 1, sides + k + 1);
        out[m->columns[k]] = sides[k] /= row[k];
    }
}

void ipg_solve_again(ipg_mixture *m) {
    for (int k = 0; k < m->rank; k++) {
        int i = m->movers[m->pivots[k]];
        double shortfall = ipg_shortfall(m, i);
        m->scratch[k] = fabs(shortfall) > IPG_NOISE / 4 * ipg_terms(m, i) ? shortfall : 0;
        m->scratch[k] -= m->kernels->dot((size_t)k, row_of(m, m->pivots[k]), m->scratch);
    }
    substitute(m, m->step);
    m->step[m->free] *= m->unit;
    ipg_spend(m, (int64_t)m->free * (m->free + 30));
}

int ipg_linearize(ipg_mixture *m, double unit) {
    int free = m->free;
    size_t entries = (size_t)(free + 2) * ipg_padded((size_t)free + 1);
    if (!ipg_reserve(m, &m->matrix, entries, sizeof(double))) return 0;
    m->unit = unit;
    write_equations(m);
    double sign = eliminate(m, unit > 0 ? 0 : LEAST_PIVOT);
    if (!ipg_spend(m, 4 * (int64_t)free * free) || (unit > 0 && m->rank < free)) return 0;
    ipg_solve_again(m);
    if (unit > 0) {
        for (int k = 0; k < free; k++) m->scratch[k] = -sign * row_of(m, k)[free];
        substitute(m, m->tangent);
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
