/* Every variable has two finite bounds, so any basis is dual feasible once each other variable is at
 * the bound that its reduced cost likes. A change of objective is then like a change of bounds, and
 * one method serves both. It prices by steepest edges, and its ratio test flips bounds. */
#include "mip/simplex/simplex.h"

#include <math.h>
#include <string.h>

#include "common/heap.h"
#include "mip/simplex/basis.h"

#define FEASIBLE 1e-10 /* how far a basic variable may be out, beside a value of one */
#define SMALLEST_PIVOT 1e-9
#define POOR_PIVOT 1e-4  /* as a share of one that a shorter step would have had */
#define DROPPED 1e-14    /* an entry of a solved vector that is only rounding */
#define TIE 2e-14        /* the same for a reduced cost, as a share of the prices */
#define DRIFT 1e-7       /* between a pivot's two values, which calls for a new factorisation */
#define ROUNDING 0x1p-50 /* of a bound, as a share of its terms */
#define CERTAIN 1e-11    /* the share of its terms by which infeasibility must show */
#define SLIGHT 1e-11     /* a reduced cost, as a share of the costs that are paid */
#define DUST 1e-11
#define PERTURBATION 1e-7
#define STALLED 40 /* pivots without progress, before costs are perturbed */
#define PASSES 10

void ipg_lp_set_objective(ipg_lp *lp, const double *objective) {
    for (int j = 0; j < lp->n; j++) lp->costs[j] = lp->true_costs[j] = objective[j] * lp->units[j];
    lp->is_priced = 0;
}

/* out = costs - prices' A, with the sizes of its terms. Null costs are zeros. */
static void reduce(ipg_lp *lp, const double *costs, const double *prices, double *out) {
    const int32_t *indices = lp->by_row.indices;
    const double *entries = lp->by_row.entries;
    double *sizes = lp->sizes;
    for (int j = 0; j < lp->n; j++) out[j] = costs ? costs[j] : 0.0, sizes[j] = fabs(out[j]);
    for (int i = 0; i < lp->m; i++) {
        const double price = prices[i];
        out[lp->n + i] = -price, sizes[lp->n + i] = fabs(price);
        for (int k = lp->by_row.starts[i], end = price == 0.0 ? 0 : lp->by_row.starts[i + 1]; k < end;
             k++)
            out[indices[k]] -= price * entries[k], sizes[indices[k]] += fabs(price * entries[k]);
    }
}

/* Sets to zero the prices that are rounding, and returns the size below which they are. */
static double clean_prices(const ipg_lp *lp, double *prices, double share) {
    double largest = 0.0;
    for (int i = 0; i < lp->m; i++) largest = larger(fabs(prices[i]), largest);
    for (int i = 0; i < lp->m; i++) {
        const int is_wrong = lp->endless[lp->n + i] & (prices[i] < 0.0 ? NO_UPPER : NO_LOWER);
        if (is_wrong && fabs(prices[i]) <= share * largest) prices[i] = 0.0;
    }
    return share * largest;
}

static void price(ipg_lp *lp, double share) {
    for (int i = 0; i < lp->m; i++) lp->prices[i] = lp->costs[lp->basic[i]];
    ipg_basis_solve_transposed(lp, lp->prices);
    for (int i = 0; i < lp->m; i++) lp->prices[i] = lp->is_basic[lp->n + i] ? 0.0 : lp->prices[i];
    lp->tie = clean_prices(lp, lp->prices, share);
    reduce(lp, lp->costs, lp->prices, lp->reduced);
    lp->is_priced = 1;
}

/* Whether a reduced cost is next to nothing beside the variable's own cost, or beside those that are
 * paid. A huge penalty that is not paid can make the prices' rounding larger than that. */
static int is_slight(const ipg_lp *lp, const double *costs, int j, double reduced, double *paid) {
    if (!costs || fabs(reduced) <= IPG_NOISE * fabs(costs[j])) return 1;
    if (*paid < 0.0) {
        double least = INFINITY;
        for (int k = 0; k < lp->n; k++) {
            const double cost = fabs(costs[k]), amount = fabs(lp->x[k]);
            least = cost > 0.0 && cost < least ? cost : least;
            *paid = larger(*paid, amount < 1.0 ? cost * amount : cost);
        }
        *paid = larger(*paid, least);
    }
    return fabs(reduced) <= SLIGHT * *paid;
}

/* The most that reduced . x can be within the bounds, plus this share of its terms. Toward an
 * infinite bound, a reduced cost that is only rounding counts as none. */
static double most_within_bounds(const ipg_lp *lp, const double *costs, const double *reduced,
                                 double tie, double share) {
    double total = 0.0, terms = 0.0, paid = -1.0;
    for (int j = 0; j < lp->n + lp->m; j++) {
        double at = reduced[j] > 0.0 ? lp->upper[j] : lp->lower[j];
        if (lp->endless[j] && lp->endless[j] < IMPLIED &&
            lp->endless[j] & (reduced[j] > 0.0 ? NO_UPPER : NO_LOWER)) {
            const double priced = lp->sizes[j] - (costs ? fabs(costs[j]) : 0.0);
            if (fabs(reduced[j]) > IPG_NOISE * lp->sizes[j] + fmin(tie, 2.0 * priced)) return INFINITY;
            if (!is_slight(lp, costs, j, reduced[j], &paid)) return INFINITY;
            at = lp->x[j];
        } else if (fabs(at) > 1e3 && fabs(reduced[j]) <= ROUNDING * lp->sizes[j] &&
                   is_slight(lp, costs, j, reduced[j], &paid)) {
            at = lp->x[j];
        }
        total += reduced[j] * at, terms += lp->sizes[j] * fabs(at);
    }
    return total + share * terms;
}

/* Puts each nonbasic variable at the bound that its reduced cost likes. Returns whether any moved. */
static int place_nonbasic(ipg_lp *lp, double share) {
    int moved = 0;
    for (int j = 0; j < lp->n + lp->m; j++) {
        if (lp->is_basic[j]) continue;
        const double d = lp->reduced[j], x = lp->x[j];
        double to = d > 0.0 ? lp->upper[j] : lp->lower[j];
        if (to == x && !lp->endless[j]) continue;
        if (fabs(d) <= lp->tie + share * lp->sizes[j]) {
            const int up =
                (lp->endless[j] & ~IMPLIED) == NO_LOWER || (!lp->endless[j] && x >= lp->upper[j]);
            to = up ? lp->upper[j] : lp->lower[j];
        }
        moved |= to != x, lp->x[j] = to;
    }
    return moved;
}

static void note_infeasibility(ipg_lp *lp, int i) {
    const int j = lp->basic[i];
    const double excess = larger(lp->lower[j] - lp->x[j], lp->x[j] - lp->upper[j]);
    const int is_out = excess > FEASIBLE + 10.0 * IPG_NOISE * fabs(lp->x[j]);
    const double choices[2] = {0.0, excess}; /* a branch could not be predicted */
    lp->infeasibility[i] = choices[is_out];
}

/* Moves the basic variables so that every row holds, and returns the objective. */
static double balance(ipg_lp *lp) {
    double *v = lp->column, value = 0.0;
    for (int i = 0; i < lp->m; i++) v[i] = lp->x[lp->n + i];
    for (int j = 0; j < lp->n; j++)
        if (lp->x[j] != 0.0) add_column(lp, j, lp->x[j], v), value += lp->costs[j] * lp->x[j];
    ipg_basis_solve(lp, v);
    for (int i = 0; i < lp->m; i++) {
        lp->x[lp->basic[i]] -= v[i], value -= lp->costs[lp->basic[i]] * v[i];
        note_infeasibility(lp, i);
    }
    return value;
}

static int most_infeasible(const ipg_lp *lp) {
    int best = -1, count = 0;
    double most = 0.0;
    for (int i = 0; i < lp->m; i++) lp->places[count] = i, count += lp->infeasibility[i] > 0.0;
    for (int k = 0; k < count; k++) {
        const int i = lp->places[k];
        const double score = lp->infeasibility[i] * lp->infeasibility[i] / lp->weights[lp->basic[i]];
        if (score > most) most = score, best = i;
    }
    return best;
}

/* Adds the first `rows` touched rows to alpha, and lists each variable as it is met. */
static int add_short_rows(ipg_lp *lp, int rows) {
    const int32_t *indices = lp->by_row.indices;
    const double *entries = lp->by_row.entries;
    int count = rows;
    for (int t = 0; t < rows; t++) {
        const int i = lp->touched[t] - lp->n;
        const double r = lp->rho[i];
        for (int k = lp->by_row.starts[i], end = lp->by_row.starts[i + 1]; k < end; k++) {
            const int j = indices[k];
            lp->touched[count] = j, count += !lp->is_touched[j], lp->is_touched[j] = 1;
            lp->alpha[j] += r * entries[k];
        }
    }
    return count;
}

/* The same for rows that reach most variables. It keeps only those that can enter the basis, since the
 * others' reduced costs are not read before the next pricing. */
static int add_long_rows(ipg_lp *lp, int rows) {
    const int32_t *indices = lp->by_row.indices;
    const double *entries = lp->by_row.entries, *lower = lp->lower, *upper = lp->upper;
    const uint8_t *is_basic = lp->is_basic;
    double *sums = lp->sums, *alpha = lp->alpha;
    int32_t *touched = lp->touched;
    const int n = lp->n;
    int count = rows;
    for (int t = 0; t < rows; t++) {
        const int i = touched[t] - n;
        const double r = lp->rho[i];
        for (int k = lp->by_row.starts[i], end = lp->by_row.starts[i + 1]; k < end; k++)
            sums[indices[k]] += r * entries[k];
    }
    for (int j = 0; j < n; j++) touched[count] = j, count += !is_basic[j] & (lower[j] < upper[j]);
    for (int t = rows; t < count; t++) alpha[touched[t]] = sums[touched[t]];
    memset(sums, 0, (size_t)n * sizeof(double));
    return count;
}

/* Fills rho with `sign` times the row of the inverse, and alpha with that times the matrix. */
static int compute_row(ipg_lp *lp, int row, double sign, double *norm, int64_t *work) {
    int rows = 0;
    int64_t entries = 0;
    ipg_lp_inverse_row(lp, row);
    for (int i = 0; i < lp->m; i++) lp->places[rows] = i, rows += lp->rho[i] != 0.0;
    const int nonzeros = rows;
    const double signs[2] = {0.0, sign};
    double squares = 0.0;
    rows = 0;
    for (int k = 0; k < nonzeros; k++) {
        const int i = lp->places[k], is_kept = fabs(lp->rho[i]) >= DROPPED;
        const double r = lp->alpha[lp->n + i] = lp->rho[i] *= signs[is_kept];
        squares += r * r, entries += is_kept * (lp->by_row.starts[i + 1] - lp->by_row.starts[i]);
        lp->touched[rows] = lp->n + i, rows += is_kept;
    }
    *norm = squares, *work += 3 * entries;
    *work += lp->is_dense ? rows * lp->m / 2 : 5 * lp->factor.used + 8 * lp->factor.count;
    return entries >= lp->n ? add_long_rows(lp, rows) : add_short_rows(lp, rows);
}

IPG_DEFINE_SIFT_DOWN(ipg_breakpoint, ratio)

/* Chooses the entering variable, or -1. Those that flip instead are breakpoints[*kept] up to *count. */
static int ratio_test(ipg_lp *lp, int touched, double excess, int *kept, int *count) {
    static const double sides[2] = {-1.0, 1.0};
    ipg_breakpoint *b = lp->breakpoints;
    int n = 0, first = 0;
    for (int t = 0; t < touched; t++) {
        const int j = lp->touched[t];
        const double side = sides[lp->x[j] == lp->lower[j]], size = side * lp->alpha[j];
        b[n] = (ipg_breakpoint){-side * lp->reduced[j], size, j};
        n += (size > SMALLEST_PIVOT) & !lp->is_basic[j] & (lp->lower[j] < lp->upper[j]);
    }
    *kept = *count = n;
    if (!n) return -1;
    for (int k = 0; k < n; k++) b[k].ratio = larger(b[k].ratio, 0.0) / b[k].size;
    for (int k = 1; k < n; k++) first = b[k].ratio < b[first].ratio ? k : first;
    for (int is_heap = 0; n > 1; is_heap = 1, first = 0) {
        const int j = b[first].variable;
        excess -= b[first].size * (lp->upper[j] - lp->lower[j]);
        if (excess <= FEASIBLE) break;
        const ipg_breakpoint passed = b[first];
        b[first] = b[--n], b[n] = passed;
        for (int k = is_heap ? 1 : n / 2; k-- > 0;) sift_down(b, n, k);
    }
    double reach = INFINITY;
    for (int k = 0; k < n; k++)
        if ((b[k].ratio - reach) * b[k].size + lp->tie < 0.0) reach = b[k].ratio + lp->tie / b[k].size;
    for (int k = 0; k < n; k++)
        if (b[k].ratio <= reach && b[k].size > b[first].size) first = k;
    for (int k = n; k < *count; k++)
        if (b[first].size < POOR_PIVOT * b[k].size) first = k, n = k + 1;
    *kept = n;
    return b[first].variable;
}

/* Flips those breakpoints, and returns what the objective changes by. */
static double flip(ipg_lp *lp, int first, int end) {
    double *v = lp->column, change = 0.0;
    if (first == end) return 0.0;
    memset(v, 0, (size_t)lp->m * sizeof(double));
    for (int k = first; k < end; k++) {
        const int j = lp->breakpoints[k].variable;
        const double to = lp->x[j] == lp->lower[j] ? lp->upper[j] : lp->lower[j];
        add_column(lp, j, to - lp->x[j], v);
        change += lp->reduced[j] * (to - lp->x[j]), lp->x[j] = to;
    }
    ipg_basis_solve(lp, v);
    for (int i = 0; i < lp->m; i++)
        if (v[i] != 0.0) lp->x[lp->basic[i]] -= v[i], note_infeasibility(lp, i);
    return change;
}

typedef enum { PIVOTED, DRIFTED, BLOCKED } step;

/* Makes the row's variable leave at the bound that it has passed. */
static ipg_error pivot(ipg_lp *lp, int row, double *value, int64_t *work, step *result) {
    const int leaving = lp->basic[row];
    const double sign = lp->x[leaving] > lp->upper[leaving] ? 1.0 : -1.0;
    const double bound = sign > 0.0 ? lp->upper[leaving] : lp->lower[leaving];
    double norm, *column = lp->column;
    int kept, count, places = 0;
    const int touched = compute_row(lp, row, sign, &norm, work);
    const int entering = ratio_test(lp, touched, fabs(lp->x[leaving] - bound), &kept, &count);
    const double alpha = entering < 0 ? 1.0 : lp->alpha[entering],
                 d = entering < 0 ? 0.0 : lp->reduced[entering];
    const double dual_step = d / alpha < 0.0 ? d / alpha : 0.0;
    if (entering >= 0) *value += flip(lp, kept, count);
    for (int t = 0; t < touched; t++) {
        const int j = lp->touched[t];
        lp->reduced[j] -= dual_step * lp->alpha[j], lp->alpha[j] = 0.0, lp->is_touched[j] = 0;
    }
    *work += 200 + 10 * touched + 10 * lp->m, *result = BLOCKED;
    if (entering < 0) return IPG_OK;
    ipg_basis_solve_column(lp, entering, column);
    *result = DRIFTED;
    if (!(fabs(column[row] - sign * alpha) <= (ipg_basis_updates(lp) ? DRIFT : 0.1) * fabs(alpha)))
        return IPG_OK;
    ipg_basis_solve(lp, lp->rho);
    for (int i = 0; i < lp->m; i++) lp->places[places] = i, places += fabs(column[i]) > DROPPED;
    const double move = (lp->x[leaving] - bound) / column[row], inverse = 1.0 / column[row];
    for (int k = 0; k < places; k++) {
        const int i = lp->places[k], j = lp->basic[i];
        const double share = column[i] * inverse;
        lp->x[j] -= move * column[i];
        lp->weights[j] =
            larger(lp->weights[j] + share * (share * norm - 2.0 * sign * lp->rho[i]), 1e-4);
        note_infeasibility(lp, i);
    }
    *value += move * d, *result = PIVOTED, lp->pivots++;
    lp->x[leaving] = bound, lp->x[entering] += move;
    lp->reduced[leaving] = -dual_step * sign, lp->reduced[entering] = 0.0;
    lp->weights[entering] = larger(norm * inverse * inverse, 1e-4);
    lp->basic[row] = entering, lp->is_basic[entering] = 1, lp->is_basic[leaving] = 0;
    note_infeasibility(lp, row);
    return ipg_basis_update(lp, row, column, places);
}

/* Whether the row that nothing can mend, which is in rho, shows that there is no feasible point. */
static int is_infeasible(ipg_lp *lp) {
    for (int i = 0; i < lp->m; i++) lp->rho[i] = -lp->rho[i];
    const double tie = clean_prices(lp, lp->rho, TIE);
    reduce(lp, NULL, lp->rho, lp->alpha);
    double most = most_within_bounds(lp, NULL, lp->alpha, tie, CERTAIN);
    for (int i = 0; i < lp->m; i++) most += fabs(lp->rho[i]) * lp->program->slop[i] * lp->row_scales[i];
    memset(lp->alpha, 0, (size_t)(lp->n + lp->m) * sizeof(double));
    lp->is_priced = 0;
    return most < 0.0;
}

/* Moves each nonbasic cost a little the way that it leans already, which breaks ties. */
static void perturb(ipg_lp *lp, double share) {
    double typical = 1e-100;
    for (int j = 0; j < lp->n; j++) typical += fabs(lp->true_costs[j]) / lp->n;
    for (int j = 0; j < lp->n + lp->m; j++) {
        if (lp->is_basic[j]) continue;
        const double size =
            share * (1.0 + ipg_uniform(&lp->random)) * (fabs(lp->true_costs[j]) + 0.01 * typical);
        const double change = lp->x[j] == lp->lower[j] ? -size : size;
        lp->reduced[j] += change, lp->costs[j] += j < lp->n ? change : 0.0;
    }
}

/* Pivots until the basis is feasible, or its objective is below the cutoff, or it cannot go on. */
static ipg_error iterate(ipg_lp *lp, double cutoff, double share, ipg_effort *effort, step *last) {
    double value = balance(lp);
    int perturbed = 0, stalled = 0;
    ipg_error error = IPG_OK;
    *last = PIVOTED;
    for (int row; !error && value > cutoff && (row = most_infeasible(lp)) >= 0;) {
        const double before = value;
        int64_t work = 0;
        error = pivot(lp, row, &value, &work, last);
        const int refactors =
            *last == PIVOTED ? ipg_basis_is_worn(lp) : *last == DRIFTED && ipg_basis_updates(lp);
        if (!error)
            error = ipg_spend(effort, work + (refactors ? 8 * ipg_program_size(lp->program) : 0));
        if (error || (*last != PIVOTED && !refactors) || effort->spent > effort->limit) break;
        if (refactors) {
            if ((error = ipg_basis_refactor(lp, *last != PIVOTED, effort))) break;
            *last = PIVOTED;
            if (!perturbed) price(lp, share);
            place_nonbasic(lp, 1e3 * share);
            value = balance(lp);
        }
        stalled = value < before - IPG_NOISE * fabs(before) ? 0 : stalled + 1;
        if (stalled > STALLED)
            perturb(lp, PERTURBATION), perturbed = 1, stalled = 0, cutoff = -INFINITY;
    }
    if (perturbed) memcpy(lp->costs, lp->true_costs, (size_t)lp->n * sizeof(double));
    lp->is_priced = 0;
    return error;
}

/* Whether some variable rests on a bound that only stands for infinity. */
static int is_far(const ipg_lp *lp) {
    int far = 0;
    for (int j = 0; j < lp->n; j++)
        far |= lp->endless[j] &
               ((lp->x[j] <= lp->lower[j]) * NO_LOWER | (lp->x[j] >= lp->upper[j]) * NO_UPPER);
    return far;
}

ipg_error ipg_lp_solve(ipg_lp *lp, double cutoff, ipg_effort *effort, ipg_lp_outcome *outcome) {
    double share = TIE, stop_at = cutoff;
    *outcome = IPG_LP_FAILED;
    if (!lp->is_factored) {
        if (ipg_basis_refactor(lp, 0, effort)) return IPG_NO_MEMORY;
        lp->is_priced = 0;
    }
    if (!lp->is_priced) price(lp, share);
    place_nonbasic(lp, share);
    for (int pass = 0; pass < PASSES && effort->spent <= effort->limit; pass++) {
        step last;
        ipg_error error =
            ipg_spend(effort, 100 + 3 * ipg_program_size(lp->program) + 6 * (lp->n + lp->m));
        if (!error) error = iterate(lp, stop_at, share, effort, &last);
        if (error) return error;
        if (last == BLOCKED && is_infeasible(lp)) {
            lp->bound = -INFINITY, *outcome = IPG_LP_BOUNDED;
            return IPG_OK;
        }
        if ((last != PIVOTED || pass > 1) && ipg_basis_refactor(lp, 1, effort)) return IPG_NO_MEMORY;
        price(lp, share);
        lp->bound = most_within_bounds(lp, lp->costs, lp->reduced, lp->tie, ROUNDING);
        if (lp->bound <= cutoff) return *outcome = IPG_LP_BOUNDED, IPG_OK;
        const int moved = place_nonbasic(lp, share);
        if (!moved && last == PIVOTED && pass > 1) balance(lp); /* rows have changed places */
        if (!moved && last == PIVOTED && most_infeasible(lp) < 0 &&
            (lp->bound < INFINITY || is_far(lp))) {
            *outcome = is_far(lp) ? IPG_LP_FAILED : IPG_LP_OPTIMAL;
            return IPG_OK;
        }
        stop_at = -INFINITY, share *= pass ? 4.0 : 1.0;
    }
    return IPG_OK;
}

void ipg_lp_point(ipg_lp *lp, double *point) {
    const ipg_program *p = lp->program;
    if (memchr(p->integer, 0, (size_t)lp->n)) balance(lp);
    for (int j = 0; j < lp->n; j++) {
        double x = lp->x[j];
        if (lp->is_basic[j]) {
            const double whole = rint(x * lp->units[j]) / lp->units[j];
            if (p->integer[j] || fabs(x - whole) <= (whole == 0.0 ? DUST : ROUNDING * fabs(x)))
                x = whole;
            x = fmin(fmax(x, lp->lower[j]), lp->upper[j]);
        }
        point[j] = x * lp->units[j] + 0.0;
    }
}
