"""The terms of a `CustomPlayer`: functions, evaluated over tables of strategies."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import numpy as np

from ipgfast.model.arrays import Table, Vector, frozen
from ipgfast.model.errors import (
    InfeasiblePlayerError,
    InvalidGameError,
    UnboundedPayoffError,
    Unwinding,
)
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.jitted import Fill, compile_term, is_compiled

#: A compiled loop comes back to look at the clock about this often.
_SLICE_SECONDS = 0.02
_NOBODY = frozen(np.empty((1, 0)))


class Function(Term):
    """A function of the player's strategy, and of opponent k's if there is one."""

    def __init__(self, function: Callable[..., float], what: str, k: int | None = None) -> None:
        self._function, self.what, self._own = function, what, k is None
        self.opponents = () if k is None else (k,)
        self._fill = compile_term(function, own=self._own) if is_compiled(function) else None
        self._entries_per_slice = 1

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        """A single entry never meets the time limit, so any run can value its first profile."""
        mine, other = _read_only(mine), _read_only(theirs[0]) if theirs else _NOBODY
        values = np.empty(len(mine) * len(other))
        with reported(self.what):
            if self._fill is None:
                self._call_each(mine, other, values, check)
            else:
                self._fill_in_slices(self._fill, mine, other, values, check)
        if not np.isfinite(values).all():
            entry = int(np.isfinite(values).argmin())
            i, j = divmod(entry, len(other))
            self._refuse(values[entry], mine[i], other[j])
        return values.reshape(len(mine), *map(len, theirs))

    def _refuse(self, value: float, x: Vector, y: Vector) -> NoReturn:
        if self._fill is not None:  # the compiled loop gives NaN for an exception
            with reported(self.what):
                self._function(x.copy()) if self._own else self._function(x.copy(), y.copy())
        where = f"x = {x}" if self._own else f"x = {x}, y = {y}"
        raise InvalidGameError(f"{self.what} must be finite, but is {value} at {where}")

    def _call_each(self, mine: Table, theirs: Table, values: Vector, check: Check) -> None:
        function, rows = self._function, list(theirs)
        calls = zip(mine) if self._own else ((x, y) for x in mine for y in rows)
        for entry, arguments in enumerate(calls):
            if entry:
                check()
            value = function(*arguments)
            values[entry] = value if isinstance(value, float) else _as_number(value)

    def _fill_in_slices(
        self, fill: Fill, mine: Table, theirs: Table, values: Vector, check: Check
    ) -> None:
        start = 0
        while start < len(values):
            if start:
                check()
            stop, began = min(start + self._entries_per_slice, len(values)), time.perf_counter()
            fill(mine, theirs, values, start, stop)
            speed = (stop - start) / max(time.perf_counter() - began, 1e-6)
            self._entries_per_slice = max(1, int(speed * _SLICE_SECONDS))
            start = stop


class _NotANumber(Exception):
    pass


@contextmanager
def reported(what: str) -> Iterator[None]:
    """Put the player's name on whatever a user's function raises."""
    try:
        yield
    except (Unwinding, MemoryError):
        raise
    except _NotANumber as error:
        raise InvalidGameError(f"{what} must return one real number, not {error}") from None
    except (InfeasiblePlayerError, UnboundedPayoffError) as error:
        raise type(error)(f"{what}: {error}") from error
    except Exception as error:
        raise InvalidGameError(f"{what} raised {type(error).__name__}: {error}") from error


def _as_number(value: object) -> float:
    """An array of one entry will do: it is what ``x * y`` gives for strategies of length one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, np.ndarray | np.complexfloating | np.str_) or not hasattr(
        value, "__float__"
    ):
        raise _NotANumber(repr(value))
    return float(value)


def _read_only(table: Table) -> Table:
    """Rows of the answer cannot be written to, nor made writable."""
    if table.flags.c_contiguous and not table.flags.writeable:
        return table
    return frozen(np.array(table, order="C"))
