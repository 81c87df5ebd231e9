"""Small strategy sets of every awkward shape."""

import numpy as np

from tests.campaign.model import Spec


def pick(rng, weights):
    """A key of ``weights``, with a chance in proportion to its value."""
    left = rng.random() * sum(weights.values())
    for key, weight in weights.items():
        left -= weight
        if left < 0:
            return key
    return key


def knapsack(rng, size):
    weights = rng.integers(pick(rng, {-4: 1, 0: 1, 1: 1}), 6, size).astype(float)
    if rng.random() < 0.15:
        weights[:] = weights[0]
    spec = Spec.of([0] * size, [1] * size, weights, [weights @ rng.integers(0, 2, size)])
    if rng.random() < 0.15:
        spec.lb[0] = spec.ub[0] = rng.integers(2)
    return spec


def edge(rng, size):
    """A knapsack that some choice fills to the brim, or overfills by a hair."""
    kind, sign = rng.integers(4), rng.choice([1, 1, 1, -1], size)
    weights = sign * rng.integers(1, 12, size)
    if kind == 0:
        weights = weights / pick(rng, {10: 2, 100: 1, 3: 1, 7: 1, 1e9: 1})
    elif kind == 1:
        weights = sign * rng.uniform(0.1, 1, size) * pick(rng, {1: 3, 1e-7: 1, 1e7: 1})
    elif kind == 2:
        weights = weights + sign * pick(rng, {1e6: 1, 1e9: 1})
    else:
        weights = weights * pick(rng, {1e-9: 1, 1e12: 1, 0.1: 1})
    chosen = rng.integers(0, 2, size)
    hair = 0 if kind == 2 else pick(rng, {0: 2, 1e-7: 1, -1e-7: 1}) * (abs(weights) @ chosen)
    capacity = weights @ chosen + hair
    if abs(capacity) < 1e-14 * abs(weights).max():  # a rounded zero could be read either way
        capacity = 0
    return Spec.of([0] * size, [1] * size, weights, [capacity])


def choose_one(rng, size):
    size += int(rng.integers(0, 3))
    groups = np.arange(size) % (2 if size > 3 and rng.random() < 0.25 else 1)
    rows = (groups == np.unique(groups)[:, None]) * pick(rng, {1: 6, 0.1: 1, -3: 1})
    limits = rows.sum(axis=1) / (rows != 0).sum(axis=1) if rows.max() != 0.1 else rows.max(axis=1)
    return Spec.of([0] * size, [1] * size, rows, limits, True, implied=rng.random() < 0.2)


def box(rng, size):
    size = min(size, 3)
    lb = rng.integers(-2, 2, size) + pick(rng, {0: 12, 1000: 1})
    blur = pick(rng, {0: 5, 0.5: 1})
    return Spec.of(lb - blur, lb + rng.integers(0, 3, size) + blur)


def rows(rng, size):
    size, count = min(size, 4), rng.integers(1, 4)
    lb = rng.integers(-2, 1, size) * rng.integers(2)
    ub = lb + rng.integers(1, 4 if size < 3 else 2, size)
    matrix = rng.integers(-3, 4, (count, size))
    equal = rng.random(count) < 0.15
    limits = matrix @ rng.integers(lb, ub + 1) + np.where(equal, 0, rng.integers(0, 4, count))
    unit = pick(rng, {1: 8, 0.1: 1, 1e-8: 1, 1e8: 1})
    return Spec.of(lb, ub, matrix * unit, limits * unit, equal)


def big_m(rng, size):
    """A switch that allows two quantities."""
    big = pick(rng, {1e4: 1, 1e6: 1, 1e7: 1, 1e9: 1})
    return Spec.of([0, 0, 0], [1, 3, 1], [[-big, 1, 0], [-big, 0, 1], [0, 1, 1]], [0, 0, 3])


def budget(rng, size):
    """General integers that only a row bounds."""
    size, total = min(size, 3), rng.integers(0, 5)
    weights = rng.integers(1, 4, size)
    return Spec.of([0] * size, total // weights, weights, [total], implied=True)


def one_strategy(rng, size):
    point = rng.integers(-2, 3, size)
    return Spec.of(point, point)


def no_variables(rng, size):
    return Spec.of([], [])


def mixed_integer(rng, size):
    """Continuous variables, perhaps beside integer ones, around a point that is feasible."""
    size, count = min(size, 3), pick(rng, {0: 2, 1: 1, 2: 1})
    lb = rng.integers(-3, 2, size)
    ub = lb + rng.integers(1, 5, size)
    matrix = rng.integers(-3, 4, (count, size))
    limits = matrix @ rng.integers(lb, ub + 1) + rng.integers(0, 4, count)
    integer = (rng.random(size) < 0.3) & (np.arange(size) > 0)
    return Spec.of(lb, ub, matrix, limits, integer=integer)


#: Sets that an exact kernel answers for, and those that need a MIP solver.
NATIVE = {knapsack: 8, edge: 4, choose_one: 8, box: 3, one_strategy: 0.7, no_variables: 0.5}
GENERAL = NATIVE | {rows: 12, big_m: 5, budget: 4}
