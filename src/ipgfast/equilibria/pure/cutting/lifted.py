"""What a player loses by a deviation, in the terms that the lifted variables spell out."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.equilibria.pure.cutting.master import Master
from ipgfast.joint.lifted.program import Lifted
from ipgfast.model.arrays import Entries, Mask, Sparse, Vector, row_of_entry


class LiftedLosses:
    """Its rows are over the master's variables."""

    def __init__(self, master: Master, joint: Lifted, p: int) -> None:
        self._master, self._pieces, self._size = master, joint.pieces[p], joint.size
        self._own_size = joint.players[p].size
        self._paid = _stacked([own.paid for own in self._pieces], self._size)
        reads = _stacked([own.reads for own in self._pieces], self._own_size)
        #: A row for each piece, with a one for each own variable that it reads.
        self._reads = reads._replace(data=np.ones(len(reads.data)))
        self._counts = self._reads @ np.ones(self._own_size)
        kinds = [np.full(own.paid.shape[0], own.has_states) for own in self._pieces]
        self._has_states = np.concatenate([np.empty(0, bool), *kinds])

    def slopes(self, x: Vector) -> Vector:
        return sum((own.slopes(x) for own in self._pieces), np.zeros(self._own_size))

    def is_apart(self, part: Mask) -> bool:
        """Whether no piece reads both these own variables and others."""
        inside = self._reads @ part
        return bool(((inside == 0) | (inside == self._counts)).all())

    def of(self, strategy: Vector, parts: list[Mask]) -> list[tuple[Vector, float]]:
        """For parts that are apart: the loss if one alone is set so, and the most that it gains."""
        if not parts:
            return []
        losses, whole = self._by_piece(strategy), self._master.whole
        piece, column = row_of_entry(losses), losses.indices
        gains = -np.minimum(losses.data * whole.lb[column], losses.data * whole.ub[column])
        in_one_state = np.zeros(losses.shape[0])
        np.maximum.at(in_one_state, piece, gains)
        most = np.where(self._has_states, in_one_state, np.bincount(piece, gains, losses.shape[0]))
        chosen = [(self._reads @ part > 0) * 1.0 for part in parts]
        return [(self._master.widen(own @ losses), max(float(own @ most), 0.0)) for own in chosen]

    def withdrawals(self) -> tuple[Sparse, Mask]:
        """The loss by setting each own variable to zero, and where that is the whole of it."""
        by_variable, losses = self._reads.transposed(), self._by_piece(np.zeros(self._own_size))
        rows = by_variable.to_sparse() @ losses @ self._master.variables
        return sparse.csr_array(rows), by_variable @ (self._counts > 1) == 0

    def _by_piece(self, strategy: Vector) -> Sparse:
        offered = _stacked([own.offered(strategy) for own in self._pieces], self._size)
        parts = (self._paid, 0, 0), (offered._replace(data=-offered.data), 0, 0)
        return Entries.placed(parts, offered.shape).to_sparse()


def _stacked(parts: list[Entries], width: int) -> Entries:
    *firsts, count = np.cumsum([0, *(own.shape[0] for own in parts)]).tolist()
    return Entries.placed(zip(parts, firsts, [0] * len(parts), strict=True), (count, width))
