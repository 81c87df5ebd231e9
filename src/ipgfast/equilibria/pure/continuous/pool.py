"""The deviations so far. Each says what its player can get, wherever it is feasible."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ipgfast.equilibria.pure.continuous.scaled import Scaled
from ipgfast.mip.engine import Bounds, Cuts
from ipgfast.mip.numerics import NOISE
from ipgfast.model.arrays import Indices, Mask, Table, Vector

#: Every cut and bound is looser by this share of its terms, which is far more than rounding.
LEEWAY = 1e-5
#: Deviations that agree to so many binary places give nearly the same cut.
_PLACES = 5


class Pool:
    """Cuts over ``v`` and, after it, each player's incentives."""

    def __init__(self, game: Scaled) -> None:
        self._game, self._seen = game, set[tuple[int, bytes]]()
        shared = game.rows >= game.first_shared
        equal = shared & game.is_equation
        self._shared = np.vstack([game.sides[shared].toarray(), -game.sides[equal].toarray()])
        self._limits = np.concatenate([game.limits[shared], -game.limits[equal]])
        self._binds = np.hstack([game.binds[:, shared], game.binds[:, equal]])
        mine = game.owners[:, None] == np.arange(len(game.scales))
        self._exposures = mine * (abs(game.slopes) @ game.free)[:, None]
        self._rows: Table = np.empty((0, game.size + len(game.scales)))
        self._lower, self._players = np.empty(0), np.empty(0, dtype=np.intp)
        #: What each deviation leaves of the shared sides to the opponents.
        self._rooms: Table = np.empty((0, len(self._limits)))

    def add(self, p: int, strategy: Vector) -> None:
        game, block = self._game, self._game.joint.blocks[p]
        alone = np.zeros(game.size)
        alone[block] = strategy / game.units[block]
        if (key := (p, (np.rint(alone[block] * 2**_PLACES) + 0.0).tobytes())) in self._seen:
            return
        self._seen.add(key)
        row, paid = np.zeros(self._rows.shape[1]), game.incentives[p].value(alone)
        row[: game.size], row[game.size + p] = -game.incentives[p].gradient(alone), 1.0
        row[block] = 0.0
        room = np.where(self._binds[p], self._limits - self._shared @ alone + NOISE, np.inf)
        self._rows, self._rooms = np.vstack([self._rows, row]), np.vstack([self._rooms, room])
        self._lower = np.append(self._lower, paid - LEEWAY * (1 + abs(paid)))
        self._players = np.append(self._players, p)

    def __len__(self) -> int:
        return len(self._lower)

    def refutes(self, points: Table, gains: Vector, blurs: Vector, first: int = 0) -> Mask:
        """At which points ``v`` a deviation clearly gains more than its player's ``gains``.

        The free variables that others hear of may be off by ``blurs``. The deviations are those
        from the ``first`` on.
        """
        game, rows, players = self._game, self._rows[first:], self._players[first:]
        payoffs = [
            points @ own.linear + (points[:, own.left] * points[:, own.right]) @ own.weights
            for own in game.incentives
        ]
        lifted = np.column_stack([points, *payoffs])
        breaches = self._lower[first:] - gains[players] - lifted @ rows.T
        # What a strategy earns changes with the opponents' variables by its interactions.
        drifts = np.abs(points) @ self._exposures
        drifts = 1 + drifts[:, players] + np.abs(rows[:, : game.size]) @ game.free
        broken = breaches > LEEWAY * (np.abs(lifted) @ np.abs(rows).T) + blurs[:, None] * drifts
        for i in np.flatnonzero(broken.any(axis=1)) if len(self._limits) else ():
            near = points[i] - blurs[i] * game.free, points[i] + blurs[i] * game.free
            broken[i] &= self._are_feasible(np.arange(first, len(self)), near)
        refuted: Mask = broken.any(axis=1)
        return refuted

    def cuts(self, gains: Vector, point: Vector, local: Callable[[], Bounds]) -> Cuts | None:
        """Each player's most broken one, among those that hold within the local bounds."""
        breaches = self._lower - gains[self._players] - self._rows @ point
        broken = np.flatnonzero(breaches > 0)
        broken = broken[breaches[broken] > LEEWAY * (np.abs(self._rows[broken]) @ np.abs(point))]
        if len(broken) and len(self._limits):
            broken = broken[self._are_feasible(broken, local())]
        if not len(broken):
            return None
        broken = broken[np.argsort(-breaches[broken], kind="stable")]
        players, firsts = np.unique(self._players[broken], return_index=True)
        return Cuts(self._rows[broken[firsts]], self._lower[broken[firsts]] - gains[players])

    def _are_feasible(self, deviations: Indices, bounds: Bounds) -> Mask:
        """Beside every profile within the bounds."""
        lb, ub = (end[: self._game.size] for end in bounds)
        most = self._shared * np.where(self._shared > 0, ub, lb)
        used = np.array([most @ (self._game.owners != p) for p in range(len(self._binds))])
        return np.asarray((used[self._players[deviations]] <= self._rooms[deviations]).all(axis=1))
