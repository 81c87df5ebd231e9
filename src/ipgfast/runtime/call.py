"""One call of an entry point: its clock, its rounds, and how a limit ends it."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from ipgfast.model.outcome import Round, Status
from ipgfast.runtime.deadline import Deadline, LimitReached
from ipgfast.runtime.options import Options, available_cores
from ipgfast.runtime.progress import Progress

T = TypeVar("T")

logger = logging.getLogger("ipgfast")

#: Seconds past the time limit that may go to finding a first profile and measuring its regrets.
GRACE = 0.2


def until_limit(work: Callable[[], T], so_far: Callable[[Status, bool], T]) -> T:
    """What ``work`` returns or, at a limit, what ``so_far`` makes of that limit's status.

    Ctrl-C is raised again, with that answer as its ``result``. The second argument is then true,
    and asks for haste.
    """
    try:
        return work()
    except LimitReached as limit:
        return so_far(limit.status, False)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = so_far(Status.STOPPED, True)
        raise


class Call:
    """Use it in a ``with`` block, which shows its progress."""

    #: What a round reports of the sample, in a call that has one.
    sample_sizes: Callable[[], tuple[int, ...]] = tuple

    def __init__(self, options: Options) -> None:
        self.options, self.seed = options, int(options.seed)
        self.eps = None if options.eps is None else float(options.eps)
        self.deadline = Deadline(None if options.time_limit is None else float(options.time_limit))
        self.threads = int(options.threads or available_cores())
        self.history: list[Round] = []
        self._progress, self._grace = Progress(options.progress), GRACE
        self._callback, self._most_rounds = options.callback, options.max_iterations or math.inf
        self._logs_rounds = logger.isEnabledFor(logging.DEBUG)

    def __enter__(self) -> Self:
        self._progress.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self._progress.close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """While the caller has control: no progress line, and no time counted."""
        self._progress.close()
        since = time.perf_counter()
        yield
        for clock in (self.deadline, self._progress):
            clock.discount(time.perf_counter() - since)
        self._progress.open()

    def record(self, support_sizes: tuple[int, ...], regret: float, *, last: bool) -> None:
        """End a round. Unless it is the last one, raise the limit that forbids another."""
        number, seconds = len(self.history) + 1, time.perf_counter() - self.deadline.started
        entry = tuple.__new__(Round, (number, seconds, self.sample_sizes(), support_sizes, regret))
        self.history.append(entry)
        if self._logs_rounds:
            logger.debug("%s", entry)
        self._progress.update(entry)
        stop = self._callback is not None and self._callback(entry)
        if last:
            return
        if stop:
            raise LimitReached(Status.STOPPED)
        if number >= self._most_rounds:
            raise LimitReached(Status.ITERATION_LIMIT)
        self.deadline.check()

    def allow_grace(self) -> None:
        """Move the deadline back by `GRACE`, once."""
        self.deadline.extend(self._grace)
        self._grace = 0.0
