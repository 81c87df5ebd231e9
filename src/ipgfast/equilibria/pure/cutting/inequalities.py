"""Equilibrium inequalities (Dragotto and Scatamacchia): what no equilibrium can violate.

For any strategy of player p, an equilibrium pays p at least what that strategy would get against
the others' variables. Over the lifted variables that is a linear inequality, and the strategy that
gives the most violated one is a best response.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.blocking import Blocking
from ipgfast.equilibria.pure.cutting.lifted import LiftedLosses
from ipgfast.equilibria.pure.cutting.local import Parts
from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.equilibria.pure.cutting.slacks import ROW_SIZE, Slacks
from ipgfast.equilibria.pure.responses import JointResponses
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.shrinking import disposables
from ipgfast.mip.engine import Cuts
from ipgfast.mip.numerics import largest
from ipgfast.model.arrays import Mask, Sparse, Vector, row_of_entry, to_sparse

#: A fractional point is cut off only by this share of the largest coefficient, or more.
_USEFUL_VIOLATION = 0.02
#: A solver might tolerate a violation below this share of the largest coefficient.
_SURE_VIOLATION = 1e-4


class Inequalities:
    """Its points and cuts are those of the slacks' program."""

    def __init__(self, master: Master, slacks: Slacks, responses: JointResponses) -> None:
        self._master, self._slacks, self._responses = master, slacks, responses
        self._players = [_Losses(master, p) for p in responses.players]

    def initial(self) -> Cuts:
        """No player gains by withdrawing one variable, where that is always feasible."""
        blocks = [own.withdrawals() for own in self._players]
        players = np.arange(len(blocks)).repeat([rows.shape[0] for rows in blocks])
        cuts = self._slacks.cuts(players, sparse.vstack(blocks, "csr"), np.zeros(len(players)))
        return _stacked([cuts, self._slacks.limits()])

    def against_fraction(self, point: Vector) -> Cuts | None:
        """The opponents' fractional values are as good as mixed strategies with those means.

        Shared rows leave room for a deviation only beside a profile, so one nearby stands in.
        """
        master, x = self._master, self._master.lower(point)
        if master.joint.shared is not None:
            nearby = filter(master.is_profile, map(master.rounded, (x, x - 0.49)))
            if (profile := next(nearby, None)) is None:
                return None
            x = profile
        answers = ((p, self._responses.best(p, x)) for p in self._responses.players)
        deviations = {p: strategy for p, strategy in answers if strategy is not None}
        return self._violated(point, x, deviations, _USEFUL_VIOLATION)

    def against_profile(self, point: Vector, x: Vector, deviations: dict[int, Vector]) -> Cuts:
        """Cuts that are sure to remove an integer point, whose profile ``x`` is not wanted."""
        if cuts := self._violated(point, x, deviations, _SURE_VIOLATION):
            return cuts
        return _stacked([self._violated(point, x, deviations, -np.inf), self.exclusion(point)])

    def exclusion(self, point: Vector) -> Cuts:
        row, side = self._master.exclusion(point)
        return Cuts(self._slacks.padded(row)[None, :], np.array([side]))

    def _violated(
        self, point: Vector, x: Vector, deviations: dict[int, Vector], share: float
    ) -> Cuts | None:
        """The cuts that the point violates by this share of their largest coefficient."""
        allowed, lifted = self._slacks.at(point), point[: self._master.program.size]
        found = [
            (p, row, side)
            for p, strategy in deviations.items()
            for row, side in self._players[p].of(strategy, x)
            if side - row @ lifted - allowed[p] > share * (largest(row) or abs(side) or 1.0)
        ]
        blocks = []
        if found:
            players, rows, sides = map(np.array, zip(*found, strict=True))
            blocks.append(self._slacks.cuts(players, to_sparse(rows), sides))
        if limits := self._slacks.limits():
            is_broken = limits.rows @ point < limits.lower - _SURE_VIOLATION * ROW_SIZE
            blocks += [Cuts(limits.rows[is_broken], limits.lower[is_broken])] * int(is_broken.any())
        return _stacked(blocks) if len(blocks) > 1 else next(iter(blocks), None)


class _Losses:
    """What player p loses by deviations, as linear functions of the lifted point."""

    def __init__(self, master: Master, p: int) -> None:
        joint, shared = master.joint, master.joint.shared
        self._master, self._form, self._block = master, joint.quadratic[p], joint.blocks[p]
        self._terms = master.terms(self._form)
        self._by_column = self._terms.T.tocsr()
        self._parts = Parts(joint, master.whole, p)
        is_bound = shared is not None and shared.binds[p].any()
        self._blocking = Blocking(master, p) if is_bound else None
        self._is_spare = np.zeros(joint.size, dtype=bool)
        self._lifted, whole = None, master.whole
        if isinstance(joint, Lifted):
            self._lifted, kept = LiftedLosses(master, joint, p), np.ones(len(whole.row_lower), bool)
            kept[joint.links] = False
            whole = whole.only_rows(kept)
        self._is_spare[self._block] = disposables(whole)[self._block]

    def withdrawals(self) -> Sparse:
        """A row for each variable that p can always set to zero, and might gain by that."""
        master, (linear, left, right, _, _) = self._master, self._form
        term = np.arange(len(left))
        places = np.concatenate([left, right]), np.concatenate([term, term])
        ones = np.concatenate([np.ones(len(left)), left != right])
        involved = sparse.csr_array((ones, places), (len(linear), len(left)))
        rows = involved @ self._terms + sparse.diags_array(linear) @ master.variables
        rows = sparse.csr_array(rows)[self._is_spare]
        if self._lifted is not None:
            more, is_whole = self._lifted.withdrawals()
            is_spare = self._is_spare[self._block]
            rows = (rows + more[is_spare])[is_whole[is_spare]]
        rows.eliminate_zeros()
        falling = (rows.data < 0) | (master.program.lb[rows.indices] < 0)
        return rows[np.bincount(row_of_entry(rows), falling, rows.shape[0]) > 0]

    def of(self, strategy: Vector, x: Vector) -> list[tuple[Vector, float]]:
        """The loss is a row times the point, less its side: for the deviation and for its parts."""
        ((row, side, more),) = self._losses(strategy, [np.ones(len(strategy), dtype=bool)])
        if self._blocking is not None:
            lifted = self._master.lift(x)
            relief = self._blocking.relief(strategy, x, lifted, more)
            row, side = row + relief, side + float(relief @ lifted)
        losses = [(row, side)]
        if self._parts.are_possible:
            slopes = self._slopes(strategy, x)
            # A strategy that was made maximal has variables that earn nothing here.
            is_idle = self._is_spare[self._block] & (slopes == 0) & (strategy > 0)
            lean = np.where(is_idle, 0.0, strategy)
            parts = self._parts.of(lean, x[self._block], slopes)
            parts = parts if self._lifted is None else list(filter(self._lifted.is_apart, parts))
            losses += [(row, side) for row, side, _ in self._losses(lean, parts)]
        return losses

    def _losses(self, strategy: Vector, parts: list[Mask]) -> list[tuple[Vector, float, float]]:
        """For each part: its `_loss` with the lifted terms, and the most that those can gain."""
        plain = [self._loss(strategy, part) for part in parts]
        if self._lifted is None:
            return [(row, side, 0.0) for row, side in plain]
        rests = zip(plain, self._lifted.of(strategy, parts), strict=True)
        return [(row + rest, side, most) for (row, side), (rest, most) in rests]

    def _slopes(self, strategy: Vector, x: Vector) -> Vector:
        """Of p's payoff in p's variables, half way to the strategy."""
        middle = x.copy()
        middle[self._block] = (x[self._block] + strategy) / 2
        slopes = self._form.gradient(middle)[self._block]
        return slopes if self._lifted is None else slopes + self._lifted.slopes(x)

    def _loss(self, strategy: Vector, part: Mask) -> tuple[Vector, float]:
        """When the variables of the part take the strategy's values, and the others stay."""
        linear, left, right, weights, _ = self._form
        is_set, values = np.zeros(len(linear), dtype=bool), np.zeros(len(linear))
        is_set[self._block], values[self._block] = part, strategy * part
        slopes = np.bincount(left, weights * values[right], len(linear))
        slopes = slopes + np.bincount(right, weights * values[left], len(linear))
        row = self._master.widen(np.where(is_set, linear, -slopes))
        row += self._by_column @ (is_set[left] | is_set[right]).astype(np.float64)
        return row, float(linear @ values + weights @ (values[left] * values[right]))


def _stacked(blocks: Iterable[Cuts | None]) -> Cuts:
    rows, sides = zip(*filter(None, blocks), strict=True)
    return Cuts(sparse.vstack(list(map(to_sparse, rows)), "csr"), np.concatenate(sides))
