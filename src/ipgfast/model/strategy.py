"""A mixed strategy with finite support, and a compact form for many like strategies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ipgfast.model.arrays import Indices, Table, Vector, as_array, as_vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.immutable import Immutable
from ipgfast.model.tolerances import PROBABILITY_SUM, ROUNDING

#: Entries of a compact table that are spelt out at a time.
_BLOCK = 2**18
#: A product with a patch costs about as much as one with a dense row this many times as long. So
#: wide patches are kept only where the dense table would have more entries than the second number.
_PATCH_COST, _LARGE = 4, 2**22


class Patched(NamedTuple):
    """Rows that equal ``base``, but for ``columns``, where it is zero and each has its patch."""

    base: Vector
    columns: Indices
    patches: NDArray[np.uint8]

    @classmethod
    def of_row(cls, row: Vector) -> Patched:
        return cls(row, np.empty(0, np.intp), np.empty((1, 0), np.uint8))

    def write(self, table: Table, first: int = 0) -> Table:
        """Fill the table with the rows from this one on."""
        table[:] = self.base
        table[:, self.columns] = self.patches[first : first + len(table)]
        return table


class Rows:
    """A table of pure strategies that is not spelt out: the rows of its parts, in order."""

    def __init__(self, parts: Iterable[Patched]) -> None:
        self.parts = tuple(parts)
        self.shape = sum(len(part.patches) for part in self.parts), len(self.parts[0].base)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, i: int) -> Vector:
        for part, span in self._spans():
            if span.start <= i < span.stop:
                return np.asarray(part.write(np.empty((1, self.shape[1])), i - span.start)[0])
        raise IndexError(i)

    def __rmatmul__(self, weights: Vector) -> Vector:
        total = np.zeros(self.shape[1])
        for (base, columns, patches), span in self._spans():
            total += weights[span].sum() * base
            total[columns] += np.einsum("i,ij->j", weights[span], patches)  # it makes no float copy
        return total

    #: Tells NumPy to leave ``weights @ rows`` to this class.
    __array_ufunc__ = None

    def __repr__(self) -> str:
        rows, columns = self.shape
        return repr(self.table()) if rows * columns <= _BLOCK else f"<{rows} by {columns} table>"

    def table(self) -> Table:
        table = np.empty(self.shape)
        for part, span in self._spans():
            part.write(table[span])
        return frozen(table)

    def _spans(self) -> Iterator[tuple[Patched, slice]]:
        end = 0
        for part in self.parts:
            yield part, slice(end, end := end + len(part.patches))


def spelt_out(rows: Table | Rows) -> Table:
    return rows.table() if isinstance(rows, Rows) else rows


def in_blocks(rows: Table | Rows) -> Iterator[Table]:
    """The rows in order, as dense tables that take little more memory."""
    if not isinstance(rows, Rows):
        yield rows
        return
    step = _BLOCK // (rows.shape[1] + 1) + 1
    for part in rows.parts:
        for first in range(0, count := len(part.patches), step):
            yield part.write(np.empty((min(step, count - first), rows.shape[1])), first)


class MixedStrategy(Immutable):
    """Pure strategies, a row each of ``support``, and the probability of each."""

    probabilities: Vector
    _rows: Table | Rows

    def __init__(self, support: ArrayLike, probabilities: ArrayLike) -> None:
        rows = as_array(support, "support")
        if rows.ndim != 2:
            raise InvalidGameError(
                f"support must have a row for each pure strategy, but its shape is {rows.shape}"
            )
        vars(self).update(_rows=rows, probabilities=as_distribution(probabilities, len(rows)))

    @classmethod
    def _trusted(cls, support: Table | Rows, probabilities: Vector) -> MixedStrategy:
        """Take over arrays that the package made itself, without checks or copies."""
        strategy = object.__new__(cls)
        rows = support if isinstance(support, Rows) else frozen(support)
        vars(strategy).update(_rows=rows, probabilities=frozen(probabilities))
        return strategy

    @classmethod
    def _patched(
        cls, base: Vector, columns: Indices, patches: NDArray[Any], probabilities: Vector
    ) -> MixedStrategy:
        """Strategies that are ``base``, but for distinct ``columns``, where each has its patch.

        They stay in that form if it pays, and the patches are whole numbers from 0 to 255.
        """
        pays = _PATCH_COST * len(columns) <= len(base) or len(patches) * len(base) > _LARGE
        if pays and patches.size and patches.min() >= 0 and patches.max() <= 255:
            small = np.ascontiguousarray(patches, np.uint8)
            if small is patches or (small == patches).all():
                part = Patched(np.array(base, np.float64), np.array(columns, np.intp), small)
                part.base[columns] = 0
                return cls._trusted(Rows([part]), probabilities)
        table = np.empty((len(patches), len(base)))
        return cls._trusted(Patched(base, columns, patches).write(table), probabilities)

    @classmethod
    def _pure(cls, strategy: Vector) -> MixedStrategy:
        return cls._trusted(np.array([strategy], dtype=np.float64), np.ones(1))

    @cached_property
    def support(self) -> Table:
        """A row for each pure strategy. A very large one takes its memory when first read."""
        return spelt_out(self._rows)

    @property
    def mean(self) -> Vector:
        """The expected value of each variable."""
        return self.probabilities @ self._rows

    @cached_property
    def _moments(self) -> tuple[Vector, Vector]:
        """The means of the variables, and of their absolute values."""
        return self.mean, self.probabilities @ abs(self.support)

    @property
    def is_pure(self) -> bool:
        return bool(np.count_nonzero(self.probabilities) == 1)

    def _arguments(self) -> dict[str, Any]:
        return {"support": self.support, "probabilities": self.probabilities}

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._rows, Rows):
            return self._trusted, (self._rows, self.probabilities)
        return super().__reduce__()

    def __repr__(self) -> str:
        return f"MixedStrategy(support={self._rows!r}, probabilities={self.probabilities!r})"


def as_distribution(probabilities: ArrayLike, size: int) -> Vector:
    """Checked probabilities. They are rescaled only if their sum is off by more than rounding."""
    weights = as_vector(probabilities, "probabilities", size)
    total = float(weights.sum())
    if (weights < -ROUNDING).any():
        raise InvalidGameError("probabilities must not be negative")
    if abs(total - 1) > PROBABILITY_SUM:
        raise InvalidGameError(f"probabilities must sum to 1, not {total!r}")
    return frozen(np.maximum(weights, 0) / (total if abs(total - 1) > ROUNDING else 1))
