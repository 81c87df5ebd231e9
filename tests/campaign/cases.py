"""Draws a game twice over: as the product's `Game`, and as a reference."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import ipgfast
from tests.campaign import payoffs, sets
from tests.campaign.continuous import Continuous, Uncapacitated
from tests.campaign.finite import Finite, feasible_points
from tests.campaign.model import Spec, require
from tests.campaign.sets import pick

#: Cycles that a country may have, so that its strategies can be listed.
_MOST_CYCLES = 7


class Case(NamedTuple):
    game: Any
    reference: Finite | Continuous
    #: What the campaign counts the game under.
    traits: dict[str, str]


def native(rng, relation=None):
    return _matrices(rng, sets.NATIVE, 0.12, relation)


def general(rng, relation=None):
    return _matrices(rng, sets.GENERAL, 0.25, relation)


def continuous(rng, relation=None):
    specs = [sets.mixed_integer(rng, rng.integers(1, 4)) for _ in range(_players(rng, 3))]
    numbers = pick(rng, {"ties": 1, "whole": 2, "decimal": 1, "real": 1})
    scale = pick(rng, {"unit": 5, "tiny": 1, "huge": 1, "players": 0 if relation else 1})
    payoffs.fill(rng, specs, numbers, relation or pick(rng, payoffs.RELATIONS), 0.6)
    payoffs.rescale(rng, specs, scale)
    return Case(_game(rng, specs), Continuous(specs), {"numbers": numbers, "scale": scale})


def custom(rng, relation=None):
    """Players with payoffs that no matrix gives, beside matrix players."""
    shapes = {sets.knapsack: 2, sets.choose_one: 1, sets.box: 2, sets.one_strategy: 0.3}
    specs = [pick(rng, shapes)(rng, rng.integers(1, 4)) for _ in range(_players(rng, 3))]
    if not all(len(feasible_points(spec)) for spec in specs):
        return custom(rng)
    payoffs.fill(rng, specs, "ties", "general", 0)
    for p, spec in enumerate(specs):
        if p == 0 or rng.random() < 0.6:
            unit = pick(rng, {1.0: 5, 0.1: 1, 1e-8: 1, 1e9: 1})
            terms = {k: _ripple(rng, spec, other, unit) for k, other in enumerate(specs)}
            alone = terms.pop(p)
            spec.own, spec.functions = lambda x, alone=alone: alone(x, x), terms
            spec.c, spec.pairs, spec.spillovers, spec.constant = None, {}, {}, 0.0
    return Case(_game(rng, specs), Finite(specs), {})


def lot_sizing(rng, relation=None):
    limited = rng.random() < 0.12
    firms, periods = _players(rng, 3), rng.integers(1, 3 if limited else 5)
    unit = pick(rng, {1: 6, 0.1: 1, 1e-6: 1, 1e6: 1})
    intercepts, slopes = rng.integers(0, 25, periods) * unit, rng.integers(1, 4, periods) * unit
    shape = (pick(rng, {firms: 2, 1: 1}), periods)
    setups, units, holding = (
        np.broadcast_to(rng.integers(0, top, shape) * unit, (firms, periods)) for top in (25, 8, 2)
    )
    capacities = rng.integers(0, 8, (firms, periods)) if limited else None
    game = ipgfast.games.lot_sizing(intercepts, slopes, setups, units, holding, capacities)
    one, zero = np.eye(periods), np.zeros((periods, periods))
    on_sales = np.diag(np.kron([0, 0, 1, 0], slopes)).astype(float)
    specs = []
    for p in range(firms):
        most = capacities[p] if limited else np.full(periods, 100)
        balance = [zero, one, -one, np.eye(periods, k=-1) - one]
        ub = np.concatenate([np.ones(periods), np.full(3 * periods - 1, np.inf), [0]])
        specs.append(
            Spec.of(
                np.zeros(4 * periods),
                ub,
                np.block([[-np.diag(most), one, zero, zero], balance]),
                np.zeros(2 * periods),
                np.arange(2 * periods) >= periods,
                np.arange(4 * periods) < periods,
                c=np.concatenate([-setups[p], -units[p], intercepts, -holding[p]]).astype(float),
                Q=2 * on_sales,
                pairs={k: -on_sales for k in range(firms) if k != p},
            )
        )
    return Case(game, (Continuous if limited else Uncapacitated)(specs), {})


def kidney(rng, relation=None):
    size, countries, longest = rng.integers(3, 8), rng.integers(1, 4), int(rng.integers(2, 5))
    owners = rng.permutation(np.arange(size) % countries).tolist()
    values = pick(rng, {(1,): 3, (0, 1, 2): 1, (0.1, 0.2, 0.3): 1, (1e-6, 1, 1e6): 1})
    arcs = {
        arc: values[rng.integers(len(values))]
        for arc in itertools.permutations(range(size), 2)
        if rng.random() < 0.4
    }
    cycles = [
        cycle
        for length in range(2, longest + 1)
        for cycle in itertools.permutations(range(size), length)
        if cycle[0] == min(cycle)
        and all((cycle[i - 1], cycle[i]) in arcs for i in range(length))
        and len({owners[v] for v in cycle}) <= 2
    ]
    own = [{c for c in cycles if p in [owners[v] for v in c]} for p in range(countries)]
    if max(map(len, own)) > _MOST_CYCLES:
        return kidney(rng)
    game = ipgfast.games.kidney_exchange([(*arc, w) for arc, w in arcs.items()], owners, longest)
    columns = [[_cycle(name) for name in player.variable_names or ()] for player in game.players]
    require([sorted(c) for c in columns] == [sorted(c) for c in own], "wrong cycles")
    specs = [_country(p, columns, owners, arcs) for p in range(countries)]
    return Case(game, Finite(specs), {})


def _cycle(name):
    pairs = [int(pair) for pair in name.split(">")]
    first = pairs.index(min(pairs))
    return tuple(pairs[first:] + pairs[:first])


def _country(p, columns, owners, arcs):
    cycles, pairs = columns[p], [v for v, owner in enumerate(owners) if owner == p]
    gains = np.array(
        [sum(arcs[c[i - 1], v] for i, v in enumerate(c) if v in pairs) for c in cycles], dtype=float
    )
    shared = {
        k: np.array([[a == b for b in cycles] for a in theirs]).reshape(len(theirs), len(cycles))
        for k, theirs in enumerate(columns)
        if k != p
    }
    return Spec.of(
        [0] * len(cycles),
        [1] * len(cycles),
        [[v in cycle for cycle in cycles] for v in pairs],
        [1] * len(pairs),
        c=gains * [set(cycle) <= set(pairs) for cycle in cycles],
        pairs={k: same * gains for k, same in shared.items()},
    )


def _players(rng, most):
    return pick(rng, {n: w for n, w in {1: 0.5, 2: 7, 3: 3.5, 4: 1}.items() if n <= most})


def _matrices(rng, shapes, quadratic, relation):
    players = _players(rng, 4)
    alike = pick(rng, shapes) if rng.random() < 0.5 else None
    largest = {1: 6, 2: 5, 3: 4, 4: 3}[players]
    sizes = rng.integers(1, largest + 1, (2, players)).max(axis=0).tolist()
    specs = [(alike or pick(rng, shapes))(rng, size) for size in sizes]
    numbers, scale = pick(rng, payoffs.NUMBERS), pick(rng, payoffs.SCALES)
    if relation == "potential" and scale in ("players", "mixed"):
        scale = "unit"
    payoffs.fill(rng, specs, numbers, relation or pick(rng, payoffs.RELATIONS), quadratic)
    payoffs.rescale(rng, specs, scale)
    return Case(_game(rng, specs), Finite(specs), {"numbers": numbers, "scale": scale})


def _ripple(rng, mine, theirs, unit):
    a, b = rng.integers(1, 7, mine.size), rng.integers(1, 7, theirs.size)
    return lambda x, y: unit * float(((a @ x + 1) * (b @ y + 2) + (a @ x) ** 2) % 7 - 3)


def _game(rng, specs):
    form = pick(rng, {np.array: 24, sparse.csr_array: 1, sparse.coo_matrix: 0.5})
    return ipgfast.Game([_custom(rng, s) if s.own else _player(s, form) for s in specs])


def _player(spec, form):
    constraints = {}
    for kind, chosen in (("ub", ~spec.equal), ("eq", spec.equal)):
        if chosen.any():
            constraints |= {f"A_{kind}": form(spec.rows[chosen]), f"b_{kind}": spec.limits[chosen]}
    return ipgfast.Player(
        spec.c,
        **constraints,
        lb=spec.lb,
        ub=None if spec.implied else spec.ub,
        integrality=spec.integer,
        Q=None if spec.Q is None else form(spec.Q),
        interactions={k: form(matrix) for k, matrix in spec.pairs.items()},
        externalities=spec.spillovers,
        constant=spec.constant,
    )


def _custom(rng, spec):
    points = feasible_points(spec).astype(float)

    def worth(x, others):
        return spec.own(x) + sum(
            chance * term(x, y)
            for k, term in spec.functions.items()
            for y, chance in zip(others[k].support, others[k].probabilities, strict=True)
        )

    choice = {"strategies": np.vstack([points, points[: rng.integers(2)]])}
    if rng.random() < 0.4:
        choice = {"best_response": lambda others: max(points, key=lambda x: worth(x, others))}
    return ipgfast.CustomPlayer(spec.size, own=spec.own, interactions=spec.functions, **choice)
