"""The base of the exact responses that compiled code calls without a responder in between."""

from libc.math cimport INFINITY, fabs, floor, fmax

import numpy as np

from ipgfast._core.buffers cimport doubles

cdef object empty = np.empty


cdef class Kernel:
    cdef int best(self, const double *profits, double target, double *x) except -1:
        raise NotImplementedError

    def solve(self, objective, double target=INFINITY):
        cdef const double *profits = doubles(objective, self.size)
        strategy = empty(self.size)
        cdef double *x = doubles(strategy, self.size)
        cdef int finding = self.best(profits, target, x)
        if finding == INFEASIBLE:
            return None
        cdef double value = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            if x[i] != 0:
                value += profits[i] * x[i]
        return strategy, value, finding == PROVEN


cdef double _best(Kernel kernel, maximize, double[::1] objective, double[::1] x, cell) except? -1:
    """Writes a best point, and returns its value: minus infinity if there is none."""
    cdef double value = 0
    cdef Py_ssize_t i, size = x.shape[0]
    if kernel is not None and cell is None and kernel.best(&objective[0], INFINITY, &x[0]) == PROVEN:
        for i in range(size):
            value += objective[i] * x[i]
        return value
    if (answer := maximize(np.array(objective), cell)) is None:
        return -INFINITY
    cdef const double *point = doubles(answer[0], size)
    for i in range(size):
        x[i] = point[i]
    return answer[1]


def possible_responses(
    Kernel kernel, maximize, double[:, ::1] data, double reward, double margin, Py_ssize_t most, check
):
    cdef Py_ssize_t i, j, size = data.shape[1], count = 0
    if data.shape[0] != 5 or not size or (kernel is not None and kernel.size != size):
        raise ValueError("the data do not fit the player")
    cdef double[::1] lower = data[0], upper = data[1], prices = data[2], radii = data[3]
    cdef double[::1] objective = empty(size), rival = empty(size), x = empty(size)
    cell = np.array(data[:2])
    cdef double[::1] low = cell[0], high = cell[1]
    cdef double gain, lean, slope, top
    cdef bint is_at_bounds
    # The splits that lead to the cell: a variable, its bounds before, and whether a half is left.
    cdef list found = [], path = []
    while count < most:
        count += 1
        if count % 64 == 0:
            check()
        for i in range(size):  # the rival is best where the prices are kind to the cell
            lean = low[i] + high[i] - lower[i] - upper[i]
            objective[i] = prices[i] + radii[i] * ((lean > 0) - (lean < 0))
        gain, is_at_bounds = -_best(kernel, maximize, objective, rival, None), True
        for i in range(size):  # a secant bounds what the unsure part of a price adds to a gain
            gain += (objective[i] - prices[i]) * rival[i]
            slope = radii[i] * (fabs(high[i] - rival[i]) - fabs(low[i] - rival[i]))
            slope /= fmax(high[i] - low[i], 1)
            gain += radii[i] * fabs(low[i] - rival[i]) - slope * low[i]
            objective[i] = prices[i] + slope
            if low[i] > lower[i] or high[i] < upper[i]:
                lean = reward * ((low[i] == upper[i]) - (high[i] == lower[i]))
                objective[i] += lean
                gain -= lean * low[i]
                is_at_bounds &= lean != 0
        gain += _best(kernel, maximize, objective, x, None if is_at_bounds else cell.copy())
        j, top = -1, 0
        for i in range(size):
            if not low[i] <= x[i] <= high[i]:
                gain = -INFINITY
            if (high[i] - low[i]) * data[4, i] > top:
                j, top = i, (high[i] - low[i]) * data[4, i]
        if gain >= -margin and j >= 0:
            path.append((j, low[j], high[j], True))
            high[j] = floor((low[j] + high[j]) / 2)
            continue
        if gain >= -margin:
            found.append(cell[0].copy())
        while path:
            j, lean, top, has_half = path.pop()
            low[j], high[j] = lean, top
            if has_half:
                path.append((j, lean, top, False))
                low[j] = floor((lean + top) / 2) + 1
                break
        else:
            return found, count
    return None, count
