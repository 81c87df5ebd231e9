"""Vectors, matrices and pure strategies in JSON: exact, and short when they are sparse."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from ipgfast.documents.tree import Node
from ipgfast.model.arrays import Indices, Mask, Matrix, Table, Vector

#: Whole numbers up to here are the same to a reader that knows only doubles.
_EXACT = 2.0**53
#: A matrix is listed in full when it has no more entries than this, or a third are not zero.
_SMALL = 64
#: An index and its comma cost about this many characters, against one for a digit.
_INDEX_COST = 6


def number_to_json(value: float) -> int | float | str:
    if not math.isfinite(value):
        return str(float(value))
    is_negative_zero = value == 0 and math.copysign(1, value) < 0
    is_whole = value == int(value) and abs(value) <= _EXACT and not is_negative_zero
    return int(value) if is_whole else float(value)


def vector_to_json(vector: Any) -> list[Any]:
    values = np.asarray(vector, dtype=np.float64)
    if (abs(values) <= _EXACT).all():
        whole = values.astype(np.int64)
        if whole.astype(np.float64).tobytes() == values.tobytes():
            return list(whole.tolist())
    listed = list(values.tolist())
    for i in np.flatnonzero((values == np.floor(values)) | np.isnan(values)).tolist():
        listed[i] = number_to_json(listed[i])
    return listed


def repeated_to_json(vector: Any) -> Any:
    """One number in place of a list that repeats it."""
    values = np.ascontiguousarray(vector, dtype=np.float64)
    bits = values.view(np.int64)
    if len(bits) and (bits == bits[0]).all():
        return number_to_json(values.item(0))
    return vector_to_json(values)


def matrix_to_json(matrix: Matrix) -> Any:
    if isinstance(matrix, np.ndarray):
        if matrix.size <= max(_SMALL, 3 * int(np.count_nonzero(matrix))):
            return [vector_to_json(row) for row in matrix]
        matrix = sparse.csr_array(matrix)
    entries = matrix.tocoo()
    return {
        "shape": [int(length) for length in matrix.shape],
        "rows": entries.row.tolist(),
        "columns": entries.col.tolist(),
        "values": repeated_to_json(entries.data),
    }


def strategy_to_json(x: Vector) -> Any:
    """The shortest of: the entries that are not zero, a string of digits, a list."""
    indices = np.flatnonzero((x != 0) | np.signbit(x))
    values = x[indices]
    digits = bool(((values >= 1) & (values <= 9) & (values == np.floor(values))).all())
    if len(x) > _SMALL + len(indices) * (_INDEX_COST if digits else _INDEX_COST / 2):
        return {"indices": indices.tolist(), "values": repeated_to_json(values)}
    if digits:
        return (x.astype(np.uint8) + ord("0")).tobytes().decode("ascii")
    return vector_to_json(x)


def read_vector(node: Node, length: int | None = None) -> Vector:
    entries = node.entries(length)
    if set(map(type, entries)) <= {int, float}:
        with suppress(OverflowError):
            return np.array(entries, dtype=np.float64)
    return np.fromiter((item.number() for item in node.items()), np.float64, len(entries))


def read_repeated(node: Node, length: int) -> Vector:
    if isinstance(node.value, list):
        return read_vector(node, length)
    node.budget.spend(length, node.path)
    return np.full(length, node.number())


def read_matrix(node: Node, shape: tuple[int, int]) -> Matrix:
    """The shape comes from vectors that the file spells out, so no lie in it allocates."""
    if isinstance(node.value, list):
        rows = [read_vector(row, shape[1]) for row in node.items(shape[0])]
        return np.array(rows, dtype=np.float64).reshape(shape)
    node.allow(("shape", "rows", "columns", "values"))
    if node["shape"].counts(2) != shape:
        node["shape"].fail(f"must be {list(shape)}, not {node['shape'].value}")
    node.budget.spend(shape[0], node.path)
    i = _read_indices(node["rows"], shape[0])
    j = _read_indices(node["columns"], shape[1], len(i))
    matrix = sparse.csr_array((read_repeated(node["values"], len(i)), (i, j)), shape=shape)
    if matrix.nnz != len(i):
        node.fail("lists an entry twice")
    return matrix


def read_strategies(node: Node, size: int, sample: Table | None = None) -> Table:
    rows = len(node.entries())
    node.budget.spend(rows * size, node.path)
    table = np.zeros((rows, size))
    for i, item in enumerate(node.items()):
        table[i] = read_strategy(item, size, sample)
    return table


def read_strategy(node: Node, size: int, sample: Table | None) -> Vector:
    """A pure strategy in any of its forms. A whole number is a row of the player's sample."""
    if isinstance(node.value, int | float) and sample is not None and len(sample):
        return np.asarray(sample[node.count(len(sample) - 1)])
    if isinstance(node.value, str):
        if len(node.value) != size or node.value.strip("0123456789"):
            node.expected(f"{size} digits")
        return np.frombuffer(node.value.encode("ascii"), np.uint8).astype(np.float64) - ord("0")
    if isinstance(node.value, dict):
        node.allow(("indices", "values"))
        indices = _read_indices(node["indices"], size)
        if len(np.unique(indices)) != len(indices):
            node["indices"].fail("lists an entry twice")
        x = np.zeros(size)
        x[indices] = read_repeated(node["values"], len(indices))
    else:
        x = read_vector(node, size)
    if not np.isfinite(x).all():
        node.fail("must hold finite numbers")
    return x


def _read_indices(node: Node, size: int, length: int | None = None) -> Indices:
    values = read_vector(node, length)
    valid: Mask = (values >= 0) & (values < size) & (values == np.floor(values))
    if not valid.all():
        i = int(valid.argmin())
        wrong = Node(node.value[i], f"{node.path}[{i}]", node.budget)
        wrong.expected(f"a whole number, at least 0 and below {size}")
    return values.astype(np.intp)
