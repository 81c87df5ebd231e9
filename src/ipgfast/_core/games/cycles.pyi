from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Indices

def find_cycles(
    arcs: Indices, owners: Indices, longest: int, limit: int, check: Callable[[], object]
) -> tuple[NDArray[np.int64], NDArray[np.int32]] | None:
    """The cycles with at most two owners, or ``None`` if there are more than ``limit``.

    ``arcs`` has sorted, distinct rows (tail, head) and no loop. The answer is ``starts`` and
    ``members``: cycle c is made of the arcs ``members[starts[c] : starts[c + 1]]``.
    """
