"""The linear relaxation of a game whose variables each bear on many others, and its equilibria."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ipgfast._core.equilibria.dense import dense_equilibrium
from ipgfast.equilibria.guesses.mixtures import as_mixture
from ipgfast.equilibria.guesses.relaxed_game import Optimum, Polytope, polytope_of
from ipgfast.equilibria.run import Run
from ipgfast.model.arrays import Mask, Table, Vector, symmetric_part, to_dense
from ipgfast.model.player import Player
from ipgfast.model.strategy import MixedStrategy

#: Variables and inequalities of all players together. The search holds their square, three times.
_MOST_UNKNOWNS = 2000
#: Steps of damped play for each prior, and the share of the way to a best response that one goes.
_STEPS = 500
_DAMPING = 0.05
#: A path is cut after this many pivots an unknown, and each one that is cut lets the next grow.
_PIVOTS_AN_UNKNOWN = 8
_GROWTH = 1.05
#: How far stand-ins are from their mean, in ranges of a variable.
_RADIUS = 1.5
#: The error of a mixture that counts as exact, and its work for each pair of split variables.
_EXACT = 1e-8
_MIXTURE_WORK = 10_000


class Faces(NamedTuple):
    """An equilibrium of the relaxation."""

    #: Everyone's.
    means: Vector
    #: For each player, a simplex around their mean, in the plane of the face that is best for them.
    stand_ins: list[Table]
    #: For each player, which of their inequalities have a price.
    priced: list[Mask]


class DenseGame:
    """Variables are shares of their ranges, and every row is an inequality."""

    def __init__(self, run: Run, sets: list[Polytope]) -> None:
        self._run, self._sets, self._blocks = run, sets, run.structure.blocks
        self._lb = np.concatenate([own.lb for own in sets])
        self._ranges = np.concatenate([own.ub for own in sets]) - self._lb
        rows = list(map(_inequalities, sets))
        variables = len(self._lb)
        ends = np.cumsum([variables, *(len(limits) for _, limits in rows)]).tolist()
        self._prices = list(map(slice, ends, ends[1:]))
        constant, effects = np.zeros(ends[-1]), np.zeros((ends[-1], ends[-1]))
        for own, block, prices, (weights, limits) in zip(
            run.structure.matrices or (), self._blocks, self._prices, rows, strict=True
        ):
            run.deadline.check()
            pulls, ranges = effects[:variables, block], self._ranges[block]
            for k, matrix in own.interactions.items():
                pulls[self._blocks[k]] = to_dense(matrix)
            constant[block] = (own.c + self._lb @ pulls) * ranges
            pulls *= np.outer(self._ranges, ranges)
            spread = np.linalg.norm(pulls) / 2 or np.linalg.norm(constant[block])
            unit = spread / np.sqrt(len(ranges)) or 1
            pulls /= unit
            constant[block] /= unit
            lengths = np.linalg.norm(weights * ranges, axis=1)
            lengths[lengths == 0] = np.inf
            constant[prices] = (weights @ self._lb[block] - limits) / lengths
            effects[prices, block] = weights * ranges / -lengths[:, None]
            effects[block, prices] = -effects[prices, block].T
        self._arrays = variables, constant, effects
        self._play = np.where(np.arange(ends[-1]) < variables, 0.5, 0.0)
        self._max_pivots = float(_PIVOTS_AN_UNKNOWN * ends[-1])
        #: The arithmetic operations of all searches so far.
        self.work = 0
        #: Of a player's face of their relaxed strategy set, on average along those searches.
        self.dimension = 0.0

    @classmethod
    def of(cls, run: Run) -> DenseGame | None:
        """``None`` unless the game is small, bounded and linear."""
        terms = run.structure.matrices
        players = [own.constraints for own in run.problems if own.constraints is not None]
        if (
            terms is None
            or len(players) < len(terms)
            or sum(map(_unknowns, players)) > _MOST_UNKNOWNS
        ):
            return None
        if any(symmetric_part(own.Q) is not None for own in terms):
            return None
        sets = [found for own in players if (found := polytope_of(own)) is not None]
        if len(sets) < len(players):
            return None
        with np.errstate(all="ignore"):
            game = cls(run, sets)
        return game if all(np.isfinite(array).all() for array in game._arrays) else None

    def equilibrium(self, rng: np.random.Generator) -> Faces | None:
        """The end of one path, unless that is too long. Each call plays on, to another prior."""
        seed, check = int(rng.integers(2**63)), self._run.deadline.check
        found, dimension, pivots, work = dense_equilibrium(
            self._arrays, self._play, _STEPS, _DAMPING, int(self._max_pivots), seed, check
        )
        self._run.counts.pivots += pivots
        self.work += work
        self.dimension += (dimension / len(self._blocks) - self.dimension) * work / self.work
        if found is None:
            self._max_pivots *= _GROWTH if pivots >= int(self._max_pivots) else 1
            return None
        solution, basic = found
        means = self._lb + self._ranges * solution[: len(self._lb)]
        stand_ins = [self._around(p, means, basic, rng) for p in self._run.meter.players]
        return Faces(means, stand_ins, [basic[prices] for prices in self._prices])

    def as_mixtures(self, faces: Faces) -> list[MixedStrategy] | None:
        """True strategies with those very means. On wide faces there mostly are some."""
        mixed, run = [], self._run
        for own, block, priced in zip(self._sets, self._blocks, faces.priced, strict=True):
            point = faces.means[block]
            split = int(((point > own.lb) & (point < own.ub)).sum())
            optimum = Optimum(
                point, priced[: len(own.capacities)], abs(point) @ abs(own.weights), split
            )
            found = as_mixture(own, optimum, run.seed, run.deadline.check)
            self.work += _MIXTURE_WORK * split**2
            if found is None or found.error > _EXACT:
                return None
            mixed.append(found.strategy)
        return mixed

    def _around(self, p: int, means: Vector, basic: Mask, rng: np.random.Generator) -> Table:
        block, prices = self._blocks[p], self._prices[p]
        split = np.flatnonzero(basic[block])
        tight = self._arrays[2][prices, block][basic[prices]][:, split]
        dimension = max(len(split) - len(tight), 0)
        points = np.tile(means[block], (dimension + 1, 1))
        if dimension:
            spanning = np.vstack([tight, rng.normal(size=(dimension, len(split)))])
            edges = np.linalg.qr(spanning.T)[0][:, len(tight) :].T
            corners = np.vstack([edges, -edges.sum(axis=0) / (1 + np.sqrt(dimension + 1))])
            corners -= corners.mean(axis=0)
            points[:, split] += _RADIUS * corners * self._ranges[block][split]
        return points


def _unknowns(player: Player) -> int:
    inequalities, equations = (0 if b is None else len(b) for b in (player.b_ub, player.b_eq))
    return player.size + inequalities + 2 * equations


def _inequalities(own: Polytope) -> tuple[Table, Vector]:
    weights = np.vstack([own.weights.T, -own.weights.T[own.equations]])
    return weights, np.append(own.capacities, -own.capacities[own.equations])
