"""The campaign for pure profiles in games with any terms, with each route forced in turn.

Run it as ``python -m tests.campaign.lifted --games N --seed S``.
"""

import itertools
import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import ipgfast
from ipgfast.equilibria.pure import routes
from ipgfast.equilibria.pure.terms import sweep
from ipgfast.equilibria.pure.terms.walks import Walks
from ipgfast.joint import grid, select
from ipgfast.joint.lifted import crowds
from tests.campaign import runner, shared, terms, trial
from tests.campaign.model import require
from tests.campaign.network_games import NetworkGame
from tests.campaign.sets import pick
from tests.campaign.term_games import TERMS

_CONCEPTS = {
    "any_pure": 1, "best_pure": 4, "pure_equilibria": 3, "nearest_pure": 3, "social_optimum": 2,
    "potential": 2,
}  # fmt: skip
_POTENTIALS = ("unweighted", "affine", "total", "products", "weighted", "uneven")
_NETWORKS = {"paths": 6, "cycles": 2}


class _LastResort(grid.Grid):
    @classmethod
    def of(cls, structure, solvers, *, insists=False):
        return grid.Grid.of(structure, solvers, insists=True) if insists else None


def plan(rng):
    concept = pick(rng, _CONCEPTS)
    is_potential = concept == "potential"
    term = pick(rng, dict.fromkeys(_POTENTIALS, 1) if is_potential else TERMS | _NETWORKS)
    return {
        "concept": concept,
        "term": term,
        "backend": pick(rng, shared.BACKENDS),
        "rows": "shared" if rng.random() < 0.3 and term in TERMS else "own",
        "route": pick(rng, {"chosen": 2, "lifted": 2, "totals": 1}),
        "walks": pick(rng, {"walks": 1, "no walks": 1}),
    }


def play(rng, labels):
    with ExitStack() as stack:
        if labels["route"] != "chosen":
            stack.enter_context(patch.object(select, "Grid", _LastResort))
        stack.enter_context(patch.object(sweep, "_FIRST_WIDTH", pick(rng, {1: 1, 256: 1})))
        if labels["route"] == "totals":
            stack.enter_context(patch.object(crowds, "_FOR_SUBSETS", 0))
        if labels["walks"] == "no walks":
            stack.enter_context(patch.object(Walks, "share", 0.0))
            stack.enter_context(patch.object(routes, "take_turns", lambda *given: None))
        return (_potential if labels["concept"] == "potential" else _search)(rng, labels)


def _search(rng, labels):
    kind = labels["term"]
    case = NetworkGame(rng, kind == "cycles") if kind in _NETWORKS else terms.draw(rng, labels)
    options = {"backend": labels["backend"], "time_limit": 60, "threads": 1}
    if rng.random() < 0.2:
        options["eps"] = case.unit * pick(rng, {0.51: 1, 1.53: 1, 4.57: 1})
    try:
        return getattr(shared, labels["concept"])(rng, case, options)
    except ipgfast.SolverError as error:
        require("HiGHS cannot take a quadratic payoff" in str(error), str(error))
        return "refused"


def _potential(rng, labels):
    """Everyone takes up to two of three items. The last two kinds seldom have a potential."""
    kind, count = labels["term"], int(rng.integers(2, 5))
    points = np.array([x for x in itertools.product((0, 1), repeat=3) if sum(x) <= 2])
    played = points[np.indices([len(points)] * count)]
    is_even = kind in ("unweighted", "uneven", "products")
    amounts = np.full(count, rng.choice([1, 0.3])) if is_even else rng.choice([1, 2, 0.45], count)
    loads = np.moveaxis(np.moveaxis(played, 0, -1) * amounts, -1, 0)
    a, b = rng.integers(-9, 10, (2, 3))
    power, total = 1 if kind == "affine" else 2, loads.sum(axis=0) + 1
    matrices = {p: amount * np.eye(3) for p, amount in enumerate(amounts)}
    term = ipgfast.Load(matrices, {0: a, power: b}, base=1, per_unit=kind != "total")
    paid = ((a + b * total**power) * (loads * 0 + 1 if kind == "total" else loads)).sum(axis=-1)
    if kind == "products":
        factors = [[(k, int(rng.integers(3))) for k in rng.integers(count, size=3)] for _ in a]
        weights = dict(zip(map(tuple, factors), a.tolist(), strict=True))
        term, paid = ipgfast.Polynomial(weights), 0 * paid
        for product, weight in weights.items():
            paid += weight * np.prod([played[k][..., j] for k, j in product], axis=0)
    values, players = rng.integers(-9, 10, (count, 3)), []
    for p, c in enumerate(values):
        own = [term] * (2 if kind == "uneven" and not p else 1)
        players.append(ipgfast.Player(c, A_ub=[1, 1, 1], b_ub=2, ub=1, integrality=1, terms=own))
        paid[p] = len(own) * paid[p] + played[p] @ c
    potential = _brute_potential(paid)
    try:
        game = ipgfast.Game(players)
        result = ipgfast.solve(game, method="potential", backend=labels["backend"], threads=1)
    except ipgfast.InvalidGameError as error:
        require(potential is None and "needs an exact potential" in str(error), f"REFUSED: {error}")
        return "refused"
    require(potential is not None and result.status == "equilibrium", "a potential was invented")
    places = [(points == own.mean).all(axis=1).argmax() for own in result.strategies]
    require(potential[tuple(places)] > potential.max() - 1e-7, "NOT THE MAXIMISER")
    return "equilibrium"


def _brute_potential(paid):
    """By the last players' moves first, and checked on every deviation."""
    potential = np.zeros(paid.shape[1:])
    for index in np.ndindex(potential.shape):
        if any(index):
            p = int(np.flatnonzero(index)[0])
            before = (*index[:p], 0, *index[p + 1 :])
            potential[index] = potential[before] + paid[p][index] - paid[p][before]
    is_exact = all(np.ptp(potential - own, axis=p).max() < 1e-7 for p, own in enumerate(paid))
    return potential if is_exact else None


def run(seed, only=()):
    return trial.judged(seed, plan, play, only)


if __name__ == "__main__":
    sys.exit(runner.main_of(run, "python -m tests.campaign.lifted"))
