/* The LP settles many programs. Otherwise the core search, the tree and the knapsacks' tables take
 * turns, with ever more work, and the program shrinks whenever a better point allows it. */
#include "mip/linear/lagrange.h"
#include "mip/linear/solver.h"

#define FIRST_LENGTH 32
#define LENGTH_GROWTH 4
#define LONG_LISTS 32768 /* from here on, they only double */
#define FAVOUR 8         /* times more work for the method that won the last race */
#define HEAD_START 4000000
#define FIRST_STRETCH 30 /* of the tree, in passes over the program */
#define TABLES_WAIT 300  /* in passes over the program, unless they are ahead */
#define FIRST_LIBERTY 0.1
#define NEARBY_SHARE 3 /* the tree's work, as a multiple of that on neighbourhoods */
#define CLOSED 0.5     /* the share of the LP's gap by which tables show their worth */

/* The search by the knapsacks' tables, in one race. */
typedef struct {
    ipg_arena arena;
    ipg_lagrange *tree;
    int64_t start, work;
    int is_out;
} tables;

ipg_error ipg_solver_open(ipg_solver *s, const ipg_program *p, ipg_record *record, ipg_arena *arena) {
    *s = (ipg_solver){.record = record};
    IPG_TAKE(arena, s->history, p->variables);
    ipg_error error = ipg_search_open(&s->search, p, arena);
    if (!error) error = ipg_core_open(&s->core, p, arena);
    return error ? error : ipg_tree_open(&s->tree, &s->search, s->history, arena);
}

/* A race counts once, and only if the tables took part. */
static void note_lead(ipg_solver *s, tables *t, int change) {
    const int lead = s->record->tables_lead + change;
    if (t->tree && abs(lead) <= IPG_MOST_LEAD) s->record->tables_lead = lead;
    t->tree = NULL, t->is_out = 1;
}

static int closes_the_gap(const ipg_search *s, const tables *t) {
    return t->tree && s->bound - ipg_lagrange_bound(t->tree) > CLOSED * (s->bound - s->value);
}

static int is_due(const ipg_solver *s, const tables *t) {
    const int64_t others = s->search.effort->spent - t->start - t->work;
    const int lead = s->record->tables_lead;
    const int64_t head_start = lead > 0 ? 0 : TABLES_WAIT * ipg_program_size(s->search.program);
    return !t->is_out && (double)t->work <= ldexp((double)(others - head_start), lead);
}

static ipg_error take_turn(ipg_solver *s, tables *t, double target, ipg_progress *progress) {
    ipg_search *search = &s->search;
    const int64_t before = search->effort->spent;
    ipg_error error = t->tree ? IPG_OK : ipg_lagrange_open(&t->tree, search, &t->arena);
    *progress = IPG_STUCK;
    if (t->tree && !error)
        error = ipg_lagrange_explore(
            t->tree, TABLES_WAIT * ipg_program_size(search->program) + t->work / 4, progress);
    t->work += search->effort->spent - before;
    t->is_out = *progress != IPG_PAUSED;
    if (*progress == IPG_SETTLED || search->value > target) note_lead(s, t, 1);
    return error;
}

static ipg_error race(ipg_solver *s, tables *t, double target, ipg_progress *progress) {
    ipg_search *search = &s->search;
    const ipg_effort *effort = search->effort;
    const int has_core = s->core.count >= 0;
    int64_t stretch = FIRST_STRETCH * (ipg_program_size(search->program) + 200), core_work = 0,
            tree_work = 0;
    int length = has_core ? FIRST_LENGTH : 0, tree_is_open = 1, done = 0;
    int64_t nearby_work = 0;
    double shrunk_at = NAN, liberty = FIRST_LIBERTY;
    ipg_error error = s->has_blocks ? ipg_shrink(s, target, &done, progress) : IPG_OK;
    while (!error && !done) {
        const int64_t before = effort->spent;
        const int64_t core_share =
            s->record->tree_won ? tree_work / FAVOUR : HEAD_START + tree_work * FAVOUR;
        if (is_due(s, t)) {
            error = take_turn(s, t, target, progress);
            if (error || *progress == IPG_SETTLED) return error;
        } else if (length && (!tree_is_open || LENGTH_GROWTH * core_work <= core_share)) {
            error = ipg_core_search(&s->core, search, length, progress);
            if (error || *progress == IPG_SETTLED) return s->record->tree_won = 0, error;
            const int goes_on = *progress == IPG_PAUSED && length <= ipg_core_longest(&s->core) / 2;
            length = !goes_on ? 0 : length * (length < LONG_LISTS ? LENGTH_GROWTH : 2);
            core_work += effort->spent - before;
        } else if (!s->is_trial && search->value > -INFINITY &&
                   NEARBY_SHARE * nearby_work < tree_work) {
            const double value = search->value;
            int was_exhausted;
            error = ipg_search_nearby(s, liberty, 2 * stretch, &was_exhausted);
            liberty = was_exhausted ? 0.1 + 0.9 * liberty : 0.7 * liberty;
            nearby_work += search->value > value ? 0 : effort->spent - before;
        } else {
            if (search->value != shrunk_at) error = ipg_shrink(s, target, &done, progress);
            if (error || done) return note_lead(s, t, 0), error; /* the blocks have had their races */
            shrunk_at = search->value;
            error = ipg_tree_explore(&s->tree, stretch, progress);
            if (error || *progress == IPG_SETTLED) return s->record->tree_won |= has_core, error;
            tree_is_open = *progress == IPG_PAUSED;
            tree_work += effort->spent - before, stretch += stretch / 2;
        }
        *progress = search->value > target ? IPG_PAUSED : IPG_STUCK;
        done = search->value > target || effort->spent > effort->limit || !(tree_is_open || length);
    }
    return error;
}

ipg_error ipg_optimize(ipg_solver *s, double target, ipg_progress *progress) {
    ipg_error error = ipg_search_relax(&s->search, progress);
    tables t = {.start = s->search.effort->spent, .is_out = s->is_trial};
    if (!error && *progress == IPG_PAUSED) error = race(s, &t, target, progress);
    if (*progress != IPG_SETTLED && closes_the_gap(&s->search, &t))
        note_lead(s, &t, 1);
    else if (*progress != IPG_STUCK)
        note_lead(s, &t, -1);
    ipg_release(&t.arena);
    ipg_tree_reset(&s->tree);
    return error;
}
