#include "mip/concave/active.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PRIMAL_TOLERANCE 1e-9
/* A share of the largest linear term. */
#define DUAL_TOLERANCE 1e-13
#define LEAST_PIVOT 1e-7
/* What a subtraction leaves of its operands, below this share, is zero. That keeps the table sparse. */
#define CANCELLED 1e-9
#define LEAST_ENTRY 1e-11
/* Below this share of its terms, a sum from the program's own data is rounding. */
#define ROUNDING 1e-13
/* What a bound allows for its own rounding, as a share of its terms. */
#define LAST_PLACE 0x1p-52
/* No slope above this share of those that are paid is rounding. */
#define SLIGHT 1e-11
/* Stands for an infinite bound, beyond the other one. An optimum that rests on it gets no bound. */
#define FAR 1e6
/* Every so many pivots, the table is rebuilt if the optimality conditions are off by this share. */
#define PIVOTS_UNCHECKED 24
#define DRIFT 1e-11
/* Chasing an error below this would only lead towards denormal numbers. */
#define NO_ERROR 1e-30

static double larger(double a, double b) { return a > b ? a : b; }

static double *row_of(const ipg_active *qp, int i) { return qp->table + (size_t)i * (size_t)qp->size; }

static double level(const ipg_active *qp, int i) { return qp->loose[i] ? qp->implied[i] : qp->given[i]; }

static double multiplier(const ipg_active *qp, int i) { return qp->loose[i] ? 0 : -qp->implied[i]; }

static double dot(const ipg_by_rows *matrix, int i, const double *x) {
    double sum = 0;
    for (int k = matrix->starts[i]; k < matrix->starts[i + 1]; k++)
        sum += matrix->entries[k] * x[matrix->columns[k]];
    return sum;
}

static int should_stop(ipg_active *qp) {
    if (!qp->is_interrupted) qp->is_interrupted = ipg_should_stop(qp->poll, qp->work - qp->work_polled);
    qp->work_polled = qp->work;
    return qp->is_interrupted;
}

/* Gives the infinite sides finite stand-ins. A row's is one that the variables cannot reach. */
static void box(ipg_active *qp) {
    const ipg_quadratic *p = &qp->program;
    for (int j = 0; j < p->variables; j++) {
        qp->lower[j] = isinf(p->lower[j]) ? fmin(p->upper[j], 0) - FAR : p->lower[j];
        qp->upper[j] = isinf(p->upper[j]) ? fmax(p->lower[j], 0) + FAR : p->upper[j];
    }
    for (int r = 0, i = p->variables; r < p->rows; r++, i++) {
        double least = -1, most = 1;
        for (int k = p->A.starts[r]; k < p->A.starts[r + 1]; k++) {
            double low = p->A.entries[k] * qp->lower[p->A.columns[k]];
            double high = p->A.entries[k] * qp->upper[p->A.columns[k]];
            least += fmin(low, high);
            most += fmax(low, high);
        }
        qp->lower[i] = fmax(p->lower[i], fmin(least, p->upper[i] - 1));
        qp->upper[i] = fmin(p->upper[i], fmax(most, p->lower[i] + 1));
    }
}

ipg_error ipg_active_open(ipg_active *qp, const ipg_quadratic *program, ipg_poll *poll) {
    *qp = (ipg_active){.program = *program, .size = program->variables + program->rows,
                       .dual_tolerance = DUAL_TOLERANCE, .poll = poll};
    size_t size = (size_t)qp->size;
    double **vectors[] = {&qp->given,  &qp->implied, &qp->lower, &qp->upper, &qp->objective, &qp->x,
                          &qp->slopes, &qp->duals,   &qp->sizes, &qp->first, &qp->second};
    size_t count = sizeof vectors / sizeof *vectors;
    qp->table = malloc((size * (size + count) + 1) * sizeof(double));
    qp->loose = malloc(2 * size + 1);
    qp->support = malloc((size + 1) * sizeof(int));
    if (!qp->table || !qp->loose || !qp->support) return IPG_NO_MEMORY;
    for (size_t k = 0; k < count; k++)
        *vectors[k] = memset(qp->table + size * (size + k), 0, size * sizeof(double));
    box(qp);
    ipg_active_reset(qp);
    return IPG_OK;
}

void ipg_active_close(ipg_active *qp) {
    free(qp->table);
    free(qp->loose);
    free(qp->support);
    *qp = (ipg_active){0};
}

/* The table in which the variables are held and the rows are loose. */
static void fill_table(ipg_active *qp) {
    const ipg_quadratic *p = &qp->program;
    memset(qp->table, 0, (size_t)qp->size * (size_t)qp->size * sizeof(double));
    for (int j = 0; j < p->variables; j++)
        for (int k = p->Q.starts[j]; k < p->Q.starts[j + 1]; k++)
            row_of(qp, j)[p->Q.columns[k]] += p->Q.entries[k];
    for (int r = 0, i = p->variables; r < p->rows; r++, i++)
        for (int k = p->A.starts[r]; k < p->A.starts[r + 1]; k++)
            row_of(qp, p->A.columns[k])[i] = row_of(qp, i)[p->A.columns[k]] += p->A.entries[k];
    for (int i = 0; i < qp->size; i++) qp->loose[i] = i >= p->variables;
    qp->work += (int64_t)qp->size * qp->size / 2;
}

void ipg_active_reset(ipg_active *qp) {
    fill_table(qp);
    for (int i = 0; i < qp->size; i++) {
        qp->given[i] = qp->loose[i] ? 0 : fmin(fmax(0, qp->lower[i]), qp->upper[i]);
        qp->implied[i] = 0;
    }
    ipg_active_refresh(qp);
}

/* What a change in one given number does to the implied ones. */
static void spread(ipg_active *qp, int i, double change) {
    if (change == 0) return;
    const double *restrict row = row_of(qp, i);
    double *restrict implied = qp->implied;
    for (int k = 0, size = qp->size; k < size; k++) implied[k] += change * row[k];
    qp->work += qp->size / 2;
}

static void move_to(ipg_active *qp, int i, double value) {
    spread(qp, i, value - qp->given[i]);
    qp->given[i] = value;
}

/* Takes the rows, weighted by `duals`, from `slopes`, and adds the sizes of those terms to `sizes`. */
static void charge_rows(ipg_active *qp) {
    const ipg_by_rows *A = &qp->program.A;
    for (int r = 0; r < qp->program.rows; r++) {
        if (qp->duals[r] == 0) continue;
        for (int k = A->starts[r]; k < A->starts[r + 1]; k++) {
            double term = qp->duals[r] * A->entries[k];
            qp->slopes[A->columns[k]] -= term;
            qp->sizes[A->columns[k]] += fabs(term);
        }
    }
    qp->work += qp->size + A->starts[qp->program.rows];
}

/* Sets `slopes` to the gradient at `x`, and returns x'Qx. */
static double differentiate(ipg_active *qp) {
    const ipg_quadratic *p = &qp->program;
    double square = 0;
    for (int j = 0; j < p->variables; j++) {
        double bend = dot(&p->Q, j, qp->x);
        qp->slopes[j] = qp->objective[j] - bend;
        qp->sizes[j] = fabs(qp->objective[j]) + fabs(bend);
        square += bend * qp->x[j];
    }
    qp->work += qp->size + p->Q.starts[p->variables];
    return square;
}

/* Puts in `first` by how much each optimality condition fails. Returns the worst, by its terms. */
static double measure_errors(ipg_active *qp) {
    int n = qp->program.variables;
    double *error = qp->first, worst = 0, dual_unit = qp->dual_tolerance / DUAL_TOLERANCE;
    for (int j = 0; j < n; j++) qp->x[j] = level(qp, j);
    for (int i = n; i < qp->size; i++) qp->duals[i - n] = multiplier(qp, i);
    differentiate(qp);
    charge_rows(qp);
    for (int j = 0; j < n; j++) error[j] = multiplier(qp, j) - qp->slopes[j];
    for (int i = n; i < qp->size; i++) error[i] = dot(&qp->program.A, i - n, qp->x) - level(qp, i);
    for (int i = 0; i < qp->size; i++)
        worst = larger(worst, fabs(error[i]) / (i < n ? dual_unit + qp->sizes[i] : 1 + fabs(level(qp, i))));
    return worst;
}

void ipg_active_refresh(ipg_active *qp) {
    int n = qp->program.variables;
    const double *error = qp->first;
    measure_errors(qp);
    for (int i = 0; i < qp->size; i++) {
        if (qp->loose[i] == (i >= n))
            qp->implied[i] += error[i];
        else if (fabs(error[i]) > NO_ERROR)
            spread(qp, i, i < n ? error[i] : -error[i]);
    }
}

void ipg_active_aim(ipg_active *qp, const double *objective) {
    double most = 0;
    for (int j = 0; j < qp->program.variables; j++) most = larger(most, fabs(objective[j]));
    memcpy(qp->objective, objective, (size_t)qp->program.variables * sizeof(double));
    qp->dual_tolerance = DUAL_TOLERANCE * (most > 0 ? most : 1);
    ipg_active_refresh(qp);
}

/* Makes a held one loose or a loose one held, at the same level and multiplier. Returns the sign that
 * its row of the table takes. */
static double turn(ipg_active *qp, int i) {
    double sign = qp->loose[i] ? 1 : -1, given = qp->given[i];
    qp->given[i] = sign * qp->implied[i];
    qp->implied[i] = -sign * given;
    qp->loose[i] = !qp->loose[i];
    return sign;
}

static double less(double entry, double term) {
    double rest = entry - term;
    return fabs(rest) > CANCELLED * fabs(entry) + LEAST_ENTRY ? rest : 0;
}

static void pivot(ipg_active *qp, int i) {
    double *row = row_of(qp, i), *a = qp->first, inverse = 1 / row[i], sign = turn(qp, i);
    int *support = qp->support, count = 0;
    row[i] = 0;
    for (int k = 0; k < qp->size; k++) {
        a[count] = row[k];
        support[count] = k;
        count += row[k] != 0;
    }
    for (int s = 0; s < count; s++) {
        double *other = row_of(qp, support[s]), factor = a[s] * inverse;
        for (int t = 0; t < count; t++) other[support[t]] = less(other[support[t]], a[s] * a[t] * inverse);
        other[i] = row[support[s]] = sign * factor;
    }
    row[i] = -inverse;
    qp->pivots++;
    qp->work += qp->size + 2 * (int64_t)count * count;
}

/* Turns two at once, which needs no curvature in either. */
static void pivot_pair(ipg_active *qp, int i, int j) {
    double *one = row_of(qp, i), *two = row_of(qp, j), *a = qp->first, *b = qp->second;
    double determinant = one[i] * two[j] - one[j] * one[j];
    double ii = two[j] / determinant, ij = -one[j] / determinant, jj = one[i] / determinant;
    double sign_i = turn(qp, i), sign_j = turn(qp, j);
    int *support = qp->support, count = 0;
    one[i] = one[j] = two[i] = two[j] = 0;
    for (int k = 0; k < qp->size; k++) {
        support[count] = k;
        count += (one[k] != 0) | (two[k] != 0);
    }
    for (int s = 0; s < count; s++) a[s] = one[support[s]], b[s] = two[support[s]];
    for (int s = 0; s < count; s++) {
        double *other = row_of(qp, support[s]);
        double f = less(ii * a[s], -ij * b[s]), g = less(ij * a[s], -jj * b[s]);
        for (int t = 0; t <= s; t++) {
            double term = f * a[t] + g * b[t], *entry = &other[support[t]];
            if (term != 0) row_of(qp, support[t])[support[s]] = *entry = less(*entry, term);
        }
        other[i] = one[support[s]] = sign_i * f;
        other[j] = two[support[s]] = sign_j * g;
    }
    one[i] = -ii;
    two[j] = -jj;
    one[j] = two[i] = -sign_i * sign_j * ij;
    qp->pivots++;
    qp->work += qp->size + 3 * (int64_t)count * count;
}

/* Turns i, or one or two of those that are not as `wanted` yet, by a sound pivot. Returns whether it did. */
static int turn_towards(ipg_active *qp, int i, const uint8_t *wanted) {
    const double *row = row_of(qp, i);
    double most = 0;
    int j = i;
    for (int k = 0; k < qp->size; k++)
        if (row[k] != 0 && qp->loose[k] != wanted[k] && fabs(row[k]) > most) most = fabs(row[j = k]);
    qp->work += qp->size;
    if (most <= LEAST_PIVOT) return 0;
    if (fabs(row[i]) >= 0.5 * most)
        pivot(qp, i);
    else if (qp->loose[i] == qp->loose[j] && fabs(row_of(qp, j)[j]) >= 0.5 * most)
        pivot(qp, j);
    else
        pivot_pair(qp, i, j);
    return 1;
}

void ipg_active_rebuild(ipg_active *qp) {
    uint8_t *wanted = memcpy(qp->loose + qp->size, qp->loose, (size_t)qp->size);
    double *levels = qp->sizes;
    for (int i = 0; i < qp->size; i++) levels[i] = level(qp, i);
    fill_table(qp);
    for (int i = qp->size - 1; i >= 0; i--)
        while (qp->loose[i] != wanted[i] && !should_stop(qp) && turn_towards(qp, i, wanted)) continue;
    for (int i = 0; i < qp->size; i++) {
        qp->given[i] = qp->loose[i] ? 0 : levels[i];
        qp->implied[i] = 0;
    }
    ipg_active_refresh(qp);
}

/* Puts each held one at the bound that its multiplier asks for, or lets it loose if the objective peaks
 * on the way. Returns how many it changed. */
static int mend_multipliers(ipg_active *qp) {
    int changed = 0;
    for (int j = 0; j < qp->size; j++) {
        if (qp->loose[j]) continue;
        double at = qp->given[j], pull = -qp->implied[j], low = qp->lower[j], high = qp->upper[j];
        int is_pulled = fabs(pull) > qp->dual_tolerance;
        double end = (is_pulled ? pull > 0 : high - at < at - low) ? high : low;
        if (at == end) continue;
        double bend = row_of(qp, j)[j];
        if (bend > LEAST_PIVOT && low <= at && at <= high && bend * fabs(end - at) > fabs(pull)) {
            pivot(qp, j);
            move_to(qp, j, 0);
        } else {
            move_to(qp, j, end);
        }
        changed++;
        if (should_stop(qp)) break;
    }
    qp->work += qp->size;
    return changed;
}

static int most_violated(ipg_active *qp) {
    int worst = -1;
    double most = PRIMAL_TOLERANCE;
    for (int i = 0; i < qp->size; i++) {
        double at = qp->implied[i], excess = larger(at - qp->upper[i], qp->lower[i] - at) * qp->loose[i];
        if (excess > most && excess > ROUNDING * fabs(at)) most = excess, worst = i;
    }
    qp->work += qp->size;
    return worst;
}

/* The held one whose multiplier first reaches zero as that of i goes in `direction`, and how soon.
 * Of those that nearly tie, it is the one with the largest pivot. */
static int first_to_yield(ipg_active *qp, int i, double direction, double *step) {
    const double *row = row_of(qp, i);
    double *rates = qp->first, *rooms = qp->second, limit = INFINITY;
    int count = 0, best = -1;
    for (int j = 0; j < qp->size; j++) {
        if (row[j] == 0 || qp->loose[j] || qp->lower[j] == qp->upper[j]) continue;
        double side = qp->given[j] == qp->upper[j] ? 1 : -1, rate = side * direction * row[j];
        if (rate <= LEAST_PIVOT) continue;
        rates[count] = rate;
        rooms[count] = larger(-side * qp->implied[j], 0);
        limit = -larger(-limit, -(rooms[count] + qp->dual_tolerance / 2) / rate);
        qp->support[count++] = j;
    }
    for (int s = 0; s < count; s++)
        if (rooms[s] <= limit * rates[s] && (best < 0 || rates[s] > rates[best])) best = s;
    qp->work += qp->size;
    *step = best < 0 ? INFINITY : rooms[best] / rates[best];
    return best < 0 ? -1 : qp->support[best];
}

/* The most that `slopes` . x + `duals` . Ax can be if x and Ax only keep to their bounds. A slope may be
 * taken for rounding if it is below `slight`, or is rounding beside the variable's linear term. */
static double most_within_bounds(ipg_active *qp, double slight, double *terms) {
    const ipg_quadratic *p = &qp->program;
    double sum = 0;
    *terms = 0;
    for (int r = 0, i = p->variables; r < p->rows; r++, i++) {
        if (qp->duals[r] == 0) continue;
        double side = qp->duals[r] > 0 ? p->upper[i] : p->lower[i];
        if (isinf(side)) side = qp->duals[r] = 0;
        sum += qp->duals[r] * side;
        *terms += fabs(qp->duals[r] * side);
    }
    charge_rows(qp);
    for (int j = 0; j < p->variables; j++) {
        double slope = qp->slopes[j], end = slope > 0 ? qp->upper[j] : qp->lower[j];
        if (fabs(slope) <= ROUNDING * qp->sizes[j] &&
            fabs(slope) <= slight + ROUNDING * fabs(qp->objective[j]))
            end = qp->x[j], qp->slopes[j] = 0;
        else if (isinf(slope > 0 ? p->upper[j] : p->lower[j]))
            return INFINITY;
        sum += slope * end;
        *terms += qp->sizes[j] * fabs(end);
    }
    return sum;
}

/* Whether the way in which the multipliers can go on for ever shows that the rows contradict. */
static int refutes(ipg_active *qp, int i, double direction) {
    int n = qp->program.variables;
    double terms;
    for (int j = 0; j < n; j++) qp->slopes[j] = qp->sizes[j] = 0, qp->x[j] = level(qp, j);
    for (int k = n; k < qp->size; k++)
        qp->duals[k - n] = k == i ? direction : qp->loose[k] ? 0 : -direction * row_of(qp, i)[k];
    double most = most_within_bounds(qp, INFINITY, &terms);
    return most < -ROUNDING * terms;
}

/* Raises the multiplier of a loose one until it is back at its bound. Returns whether it got there. */
static int enforce(ipg_active *qp, int i, double direction) {
    double end = direction > 0 ? qp->upper[i] : qp->lower[i];
    for (;;) {
        double step, give = -row_of(qp, i)[i];
        int j = first_to_yield(qp, i, direction, &step);
        if (give > LEAST_PIVOT && direction * (qp->implied[i] - end) <= give * step) {
            pivot(qp, i);
            break;
        }
        if (j < 0 || should_stop(qp)) {
            move_to(qp, i, 0);
            return 0;
        }
        double bend = row_of(qp, j)[j], link = row_of(qp, i)[j];
        int is_curved = bend > LEAST_PIVOT * larger(1, link * link);
        move_to(qp, i, qp->given[i] + direction * step);
        if (is_curved)
            pivot(qp, j);
        else
            pivot_pair(qp, i, j);
        move_to(qp, j, 0);
        if (!is_curved) break;
    }
    move_to(qp, i, end);
    return 1;
}

/* While the multipliers are right, the value at the present levels is the bound, and cheaper to get. */
static int is_cut_off(ipg_active *qp, double cutoff) {
    double terms;
    if (cutoff == -INFINITY) return 0;
    for (int j = 0; j < qp->program.variables; j++) qp->x[j] = level(qp, j);
    qp->work += qp->size + qp->program.Q.starts[qp->program.variables];
    return ipg_active_value(qp, &terms) <= cutoff && ipg_active_bound(qp) <= cutoff;
}

ipg_active_ending ipg_active_solve(ipg_active *qp, double cutoff) {
    int is_mended = 0;
    for (int steps = 0; steps < 100 + 10 * qp->size; steps++) {
        if (qp->pivots >= PIVOTS_UNCHECKED) {
            if (!(measure_errors(qp) <= DRIFT)) ipg_active_rebuild(qp), is_mended = 0;
            qp->pivots = 0;
        }
        if (should_stop(qp)) return IPG_ACTIVE_INTERRUPTED;
        if (!is_mended) {
            is_mended = !mend_multipliers(qp);
        } else {
            int i = most_violated(qp);
            if (i >= 0) {
                if (steps % 2 && is_cut_off(qp, cutoff)) return IPG_ACTIVE_CUT_OFF;
                double direction = qp->implied[i] > qp->upper[i] ? 1 : -1;
                if (!enforce(qp, i, direction) && !qp->is_interrupted)
                    return refutes(qp, i, direction) ? IPG_ACTIVE_INFEASIBLE : IPG_ACTIVE_LOST;
            } else if (mend_multipliers(qp)) {
                is_mended = 0;
            } else {
                for (int j = 0; j < qp->program.variables; j++) qp->x[j] = level(qp, j);
                return IPG_ACTIVE_OPTIMAL;
            }
        }
    }
    return IPG_ACTIVE_LOST;
}

double ipg_active_value(const ipg_active *qp, double *terms) {
    double value = 0;
    *terms = 0;
    for (int j = 0; j < qp->program.variables; j++) {
        double linear = qp->objective[j] * qp->x[j], square = 0.5 * qp->x[j] * dot(&qp->program.Q, j, qp->x);
        value += linear - square;
        *terms += fabs(linear) + fabs(square);
    }
    return value;
}

/* The size of the slopes that matter at `x`, from the `sizes` of the gradient. A huge penalty that is not
 * paid is not among them, though it can make the multipliers as huge. */
static double paid_slope(const ipg_active *qp) {
    double most = 0, least = INFINITY;
    for (int j = 0; j < qp->program.variables; j++) {
        double size = qp->sizes[j], amount = fabs(qp->x[j]);
        least = size > 0 && size < least ? size : least;
        most = larger(most, amount < 1 ? size * amount : size);
    }
    return larger(most, least);
}

/* The objective lies below its tangent at `x`, and any multipliers bound that. */
double ipg_active_bound(ipg_active *qp) {
    int n = qp->program.variables;
    double terms, square = differentiate(qp);
    for (int i = n; i < qp->size; i++) qp->duals[i - n] = multiplier(qp, i);
    double most = most_within_bounds(qp, SLIGHT * paid_slope(qp), &terms);
    return 0.5 * square + most + LAST_PLACE * terms;
}
