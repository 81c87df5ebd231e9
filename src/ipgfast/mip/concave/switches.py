"""Finds the two-valued variables that choose the range of another variable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Mask, Table


class Switches(NamedTuple):
    #: The rows that they stand for.
    rows: Mask
    binaries: Indices
    partners: Indices
    #: A partner's least and greatest value with the binary at its lower bound, then at its upper.
    ranges: Table

    def turn_off(self, program: Program) -> Mask:
        """Which of them are zero or one, and at zero force their partner to zero."""
        forces: Mask = (program.lb[self.binaries] == 0) & ~self.ranges[:, :2].any(axis=1)
        return forces


def switches_of(program: Program) -> Switches:
    """The rows between a two-valued variable and one other, gathered by that pair."""
    rows, lb, ub = program.rows, program.lb, program.ub
    is_binary, is_switch = program.integer & (ub - lb == 1), np.diff(rows.indptr) == 2
    first = rows.indptr[:-1][is_switch]
    # Of two binaries, the switch is the one with the lower index.
    one, two = rows.indices[first], rows.indices[first + 1]
    swap = is_binary[two] & (~is_binary[one] | (two < one))
    is_switch[is_switch] = kept = is_binary[one] | is_binary[two]
    own, other = (first + swap)[kept], (first + ~swap)[kept]
    keys = rows.indices[own].astype(np.int64) * program.size + rows.indices[other]
    pairs, pair = np.unique(keys, return_inverse=True)
    binary, partner = np.divmod(pairs, program.size)
    ranges = np.column_stack([lb[partner], ub[partner]] * 2)
    sides = np.array([program.row_lower[is_switch], program.row_upper[is_switch]])
    for state, values in enumerate((lb, ub)):
        rest = sides - rows.data[own] * values[rows.indices[own]]
        low, high = np.sort(rest / rows.data[other] + 0.0, axis=0)
        np.maximum.at(ranges[:, 2 * state], pair, low)
        np.minimum.at(ranges[:, 2 * state + 1], pair, high)
    return Switches(is_switch, binary, partner, ranges)
