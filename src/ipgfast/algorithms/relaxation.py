"""A guess at an equilibrium of a large knapsack game, from its linear relaxation.

When a player mixes over many items, the knapsack can be filled exactly in so many ways that their
point of the relaxation is a mixture of true strategies. If that holds for everyone, the relaxation's
equilibrium is one of the game. It is only ever a guess: best responses judge it like any profile.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ipgfast._core.knapsack import Knapsack
from ipgfast._core.relaxed import relaxed_equilibrium
from ipgfast.algorithms.run import Run
from ipgfast.model.arrays import Matrix, Table, Vector
from ipgfast.model.deadline import Deadline
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy
from ipgfast.responses.hull import nearest_mixture
from ipgfast.responses.knapsack import KnapsackResponder

#: A game with this many variables in all gets a guess at once; a smaller one only if it drags on.
_LARGE = 900
_FIRST_RETRY = 40
#: Searches of the relaxation, each from other starting points, before a guess is given up.
_ATTEMPTS = 4
#: Items × players², which is how many numbers the search holds, twice over.
_MAX_ENTRIES = 10_000_000
#: Shares and prices nearer than this to a bound are on it.
_ON_BOUND = 1e-11
#: How much more a unit of weight counts than the direction, when the knapsack has to be full.
_FULL_FIRST = 1e3
#: A rounding need not be the best one, so it gets few states.
_ROUNDING_STATES = 20_000


class ItemGame(NamedTuple):
    """The arrays of csrc/relaxed.h."""

    values: Table
    interactions: Table
    weights: Table
    capacities: Vector


class Guesses:
    """Makes a guess now and then. The gaps double, so the method's own rounds get ever longer."""

    def __init__(self, run: Run) -> None:
        self._run = run
        variables = run.game.players[0].size * len(run.game.players)
        self._next = 1 if variables >= _LARGE else _FIRST_RETRY

    def due(self, rounds: int) -> list[MixedStrategy] | None:
        if rounds < self._next:
            return None
        self._next = max(2 * rounds, _FIRST_RETRY)
        started, game, found = time.perf_counter(), _item_game(self._run), None
        if game is not None:
            rng = np.random.default_rng([self._run.seed, rounds])
            found = next(filter(None, (_guess(self._run, game, rng) for _ in range(_ATTEMPTS))), None)
        self._run.search_seconds += time.perf_counter() - started
        return found


def _item_game(run: Run) -> ItemGame | None:
    """The game by items, if all players are knapsacks that interact item by item."""
    game, players, items = run.game, len(run.game.players), run.game.players[0].size
    responders = [run.oracle.responders.get(p) for p in run.oracle.players]
    rows = [r.row for r in responders if isinstance(r, KnapsackResponder) and r.row is not None]
    if len(rows) < players or any(player.size != items for player in game.players):
        return None
    if items * players**2 > _MAX_ENTRIES:
        return None
    interactions = np.zeros((items, players, players))
    for p, matrices in enumerate(game._matrices):
        for k, matrix in matrices.items():
            diagonal = _diagonal(matrix)
            if diagonal is None:
                return None
            interactions[:, p, k] = diagonal
    values = np.column_stack([player.c for player in game.players if isinstance(player, Player)])
    weights, capacities = zip(*rows, strict=True)
    return ItemGame(values, interactions, np.column_stack(weights), np.array(capacities))


def _guess(run: Run, game: ItemGame, rng: np.random.Generator) -> list[MixedStrategy] | None:
    """A profile whose means are an equilibrium of the relaxation, or near one."""
    items, players = game.values.shape
    payoff = _unit(abs(game.values).mean(axis=0) + abs(game.interactions).mean(axis=(0, 2)))
    weight = _unit(abs(game.weights).mean(axis=0))
    found = relaxed_equilibrium(
        game.values / payoff,
        game.interactions / payoff[:, None],
        game.weights / weight,
        game.capacities / weight,
        int(rng.integers(2**63)),
        2 * items * players + 200,
        run.deadline.check,
    )
    if found is None or not all(np.isfinite(array).all() for array in found):
        return None
    shares, prices = found
    mixed = []
    for p, row in enumerate(zip(game.weights.T, game.capacities.tolist(), strict=True)):
        strategy = _as_mixture(shares[:, p], *row, prices[p] > _ON_BOUND, rng, run.deadline)
        if strategy is None:
            return None
        mixed.append(strategy)
    return mixed


def _as_mixture(
    shares: Vector, weights: Vector, capacity: float, full: bool, rng: np.random.Generator, deadline: Deadline
) -> MixedStrategy | None:
    """Feasible strategies that agree with the whole shares, and average to the fractional ones."""
    base = (shares >= 1 - _ON_BOUND).astype(np.float64)
    split = np.flatnonzero((shares > _ON_BOUND) & (base == 0))
    room, own_weights = capacity - float(weights @ base), weights[split]
    if np.minimum(own_weights, 0).sum() > room:
        return None
    if not len(split):
        return MixedStrategy._pure(base)
    knapsack = Knapsack(own_weights, room, _ROUNDING_STATES, deadline.check)
    filling = _FULL_FIRST * own_weights / _unit(abs(own_weights).max()) if full else 0.0

    def farthest(direction: Vector) -> Vector:
        deadline.check()
        found = knapsack.solve(direction / (abs(direction).max() or 1.0) + filling)
        return (own_weights < 0).astype(np.float64) if found is None else found[0]

    points, probabilities = nearest_mixture(shares[split], farthest, rng)
    support = np.tile(base, (len(points), 1))
    support[:, split] = points
    return MixedStrategy._trusted(support, probabilities)


def _diagonal(matrix: Matrix) -> Vector | None:
    diagonal: Vector = matrix.diagonal()
    entries = np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.nnz
    return diagonal if np.count_nonzero(diagonal) == entries else None


def _unit(magnitudes: Vector) -> Vector:
    """The power of two at or above each magnitude, so that dividing by it is exact."""
    return np.ldexp(1.0, np.frexp(magnitudes)[1])
