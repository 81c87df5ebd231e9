"""The terms of a `CustomPlayer`: functions, evaluated over tables of strategies."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from ipgfast.model.arrays import Table, Vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.jitted import Fill, compile_term, is_compiled
from ipgfast.model.terms.reporting import as_number, reported

#: A compiled loop comes back to look at the clock about this often.
_SLICE_SECONDS = 0.02
_NOBODY = frozen(np.empty((1, 0)))


class Function(Term):
    """A function of the player's strategy, and then of each opponent's."""

    is_linear = False

    def __init__(self, function: Callable[..., float], what: str, *opponents: int) -> None:
        self._function, self.what, self.opponents = function, what, opponents
        has_loop = len(opponents) <= 1 and is_compiled(function)
        self._fill = compile_term(function, own=not opponents) if has_loop else None
        self._entries_per_slice = 1

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        """A single entry never meets the time limit, so any run can value its first profile."""
        tables = list(map(_read_only, [mine, *theirs]))
        shape = tuple(map(len, tables))
        values = np.empty(math.prod(shape))
        with reported(self.what):
            if self._fill is None:
                self._call_each(tables, values, check)
            else:
                other = tables[1] if theirs else _NOBODY
                self._fill_in_slices(self._fill, tables[0], other, values, check)
        if not np.isfinite(values).all():
            entry = int(np.isfinite(values).argmin())
            places = zip(tables, np.unravel_index(entry, shape), strict=True)
            self._refuse(values[entry], [rows[i] for rows, i in places])
        return values.reshape(shape)

    def _refuse(self, value: float, arguments: list[Vector]) -> NoReturn:
        if self._fill is not None:  # the compiled loop gives NaN for an exception
            with reported(self.what):
                self._function(*map(np.copy, arguments))
        names = "xy" if len(arguments) <= 2 else ["x", *(f"y{k}" for k in range(1, len(arguments)))]
        where = ", ".join(f"{name} = {x}" for name, x in zip(names, arguments, strict=False))
        raise InvalidGameError(f"{self.what} must be finite, but is {value} at {where}")

    def _call_each(self, tables: list[Table], values: Vector, check: Check) -> None:
        function, others = self._function, list(itertools.product(*tables[1:]))
        for entry, arguments in enumerate((x, *rest) for x in tables[0] for rest in others):
            if entry:
                check()
            value = function(*arguments)
            values[entry] = value if isinstance(value, float) else as_number(value)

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


def _read_only(table: Table) -> Table:
    """Rows of the answer cannot be written to, nor made writable."""
    if table.flags.c_contiguous and not table.flags.writeable:
        return table
    return frozen(np.array(table, order="C"))
