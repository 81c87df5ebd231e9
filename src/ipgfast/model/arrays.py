"""Turns what users pass into checked, read-only float arrays.

Each function takes ``what``, the words that name the argument in an error.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, MappingView, Set
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ipgfast.model.errors import InvalidGameError
from ipgfast.model.tolerances import FEASIBILITY, LAST_PLACES

Vector: TypeAlias = NDArray[np.float64]
Table: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Sparse: TypeAlias = sparse.csr_array
Matrix: TypeAlias = "Table | Sparse"
MatrixLike: TypeAlias = "ArrayLike | sparse.sparray | sparse.spmatrix"

_MAX_INDEX = np.iinfo(np.int32).max


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Make the array itself read-only, and return it."""
    array.setflags(write=False)
    return array


def as_array(value: Any, what: str, *, infinite: bool = False) -> NDArray[np.float64]:
    """A dense copy of any shape, without NaN, and finite unless ``infinite`` is set."""
    try:
        given = value.toarray() if sparse.issparse(value) else np.asarray(value)
        if given.dtype.kind not in "biufO":
            kind = "text" if given.dtype.kind in "US" else given.dtype.name
            raise TypeError(f"its entries are {kind}")
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidGameError(
            f"{what} must be an array of real numbers: {_reason(value, error)}"
        ) from None
    _check_values(array, what, infinite)
    return frozen(array)


def as_vector(value: Any, what: str, size: int | None = None, *, infinite: bool = False) -> Vector:
    """A vector. A scalar is repeated ``size`` times, and a single row or column is flattened."""
    array = as_array(value, what, infinite=infinite)
    if array.ndim == 0:
        return frozen(np.full(1 if size is None else size, array))
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1 or size not in (None, len(array)):
        entries = "1 entry" if size == 1 else f"{size} entries"
        wanted = "be a vector" if size is None else f"have {entries}"
        raise InvalidGameError(f"{what} must {wanted}, but its shape is {array.shape}")
    return array


def as_matrix(value: Any, what: str, columns: int) -> Matrix:
    """A matrix with a column a variable. Sparse input stays sparse, and a vector is one row."""
    matrix: Matrix
    if sparse.issparse(value) and value.ndim == 2:
        matrix = _as_sparse(value, what)
    else:
        matrix = as_array(value, what)
        if matrix.ndim == 0:
            matrix = frozen(np.full((1, columns), matrix))
        elif matrix.ndim == 1:
            matrix = matrix.reshape((1, -1) if matrix.size else (0, columns))
    if matrix.ndim != 2 or matrix.shape[1] != columns:
        raise InvalidGameError(
            f"{what} must be a matrix with {columns} columns, one for each of the player's "
            f"variables, but its shape is {matrix.shape}"
        )
    return matrix


def to_sparse(matrix: Matrix) -> Sparse:
    return sparse.csr_array(matrix) if isinstance(matrix, np.ndarray) else matrix


def to_dense(matrix: Matrix) -> Table:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def nonzeros(matrix: Matrix) -> int:
    return int(np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.nnz)


def row_of_entry(rows: Sparse) -> Indices:
    return np.arange(rows.shape[0]).repeat(rows.indptr[1:] - rows.indptr[:-1])


def row_maxima(matrix: Sparse, data: Vector) -> Vector:
    """The greatest size in each row, if the matrix had these entries."""
    most = np.zeros(matrix.shape[0])
    np.maximum.at(most, row_of_entry(matrix), np.abs(data))
    return most


class Entries(NamedTuple):
    """A matrix's entries, whose places may recur. It is far quicker to make than SciPy's."""

    rows: Indices
    columns: Indices
    data: Vector
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: Matrix | Entries) -> Entries:
        if isinstance(matrix, Entries):
            return matrix
        if isinstance(matrix, np.ndarray):
            rows, columns = matrix.nonzero()
            return cls(rows, columns, matrix[rows, columns], (len(matrix), matrix.shape[1]))
        return cls(row_of_entry(matrix), matrix.indices.astype(np.intp), matrix.data, matrix.shape)

    @classmethod
    def placed(cls, blocks: Iterable[tuple[Matrix, int, int]], shape: tuple[int, int]) -> Entries:
        """The sum of the blocks, each moved to its row and column."""
        parts = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
        for block, i, j in blocks:
            rows, columns, data, _ = cls.of(block)
            parts.append((rows + i, columns + j, data))
        rows, columns, data = map(np.concatenate, zip(*parts, strict=True))
        return cls(rows, columns, data, shape)

    def transposed(self, factor: float = 1.0) -> Entries:
        return Entries(self.columns, self.rows, self.data * factor, self.shape[::-1])

    def to_sparse(self) -> Sparse:
        rows, columns = self.rows.astype(np.int32), self.columns.astype(np.int32)
        keys = self.rows * self.shape[1] + self.columns
        if not (keys[1:] > keys[:-1]).all():
            return sparse.csr_array((self.data, (rows, columns)), self.shape)
        starts = rows.searchsorted(np.arange(self.shape[0] + 1)).astype(np.int32)
        return sparse.csr_array((self.data.copy(), columns, starts), self.shape)

    def __abs__(self) -> Entries:
        return Entries(self.rows, self.columns, abs(self.data), self.shape)

    def __matmul__(self, x: NDArray[Any]) -> Vector:
        return np.asarray(np.bincount(self.rows, self.data * x[self.columns], self.shape[0]), float)


def symmetric_part(matrix: Matrix | None) -> Sparse | None:
    """``None`` if that is zero."""
    if matrix is None:
        return None
    given = to_sparse(matrix)
    symmetric: Sparse = sparse.csr_array((given + given.T) * 0.5)
    symmetric.eliminate_zeros()
    return symmetric if symmetric.nnz else None


def whole_range(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and the greatest whole numbers between the limits, which may carry rounding."""
    both = np.array([-lower, upper])
    both = np.floor(both + np.minimum(FEASIBILITY + LAST_PLACES * np.abs(both), 0.25))
    return 0.0 - both[0], both[1]


def _as_sparse(value: Any, what: str) -> Sparse:
    """Canonical CSR with 32-bit indices, which is what the kernels and the solvers read."""
    if getattr(value, "_ipgfast_checked", False) and not value.data.flags.writeable:
        return value
    if value.dtype.kind not in "biuf":
        raise InvalidGameError(f"{what} must hold real numbers, not {value.dtype.name}")
    if max(*value.shape, value.nnz) > _MAX_INDEX:
        raise InvalidGameError(f"{what} has more than {_MAX_INDEX} rows, columns or entries")
    try:
        # Repeated entries are summed as floats, since a small integer type could overflow.
        floats = value if value.dtype == np.float64 else value.astype(np.float64)
        matrix: Sparse = sparse.csr_array(floats, copy=floats is value)
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise InvalidGameError(f"{what} is not a valid sparse matrix: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _check_values(matrix.data, what, infinite=False)
    matrix.data = frozen(np.ascontiguousarray(matrix.data))
    matrix.indices = frozen(np.ascontiguousarray(matrix.indices, dtype=np.int32))
    matrix.indptr = frozen(np.ascontiguousarray(matrix.indptr, dtype=np.int32))
    matrix._ipgfast_checked = True
    return matrix


def _reason(value: Any, error: Exception) -> str:
    """Why NumPy refused the value, in the user's terms where the cause is a common one."""
    if isinstance(value, Iterator | Mapping | MappingView | Set):
        return f"give a list, not a {type(value).__name__}"
    return "its rows differ in length" if "inhomogeneous" in str(error) else str(error)


def _check_values(array: NDArray[np.float64], what: str, infinite: bool) -> None:
    if np.isfinite(array).all():
        return
    if np.isnan(array).any():
        raise InvalidGameError(f"{what} contains NaN")
    if not infinite:
        raise InvalidGameError(f"{what} must be finite")
