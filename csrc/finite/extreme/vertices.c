#include "finite/extreme/vertices.h"

/* Added to a probability and a loss in the branching score, to rank those where one is zero. */
#define PROBABILITY_FLOOR 0.02
#define LOSS_FLOOR 0.002

/* Each level decides a variable, and one more is for trials. */
static int levels(const ipg_vertices *s) { return 2 * s->size + 2; }

ipg_error ipg_vertices_open(ipg_vertices *s) {
    s->depth = -1;
    s->path = calloc((size_t)levels(s), sizeof *s->path);
    s->values = calloc(2 * (size_t)s->size, sizeof *s->values);
    s->has_means = calloc(2, (size_t)s->players);
    if (!s->path || !s->values || !s->has_means) return IPG_NO_MEMORY;
    s->moves = s->has_means + s->players;
    for (const ipg_dictionary *d = s->whole; d < s->whole + s->parts; d++)
        for (int r = 0; r < d->rows; r++)
            if (d->basic[r] >= d->variables) s->has_means[d->basic[r] - d->variables] = 1;
    return IPG_OK;
}

void ipg_vertices_free(ipg_vertices *s) {
    for (int depth = 0; s->path && depth < levels(s); depth++) {
        for (int h = 0; h < IPG_MOST_PARTS; h++) free(s->path[depth].part[h].memory.data);
        free(s->path[depth].decisions);
    }
    for (int h = 0; h < IPG_MOST_PARTS; h++) free(s->whole[h].memory.data);
    free(s->path);
    free(s->values);
    free(s->has_means);
}

static ipg_error fill(ipg_vertices *s, ipg_face *face, const ipg_dictionary *parts,
                      const unsigned char *decisions) {
    const size_t variables = 2 * (size_t)s->size + (size_t)s->limits;
    if (!face->decisions && !(face->decisions = malloc(variables))) return IPG_NO_MEMORY;
    memset(face->decisions, IPG_POSITIVE, variables); /* a limit never makes a vertex */
    memcpy(face->decisions, decisions, 2 * (size_t)s->size);
    face->pending = -1, face->is_trimmed = 0;
    ipg_error error = IPG_OK;
    for (int h = 0; h < s->parts && !error; h++)
        error = ipg_dictionary_copy(face->part + h, parts + h, &s->meter);
    return error;
}

static ipg_error hold(ipg_vertices *s, ipg_face *face, int variable, int decision, int *alive) {
    ipg_error error = IPG_OK;
    face->decisions[variable] = (unsigned char)decision;
    for (ipg_dictionary *d = face->part; d < face->part + s->parts && !error; d++)
        error = decision == IPG_ZERO ? ipg_hold_at_zero(d, variable, &s->meter, alive)
                                     : ipg_hold_positive(d, variable, &s->meter);
    return error;
}

/* A variable that is positive has its complement at zero. */
static ipg_error decide(ipg_vertices *s, ipg_face *face, int variable, int decision, int *alive) {
    const int other = (variable + s->size) % (2 * s->size);
    const ipg_error error = hold(s, face, variable, decision, alive);
    if (error || decision == IPG_ZERO || face->decisions[other] == IPG_ZERO) return error;
    return hold(s, face, other, IPG_ZERO, alive);
}

static ipg_error make_feasible(ipg_vertices *s, ipg_face *face, int *alive) {
    ipg_error error = IPG_OK;
    for (int h = 0; h < s->parts && *alive && !error; h++)
        error = ipg_make_feasible(face->part + h, &s->meter, alive);
    return error;
}

/* Decides the variables that the equations fix, and then finds a point. */
static ipg_error propagate(ipg_vertices *s, ipg_face *face, int *alive) {
    ipg_error error = IPG_OK;
    for (int changed = 1; changed && *alive && !error;) {
        changed = 0;
        for (ipg_dictionary *d = face->part; d < face->part + s->parts; d++)
            for (int r = 0; r < d->rows && *alive && !error; r++) {
                const int variable = d->basic[r];
                if (variable >= d->variables || face->decisions[variable] || !ipg_is_constant(d, r))
                    continue;
                const int sign = ipg_cell_sign(d, r, 0);
                changed = 1;
                if (sign < 0) *alive = 0;
                if (sign > 0 && variable >= s->size) ipg_drop_row(d, r);
                error = decide(s, face, variable, sign > 0 ? IPG_POSITIVE : IPG_ZERO, alive);
            }
    }
    return error ? error : make_feasible(s, face, alive);
}

/* Whether a line through every point changes positive variables only, so that none is a vertex. */
static int has_line(const ipg_vertices *s, const ipg_face *face) {
    for (const ipg_dictionary *d = face->part; d < face->part + s->parts; d++)
        for (int c = IPG_FIRST_COLUMN; c < d->columns; c++) {
            int is_line = face->decisions[d->nonbasic[c]] == IPG_POSITIVE;
            for (int r = 0; r < d->rows && is_line; r++)
                is_line = d->basic[r] >= d->variables || face->decisions[d->basic[r]] == IPG_POSITIVE ||
                          !ipg_cell_sign(d, r, c);
            if (is_line) return 1;
        }
    return 0;
}

/* Notes in `moves` whom the equations do not fix, and returns whether there is anyone. */
static int anyone_moves(ipg_vertices *s, const ipg_face *face) {
    memset(s->moves, 0, (size_t)s->players);
    for (const ipg_dictionary *d = face->part; d < face->part + s->parts; d++) {
        for (int c = IPG_FIRST_COLUMN; c < d->columns; c++)
            if (d->nonbasic[c] < s->size && !s->has_means[s->owners[d->nonbasic[c]]])
                s->moves[s->owners[d->nonbasic[c]]] = 1;
        for (int r = 0; r < d->rows; r++) {
            const int variable = d->basic[r], is_mean = variable >= d->variables;
            if (!is_mean && variable >= s->size) continue;
            const int p = is_mean ? variable - d->variables : s->owners[variable];
            if (is_mean == s->has_means[p] && !ipg_is_constant(d, r)) s->moves[p] = 1;
        }
    }
    return memchr(s->moves, 1, (size_t)s->players) != NULL;
}

static void read_point(ipg_vertices *s, const ipg_face *face) {
    memset(s->values, 0, 2 * (size_t)s->size * sizeof *s->values);
    for (const ipg_dictionary *d = face->part; d < face->part + s->parts; d++) {
        const int bits = ipg_wide_bits(d->determinant, d->width);
        const double determinant = ipg_wide_double(d->determinant, d->width, bits);
        for (int r = 0; r < d->rows; r++) {
            const int variable = d->basic[r];
            if (variable >= 2 * s->size) continue;
            const int unit = variable < s->size ? 0 : s->units[s->owners[variable - s->size]];
            s->values[variable] =
                ipg_wide_double(ipg_cell(d, r, 0), d->width, bits + unit) / determinant;
        }
    }
}

/* The undecided loss whose strategy is furthest from having no probability or no loss, or -1. */
static int next_loss(const ipg_vertices *s, const ipg_face *face) {
    int best = -1;
    double most = -1;
    for (int i = 0, loss = s->size; i < s->size; i++, loss++) {
        const double score = (s->values[i] + PROBABILITY_FLOOR) * (s->values[loss] + LOSS_FLOOR);
        if (!face->decisions[loss] && !(score <= most)) most = score, best = loss;
    }
    return best;
}

/* The largest undecided probability of a player who moves, or -1. */
static int next_probability(const ipg_vertices *s, const ipg_face *face) {
    int best = -1;
    for (int i = 0; i < s->size; i++)
        if (!face->decisions[i] && s->moves[s->owners[i]] &&
            (best < 0 || s->values[i] > s->values[best]))
            best = i;
    return best;
}

/* Holds at zero the probabilities that are zero anyway. The equations then show whose means are fixed,
 * which saves listing all the ways to mix them. */
static ipg_error trim(ipg_vertices *s, ipg_face *face) {
    ipg_error error = IPG_OK;
    for (int i = 0; i < s->size && !error; i++) {
        const int p = s->owners[i];
        if (face->decisions[i] || !s->has_means[p] || !s->moves[p] || s->values[i] > 0) continue;
        int can_rise = 1, alive = 1;
        error = fill(s, face + 1, face->part, face->decisions);
        if (!error) error = hold(s, face + 1, i, IPG_POSITIVE, &can_rise);
        if (!error) error = make_feasible(s, face + 1, &can_rise);
        if (!error && !can_rise) error = hold(s, face, i, IPG_ZERO, &alive);
    }
    face->is_trimmed = 1;
    return error;
}

ipg_error ipg_vertices_start(ipg_vertices *s, const unsigned char *decisions, int *alive,
                             int *is_point) {
    ipg_error error = fill(s, s->path, s->whole, decisions);
    *alive = 1;
    for (int variable = 0; variable < 2 * s->size && *alive && !error; variable++)
        if (decisions[variable]) error = hold(s, s->path, variable, decisions[variable], alive);
    if (!error) error = make_feasible(s, s->path, alive);
    *is_point = !error && *alive && !anyone_moves(s, s->path);
    s->depth = *alive ? 0 : -1;
    return error;
}

/* One step at the deepest face: it ends, it is a vertex, or it gets a branch. The branch that takes a
 * strategy in comes first, and the other then uses the face up. */
static ipg_error step(ipg_vertices *s) {
    ipg_face *face = s->path + s->depth;
    int alive = 1, variable = face->pending;
    ipg_error error = ipg_spend(&s->meter, 40 * (int64_t)s->size);
    face->pending = -1;
    if (!error && variable >= 0)
        error = decide(s, face, variable, variable < s->size ? IPG_ZERO : IPG_POSITIVE, &alive);
    if (!error) error = propagate(s, face, &alive);
    if (error || !alive || has_line(s, face)) {
        s->depth--;
        return error;
    }
    read_point(s, face);
    if ((variable = next_loss(s, face)) < 0) {
        if (!anyone_moves(s, face))
            s->found = face;
        else if (!face->is_trimmed)
            return trim(s, face);
        if ((variable = next_probability(s, face)) < 0) {
            s->depth--;
            return IPG_OK;
        }
    }
    face->pending = variable;
    if ((error = fill(s, face + 1, face->part, face->decisions))) return error;
    face[1].is_trimmed = face->is_trimmed;
    error = decide(s, face + 1, variable, variable < s->size ? IPG_POSITIVE : IPG_ZERO, &alive);
    s->depth += alive;
    return error;
}

ipg_error ipg_vertices_next(ipg_vertices *s, int64_t budget, ipg_vertices_outcome *outcome) {
    const int64_t limit = s->meter.work + budget;
    ipg_error error = IPG_OK;
    for (s->found = NULL; !error && !s->found && s->depth >= 0 && s->meter.work <= limit;)
        error = step(s);
    *outcome = s->found ? IPG_VERTEX_FOUND : s->depth < 0 ? IPG_VERTICES_OVER : IPG_VERTICES_PAUSED;
    return error;
}
