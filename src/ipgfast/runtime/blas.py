"""Keeps BLAS to one thread, for loops of many small matrix operations.

NumPy and SciPy each bring a copy of OpenBLAS, whose threads spin while they wait. A loop that calls
the two in turn runs many times slower with those threads than without, and rounds differently.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_guard = threading.Lock()
#: For each block that is open, the limit that the first of them set.
_open: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """It holds for the whole process, until the last such block on any thread has ended."""
    with _guard:
        _open.append(_open[0] if _open else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _guard:
            limit = _open.pop()
            if not _open:
                limit.restore_original_limits()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
