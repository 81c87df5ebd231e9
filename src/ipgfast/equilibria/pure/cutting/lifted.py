"""What a player loses by a deviation, in the terms that the lifted variables spell out."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.joint.lifted.program import Lifted
from ipgfast.model.arrays import Entries, Indices, Mask, Sparse, Vector


class LiftedLosses:
    """Its rows are over the master's variables."""

    def __init__(self, master: Master, joint: Lifted, p: int) -> None:
        self._master, self._pieces, self._size = master, joint.pieces[p], joint.size
        self._own_size = joint.players[p].size
        self._paid = self._stacked([own.paid for own in self._pieces], self._size)
        self._reads = self._stacked([own.reads for own in self._pieces], self._own_size)
        self._reads = self._reads._replace(data=np.ones(len(self._reads.data)))
        self._counts = self._reads @ np.ones(self._own_size)

    def slopes(self, x: Vector) -> Vector:
        return sum((own.slopes(x) for own in self._pieces), np.zeros(self._own_size))

    def is_apart(self, part: Mask) -> bool:
        """Whether no piece reads both these own variables and others."""
        inside = self._reads @ part
        return bool(((inside == 0) | (inside == self._counts)).all())

    def of(self, strategy: Vector, parts: list[Mask]) -> list[Vector]:
        """For each part that is apart, the loss when it alone takes the strategy's values."""
        losses = self._by_piece(strategy).transposed()
        return [self._master.widen(losses @ (self._reads @ part > 0)) for part in parts]

    def most(self, loss: Vector) -> float:
        """No point gains more by a deviation with this loss."""
        program = self._master.program
        used = loss != 0
        ends = loss[used] * np.array([program.lb[used], program.ub[used]])
        return max(-float(ends.min(axis=0).sum()), 0.0)

    def withdrawals(self) -> tuple[Sparse, Mask]:
        """The loss by setting each own variable to zero, and where that is the whole of it."""
        by_variable = self._reads.transposed()
        losses = self._by_piece(np.zeros(self._own_size)).to_sparse()
        rows = by_variable.to_sparse() @ losses @ self._master.variables
        return sparse.csr_array(rows), by_variable @ (self._counts > 1) == 0

    def _by_piece(self, strategy: Vector) -> Entries:
        offered = self._stacked([own.offered(strategy) for own in self._pieces], self._size)
        parts = (self._paid, 0, 0), (offered._replace(data=-offered.data), 0, 0)
        return Entries.placed(parts, offered.shape)

    def _stacked(self, parts: list[Entries], width: int) -> Entries:
        firsts: Indices = np.cumsum([0, *(own.shape[0] for own in parts)])
        blocks = [(own, first, 0) for own, first in zip(parts, firsts.tolist(), strict=False)]
        return Entries.placed(blocks, (int(firsts[-1]), width))
