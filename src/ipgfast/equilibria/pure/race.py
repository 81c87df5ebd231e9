"""Lets several searches take turns on one ledger, since none is the quickest on every game."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

from ipgfast.equilibria.pure.ledger import Ledger
from ipgfast.model.outcome import Status
from ipgfast.runtime.deadline import LimitReached

#: Work in the first turn, and in the longest, in about nanoseconds.
_FIRST_WORK, _MOST_WORK = 10**6, 2**56


class Search(Protocol):
    """Offers profiles and bounds to a `Ledger`, and knows nothing of the other searches."""

    @property
    def share(self) -> float:
        """Of the work: zero once it has given up, infinite if it is sure to end soon."""
        ...

    def advance(self, work: int) -> None:
        """Go on for about so many nanoseconds, by a count. It may raise a limit."""
        ...


class Race:
    def __init__(self, ledger: Ledger, searches: Sequence[Search]) -> None:
        self._ledger, self._searches, self._work = ledger, searches, _FIRST_WORK

    def settle(self) -> None:
        """Go on until the ledger is settled. Each turn is twice as long as the one before."""
        self._ledger.catch_up()
        while not self._ledger.is_settled:
            if not self.turn(self._work):
                raise LimitReached(Status.PRECISION_LIMIT)
            if not self._ledger.is_settled:
                self._work = min(2 * self._work, _MOST_WORK)

    def turn(self, work: int) -> bool:
        """Give each search its share, up to one that is sure to end. False if all have given up."""
        has_moved = False
        for search in self._searches:
            if (share := search.share) and not self._ledger.is_settled:
                self._ledger.run.deadline.check()
                search.advance(int(min(work * share, _MOST_WORK)))
                has_moved = True
                if share == math.inf:
                    break
        return has_moved
