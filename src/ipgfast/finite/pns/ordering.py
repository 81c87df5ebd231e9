"""The order in which a support enumeration tries support sizes: the paper's SortSizes."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import le, sub
from typing import TypeAlias

Sizes: TypeAlias = tuple[int, ...]

#: Up to this many tuples of one total are listed and sorted. More are generated in order.
_SORTED_AT_ONCE = 256


def support_sizes(limits: Sequence[int], previous: Sequence[int] | None) -> Iterator[Sizes]:
    """Every tuple with ``1 <= sizes[p] <= limits[p]`` once, lazily, the likeliest first.

    Two players' sizes are ordered by balance, then distance, then total. Any other number's are
    ordered by distance, then total, then balance. Ties are in lexicographic order.

    Parameters
    ----------
    limits
        Each player's largest support.
    previous
        The support sizes of the last equilibrium. The distance is the largest difference from
        these, and then from these plus one. With `None` there is no distance, as in plain PNS.
    """
    return SizeOrder(limits, previous)


class SizeOrder(Iterator[Sizes]):
    """The iterator of `support_sizes`. It can also place a tuple without listing those before."""

    def __init__(self, limits: Sequence[int], previous: Sequence[int] | None) -> None:
        self.limits = limits = list(limits)
        self.previous = last = None if previous is None else list(previous)
        self.is_whole = True  # until a tuple has been read
        if len(limits) == 2:
            self._tuples = _pairs(limits[0], limits[1], last)
        elif last is None:
            self._tuples = _by_total([1] * len(limits), limits)
        else:
            self._tuples = _by_distance(limits, last)

    def __next__(self) -> Sizes:
        self.is_whole = False
        return next(self._tuples)

    def select(self, wanted: Iterable[Sizes], first: Sizes | None = None) -> list[Sizes]:
        """Those of the wanted tuples that the order has, from ``first`` on, in that order."""
        allowed = [sizes for sizes in wanted if min(sizes) > 0 and all(map(le, sizes, self.limits))]
        if first is not None:
            start = self._key(first)
            allowed = [sizes for sizes in allowed if self._key(sizes) >= start]
        return sorted(allowed, key=self._key) if len(allowed) > 1 else allowed

    def _key(self, sizes: Sizes) -> tuple[int, tuple[int, int], int, int, Sizes]:
        distance = (0, 0) if self.previous is None else _distance(sizes, self.previous)
        balance = _balance(sizes)
        return balance if len(sizes) == 2 else 0, distance, sum(sizes), balance, sizes


def _balance(sizes: Sizes) -> int:
    return max(sizes) - min(sizes)


def _distance(sizes: Sizes, previous: Sequence[int]) -> tuple[int, int]:
    changes = list(map(sub, sizes, previous))
    rise, fall = max(changes), -min(changes)
    return max(rise, fall), max(rise - 1, fall + 1)


def _pairs(rows: int, columns: int, previous: Sequence[int] | None) -> Iterator[Sizes]:
    for gap in range(max(rows, columns)):
        pairs = [(s, s + gap) for s in range(1, min(rows, columns - gap) + 1)]
        if gap:
            pairs += [(s + gap, s) for s in range(1, min(rows - gap, columns) + 1)]
        pairs.sort(key=sum)
        if previous is not None:
            pairs.sort(key=lambda pair: _distance(pair, previous))
        yield from pairs


def _by_distance(limits: list[int], previous: list[int]) -> Iterator[Sizes]:
    """Walk growing boxes. What a box skips has been yielded before, which bounds the waste."""
    farthest = max(max(limit - s, s - 1) for limit, s in zip(limits, previous, strict=True))
    for near in range(farthest + 1):
        for grown in (near - 1, near, near + 1):
            down, up = min(near, grown - 1), min(near, grown + 1)
            low = [max(1, s - down) for s in previous]
            high = [min(limit, s + up) for limit, s in zip(limits, previous, strict=True)]
            for sizes in _by_total(low, high):
                if _distance(sizes, previous) == (near, grown):
                    yield sizes


def _by_total(low: list[int], high: list[int]) -> Iterator[Sizes]:
    """The tuples between two corners, by total and then by balance."""
    for total in range(sum(low), sum(high) + 1):
        first = list(islice(_with_total(low, high, total), _SORTED_AT_ONCE))
        if len(first) < _SORTED_AT_ONCE:
            yield from sorted(first, key=_balance)
        else:
            yield from _by_balance(low, high, total)


def _by_balance(low: list[int], high: list[int], total: int) -> Iterator[Sizes]:
    mean = total // len(low)
    for balance in range(max(high) - min(low) + 1):
        bands = (
            _with_total(
                [max(s, least) for s in low], [min(s, least + balance) for s in high], total
            )
            for least in range(max(1, mean - balance), mean + 1)
        )
        yield from (sizes for sizes in heapq.merge(*bands) if _balance(sizes) == balance)


def _with_total(low: list[int], high: list[int], total: int) -> Iterator[Sizes]:
    """The tuples between two corners that have this total, in lexicographic order."""
    room = list(map(sub, high, low))
    spare = total - sum(low)
    if min(room) < 0 or not 0 <= spare <= sum(room):
        return
    sizes = list(low)
    while True:
        p = len(sizes)
        while spare:
            p -= 1
            step = min(spare, room[p])
            sizes[p] += step
            spare -= step
        yield tuple(sizes)
        # Raise the last size that can take one from those after it, which then start afresh.
        for p in reversed(range(len(sizes))):
            if spare and sizes[p] < high[p]:
                sizes[p] += 1
                spare -= 1
                break
            spare += sizes[p] - low[p]
            sizes[p] = low[p]
        else:
            return
