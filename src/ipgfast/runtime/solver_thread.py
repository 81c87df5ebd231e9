"""Runs solver work on a thread of its own, while the caller watches the clock and Ctrl-C.

No solver can be trusted to notice either in time: each has phases in which it polls nothing. A
new thread also has its own HiGHS scheduler, so neither a fork nor the thread settings of an
earlier HiGHS run in the process can disturb it.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from ipgfast.runtime.deadline import Deadline, TimeLimitReached

T = TypeVar("T")

_POLL_SECONDS = 0.02
#: How long an interrupted job may take to hand over its incumbent. After that it is left to end
#: in the background, and the next job waits for it.
_GRACE_SECONDS = 0.15


def within(deadline: Deadline, job: Callable[[], T]) -> T:
    """Do set-up that takes long on a large game, but leave it behind at the time limit.

    The job must change nothing that the caller goes on to use.
    """
    return job() if deadline.remaining() == math.inf else SolverThread(deadline).run(job)


class SolverThread:
    """Runs one job at a time, away from the caller. `check` and `call` are for the job."""

    def __init__(self, deadline: Deadline) -> None:
        self.deadline = deadline
        self._stopping = False
        self._interrupt: Callable[[], object] | None = None
        self._guard = threading.Lock()
        self._idle = threading.Event()
        self._idle.set()

    def run(self, job: Callable[[], T]) -> T:
        """Return or raise what ``job`` does, or raise `TimeLimitReached`."""
        self.deadline.check()
        self._wait()
        results: list[T] = []
        errors: list[BaseException] = []

        def work() -> None:
            try:
                results.append(job())
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        self._stopping = False
        done = threading.Event()
        # Not a daemon: a solver that returns into a finalised interpreter aborts the process.
        thread = threading.Thread(target=work, name="ipgfast-solver", daemon=False)
        try:
            self._idle = done
            thread.start()
            self._wait()
        except BaseException:
            self._stop()
            raise
        if errors:
            raise errors.pop()
        return results[0]

    def check(self) -> None:
        """Raise `TimeLimitReached` if the job should end."""
        if self._stopping or self.deadline.expired():
            raise TimeLimitReached

    def call(self, solve: Callable[[], T], interrupt: Callable[[], object]) -> T:
        """Run a solver, which ``interrupt`` can ask to stop from another thread."""
        self._interrupt = interrupt
        try:
            self.check()
            return solve()
        finally:
            with self._guard:
                self._interrupt = None

    def _wait(self) -> None:
        while not self._idle.wait(min(_POLL_SECONDS, self.deadline.remaining())):
            self.deadline.check()

    def _stop(self) -> None:
        """Ask again and again, because a solver forgets a request that came before it started."""
        self._stopping = True
        give_up = time.perf_counter() + _GRACE_SECONDS
        while True:
            with self._guard:
                if self._interrupt is not None:
                    self._interrupt()
            if self._idle.wait(_POLL_SECONDS / 4) or time.perf_counter() > give_up:
                return
