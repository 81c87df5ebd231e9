/* The complementary vertices of a polymatrix game's polyhedron, in exact arithmetic.
 *
 * Variable i is the probability of strategy i, and variable size + i its loss against a best response.
 * The search decides of each loss, and then of each probability, whether it is zero or positive. So its
 * branches share no point, however many ties there are.
 *
 * So many further variables as there are `limits` only keep the search within a region. A row numbered
 * p beyond all those is one of player p's means. Their probabilities then matter only through
 * those, and are left undecided once the means are fixed. Every vertex of the polyhedron's image is
 * found, perhaps more than once, and so may some other images of vertices be. */
#ifndef IPG_VERTICES_H
#define IPG_VERTICES_H

#include "finite/extreme/dictionary.h"

typedef enum { IPG_UNDECIDED, IPG_ZERO, IPG_POSITIVE } ipg_decision;
typedef enum { IPG_VERTEX_FOUND, IPG_VERTICES_PAUSED, IPG_VERTICES_OVER } ipg_vertices_outcome;

/* The equations of two players fall in two parts, with no variable in common. */
#define IPG_MOST_PARTS 2

typedef struct {
    ipg_dictionary part[IPG_MOST_PARTS];
    unsigned char *decisions; /* by variable */
    int pending;              /* the variable whose second branch is still to come, or -1 */
    int is_trimmed;           /* each undecided probability was seen to be positive somewhere */
} ipg_face;

/* Zeroed, it may be freed. After an error it may only be freed. */
typedef struct {
    /* The caller sets these, and then calls ipg_vertices_open. */
    int players, size, limits, parts;
    const int *owners; /* by strategy */
    const int *units;  /* by player: the bits of a large loss. It only guides the search */
    ipg_dictionary whole[IPG_MOST_PARTS];
    ipg_meter meter;

    const ipg_face *found; /* its basic solution is the vertex. It is valid until the next call */
    ipg_face *path;
    int depth;
    double *values;
    unsigned char *has_means, *moves; /* by player */
} ipg_vertices;

ipg_error ipg_vertices_open(ipg_vertices *s);
void ipg_vertices_free(ipg_vertices *s);

/* Begins a search of the points that meet these decisions on the probabilities and the losses. `alive`
 * says whether there are any, complementary or not, and `is_point` whether the equations alone then fix
 * every player. */
ipg_error ipg_vertices_start(ipg_vertices *s, const unsigned char *decisions, int *alive,
                             int *is_point);

/* Goes on until the next vertex, the end, or about `budget` operations. */
ipg_error ipg_vertices_next(ipg_vertices *s, int64_t budget, ipg_vertices_outcome *outcome);

#endif
