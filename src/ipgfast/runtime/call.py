"""One call of an entry point: its clock, its rounds, and how a limit ends it."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from ipgfast._core.runtime.rounds import Rounds
from ipgfast.model.outcome import Round, Status
from ipgfast.runtime.deadline import Deadline, LimitReached
from ipgfast.runtime.options import Options, thread_count
from ipgfast.runtime.progress import Progress, is_shown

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


class Call(Rounds):
    """Use it in a ``with`` block, which shows its progress."""

    __slots__ = ("__dict__", "eps", "logs", "options", "seed")  # quicker to fill than a dict

    deadline: Deadline
    #: Negative if the user minimises what the search maximises.
    sense = 1.0
    _had_grace = False
    _progress: Progress | None = None

    def __init__(self, options: Options) -> None:
        self.options, self.seed = options, int(options.seed)
        self.eps = None if options.eps is None else float(options.eps)
        self.logs = is_watched = logger.isEnabledFor(logging.INFO)
        if is_shown(options.progress):
            self._progress, is_watched = Progress(options.progress), True
        if options.max_iterations or options.callback is not None:
            is_watched = True
        Rounds.__init__(self, Deadline(options.time_limit), is_watched)

    @property
    def threads(self) -> int:
        return thread_count(self.options.threads)

    def __enter__(self) -> Self:
        if self._progress:
            self._progress.open()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._progress:
            self._progress.close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """While the caller has control: no progress line, and no time counted."""
        Call.__exit__(self)
        since = time.perf_counter()
        yield
        self.deadline.discount(seconds := time.perf_counter() - since)
        if self._progress:
            self._progress.discount(seconds)
        Call.__enter__(self)

    def show_gap(self, best: float | None, bound: float) -> None:
        """Have the progress line give a search's incumbent and bound, each times `sense`."""
        if self._progress:
            self._progress.gap = None if best is None else self.sense * best, self.sense * bound

    def allow_grace(self) -> None:
        """Move the deadline back by `GRACE`, once."""
        if not self._had_grace:
            self._had_grace = True
            self.deadline.extend(GRACE)

    def _report(self, entry: Round, last: bool) -> None:
        callback, most_rounds = self.options.callback, self.options.max_iterations
        if self.logs:
            logger.debug("%s", entry)
        if self._progress:
            self._progress.update(entry)
        stop = callback is not None and callback(entry)
        if not last and stop:
            raise LimitReached(Status.STOPPED)
        if not last and entry.iteration >= (most_rounds or math.inf):
            raise LimitReached(Status.ITERATION_LIMIT)
