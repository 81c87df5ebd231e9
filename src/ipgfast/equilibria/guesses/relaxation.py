"""A guess at an equilibrium of a large knapsack game, from its linear relaxation.

When a player mixes over many items, the knapsack can be filled exactly in so many ways that their
point of the relaxation is a mixture of true strategies. If that holds for everyone, the
relaxation's equilibrium is one of the game.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast._core.equilibria.relaxed import nearest_mixture, relaxed_equilibrium
from ipgfast._core.regret.moves import Move
from ipgfast._core.regret.profile import Profile
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Matrix, Table, Vector, symmetric_part
from ipgfast.model.strategy import MixedStrategy
from ipgfast.responses.shapes import Budget
from ipgfast.runtime.deadline import Deadline

#: A game with this many variables gets a guess at once; a smaller one only if it drags on.
_LARGE = 700
_FIRST_RETRY = 40
#: Searches of the relaxation, each from other starting points, before giving up on finding one.
_ATTEMPTS = 8
#: Another equilibrium of the relaxation may be an exact mixture where this one is not. The larger
#: the supports, in units of this many strategies, the more that is worth against finishing by SGM.
_WORTH_A_RETRY = 40
_MOST_ATTEMPTS = 60
_EXACT = 1e-5
#: With real weights, or whole ones above this, no mixture is likely to be exact, and each is slow.
_FINEST_WEIGHT = 100_000
#: Items × players², which is how many numbers the search holds, twice over.
_MAX_ENTRIES = 10_000_000
#: Shares and prices nearer than this to a bound are on it.
_ON_BOUND = 1e-11
#: With this many split items, a knapsack can be filled to any level in many ways.
_MANY = 24


class ItemGame(NamedTuple):
    """The arrays of csrc/equilibria/relaxed.h."""

    values: Table
    interactions: Table
    weights: Table
    capacities: Vector


class _Guess(NamedTuple):
    #: The most that a mean differs from the relaxation's share.
    error: float
    mixed: list[MixedStrategy]


class RelaxationGuesser:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.next = 1 if sum([own.size for own in run.problems]) >= _LARGE else _FIRST_RETRY

    def make(
        self, rounds: int, profile: Profile, moves: Sequence[Move]
    ) -> list[MixedStrategy] | None:
        self.next = max(2 * rounds, _FIRST_RETRY)
        with self._run.searching:
            return guess_from_relaxation(self._run, random.Random(self._run.seed * 2**32 + rounds))


def guess_from_relaxation(run: Run, seeds: random.Random) -> list[MixedStrategy] | None:
    """A profile whose means are an equilibrium of the relaxation, or near one."""
    game = _item_game(run)
    if game is None:
        return None
    best, made, attempts = None, 0, _ATTEMPTS
    can_fill = (game.weights % 1 == 0).all() and abs(game.weights).max() <= _FINEST_WEIGHT
    while made < attempts:
        made += 1
        guess = _guess(run, game, seeds.getrandbits(64))
        if guess is not None and (best is None or guess.error < best.error):
            best = guess
            played = sum(len(strategy.probabilities) for strategy in guess.mixed)
            attempts = min(played**2 // _WORTH_A_RETRY**2, _MOST_ATTEMPTS)
            if guess.error < _EXACT or not can_fill:
                break
    return None if best is None else best.mixed


def _item_game(run: Run) -> ItemGame | None:
    """The game by items, if all players are knapsacks that interact item by item."""
    terms, players, items = run.structure.matrices, len(run.problems), run.problems[0].size
    rows = [own[:2] for own in run.meter.shapes if isinstance(own, Budget) and own.bounds is None]
    if terms is None or len(rows) < players:
        return None
    if any(len(own.c) != items or symmetric_part(own.Q) is not None for own in terms):
        return None
    if items * players**2 > _MAX_ENTRIES:
        return None
    interactions = np.zeros((items, players, players))
    for p, own in enumerate(terms):
        for k, matrix in own.interactions.items():
            diagonal = _diagonal(matrix)
            if diagonal is None:
                return None
            interactions[:, p, k] = diagonal
    values = np.column_stack([own.c for own in terms])
    weights, capacities = zip(*rows, strict=True)
    return ItemGame(values, interactions, np.column_stack(weights), np.array(capacities))


def _guess(run: Run, game: ItemGame, seed: int) -> _Guess | None:
    items, players = game.values.shape
    payoff = _unit(abs(game.values).mean(axis=0) + abs(game.interactions).mean(axis=(0, 2)))
    weight = _unit(abs(game.weights).mean(axis=0))
    found = relaxed_equilibrium(
        game.values / payoff,
        game.interactions / payoff[:, None],
        game.weights / weight,
        game.capacities / weight,
        seed,
        2 * items * players + 200,
        run.deadline.check,
    )
    if found is None or not all(np.isfinite(array).all() for array in found):
        return None
    shares, prices = found
    mixed = []
    for p, row in enumerate(zip(game.weights.T, game.capacities.tolist(), strict=True)):
        strategy = _as_mixture(shares[:, p], *row, prices[p] > _ON_BOUND, seed, run.deadline)
        if strategy is None:
            return None
        mixed.append(strategy)
    means = np.column_stack([strategy.mean for strategy in mixed])
    return _Guess(float(abs(means - shares).max()), mixed)


def _as_mixture(
    shares: Vector, weights: Vector, capacity: float, full: bool, seed: int, deadline: Deadline
) -> MixedStrategy | None:
    """Feasible strategies that agree with the whole shares, and average to the fractional ones."""
    base = (shares >= 1 - _ON_BOUND).astype(np.float64)
    split = np.flatnonzero((shares > _ON_BOUND) & (base == 0))
    room, own_weights = capacity - float(weights @ base), weights[split]
    if not len(split):
        return MixedStrategy._pure(base) if room >= 0 else None
    target = shares[split]
    spare = room - float(own_weights @ target)
    spread = math.sqrt(float(own_weights**2 @ (target * (1 - target))))
    if spare <= _ON_BOUND * spread:
        full = True
    elif not full and spare < spread and len(split) >= _MANY:
        # Close to a facet, a mixture converges slowly. An item that stands for the spare capacity
        # puts the target on the facet itself.
        filler = math.ceil(2 * spare) if (own_weights % 1 == 0).all() else 2 * spare
        own_weights, target = np.append(own_weights, filler), np.append(target, spare / filler)
        full = True
    points, probabilities = nearest_mixture(target, own_weights, room, full, seed, deadline.check)
    patches = points[:, : len(split)]
    if not len(points) or (patches @ weights[split] > room).any():
        return None
    return MixedStrategy._patched(base, split, patches, probabilities)


def _diagonal(matrix: Matrix) -> Vector | None:
    diagonal: Vector = matrix.diagonal()
    entries = np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.nnz
    return diagonal if np.count_nonzero(diagonal) == entries else None


def _unit(magnitudes: Vector) -> Vector:
    """The power of two at or above each magnitude, so that dividing by it is exact."""
    return np.ldexp(1.0, np.frexp(magnitudes)[1])
