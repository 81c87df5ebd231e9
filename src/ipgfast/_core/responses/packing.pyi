from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices, Mask, Vector

_Numbers: TypeAlias = NDArray[np.int32]

def select_columns(
    starts: _Numbers, members: _Numbers, rows: int, columns: Indices
) -> tuple[_Numbers, _Numbers, int]:
    """The ``starts``, ``members`` and ``rows`` of some columns, without the rows that they miss."""

def fill(starts: _Numbers, members: _Numbers, rows: int, order: Indices, x: Vector) -> None:
    """Add to the packing ``x`` each column that fits, in the order given."""

def pack(
    starts: _Numbers,
    members: _Numbers,
    rows: int,
    profits: Vector,
    x: Vector,
    step: float,
    gap: float,
    pivot_limit: int,
    check: Callable[[], object],
) -> Mask | None:
    """Put the best packing in ``x``, which starts as zeros. See csrc/responses/packing.h.

    Returns ``None`` if it is proven optimal, and otherwise the columns that are still in question.
    """
