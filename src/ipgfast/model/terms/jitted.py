"""Evaluates Numba-compiled payoff terms over whole tables, with no Python call per entry.

Each term gets a small adapter with one fixed signature, so a process compiles the loop only once.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, TypeAlias

from ipgfast.model.arrays import Table, Vector

#: ``fill(mine, theirs, out, start, stop)`` sets ``out[start:stop]``. The entry
#: ``i * len(theirs) + j`` is the term at ``mine[i]`` and ``theirs[j]``, or NaN if it raised there.
Fill: TypeAlias = Callable[[Table, Table, Vector, int, int], None]


def is_compiled(term: object) -> bool:
    if "numba" not in sys.modules:
        return False
    from numba.extending import is_jitted

    return bool(is_jitted(term) and not getattr(term, "targetoptions", {}).get("forceobj"))


@lru_cache(maxsize=256)
def compile_term(term: Any, *, own: bool) -> Fill:
    """An own term ignores ``theirs``. Raises Numba's error if the term does not compile."""
    from numba import njit
    from numba.core.errors import TypingError
    from numba.core.types import CompileResultWAP

    signature, kernel = _kernel()
    jit = njit(signature, no_cpython_wrapper=True)
    try:
        adapter = jit(_adapter(term, own, copies=False))
    except TypingError:
        # Its signature, or its body, may ask for arrays that it can write to.
        adapter = jit(_adapter(term, own, copies=True))
    return partial(kernel, CompileResultWAP(adapter.overloads[signature.args]))


def _adapter(term: Any, own: bool, *, copies: bool) -> Callable[[Vector, Vector], Any]:
    """Numba takes ``own`` and ``copies`` for constants, and compiles one branch only."""

    def adapter(x: Vector, y: Vector) -> Any:
        # An exception cannot pass through a function pointer: Numba would print it and go on.
        try:
            if copies:
                return term(x.copy()) if own else term(x.copy(), y.copy())
            return term(x) if own else term(x, y)
        except Exception:
            return math.nan

    return adapter


@cache
def _kernel() -> tuple[Any, Any]:
    from numba import njit, types

    row, table = (types.Array(types.float64, n, "C", readonly=True) for n in (1, 2))
    term = types.float64(row, row)
    arguments = types.FunctionType(term), table, table, types.float64[::1], types.intp, types.intp
    return term, njit(types.void(*arguments), nogil=True)(_fill)


def _fill(term: Any, mine: Table, theirs: Table, out: Vector, start: int, stop: int) -> None:
    i, j = divmod(start, len(theirs))
    for entry in range(start, stop):
        out[entry] = term(mine[i], theirs[j])
        j += 1
        if j == len(theirs):
            i, j = i + 1, 0
