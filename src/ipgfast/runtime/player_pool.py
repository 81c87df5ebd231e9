"""Runs the players' problems side by side, when they are slow enough to gain from it."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from ipgfast.runtime.deadline import Deadline, TimeLimitReached

T = TypeVar("T")

#: A solve that takes less than this gains nothing from being handed to a thread.
_WORTH_A_THREAD = 1e-3
#: Waiting in slices lets Ctrl-C through on every platform.
_WAIT_SLICE = 0.05


class PlayerPool:
    """Each player's calls stay in order, so the answers do not depend on the number of threads."""

    def __init__(self, threads: int, deadline: Deadline) -> None:
        self._threads, self._deadline = threads, deadline
        self._seconds: dict[int, float] = {}
        self._pool: ThreadPoolExecutor | None = None

    def map(self, task: Callable[[int], T], players: Sequence[int]) -> list[T]:
        def timed(p: int) -> T:
            started = time.perf_counter()
            answer = task(p)
            self._seconds[p] = time.perf_counter() - started
            return answer

        slow = sum(self._seconds.get(p, 0.0) > _WORTH_A_THREAD for p in players)
        if self._threads == 1 or slow < 2:
            return [timed(p) for p in players]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self._threads, thread_name_prefix="ipgfast")
        futures = [self._pool.submit(timed, p) for p in players]
        try:
            for future in futures:
                while not wait([future], _WAIT_SLICE).done:
                    pass
                future.result()
        except TimeLimitReached:
            raise
        except BaseException:
            self._deadline.cancel()
            raise
        finally:
            wait(futures)
        return [future.result() for future in futures]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None
