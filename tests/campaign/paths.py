"""The searches of finite games that are not polymatrix, against the whole table of each game.

Run ``python -m tests.campaign.paths GAMES [FIRST]``. Most of the games are degenerate on purpose.
"""

import sys
from functools import reduce
from itertools import combinations

import numpy as np

from ipgfast.finite.game import SearchCounts, SupportQuery
from ipgfast.finite.multiway import Joined, MultiwayGame, MultiwaySolver
from ipgfast.finite.pns.ordering import support_sizes
from ipgfast.model.terms.curves import Curve
from ipgfast.model.terms.sampled import Cells, Factors, Loading
from ipgfast.runtime.deadline import Deadline

KINDS = "real", "whole", "winner", "twins", "near twins", "penalties", "wide", "symmetric", "terms"


def tables_of(rng, kind, shape):
    """An array a player, each with an axis a player."""
    players, whole = len(shape), (len(shape), *shape)
    if kind == "winner":
        return np.moveaxis(np.eye(players)[rng.integers(players, size=shape)], -1, 0)
    if kind == "wide":
        return 10 ** rng.uniform(-6, 6, whole) * rng.choice([-1, 1], whole)
    if kind == "symmetric":
        first = rng.integers(0, 3, (shape[0],) * players).astype(float)
        ordered = np.indices(first.shape)
        ordered[1:].sort(axis=0)
        return np.array([np.moveaxis(first[tuple(ordered)], 0, p) for p in range(players)])
    is_whole = kind in ("whole", "twins")
    tables = rng.integers(-1, 2, whole).astype(float) if is_whole else rng.normal(size=whole)
    if rng.random() < 0.7:
        tables[-1] = -tables[:-1].sum(axis=0)
    for p, size in enumerate(shape if "twins" in kind else ()):
        tables = tables.take(rng.integers(size, size=size), axis=p + 1)
    if kind == "near twins":
        tables += 10.0 ** rng.integers(-13, -5) * rng.normal(size=whole)
    return tables - 1e9 * (rng.random(whole) < 0.1) if kind == "penalties" else tables


def of_tables(tables):
    offsets, players = np.cumsum([0, *tables[0].shape]), range(len(tables))
    terms = [
        Joined(p, [k for k in players if k != p], Cells(np.moveaxis(tables[p], p, 0)))
        for p in players
    ]
    return MultiwayGame(offsets, np.zeros(offsets[-1]), None, terms)


def with_terms(rng, shape):
    """Terms of each kind on random opponents, with the table that they add up to."""
    offsets, players = np.cumsum([0, *shape]), len(shape)
    own, pairs = rng.integers(-1, 2, offsets[-1]) / 2, np.zeros((offsets[-1],) * 2)
    tables, terms = np.zeros((players, *shape)), []
    blocks = list(map(slice, offsets, offsets[1:]))

    def along(k, rows):
        return rows.reshape([len(rows) if axis == k else 1 for axis in range(players)] + [-1])

    for j, k in combinations(range(players), 2):
        block = rng.integers(-3, 4, (shape[j], shape[k])) * rng.integers(2)
        pairs[blocks[j], blocks[k]], pairs[blocks[k], blocks[j]] = block, -block.T
        spread = block.reshape([size if axis in (j, k) else 1 for axis, size in enumerate(shape)])
        tables[j] += spread
        tables[k] -= spread
    for p in range(players):
        tables[p] += along(p, own[blocks[p]])[..., 0]
        for _ in range(2):
            others = rng.permutation([k for k in range(players) if k != p])
            others, width = others[: rng.integers(2, players)].tolist(), rng.integers(1, 12)
            unit = rng.choice([1, 0.1, rng.random()], players)
            mine, *theirs = (unit[k] * rng.integers(0, 3, (shape[k], width)) for k in (p, *others))
            if rng.random() < 0.5:
                mine = mine * rng.integers(-2, 3, width)
                sampled = Factors(mine, theirs)
                values = reduce(np.multiply, map(along, others, theirs), along(p, mine))
            else:
                rate = {power: rng.integers(-2, 3, width).astype(float) for power in (-1.0, 2.0)}
                sampled = Loading(mine, theirs, Curve(rate, np.ones(width), rng.random() < 0.7, ""))
                values = sampled.curve.worth(along(p, mine), sum(map(along, others, theirs)))
            tables[p] += values.sum(axis=-1)
            terms.append(Joined(p, others, sampled))
    return MultiwayGame(offsets, own, pairs, terms), tables


def error_of(tables, found, least_size=0.0):
    """The most that a strategy gains over one that is played, as a share of their sizes."""
    means, worst = np.split(found, np.cumsum(tables[0].shape)[:-1]), 0.0
    for p, own in enumerate(means):
        assert own.min() >= 0 and abs(own.sum() - 1) < 1e-12
        others, table = (means[:p] + means[p + 1 :])[::-1], np.moveaxis(tables[p], p, 0)
        values, sizes = (reduce(np.matmul, others, cells) for cells in (table, abs(table)))
        gains, terms = values[:, None] - values[own > 0], sizes[:, None] + sizes[own > 0]
        worst = max(worst, (gains / np.maximum(terms, max(least_size, 1e-300))).max())
    return worst


def trial(seed):
    """The errors of a path, of a path from its end, and of an enumeration if that is short."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    players = rng.choice([3, 3, 3, 4, 4, 5])
    shape = rng.integers(2 if kind == "symmetric" else 1, 17 - 2 * players - 2, players).tolist()
    if kind == "terms":
        game, tables = with_terms(rng, shape)
    else:
        units = 10.0 ** rng.integers(-30, 30, players) if rng.random() < 0.2 else [1] * players
        tables = np.array(list(map(np.multiply, units, tables_of(rng, kind, shape))))
        game = of_tables(tables)
    solver = MultiwaySolver(game, Deadline(60), SearchCounts(), int(rng.integers(2**63)))
    found = [solver.trace(rng.random(len(game.own)), warm=rng.random() < 0.5)]
    found.append(solver.trace(found[0], warm=True))
    solver.allow(3_000_000)
    sizes = tables[0].shape
    listed = solver.enumerate(SupportQuery(support_sizes(sizes, None), list(map(range, sizes))))
    found += [] if listed is None else [listed]
    return [error_of(tables, own, 10.0 * (kind == "terms")) for own in found]


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    errors = {seed: max(trial(seed)) for seed in range(first, first + int(sys.argv[1]))}
    for seed, error in errors.items():
        if error > 1e-13:
            print(f"seed {seed} [{KINDS[seed % len(KINDS)]}]: error {error:.2g}")
    sys.exit(int(max(errors.values()) > 1e-10))
