"""Keeps OpenBLAS to one thread, for loops of many small matrix operations.

NumPy and SciPy each bring a copy of it, whose threads spin while they wait. A loop that calls the
two in turn runs many times slower with those threads than without, and rounds differently.
"""

from __future__ import annotations

import ctypes
import itertools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

#: Extensions that link to the two copies. A symbol is also sought in what its library links to.
_EXTENSIONS = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")

_guard = threading.Lock()
#: For each block that is open, the thread counts from before the first of them.
_open: list[list[int]] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """It holds for the whole process, and does nothing where the controls cannot be found."""
    with _guard:
        _open.append(_open[0] if _open else [get() for get, _ in _controls()])
        for _, put in _controls():
            put(1)
    try:
        yield
    finally:
        with _guard:
            counts = _open.pop()
            for (_, put), count in () if _open else zip(_controls(), counts, strict=True):
                put(count)


@cache
def _controls() -> list[tuple[Callable[[], int], Callable[[int], object]]]:
    """The functions that get and set each copy's number of threads."""
    import scipy.linalg  # noqa: F401

    controls: list[tuple[Callable[[], int], Callable[[int], object]]] = []
    for name, prefix, suffix in itertools.product(_EXTENSIONS, ("scipy_", ""), ("64_", "")):
        with suppress(KeyError, OSError, AttributeError):
            library = ctypes.CDLL(sys.modules[name].__file__)
            get, put = (
                library[f"{prefix}openblas_{verb}_num_threads{suffix}"] for verb in ("get", "set")
            )
            controls.append((get, put))
    return controls
