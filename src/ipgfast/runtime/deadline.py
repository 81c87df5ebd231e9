"""The clock that every loop, kernel and solver polls."""

from __future__ import annotations

import math
import time

from ipgfast.model.arrays import Vector
from ipgfast.model.errors import Unwinding
from ipgfast.model.outcome import Status


class LimitReached(Unwinding):
    """Unwinds a loop to its entry point, which returns the best answer so far under ``status``."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class TimeLimitReached(LimitReached):
    def __init__(self, incumbent: Vector | None = None) -> None:
        super().__init__(Status.TIME_LIMIT)
        #: The best feasible point of the interrupted solve, if it had one.
        self.incumbent = incumbent


class Deadline:
    """A moment on the monotonic clock, shared by everything that works for one call."""

    __slots__ = ("at", "started")

    def __init__(self, seconds: float | None = None) -> None:
        self.started = time.perf_counter()
        self.at = math.inf if seconds is None else self.started + float(seconds)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        """Seconds left: never negative, and infinite without a limit."""
        return max(0.0, self.at - time.perf_counter())

    def expired(self) -> bool:
        return time.perf_counter() >= self.at

    def check(self) -> None:
        """Raise `TimeLimitReached` if time is up. Running it also lets Python see Ctrl-C."""
        if time.perf_counter() >= self.at:
            raise TimeLimitReached

    def extend(self, seconds: float) -> None:
        self.at += seconds

    def discount(self, seconds: float) -> None:
        """Count this much of the time that has passed as none."""
        self.started += seconds
        self.at += seconds

    def cancel(self) -> None:
        """Expire now, which stops the work of other threads."""
        self.at = -math.inf
