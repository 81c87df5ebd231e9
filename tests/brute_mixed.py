"""The extreme equilibria of a small polymatrix game, by double description in exact arithmetic.

It shares no code and no method with the library: it has no pivots and no branches.
"""

import math
from fractions import Fraction
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls


class Extreme(NamedTuple):
    #: For each player, a `Fraction` a strategy.
    probabilities: tuple
    #: Bit masks over all strategies.
    played: int
    best: int


def extreme_equilibria(own, pairs):
    """Strategy i pays player p ``own[p][i] + Σ_k pairs[p, k][i] @ x_k``. Entries are exact."""
    starts = [0, *accumulate(map(len, own))]
    size, players = starts[-1], range(len(own))
    blocks = [slice(starts[p], starts[p + 1]) for p in players]
    # A ray has the probabilities, and then each player's value above a floor.
    equations, losses = [], []
    for p in players:
        rows = np.zeros((len(own[p]), size + len(own)), object)
        rows[:, blocks[p]] = np.array(own[p], object)[:, None]
        for k in players:
            if (p, k) in pairs:
                rows[:, blocks[k]] = pairs[p, k]
        rows[:, blocks[p]] += 1 + len(own) * abs(rows).max()
        rows *= -math.lcm(*(Fraction(entry).denominator for entry in rows.ravel()))
        rows[:, size + p] = 1
        losses += [list(map(int, row)) for row in rows]
        if p:
            equations.append(np.zeros(size + len(own), int))
            equations[-1][blocks[0]], equations[-1][blocks[p]] = 1, -1
    width = size + len(own)
    rays = [
        (row, (1 << width) - 1 - (1 << i))
        for i, row in enumerate(np.eye(width, dtype=int).tolist())
    ]
    for row in equations:
        rays = _cut(rays, row.tolist(), 0, lambda _: True)
    for i, row in enumerate(losses):
        done = (1 << i + 1) - 1
        rays = _cut(rays, row, 1 << width + i, lambda z, done=done: (z | z >> width) & done == done)
    everything = (1 << size) - 1
    return [
        Extreme(
            tuple(tuple(Fraction(x, sum(ray[b])) for x in ray[b]) for b in blocks),
            ~zeros & everything,
            zeros >> width,
        )
        for ray, zeros in rays
        if any(ray[:size])
    ]


def _cut(rays, row, bit, is_wanted):
    """The wanted rays once ``row @ ray`` is not negative; or is zero, if it has no bit."""
    valued = [
        (ray, zeros, sum(a * x for a, x in zip(row, ray, strict=True))) for ray, zeros in rays
    ]
    kept = [(ray, zeros | bit * (not v)) for ray, zeros, v in valued if v == 0 or (v > 0 and bit)]
    above, below = [own for own in valued if own[2] > 0], [own for own in valued if own[2] < 0]
    for (a, zeros_a, value_a), (b, zeros_b, value_b) in product(above, below):
        common = zeros_a & zeros_b
        if is_wanted(common | bit) and sum(zeros & common == common for _, zeros in rays) == 2:
            ray = [value_a * y - value_b * x for x, y in zip(a, b, strict=True)]
            divisor = math.gcd(*ray)
            kept.append(([x // divisor for x in ray], common | bit))
    return [own for own in kept if is_wanted(own[1])]


def in_means(found, features):
    """Maps the means of each that is extreme among them to whether it is on a continuum."""
    means = [
        tuple(
            x
            for own, table in zip(e.probabilities, features, strict=True)
            for x in np.array(own) @ table
        )
        for e in found
    ]
    answer = {}
    for mean, e in dict(zip(means, found, strict=True)).items():
        joined = [
            (other, f)
            for other, f in zip(means, found, strict=True)
            if other != mean and not (e.played & ~f.best or f.played & ~e.best)
        ]
        face = [[*other, 1] for other, f in joined if not e.best & ~f.best]
        if not face or nnls(np.array(face, float).T, np.array([*mean, 1], float))[1] > 1e-9:
            answer[mean] = bool(joined)
    return answer
