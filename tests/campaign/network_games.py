"""Small games of paths through a network, with every flow listed, needless cycles too."""

import itertools

import numpy as np

import ipgfast
from tests.campaign.sets import pick

_MOST_PROFILES = 20_000


class NetworkGame:
    """It has what the concepts of `tests.campaign.shared` read."""

    def __init__(self, rng, has_cycles):
        self.unit, count = pick(rng, {1.0: 4, 1e-6: 1, 1e7: 1}), pick(rng, {2: 2, 3: 4, 4: 1})
        self.shape = ()
        while not 1 < np.prod(self.shape) <= _MOST_PROFILES:
            incidence, sets = _network(rng, count, has_cycles)
            self._flows = [flows for _, _, flows in sets]
            self.shape = tuple(map(len, self._flows))
        played = [own[i] for own, i in zip(self._flows, np.indices(self.shape), strict=True)]
        arcs = incidence.shape[1]
        is_loaded = rng.random(arcs) < 0.9
        weights = rng.choice([1, 1, 2, 3], count)
        matrices = {p: weight * np.diag(is_loaded * 1.0) for p, weight in enumerate(weights)}
        loads = [weight * is_loaded * x for weight, x in zip(weights, played, strict=True)]
        total, players, payoffs, load = sum(loads), [], [], None
        for p, (supply, ub, _) in enumerate(sets):
            if load is None or rng.random() < 0.5:
                table = rng.integers(-pick(rng, {2: 1, 30: 3}), 3, (arcs, weights.sum() + 1))
                load = ipgfast.Load(matrices, self.unit * table, per_unit=rng.random() < 0.8)
            c, rows = rng.integers(-3, 2, arcs), slice(pick(rng, {0: 3, 1: 1}), None)
            options = {"A_eq": incidence[rows], "b_eq": supply[rows], "ub": ub, "integrality": 1}
            players.append(ipgfast.Player(self.unit * c, **options, terms=[load]))
            rates = table[np.arange(arcs), total.astype(int)] * (loads[p] if load.per_unit else 1)
            payoffs.append(rates.sum(axis=-1) + played[p] @ c)
        self.game, self.payoffs = ipgfast.Game(players), np.array(payoffs)
        self.feasible = np.ones(self.shape, bool)
        self.best = np.array([own * 0 + own.max(p, keepdims=True) for p, own in enumerate(payoffs)])
        self.regrets = self.best - self.payoffs

    def index(self, profile):
        found = [(own == x).all(axis=1) for own, x in zip(self._flows, profile, strict=True)]
        return tuple(map(np.argmax, found)) if all(map(np.any, found)) else None


def _network(rng, count, has_cycles):
    """The incidence matrix, and each player's supplies, bounds and flows."""
    nodes, arcs = int(rng.integers(4, 8)), int(rng.integers(7, 13))
    tails = rng.integers(nodes - 1, size=arcs)
    heads = np.minimum(tails + rng.integers(1, 3, arcs), nodes - 1)
    signs = np.where(has_cycles & (rng.random(arcs) < 0.25), -1, 1)
    incidence = (np.eye(nodes)[tails] - np.eye(nodes)[heads]).T * signs
    points, sets = np.array(list(itertools.product((0.0, 1.0), repeat=arcs))), []
    for _ in range(count):
        supply = np.eye(nodes)[rng.integers(2)] - np.eye(nodes)[-1 - rng.integers(2)]
        ub = (rng.random(arcs) < 0.95) * 1.0
        fits = (points @ incidence.T == supply).all(axis=1) & (points <= ub).all(axis=1)
        sets.append((supply, ub, points[fits]))
    return incidence, sets
