"""Writes products of bounded integer variables with linear rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ipgfast.mip.program import Program
from ipgfast.model.arrays import Indices, Mask, Sparse, Vector


def binaries(program: Program) -> Mask:
    return program.integer & (program.lb >= 0) & (program.ub <= 1)


class Digits:
    """A program with the binary digits of ``x − lb`` added for the chosen integer variables.

    A binary variable is its own digit. The chosen variables have finite bounds.
    """

    def __init__(self, program: Program, chosen: Mask) -> None:
        size, binary = program.size, binaries(program)
        wide = np.flatnonzero(chosen & ~binary)
        counts = np.frexp(program.ub[wide] - program.lb[wide])[1]
        self._owner = np.repeat(wide, counts)
        self._worth = np.exp2(
            np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        )
        added, own = len(self._owner), np.flatnonzero(chosen & binary)
        #: A chosen variable is its entry here, plus its row of `table` times the digits.
        self.offsets = np.where(chosen & ~binary, program.lb, 0.0)
        places = np.concatenate([own, self._owner]), np.concatenate([own, size + np.arange(added)])
        self.table: Sparse = sparse.csr_array(
            (np.concatenate([np.ones(len(own)), self._worth]), places), shape=(size, size + added)
        )
        links = sparse.csr_array(sparse.eye_array(size, size + added) - self.table)[wide]
        wider = program.with_columns(np.zeros(added), np.ones(added), np.ones(added, dtype=bool))
        self.program = wider.with_rows(links, self.offsets[wide], self.offsets[wide])

    def lift(self, x: Vector) -> Vector:
        return np.concatenate([x, (x - self.offsets)[self._owner] // self._worth % 2])


class Products:
    """A linear program in which ``x[left] * x[right]`` is `table` times the variables.

    Each left factor is one that ``digits`` has expanded, and each right factor has finite bounds.
    Where ``signs`` is positive (negative), the objective is known to push the product up (down),
    and only the rows that hold it back are written.
    """

    def __init__(self, digits: Digits, left: Indices, right: Indices, signs: Vector) -> None:
        base, count = digits.program, len(left)
        self._digits = digits
        parts = sparse.coo_array(digits.table[left])
        pair, digit, other = parts.row, parts.col, right[parts.row]
        square = digit == other  # a binary is its own square
        self._digit, self._other = digit[~square], other[~square]
        columns = np.where(square, digit, base.size + np.cumsum(~square) - 1)
        places = np.concatenate([pair, np.arange(count)]), np.concatenate([columns, right])
        self.table: Sparse = sparse.csr_array(
            (np.concatenate([parts.data, digits.offsets[left]]), places),
            shape=(count, base.size + len(self._digit)),
        )
        self.program = self._envelope(base, signs[pair[~square]])

    def lift(self, x: Vector) -> Vector:
        """A point of the original program as a point of this one."""
        y = self._digits.lift(x)
        return np.concatenate([y, y[self._digit] * y[self._other]])

    def _envelope(self, base: Program, signs: Vector) -> Program:
        """McCormick's rows for ``w = digit * other``, which are exact for a binary digit."""
        low, high = base.lb[self._other], base.ub[self._other]
        program = base.with_columns(
            np.minimum(low, 0), np.maximum(high, 0), base.integer[self._other]
        )
        rows, columns, data, upper = [], [], [], [np.empty(0)]
        for sense, bound, with_other in ((1, high, 0), (1, low, 1), (-1, low, 0), (-1, high, 1)):
            # sense * (w − bound * digit − with_other * (other − bound)) <= 0
            k = np.flatnonzero((sense * signs >= 0) & ((bound != 0) | bool(with_other)))
            rows += [sum(map(len, upper)) + np.arange(len(k))] * 3
            columns += [base.size + k, self._digit[k], self._other[k]]
            data += [
                np.full(len(k), sense),
                -sense * bound[k],
                np.full(len(k), -sense * with_other),
            ]
            upper.append(-sense * with_other * bound[k])
        sides, places = np.concatenate(upper), (np.concatenate(rows), np.concatenate(columns))
        envelope = sparse.csr_array((np.concatenate(data), places), (len(sides), program.size))
        envelope.eliminate_zeros()
        return program.with_rows(envelope, np.full(len(sides), -np.inf), sides)
