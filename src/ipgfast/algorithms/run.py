"""What every entry point shares: checked options, the clock, limits, the history and statistics."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeAlias

from ipgfast.algorithms.progress import Progress
from ipgfast.algorithms.sample import Sample
from ipgfast.model.deadline import Deadline
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game
from ipgfast.model.options import check_amount, check_count
from ipgfast.model.result import Names, Round, Stats, Status
from ipgfast.polymatrix.game import SearchCounts
from ipgfast.responses.oracle import Oracle
from ipgfast.responses.solvers import Solvers

Callback: TypeAlias = Callable[[Round], object]

logger = logging.getLogger("ipgfast")

#: Seconds past the time limit that may go to finding a first profile and measuring its regrets.
GRACE = 0.2


class LimitReached(Exception):
    """Unwinds a loop to its entry point, which returns the best answer so far under ``status``."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Run:
    """One call of an entry point. Use it in a ``with`` block."""

    def __init__(
        self,
        game: Game,
        *,
        backend: str = "auto",
        eps: float | None = None,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        callback: Callback | None = None,
        progress: bool | None = None,
        gurobi_env: Any = None,
        well_supported: bool = False,
    ) -> None:
        if not isinstance(game, Game):
            raise InvalidGameError(f"game must be a Game, not a {type(game).__name__}")
        check_count(seed, "seed", 0)
        for name, amount in (("eps", eps), ("time_limit", time_limit)):
            if amount is not None:
                check_amount(amount, name)
        for name, count in (("max_iterations", max_iterations), ("threads", threads)):
            if count is not None:
                check_count(count, name, 1)
        if callback is not None and not callable(callback):
            raise InvalidGameError(f"callback must be a function, not {callback!r}")
        if progress not in (None, True, False):
            raise InvalidGameError(f"progress must be True, False or None, not {progress!r}")

        self.backend, self.seed = backend, int(seed)
        self.eps = None if eps is None else float(eps)
        self.deadline = Deadline(None if time_limit is None else float(time_limit))
        self.threads = _available_cores() if threads is None else int(threads)
        self.solvers = Solvers(backend, self.deadline, self.threads, gurobi_env)
        self.oracle = Oracle(game, self.solvers, self.eps, self.threads, well_supported)
        #: The game as the user gave it, and the same game in the form that is worked on.
        self.given, self.game = game, self.oracle.game
        self.sample = Sample(self.oracle, self.deadline)
        self.counts = SearchCounts()
        self.history: list[Round] = []
        self.backtracks = 0
        self.search_seconds = 0.0
        self._max_iterations, self._callback = max_iterations, callback
        self._progress = Progress(progress)
        self._grace = GRACE

    def __enter__(self) -> Self:
        self._progress.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self._progress.close()
        self.oracle.close()
        self.solvers.close()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """While the caller has control: no progress line, no threads, and no time counted."""
        self._progress.close()
        self.oracle.close()
        since = time.perf_counter()
        yield
        for clock in (self.deadline, self._progress):
            clock.discount(time.perf_counter() - since)
        self._progress.open()

    def record(self, support_sizes: tuple[int, ...], regret: float, *, last: bool) -> None:
        """End a round. Unless it is the last one, raise the limit that forbids another."""
        number = len(self.history) + 1
        entry = Round(number, self.deadline.elapsed(), self.sample.sizes, support_sizes, regret)
        self.history.append(entry)
        logger.debug("%s", entry)
        self._progress.update(entry)
        stop = self._callback is not None and self._callback(entry)
        if last:
            return
        if stop:
            raise LimitReached(Status.STOPPED)
        if self._max_iterations is not None and number >= self._max_iterations:
            raise LimitReached(Status.ITERATION_LIMIT)
        self.deadline.check()

    def allow_grace(self) -> None:
        """Move the deadline back by `GRACE`, once."""
        self.deadline.extend(self._grace)
        self._grace = 0.0

    def outcome(self, status: Status, *notes: str) -> dict[str, Any]:
        """The fields of a result that do not depend on the solution concept."""
        game, counts = self.given, self.counts
        stats = Stats(
            iterations=len(self.history),
            backtracks=self.backtracks,
            sample_sizes=self.sample.sizes,
            seconds=self.deadline.elapsed(),
            search_seconds=self.search_seconds,
            response_seconds=self.oracle.seconds,
            supports_tested=counts.supports_tested,
            lp_solves=counts.lp_solves,
            pivots=counts.pivots,
            backends=self.oracle.backends,
        )
        logger.info("%s after %d rounds and %.3g s", status, stats.iterations, stats.seconds)
        return {
            "status": status,
            "sample": self.sample.tables(),
            "history": tuple(self.history),
            "stats": stats,
            "notes": notes if game._family is None else game._family.notes + notes,
            "game": game,
            "_names": Names.of(game),
        }


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
