"""Shares out one compiled search: between its walk and its sweep, and between threads.

The walk tries supports in the query's order, and wins when an equilibrium comes early. The sweep
refutes supports of all sizes in an order of its own, and wins when they are few. They take turns,
and either leads to the same equilibrium.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ipgfast._core.finite.pns import Kernel
from ipgfast.finite.pns.ordering import SizeOrder, Sizes
from ipgfast.model.arrays import Vector
from ipgfast.runtime.deadline import Deadline

#: The work of one turn, in the kernel's operations: from tens of microseconds to milliseconds.
_SHORTEST_TURN, _LONGEST_TURN = 100_000, 10_000_000
#: What a turn costs in Python, in the same units.
_TURN_OVERHEAD = 30_000
#: Other threads start after this much work, which is far more than it takes to start them.
_THREADS_AFTER = 30_000_000
#: The favourite gets this many times the other's work. It is the sweep, once the walk has done
#: that fraction of the work that the sweep is expected to need.
_ODDS = 16
#: A sweep's tree about doubles with this many more strategies.
_STRATEGIES_TO_DOUBLE = 2.7
#: With more strategies than this, or more supports left unrefuted, the walk goes on alone.
_MOST_SWEPT, _MOST_SURVIVORS = 200, 20_000
#: Seconds to wait for the other threads' last turns. One that is in a long LP ends on its own.
_PATIENCE = 0.2


class _Range(NamedTuple):
    """A stretch of the walk: some of the first player's supports. Stretches are numbered."""

    number: int
    sizes: Sizes
    first: int
    length: int


class Race:
    """Ends with the walk's ``equilibrium``, with the sweep's ``survivors``, or with neither."""

    def __init__(
        self, sizes: Iterable[Sizes], counts: list[int], first_is_forced: bool, deadline: Deadline
    ) -> None:
        self.deadline = deadline
        self.equilibrium: Vector | None = None
        self.survivors: list[list[int]] | None = None
        self._lock = threading.Lock()
        self._is_over = False
        self._failure: BaseException | None = None

        self._sizes = iter(sizes)
        self._ranges = self._cut(counts, first_is_forced)
        self._length = 64
        self._latest: Sizes = ()
        self._open: dict[int, Sizes] = {}  # ranges that are begun, and not known to be empty
        self._winner = math.inf
        self._walked = 0

        strategies = sum(counts)
        self._can_sweep = strategies <= _MOST_SWEPT
        self._expected = _sweep_work(strategies) if self._can_sweep else 0.0
        self._branches: list[list[int]] = [[]]
        self._unfinished = 1
        self._unrefuted: list[list[int]] = []
        self._swept = 0

    def run(self, kernel: Kernel, new_kernel: Callable[[], Kernel], threads: int) -> None:
        """Work on this thread, and on others too if it takes long."""
        helpers: list[threading.Thread] = []
        try:
            for _ in self._turns(kernel):
                if len(helpers) + 1 < threads and self._walked + self._swept > _THREADS_AFTER:
                    helper = threading.Thread(target=self._help, args=(new_kernel,), daemon=True)
                    helper.start()
                    helpers.append(helper)
            for helper in helpers:
                while helper.is_alive():
                    helper.join(0.05)  # on Windows, a longer wait would hide Ctrl-C
        finally:
            self._is_over = True
            for helper in helpers:
                helper.join(_PATIENCE / len(helpers))
        if self._failure is not None:
            raise self._failure

    def sizes_left(self, wanted: set[Sizes]) -> Iterator[Sizes]:
        """Those of the wanted sizes that the walk has not ruled out, in the query's order."""
        begun = [*self._open.values(), self._latest]
        if isinstance(self._sizes, SizeOrder):
            yield from self._sizes.select(wanted, begun[0])
            return
        rest = chain(begun, map(tuple, self._sizes))
        while wanted and (sizes := next(rest, None)) is not None:
            self.deadline.check()
            if sizes in wanted:
                wanted.remove(sizes)
                yield sizes

    def _help(self, new_kernel: Callable[[], Kernel]) -> None:
        try:
            for _ in self._turns(new_kernel()):
                pass
        except BaseException as error:
            if not self._is_over:
                self._failure, self._is_over = error, True

    def _turns(self, kernel: Kernel) -> Iterator[None]:
        """Walk one range after another, and sweep between turns."""
        while (stretch := self._take_range()) is not None:
            started = kernel.work
            kernel.start(stretch.sizes, stretch.first, stretch.length)
            work = kernel.work - started
            while not self._is_over and stretch.number < self._winner:
                self.deadline.check()
                before = kernel.work
                found = kernel.walk(min(max(self._walked // 2, _SHORTEST_TURN), _LONGEST_TURN))
                work += kernel.work - before
                with self._lock:
                    self._walked += kernel.work - before + _TURN_OVERHEAD
                if is_done := found is not None or kernel.is_over:
                    self._finish_range(stretch, found, work)
                if found is None:
                    yield from self._sweep(kernel)
                if is_done:
                    break

    def _cut(self, counts: list[int], is_forced: bool) -> Iterator[_Range]:
        number = 0
        for sizes in self._sizes:
            self._latest = sizes = tuple(sizes)
            first = total = 0
            if all(0 < size <= count for size, count in zip(sizes, counts, strict=True)):
                total = math.comb(counts[0] - is_forced, sizes[0] - is_forced)
            while True:
                length = min(self._length, total - first)
                yield _Range(number, sizes, first, length)
                number, first = number + 1, first + length
                if first == total:
                    break

    def _take_range(self) -> _Range | None:
        with self._lock:
            if self._is_over or self.equilibrium is not None:
                return None
            if (stretch := next(self._ranges, None)) is not None:
                self._open[stretch.number] = stretch.sizes
            return stretch

    def _finish_range(self, stretch: _Range, found: Vector | None, work: int) -> None:
        """Note its equilibrium, and size later ranges to take about one long turn."""
        with self._lock:
            if found is None:
                del self._open[stretch.number]
            elif stretch.number < self._winner:
                self._winner, self.equilibrium = stretch.number, found
            if work > _LONGEST_TURN:
                self._length = max(1, stretch.length // 2)
            elif stretch.length == self._length and 4 * work < _LONGEST_TURN:
                self._length *= 4

    def _sweep(self, kernel: Kernel) -> Iterator[None]:
        """Take the turns that the sweep is owed."""
        yield
        while self._can_sweep and not self._is_over:
            with self._lock:
                is_favourite = self._walked * _ODDS > self._expected
                owed = (
                    self._walked * _ODDS if is_favourite else self._walked // _ODDS
                ) - self._swept
                if owed < _SHORTEST_TURN * 2 or not self._branches or set(self._latest) == {1}:
                    return
                branch = self._branches.pop()
            self.deadline.check()
            before = kernel.work
            supports, branches = kernel.sweep(branch, min(owed, _LONGEST_TURN))
            with self._lock:
                self._swept += kernel.work - before + _TURN_OVERHEAD
                self._branches += reversed(branches)
                self._unfinished += len(branches) - 1
                self._unrefuted += supports
                if len(self._unrefuted) > _MOST_SURVIVORS:
                    self._can_sweep = False
                if not self._unfinished:
                    self.survivors, self._is_over = self._unrefuted, True
            yield


def _sweep_work(strategies: int) -> float:
    """A rough forecast. A poor one costs time, and cannot change the answer."""
    return float(2 * strategies**2 * 2 ** (strategies / _STRATEGIES_TO_DOUBLE))
