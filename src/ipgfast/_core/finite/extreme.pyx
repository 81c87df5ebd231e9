# distutils: sources = csrc/finite/extreme/dictionary.c csrc/finite/extreme/regular.c csrc/finite/extreme/vertices.c
"""Bindings of the exact search for complementary vertices, and of its short cut in floats."""

from libc.stdint cimport int64_t, uint64_t

import numpy as np

from ipgfast._core.buffers cimport doubles, flags, int32s
from ipgfast._core.poll cimport Watch, ipg_error, ipg_poll


cdef extern from "finite/extreme/vertices.h" nogil:
    ctypedef uint64_t ipg_limb

    enum:
        IPG_LIMB_BITS
        IPG_FIRST_COLUMN
        IPG_MOST_PARTS
        IPG_ZERO
        IPG_POSITIVE

    ctypedef enum ipg_vertices_outcome:
        IPG_VERTEX_FOUND
        IPG_VERTICES_PAUSED
        IPG_VERTICES_OVER

    ctypedef struct ipg_meter:
        ipg_poll *poll
        int64_t work

    ctypedef struct ipg_dictionary:
        int rows, width
        int *basic
        int *nonbasic
        ipg_limb *determinant

    ctypedef struct ipg_face:
        ipg_dictionary part[2]
        unsigned char *decisions

    ctypedef struct ipg_vertices:
        int players, size, limits, parts, depth
        const int *owners
        const int *units
        ipg_dictionary whole[2]
        ipg_meter meter
        const ipg_face *found

    ipg_limb *ipg_cell(const ipg_dictionary *, int, int)
    ipg_error ipg_dictionary_open(ipg_dictionary *, int, int, int, int)
    ipg_error ipg_vertices_open(ipg_vertices *)
    void ipg_vertices_free(ipg_vertices *)
    ipg_error ipg_vertices_start(ipg_vertices *, const unsigned char *, int *, int *)
    ipg_error ipg_vertices_next(ipg_vertices *, int64_t, ipg_vertices_outcome *)


cdef extern from "finite/extreme/regular.h" nogil:
    ctypedef struct ipg_pns_game:
        int players, size
        const int *owner
        const double *own
        const double *payoffs

    ipg_error ipg_solve_regular(const ipg_pns_game *, const int *, int, double *, int *)


ZERO, POSITIVE = IPG_ZERO, IPG_POSITIVE

cdef object BITS = IPG_LIMB_BITS
cdef object MASK = (1 << BITS) - 1


cdef int write(ipg_limb *limbs, int width, number) except -1:
    cdef int k
    for k in range(width):
        limbs[k] = number & MASK
        number >>= BITS
    return 0


cdef object read(const ipg_limb *limbs, int width):
    """A number that is not negative."""
    cdef object number = 0
    cdef int k
    for k in reversed(range(width)):
        number = number << BITS | limbs[k]
    return number


cdef class Vertices:
    cdef ipg_vertices search
    cdef object owners, units
    cdef Watch watch

    def __cinit__(self, owners, units, parts, int limits, check):
        cdef int h
        self.owners, self.units = np.array(owners, np.int32), np.array(units, np.int32)
        if not len(owners) or min(owners) < 0 or max(owners) >= len(units):
            raise ValueError("each strategy needs a player")
        if not 0 < len(parts) <= IPG_MOST_PARTS:
            raise ValueError("the equations must be in one part or two")
        self.watch, self.search.limits = Watch(check), max(limits, 0)
        self.search.meter.poll = &self.watch.poll
        self.search.players, self.search.size, self.search.parts = len(units), len(owners), len(parts)
        self.search.owners = <int *>int32s(self.owners, self.search.size)
        self.search.units = <int *>int32s(self.units, self.search.players)
        for h in range(self.search.parts):
            basic, nonbasic, rows = parts[h]
            self.fill(&self.search.whole[h], basic, nonbasic, rows, check)
        self.watch.finish(ipg_vertices_open(&self.search))

    def __dealloc__(self):
        ipg_vertices_free(&self.search)

    cdef int fill(self, ipg_dictionary *d, list basic, list nonbasic, list rows, check) except -1:
        cdef int r, c, bits = 1, count = len(nonbasic)
        cdef int variables = 2 * self.search.size + self.search.limits
        cdef list row
        if len(rows) != len(basic) or any([len(row) != count + 1 for row in rows]):
            raise ValueError("the rows do not fit the variables")
        if not all([0 <= variable < variables + self.search.players for variable in basic]):
            raise ValueError("a row is not one of this game")
        if not all([0 <= variable < variables for variable in nonbasic]):
            raise ValueError("a column is not one of this game")
        for row in rows:
            bits = max(bits, max(row).bit_length(), min(row).bit_length())
        self.watch.finish(ipg_dictionary_open(d, len(rows), IPG_FIRST_COLUMN + count, bits, variables))
        for c in range(count):
            d.nonbasic[IPG_FIRST_COLUMN + c] = nonbasic[c]
        for r, row in enumerate(rows):
            check()
            d.basic[r] = basic[r]
            write(ipg_cell(d, r, 0), d.width, row[0])
            for c in range(count):
                write(ipg_cell(d, r, IPG_FIRST_COLUMN + c), d.width, row[c + 1])
        return 0

    @property
    def work(self):
        return self.search.meter.work

    @property
    def is_over(self):
        return self.search.depth < 0

    def start(self, decisions):
        cdef const unsigned char *given = flags(decisions, 2 * self.search.size)
        cdef int alive = 0, is_point = 0
        cdef ipg_error error
        with nogil:
            error = ipg_vertices_start(&self.search, given, &alive, &is_point)
        self.finish(error)
        return bool(alive), bool(is_point)

    def next(self, int64_t budget):
        cdef ipg_vertices_outcome outcome = IPG_VERTICES_OVER
        cdef const ipg_dictionary *d
        cdef ipg_error error
        cdef int h, r, i, size = self.search.size
        with nogil:
            error = ipg_vertices_next(&self.search, budget, &outcome)
        self.finish(error)
        if outcome != IPG_VERTEX_FOUND:
            return None
        played = []
        for h in range(self.search.parts):
            d = &self.search.found.part[h]
            determinant = read(d.determinant, d.width)
            for r in range(d.rows):
                if d.basic[r] < size and (numerator := read(ipg_cell(d, r, 0), d.width)):
                    played.append((d.basic[r], numerator, determinant))
        played.sort()
        return played, [i for i in range(size) if self.search.found.decisions[size + i] == IPG_ZERO]

    cdef int finish(self, ipg_error error) except -1:
        if error:
            self.search.depth = -1
        return self.watch.finish(error)


cdef class RegularSupports:
    cdef ipg_pns_game game
    cdef object arrays

    def __cinit__(self, game):
        sizes = np.diff(game.offsets)
        owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.arrays = owners, game.own, game.payoffs
        self.game.players, self.game.size = len(sizes), len(owners)
        self.game.owner = <int *>int32s(owners, self.game.size)
        self.game.own = doubles(self.arrays[1], self.game.size)
        self.game.payoffs = doubles(self.arrays[2], len(owners) ** 2)

    def solve(self, list support not None):
        cdef int count = len(support), is_regular = 0
        if not count or min(support) < 0 or max(support) >= self.game.size:
            raise ValueError("the support does not fit the game")
        chosen, probabilities = np.array(support, np.int32), np.empty(count)
        if ipg_solve_regular(
            &self.game, <int *>int32s(chosen, count), count, doubles(probabilities, count), &is_regular
        ):
            raise MemoryError
        return probabilities.tolist() if is_regular else None
