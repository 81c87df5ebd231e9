# cython: binding=False
# distutils: sources = csrc/common/vector.c
"""The terms of the players' payoffs, and pure strategies prepared for multiplying with them."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs, fmax, fmin
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy, memset

import numpy as np

from ipgfast._core.buffers cimport as_ndarray, doubles, flags, frozen, indices, int32s, ipg_ndarray
from ipgfast._core.vector cimport ipg_choose_kernels, ipg_vector_kernels

from ipgfast.model.strategy import Patched, Rows

cdef object empty = np.empty

# An indexed read costs about this many contiguous ones.
cdef Py_ssize_t SPARSE_COST = 8


@cython.final
@cython.no_gc
cdef class Patches:
    """A `Patched`, which its strategies share."""


@cython.final
@cython.no_gc
@cython.freelist(64)
cdef class Strategy:
    def __dealloc__(self):
        PyMem_Free(self.nonzeros)
        if self.owns_x:
            PyMem_Free(self.x)

    @property
    def values(self):
        if self.array is not None:
            return self.array
        array = empty(self.size)
        self.write(doubles(array, self.size))
        if self.patches is None:
            self.array = array
        return array

    cdef double dot(self, const ipg_vector_kernels *kernels, const double *y) noexcept nogil:
        if self.x == NULL:
            return self.patches.base.dot(kernels, y) + self.dot_patch(y)
        if self.nonzeros == NULL:
            return kernels.dot(self.size, self.x, y)
        cdef double total = 0
        cdef Py_ssize_t k
        for k in range(self.count):
            total += self.x[self.nonzeros[k]] * y[self.nonzeros[k]]
        return total

    cdef double dot_patch(self, const double *y) noexcept nogil:
        cdef const Py_ssize_t *columns = self.patches.columns
        cdef Py_ssize_t k, width = self.patches.width
        cdef const uint8_t *patch = self.patches.entries + self.row * width
        cdef double even = 0, odd = 0  # two sums do not wait for each other
        for k in range(0, width - 1, 2):
            even += patch[k] * y[columns[k]]
            odd += patch[k + 1] * y[columns[k + 1]]
        return even + odd + (patch[width - 1] * y[columns[width - 1]] if width % 2 else 0)

    cdef void add_patch(self, double factor, double *y) noexcept nogil:
        cdef const Py_ssize_t *columns = self.patches.columns
        cdef Py_ssize_t k, width = self.patches.width
        cdef const uint8_t *patch = self.patches.entries + self.row * width
        for k in range(width):
            y[columns[k]] += factor * patch[k]

    cdef void write(self, double *out) noexcept nogil:
        memcpy(out, self.x if self.x != NULL else self.patches.base.x, self.size * sizeof(double))
        if self.x == NULL:
            self.add_patch(1, out)

    cdef Strategy dense(self):
        """Itself, or a copy that is good for its `x` and for `dot`."""
        if self.x != NULL:
            return self
        cdef Strategy copy = _blank(self.player, self.size)
        self.write(copy.x)
        return copy

    cdef bint equals(self, Strategy other) except -1:
        if self.fingerprint != other.fingerprint or self.player != other.player:
            return False
        cdef Strategy one = self.dense(), another = other.dense()
        if memcmp(one.x, another.x, self.size * sizeof(double)) == 0:
            return True
        cdef Py_ssize_t i  # they may still differ only in the signs of zeros
        for i in range(self.size):
            if one.x[i] != another.x[i]:
                return False
        return True


cdef inline Strategy _new(Py_ssize_t player, Py_ssize_t size):
    cdef Strategy strategy = Strategy.__new__(Strategy)
    strategy.player, strategy.size, strategy.slot = player, size, -1
    return strategy


cdef Strategy _blank(Py_ssize_t player, Py_ssize_t size):
    cdef Strategy strategy = _new(player, size)
    strategy.x, strategy.owns_x = <double *>PyMem_Malloc(size * sizeof(double)), True
    if strategy.x == NULL:
        raise MemoryError
    return strategy


cdef inline uint64_t _bits(double entry) noexcept:
    cdef uint64_t bits
    entry += 0.0  # -0.0 is the same strategy as 0.0
    memcpy(&bits, &entry, sizeof(bits))
    return bits


cdef inline uint64_t _mark(Py_ssize_t i, double entry) noexcept:
    """What an entry adds to a fingerprint."""
    cdef uint64_t bits = _bits(entry)
    bits = (bits ^ (bits >> 32) ^ <uint64_t>(i + 1)) * 0x9E3779B97F4A7C15ULL
    return bits ^ (bits >> 29)


cdef int _index(Strategy strategy) except -1:
    """Fill in what the entries alone decide."""
    cdef const double *x = strategy.x
    cdef uint64_t fingerprint = strategy.player, any_bits = 0
    cdef Py_ssize_t i, count = 0
    for i in range(strategy.size):
        fingerprint += _mark(i, x[i])
        count += _bits(x[i]) != 0
        any_bits |= _bits(x[i])
    strategy.fingerprint = fingerprint
    strategy.has_negatives = any_bits >> 63
    if count * SPARSE_COST > strategy.size:
        return 0
    strategy.nonzeros = <int32_t *>PyMem_Malloc((count + 1) * sizeof(int32_t))
    if strategy.nonzeros == NULL:
        raise MemoryError
    for i in range(strategy.size):
        strategy.nonzeros[strategy.count] = <int32_t>i
        strategy.count += x[i] != 0
    return 0


@cython.final
@cython.no_gc
cdef class Operator:
    """A dense or CSR matrix of the model. A vector counts as one row.

    A caller who knows the ``width`` saves asking SciPy for it, which is slow.
    """

    def __cinit__(self, matrix, width=None):
        cdef Py_ssize_t i, k
        cdef ipg_ndarray *dense = as_ndarray(matrix)
        if dense != NULL and dense.axes:
            self.rows = dense.shape[0] if dense.axes > 1 else 1
            self.columns = dense.shape[dense.axes - 1]
            self.arrays, self.entries = matrix, self.rows * self.columns
            self.data = doubles(matrix, self.entries)
            return
        self.arrays = data, indptr, columns = matrix.data, matrix.indptr, matrix.indices
        self.rows, self.columns = len(indptr) - 1, matrix.shape[1] if width is None else width
        self.starts = int32s(indptr, self.rows + 1)
        self.entries = self.starts[self.rows]
        self.data, self.indices = doubles(data, self.entries), int32s(columns, self.entries)
        if self.rows != self.columns or self.entries > self.rows:
            return
        for i in range(self.rows):
            for k in range(self.starts[i], self.starts[i + 1]):
                if self.indices[k] != i:
                    return
        self.diagonal = <double *>PyMem_Malloc(self.rows * sizeof(double))
        if self.diagonal == NULL:
            raise MemoryError
        for i in range(self.rows):
            self.diagonal[i] = self.data[self.starts[i]] if self.starts[i] < self.starts[i + 1] else 0

    def __dealloc__(self):
        PyMem_Free(self.diagonal)

    cdef double smallest(self) noexcept nogil:
        """The least magnitude that is not zero."""
        cdef double least = INFINITY
        cdef Py_ssize_t i
        for i in range(self.entries):
            least = min(least, fabs(self.data[i]) if self.data[i] != 0 else INFINITY)
        return least

    cdef void times(self, Strategy x, double *out) noexcept nogil:
        """out = M x"""
        cdef Py_ssize_t i, k
        cdef double total
        cdef const double *entries = x.x
        cdef const double *diagonal = self.diagonal
        if diagonal != NULL:
            for i in range(self.rows):
                out[i] = diagonal[i] * entries[i]
        elif self.starts == NULL:
            for i in range(self.rows):
                out[i] = x.dot(self.kernels, self.data + i * self.columns)
        else:
            for i in range(self.rows):
                total = 0
                for k in range(self.starts[i], self.starts[i + 1]):
                    total += self.data[k] * x.x[self.indices[k]]
                out[i] = total

    cdef void add_transposed(self, const double *y, double *out) noexcept nogil:
        """out += Mᵀ y"""
        cdef Py_ssize_t i, k
        cdef const double *diagonal = self.diagonal
        if diagonal != NULL:
            for i in range(self.rows):
                out[i] += diagonal[i] * y[i]
        elif self.starts == NULL:
            for i in range(self.rows):
                if y[i] != 0:
                    self.kernels.axpy(self.columns, y[i], self.data + i * self.columns, out)
        else:
            for i in range(self.rows):
                for k in range(self.starts[i], self.starts[i + 1]):
                    out[self.indices[k]] += self.data[k] * y[i]

    cdef void add_magnitudes(self, const double *y, double *out) noexcept nogil:
        """out += |M|ᵀ |y|"""
        cdef Py_ssize_t i, k
        cdef double factor
        cdef const double *diagonal = self.diagonal
        if diagonal != NULL:
            for i in range(self.rows):
                out[i] += fabs(diagonal[i] * y[i])
        elif self.starts == NULL:
            for i in range(self.rows):
                factor = y[i]
                for k in range(self.columns if factor != 0 else 0):
                    out[k] += fabs(self.data[i * self.columns + k] * factor)
        else:
            for i in range(self.rows):
                for k in range(self.starts[i], self.starts[i + 1]):
                    out[self.indices[k]] += fabs(self.data[k] * y[i])


cdef Operator _operator(matrix, width, const ipg_vector_kernels *kernels):
    cdef Operator made = Operator.__new__(Operator, matrix, width)
    made.kernels = kernels
    return made


cdef int _evaluate_quadratic(Strategy strategy, Operator quadratic) except -1:
    cdef double *product = <double *>PyMem_Calloc(strategy.size + 1, sizeof(double))
    cdef Py_ssize_t i
    if product == NULL:
        raise MemoryError
    quadratic.add_transposed(strategy.x, product)
    strategy.quadratic = 0.5 * strategy.dot(quadratic.kernels, product)
    memset(product, 0, strategy.size * sizeof(double))
    quadratic.add_magnitudes(strategy.x, product)
    for i in range(strategy.size):
        strategy.quadratic_magnitude += 0.5 * product[i] * fabs(strategy.x[i])
    PyMem_Free(product)
    return 0


cdef double _unit(const double *lb, const double *ub, Py_ssize_t n) noexcept:
    """One, or the narrowest of the variables' ranges about zero if that is less."""
    cdef double unit = 1, reach
    cdef Py_ssize_t i
    for i in range(n):
        if -unit < lb[i] and ub[i] < unit:
            reach = fmax(fabs(lb[i]), fabs(ub[i]))
            unit = reach if 0 < reach < unit else unit
    return unit


@cython.final
@cython.no_gc
cdef class CompiledPayoffs:
    def __cinit__(self, tuple problems, CompiledPayoffs given=None):
        cdef Py_ssize_t p, n
        cdef bint is_continuous
        self.players, self.given = len(problems), given
        self.starts = <Py_ssize_t *>PyMem_Calloc(self.players + 1, sizeof(Py_ssize_t))
        if self.starts == NULL:
            raise MemoryError
        self.linear, self.quadratic, self.interactions = [], [], []
        units = []
        for p, problem in enumerate(problems):
            n, own = problem.size, problem.constraints
            matrices = problem.payoff.matrices or (np.zeros(n), None, {})
            c, Q, pairs = <tuple>matrices
            self.starts[p + 1] = self.starts[p] + n
            kernels = ipg_choose_kernels(n)
            if self.kernels == NULL:
                self.kernels = kernels
            self.linear.append(_operator(c, n, kernels))
            self.quadratic.append(None if Q is None else _operator(Q, n, kernels))
            self.interactions.append(
                {k: _operator(matrix, n, kernels) for k, matrix in (<dict?>pairs).items()}
            )
            units.append(1 if own is None else _unit(doubles(own.lb, n), doubles(own.ub, n), n))
            is_continuous = own is not None and memchr(flags(own.integrality, n), 0, n) != NULL
            self.has_continuous |= is_continuous
            self.is_curved |= is_continuous and Q is not None
        self.offsets = [self.starts[p] for p in range(self.players + 1)]
        self.floors = [self._smallest_term(p, units) for p in range(self.players)]

    def __dealloc__(self):
        PyMem_Free(self.starts)

    @property
    def variables(self):
        return self.starts[self.players]

    cdef double _smallest_term(self, Py_ssize_t p, list units) except -1:
        cdef Operator matrix = self.linear[p]
        cdef double least = matrix.smallest()
        if self.quadratic[p] is not None:
            matrix = self.quadratic[p]
            least = fmin(least, matrix.smallest() * units[p])
        for k, matrix in self.interactions[p].items():
            least = fmin(least, matrix.smallest() * units[k])
        return least * units[p] if least < INFINITY else 0.0

    cdef const double *linear_terms(self, Py_ssize_t player) noexcept:
        return (<Operator>self.linear[player]).data

    cdef Operator interaction(self, Py_ssize_t player, Py_ssize_t opponent):
        return None if player == opponent else (<dict>self.interactions[player]).get(opponent)

    cpdef Strategy strategy(self, Py_ssize_t player, object values):
        cdef Strategy strategy = _new(player, self.size(player))
        strategy.array, strategy.x = values, doubles(values, strategy.size)
        return self.prepared(strategy)

    cdef Strategy blank(self, Py_ssize_t player):
        return _blank(player, self.size(player))

    cdef Strategy prepared(self, Strategy strategy):
        cdef Py_ssize_t player = strategy.player
        _index(strategy)
        if self.quadratic[player] is not None:
            _evaluate_quadratic(strategy, self.quadratic[player])
        strategy.own = strategy.dot(self.kernels, self.linear_terms(player)) - strategy.quadratic
        return strategy

    cpdef list strategies(self, Py_ssize_t player, rows):
        if type(rows) is Rows:
            return [strategy for part in rows.parts for strategy in self._patched(player, part)]
        return [self.strategy(player, x) for x in rows]

    cdef list _patched(self, Py_ssize_t player, part):
        cdef Patches shared = Patches.__new__(Patches)
        cdef Strategy strategy, base = self.strategy(player, part.base)
        cdef Py_ssize_t row, k, count = len(part.patches), width = len(part.columns)
        if not width or base.has_negatives or self.quadratic[player] is not None:
            return self.strategies(player, Rows([part]).table())
        shared.part, shared.base, shared.width = part, base, width
        shared.columns = indices(part.columns, width)
        shared.entries = flags(part.patches, count * width)
        cdef uint64_t fingerprint, outside = base.fingerprint
        for k in range(width):
            if not 0 <= shared.columns[k] < base.size:
                raise IndexError("no such variable")
            outside -= _mark(shared.columns[k], 0)
        cdef list made = []
        for row in range(count):
            strategy, fingerprint = _new(player, base.size), outside
            for k in range(width):
                fingerprint += _mark(shared.columns[k], shared.entries[row * width + k])
            strategy.patches, strategy.row, strategy.fingerprint = shared, row, fingerprint
            strategy.own = base.own + strategy.dot_patch(self.linear_terms(player))
            made.append(strategy)
        return made

    cpdef stack(self, Py_ssize_t player, list strategies):
        cdef Py_ssize_t i, size = self.size(player)
        cdef Strategy strategy
        table = empty((len(strategies), size))
        cdef double *rows = doubles(table, len(strategies) * size)
        for i, strategy in enumerate(strategies):
            if strategy.player != player:
                raise ValueError("the strategy is another player's")
            strategy.write(rows + i * size)
        return table

    cpdef rows(self, Py_ssize_t player, list strategies):
        cdef Strategy strategy
        for strategy in strategies:
            if strategy.patches is not None:
                return _compact(strategies)
        return frozen(self.stack(player, strategies))


cdef object _compact(list strategies):
    """A part for each run of strategies that share their base."""
    cdef Strategy strategy
    cdef Patches shared = None
    cdef list runs = []
    for strategy in strategies:
        if strategy.patches is None:
            runs.append((Patched.of_row(strategy.values), [0]))
        elif strategy.patches is shared:
            runs[len(runs) - 1][1].append(strategy.row)
        else:
            runs.append((strategy.patches.part, [strategy.row]))
        shared = strategy.patches
    return Rows([part._replace(patches=part.patches[rows]) for part, rows in runs])
