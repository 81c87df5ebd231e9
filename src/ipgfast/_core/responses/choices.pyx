# cython: binding=False
"""Recognises a player who sets one variable of each group to one, and finds their best choice."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport fabs, floor, fmin
from libc.stdint cimport uint8_t
from libc.string cimport memset

from ipgfast._core.buffers cimport doubles, flags
from ipgfast._core.regret.payoffs cimport Operator
from ipgfast._core.responses.kernel cimport PROVEN, Kernel

from ipgfast.model import tolerances

cdef double FEASIBILITY = tolerances.FEASIBILITY, LAST_PLACES = tolerances.LAST_PLACES


cdef inline double _floor(double limit, bint integer) noexcept:
    """An upper bound as `tight_bounds` gives it."""
    if not integer or limit == 0 or limit == 1:
        return limit
    return floor(limit + fmin(FEASIBILITY + LAST_PLACES * fabs(limit), 0.25))


@cython.final
cdef class Groups(Kernel):
    name = "choose-one"

    def __dealloc__(self):
        PyMem_Free(self.starts)

    @staticmethod
    def of(player):
        equations, limits = player.A_eq, player.b_ub
        if equations is None or (limits is not None and len(limits)):
            return None
        cdef Operator rows = Operator.__new__(Operator, equations)
        cdef Py_ssize_t i, j, k, seen = 0, end = 0, size = rows.columns
        cdef const double *lb = doubles(player.lb, size)
        cdef const double *ub = doubles(player.ub, size)
        cdef const double *sides = doubles(player.b_eq, rows.rows)
        cdef const uint8_t *integer = flags(player.integrality, size)
        cdef Groups self = Groups.__new__(Groups)
        self.size, self.count = size, rows.rows
        self.starts = <Py_ssize_t *>PyMem_Calloc(self.count + 1 + 2 * size, sizeof(Py_ssize_t))
        if self.starts == NULL:
            raise MemoryError
        self.members = self.starts + self.count + 1
        cdef Py_ssize_t *is_seen = self.members + size
        cdef double most
        for i in range(rows.rows):
            for k in range(rows.start(i), rows.start(i + 1)):
                if rows.data[k] == 0:
                    continue
                j = rows.column(i, k)
                most = _floor(ub[j], integer[j])
                if is_seen[j] or rows.data[k] != sides[i] or _floor(-lb[j], integer[j]) != 0:
                    return None
                if most < 1 and most != 0:
                    return None
                self.members[end], is_seen[j] = j, True
                end, seen = end + (most != 0), seen + 1
            if end == self.starts[i]:
                return None
            self.starts[i + 1] = end
        return self if seen == size > 0 else None

    cdef bint is_one(self) noexcept:
        return self.starts[1] == self.size

    @property
    def is_whole(self):
        return self.is_one()

    cdef int best(self, const double *profits, double target, double *x) except -1:
        cdef Py_ssize_t g, k, best
        memset(x, 0, self.size * sizeof(double))
        for g in range(self.count):
            best = self.members[self.starts[g]]
            for k in range(self.starts[g] + 1, self.starts[g + 1]):
                if profits[self.members[k]] > profits[best]:
                    best = self.members[k]
            x[best] = 1
        return PROVEN
