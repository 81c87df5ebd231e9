"""`all_equilibria` and `best_mixed` on small games full of ties, against an exact enumeration.

python -m tests.campaign.mixed --games 5000
"""

import sys
from contextlib import ExitStack
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import ipgfast
from ipgfast.equilibria.mixed import boxes, relaxation, sides, subgame
from ipgfast.equilibria.mixed.listing import ON_CONTINUUM
from tests import brute_mixed
from tests.campaign import runner, trial

_UNITS = (
    Fraction(1),
    Fraction(1),
    Fraction(1, 10),
    Fraction(1, 3),
    Fraction(10**9),
    Fraction(1, 10**9),
)
#: What makes a small game take the way of a larger one.
_BY_BOXES = [(subgame, "_TINY", 0), (boxes, "_FEW", 1), (boxes, "_SOME", 0)]
_BY_RESPONSES = [
    *_BY_BOXES,
    (sides, "MOST_LISTED", 0),
    (boxes, "_QUICK_WORK", 0),
    (boxes, "_FIRST_WORK", 1000),
]
_WAYS = {
    "as-it-is": [],
    "boxes": _BY_BOXES,
    "responses": _BY_RESPONSES,
    "rows": [*_BY_RESPONSES, (relaxation, "_MOST_MIXED", 0)],
}


class Case(NamedTuple):
    game: ipgfast.Game
    #: For each player: every strategy, and what tells their mixtures apart.
    sets: list
    features: list
    own: list
    pairs: dict
    #: What each player gets whatever they do, given everyone's probabilities.
    passive: list
    is_linear: bool


def plan(rng):
    kind = str(rng.choice(["finite", "matrix", "matrix", "custom"]))
    way = rng.choice(list(_WAYS)[: {"finite": 1, "matrix": 4, "custom": 2}[kind]])
    return {"players": str(rng.choice(["two", "three"])), "kind": kind, "way": str(way)}


def _strategy_set(rng, is_finite, most):
    if is_finite:
        size = rng.integers(1 + (rng.random() < 0.9), most + 1)
        return np.eye(size, dtype=int), {"A_eq": np.ones((1, size)), "b_eq": [1], "ub": 1}
    while True:
        size = rng.integers(1, 4)
        lb = -(rng.random(size) < 0.2).astype(int)
        ub = lb + rng.choice([0, 1, 2, 3], size, p=[0.05, 0.7, 0.2, 0.05])
        rows = rng.integers(-2, 4, (rng.integers(3), size))
        sides = rng.integers(0, 4, len(rows))
        points = np.array(list(product(*map(range, lb, ub + 1))))
        points = points[(points @ rows.T <= sides).all(axis=1)]
        if 2 <= len(points) <= most + 1:
            return points, {"lb": lb, "ub": ub} | (
                {"A_ub": rows, "b_ub": sides} if len(rows) else {}
            )


def draw(rng, labels):
    players, kind = range(2 if labels["players"] == "two" else 3), labels["kind"]
    reach, has_passive = rng.choice([1, 1, 2, 4, 50]), rng.random() < 0.3
    most = 7 if len(players) == 2 else 4
    drawn = [_strategy_set(rng, kind == "finite" or rng.random() < 0.15, most) for _ in players]
    sets, sizes = [points.astype(object) for points, _ in drawn], [s.shape[1] for s, _ in drawn]
    people, own, pairs, passive, is_linear = [], [], {}, [], True
    for p in players:
        unit, others = _UNITS[rng.integers(len(_UNITS))], [k for k in players if k != p]

        def numbers(*shape, unit=unit):
            return rng.integers(-reach, reach + 1, shape).astype(object) * unit

        if kind == "custom" and not p:
            own.append(numbers(len(sets[p])))
            pairs |= {(p, k): numbers(len(sets[p]), len(sets[k])) for k in others}
            terms = {k: _lookup(pairs[p, k], sets[p], sets[k]) for k in others}
            people.append(
                ipgfast.CustomPlayer(
                    sizes[p],
                    own=_lookup(own[p], sets[p]),
                    interactions=terms,
                    strategies=drawn[p][0],
                )
            )
            passive.append(lambda _: 0)
            continue
        c = numbers(sizes[p]) * int(rng.random() < 0.7)
        if "A_eq" in drawn[p][1] and unit == 1 and rng.random() < 0.1:
            c += 10**6
        Q = np.diag(numbers(sizes[p])) * int(kind == "matrix" and rng.random() < 0.2)
        matrices = {k: numbers(sizes[k], sizes[p]) for k in others if rng.random() < 0.9}
        own.append(sets[p] @ c - (sets[p] @ Q * sets[p]).sum(axis=1) * Fraction(1, 2))
        pairs |= {(p, k): sets[p] @ matrix.T @ sets[k].T for k, matrix in matrices.items()}
        # Monomials of the opponents' variables: one alone, a square, and a product of two players.
        factors = [[(k, int(rng.integers(sizes[k])))] for k in others]
        monomials = [
            factors[0],
            factors[-1] * 2,
            *([factors[0] + factors[1]] if factors[1:] else []),
        ]
        extra = {tuple(m): numbers(1)[0] for m in monomials if has_passive and rng.random() < 0.6}
        is_linear &= all(m[0][0] == m[-1][0] for m in extra)
        passive.append(
            lambda x, extra=extra: sum(w * _expected(m, sets, x) for m, w in extra.items())
        )
        people.append(
            ipgfast.Player(
                c.astype(float),
                Q=Q.astype(float) if Q.any() else None,
                interactions={k: matrix.astype(float) for k, matrix in matrices.items()},
                terms=[ipgfast.Polynomial({m: float(w) for m, w in extra.items()})]
                if extra
                else [],
                integrality=1,
                **drawn[p][1],
            )
        )
    features = [np.eye(len(s), dtype=int) if kind == "custom" else s for s in sets]
    return Case(ipgfast.Game(people), sets, features, own, pairs, passive, is_linear)


def _place(points, x):
    return int((points == x).all(axis=1).argmax())


def _lookup(table, *sets):
    return lambda *xs: float(table[tuple(map(_place, sets, xs))])


def _expected(monomial, sets, x):
    (j, a), (k, b) = monomial[0], monomial[-1]
    if j != k:
        return (x[j] @ sets[j][:, a]) * (x[k] @ sets[k][:, b])
    return x[j] @ sets[j][:, a] ** len(monomial)


def _payoffs(case, x):
    x = list(map(np.array, x))
    earned = [own @ x[p] + case.passive[p](x) for p, own in enumerate(case.own)]
    for p, k in permutations(range(len(x)), 2):
        earned[p] += x[p] @ case.pairs[p, k] @ x[k] if (p, k) in case.pairs else 0
    return np.array(earned)


def _probabilities(case, result):
    return [
        np.bincount([_place(points, x) for x in own.support], own.probabilities, len(points))
        for points, own in zip(case.sets, result.strategies, strict=True)
    ]


def check_list(case, found):
    wanted = brute_mixed.in_means(found, case.features)
    results = list(ipgfast.all_equilibria(case.game, time_limit=60, threads=1))
    assert {str(result.status) for result in results} == {"equilibrium"}, "status: of the list"
    assert len(results) == len(wanted), f"count: {len(results)} for {len(wanted)}"
    assert "complete" in results[-1].notes[-1], "note: the list is complete"
    for result in results:
        x = _probabilities(case, result)
        means = np.concatenate([a @ table for a, table in zip(x, case.features, strict=True)])
        near = min(wanted, key=lambda other, means=means: abs(means - other).max())
        assert abs(means - near).max() < 1e-9, "stranger: it is not extreme, or came before"
        assert wanted.pop(near) == (ON_CONTINUUM in result.notes), "note: on a continuum"


def check_best(rng, case, found):
    players = len(case.sets)
    weights = [np.ones(players, int), -np.ones(players, int), rng.integers(-2, 3, players)][
        rng.integers(3)
    ]
    values = [_payoffs(case, extreme.probabilities) for extreme in found]
    best = float(max(weights @ own for own in values))
    size = sum(abs(w) * float(abs(own).max()) for w, own in zip(weights, case.own, strict=True))
    size += sum(abs(weights[p]) * float(abs(table).max()) for (p, _), table in case.pairs.items())
    size += float(abs(weights) @ abs(np.array(values)).max(axis=0))
    result = ipgfast.best_mixed(case.game, weights, time_limit=60, threads=1)
    assert result.status == "equilibrium", f"status: {result.status}"
    value = float(weights @ _payoffs(case, _probabilities(case, result)))
    slack = 1e-8 * size + 1e-15
    assert best - slack <= value <= result.bound + slack, f"best: {value} for {best}"
    assert best - slack <= result.bound <= value + slack, f"bound: {result.bound}"
    # A product of two opponents can peak between the corners of a continuum.
    for one, other in combinations(found if not case.is_linear else (), 2):
        if not (one.played & ~other.best or other.played & ~one.best):
            pairs = zip(one.probabilities, other.probabilities, strict=True)
            middle = _payoffs(case, [np.add(a, b) / 2 for a, b in pairs])
            assert weights @ middle <= value + slack, "best: one within a continuum is better"
    assert value <= best + slack or not case.is_linear, f"best: {value} is above {best}"


def play(rng, labels):
    case = draw(rng, labels)
    found = brute_mixed.extreme_equilibria(case.own, case.pairs)
    with ExitStack() as stack:
        for setting in _WAYS[labels["way"]]:
            stack.enter_context(patch.object(*setting))
        check_list(case, found)
        check_best(rng, case, found)
    return "isolated" if all(e.played == e.best for e in found) else "degenerate"


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.mixed"))
