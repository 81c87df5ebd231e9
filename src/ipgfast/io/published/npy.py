"""The games of Carvalho, Lodi and Pedroso: eleven NumPy arrays, one after the other."""

from __future__ import annotations

import io
import math
from typing import Any, Final

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray
from scipy import sparse

from ipgfast.documents import limits
from ipgfast.io.published.npy_lot_sizing import as_lot_sizing
from ipgfast.model.arrays import Matrix, as_array
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.player import Player

MAGIC: Final = b"\x93NUMPY"

_CONTENTS = (
    "players", "binary counts", "continuous counts", "row counts", "c", "Q", "A", "b",
    "type name", "instance number", "number of instances",
)  # fmt: skip
_LABELS = [f"array {i + 1} of {len(_CONTENTS)} ({what})" for i, what in enumerate(_CONTENTS)]
_HEADERS = {(1, 0): npy_format.read_array_header_1_0, (2, 0): npy_format.read_array_header_2_0}


def read_npy(data: bytes, name: str) -> Game:
    arrays = _split(data)
    players = _counts(arrays, 0, (), limits.MAX_PLAYERS)[0]
    if players == 0:
        raise InvalidGameError(f"{_LABELS[0]}: a game needs at least one player")
    binary, continuous, rows = (_counts(arrays, i, (players,), len(data)) for i in (1, 2, 3))
    size = binary[0] + continuous[0]
    if any(i + j != size for i, j in zip(binary, continuous, strict=True)) or len(set(rows)) > 1:
        raise InvalidGameError(
            "arrays 2 to 4 give the players different numbers of variables or rows, "
            "which the later arrays cannot hold"
        )
    limits.check_all_pairs(players, size, _LABELS[0])
    if arrays[7].shape == (players, rows[0], 1):
        arrays[7] = arrays[7][..., 0]
    c = _shaped(arrays, 4, (players, size))
    Q = _shaped(arrays, 5, (players, players, size, size))
    A = _shaped(arrays, 6, (players, rows[0], size))
    b = _shaped(arrays, 7, (players, rows[0]))
    listed = [
        Player(
            c[p],
            A_ub=_compact(A[p]),
            b_ub=b[p],
            ub=np.where(np.arange(size) < binary[p], 1, np.inf),
            integrality=np.arange(size) < binary[p],
            Q=_compact(Q[p, p]) if Q[p, p].any() else None,
            interactions={k: _compact(Q[p, k]) for k in range(players) if k != p},
        )
        for p in range(players)
    ]
    return as_lot_sizing(listed, name) or Game(listed, name)


def _split(data: bytes) -> list[NDArray[Any]]:
    """Views of the arrays. `numpy.load` would allocate whatever a header claims."""
    stream, arrays = io.BytesIO(data), []
    for label in _LABELS:
        if stream.tell() == len(data):
            raise InvalidGameError(f"the file ends before {label}")
        try:
            shape, fortran, dtype = _HEADERS[npy_format.read_magic(stream)](stream)
        except Exception:  # NumPy lets through whatever Python's own parser raises
            raise InvalidGameError(f"{label} has no valid .npy header") from None
        if dtype.hasobject:
            raise InvalidGameError(
                f"{label} is pickled, and ipgfast never unpickles: that can run any code. "
                "For a kidney game, read the graph's file instead"
            )
        if dtype.kind not in ("biufSU" if label is _LABELS[8] else "biuf") or not dtype.itemsize:
            raise InvalidGameError(f"{label} must hold real numbers, not {dtype}")
        start, count = stream.tell(), math.prod(shape)
        if any(type(n) is not int or not 0 <= n <= len(data) for n in shape) or len(shape) > 4:
            raise InvalidGameError(f"{label} has the impossible shape {shape}")
        if start + count * dtype.itemsize > len(data):
            raise InvalidGameError(f"the file is truncated in {label}, of shape {shape}")
        limits.check_limit(math.prod(filter(None, shape)), limits.MAX_BYTES, f"{label}: entries")
        flat = np.frombuffer(data, dtype, count, start)
        arrays.append(flat.reshape(shape, order="F" if fortran else "C"))
        stream.seek(start + flat.nbytes)
    if stream.tell() != len(data):
        raise InvalidGameError(f"the file goes on after {_LABELS[-1]}")
    return arrays


def _shaped(arrays: list[NDArray[Any]], i: int, shape: tuple[int, ...]) -> NDArray[Any]:
    if arrays[i].shape != shape:
        raise InvalidGameError(f"{_LABELS[i]} must have shape {shape}, not {arrays[i].shape}")
    if not np.isfinite(arrays[i]).all():
        raise InvalidGameError(f"{_LABELS[i]} must hold finite numbers")
    return arrays[i]


def _counts(arrays: list[NDArray[Any]], i: int, shape: tuple[int, ...], most: int) -> list[int]:
    values = as_array(_shaped(arrays, i, shape), _LABELS[i]).reshape(-1)
    if ((values < 0) | (values > most) | (values != np.floor(values))).any():
        raise InvalidGameError(f"{_LABELS[i]} must hold whole numbers from 0 to {most:,}")
    return [int(value) for value in values]


def _compact(block: NDArray[Any]) -> Matrix:
    """The file is dense, though its matrices are mostly diagonal."""
    i, j = block.nonzero()
    if 3 * len(i) >= block.size:
        return block
    return sparse.csr_array((block[i, j].astype(np.float64), (i, j)), shape=block.shape)
