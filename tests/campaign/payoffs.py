"""Payoffs with ties, duplicates, zeros, offsets and scales that are far apart."""

import itertools

import numpy as np

from tests.campaign.sets import pick

_NUMBERS = {
    "ties": lambda rng, shape: rng.integers(-1, 2, shape).astype(float),
    "zero-one": lambda rng, shape: rng.integers(0, 2, shape).astype(float),
    "whole": lambda rng, shape: rng.integers(-20, 21, shape).astype(float),
    "decimal": lambda rng, shape: rng.integers(-5, 6, shape) / 10,
    "real": lambda rng, shape: rng.normal(size=shape),
    "near-ties": lambda rng, shape: (
        rng.integers(-1, 2, shape) + rng.integers(-1, 2, shape) * 10.0 ** -rng.integers(5, 13)
    ),
}
NUMBERS = {"ties": 6, "zero-one": 1, "whole": 4, "decimal": 2, "real": 2, "near-ties": 1}
RELATIONS = {"general": 4, "zero-sum": 3, "cyclic": 3, "potential": 1}
SCALES = {"unit": 10, "tiny": 1, "huge": 1, "extreme": 0.5, "players": 2, "mixed": 2, "offset": 2}


def fill(rng, specs, numbers, relation, quadratic):
    """Give every player a payoff."""

    def draw(*shape):
        return _NUMBERS[numbers](rng, shape)

    linear = rng.random() < 0.5
    for spec in specs:
        spec.c = draw(spec.size) * linear
        if rng.random() < quadratic:
            spec.Q = _quadratic(rng, draw(spec.size, spec.size), diagonal=quadratic < 0.2)
    for p, k in itertools.combinations(range(len(specs)), 2):
        mine = draw(specs[k].size, specs[p].size)
        theirs = draw(*mine.T.shape)
        if relation != "general":
            theirs = mine.T * (1 if relation == "potential" else -1)
        if relation == "cyclic":
            theirs = 2 * theirs + draw(*theirs.shape)
        kept = rng.random(2) > 0.07
        if kept[0]:
            specs[p].pairs[k] = mine
        if kept[0 if relation == "potential" else 1]:
            specs[k].pairs[p] = theirs
    for p, spec in enumerate(specs):
        if rng.random() < 0.15:
            spec.constant = float(draw())
            spec.spillovers = {k: draw(other.size) for k, other in enumerate(specs) if k != p}
        if spec.size > 1 and rng.random() < 0.2:
            _copy_variable(specs, p, factor=pick(rng, {1: 2, 0: 1}))


def _quadratic(rng, matrix, diagonal):
    if diagonal or rng.random() < 0.3:
        return np.diag(matrix.diagonal())
    return matrix @ matrix.T if rng.random() < 0.5 else matrix


def _copy_variable(specs, p, factor):
    """Make the last variable a twin of the first, or one that means nothing to anybody."""
    specs[p].c[-1] = factor * specs[p].c[0]
    for matrix in specs[p].pairs.values():
        matrix[:, -1] = factor * matrix[:, 0]
    for other in specs:
        if p in other.pairs:
            other.pairs[p][-1] = factor * other.pairs[p][0]


def rescale(rng, specs, scale):
    if scale == "mixed":
        _mix_scales(rng, specs)
    elif scale == "offset":
        _add_offsets(rng, specs)
    elif scale != "unit":
        common = {"tiny": 1e-8, "huge": 1e9, "extreme": pick(rng, {1e-100: 1, 1e100: 1})}
        for p, spec in enumerate(specs):
            factor = common.get(scale, 1e6 if p % 2 else 1e-6)
            spec.constant *= factor
            for term in (spec.c, spec.Q, *spec.pairs.values(), *spec.spillovers.values()):
                if term is not None:
                    term *= factor


def _mix_scales(rng, specs):
    """Some of a player's variables, opponents or single terms matter far more than the rest."""
    factor, kind = 10.0 ** pick(rng, {3: 1, 6: 2, 9: 1, 12: 1, -6: 1, -9: 1}), rng.integers(3)
    for spec in specs:
        columns = rng.random(spec.size) < 0.4
        for term in (spec.c, *spec.pairs.values()):
            masks = columns, rng.random() < 0.4, rng.random(term.shape) < 0.2
            term *= np.where(masks[kind], factor, 1)


def _add_offsets(rng, specs):
    """The same large amount on every term, which changes no incentive in a finite game."""
    offset, kind = pick(rng, {1e3: 1, 1e6: 2, -1e6: 1, 1e9: 1, -1e12: 0.5}), rng.integers(3)
    for spec in specs:
        spec.constant += offset * (kind == 0)
        spec.c += offset * (kind == 1)
        for matrix in spec.pairs.values():
            matrix += offset * (kind == 2)
