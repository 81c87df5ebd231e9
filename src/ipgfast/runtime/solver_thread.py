"""Runs solver work on a thread of its own, while the caller watches the clock and Ctrl-C.

No solver can be trusted to notice either in time: each has phases in which it polls nothing. Our
threads also have their own HiGHS schedulers, so neither a fork nor the thread settings of an
earlier HiGHS run in the process can disturb them.
"""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import ClassVar, TypeAlias, TypeVar

from ipgfast.runtime.deadline import Deadline, TimeLimitReached

T = TypeVar("T")
#: Work that raises nothing, and what to set when it is done.
_Job: TypeAlias = tuple[Callable[[], None], threading.Event]

_POLL_SECONDS = 0.02
#: How long an interrupted job may take to hand over its incumbent. After that it is left to end
#: in the background, and the next job waits for it.
_GRACE_SECONDS = 0.15
#: How long a thread waits for a further job. The interpreter's exit may be that much later.
_LINGER_SECONDS = 0.02


def within(deadline: Deadline, job: Callable[[], T]) -> T:
    """Do set-up that takes long on a large game, but leave it behind at the time limit.

    The job must change nothing that the caller goes on to use.
    """
    return job() if deadline.remaining() == math.inf else SolverThread(deadline).run(job)


class _Worker:
    """A thread that does job after job, for any `SolverThread`, and ends when none comes."""

    _waiting: ClassVar[list[_Worker]] = []
    _guard: ClassVar[threading.Lock] = threading.Lock()

    def __init__(self) -> None:
        self._jobs = SimpleQueue[_Job | None]()
        # Not a daemon: a solver that returns into a finalised interpreter aborts the process.
        self._thread = threading.Thread(target=self._serve, name="ipgfast-solver", daemon=False)

    @classmethod
    def give(cls, job: _Job) -> None:
        with cls._guard:
            worker = cls._waiting.pop() if cls._waiting else cls()
            worker._jobs.put(job)
        if worker._thread.ident is None:
            worker._thread.start()

    @classmethod
    def dismiss_waiting(cls) -> None:
        """So that a process which is not solving anything forks without threads of ours."""
        with cls._guard:
            workers, cls._waiting = cls._waiting, []
        for worker in workers:
            worker._jobs.put(None)
            worker._thread.join()

    @classmethod
    def forget_all(cls) -> None:
        cls._waiting, cls._guard = [], threading.Lock()

    def _serve(self) -> None:
        while (job := self._next()) is not None:
            work, done = job
            work()
            del job, work  # they may hold a solver, whose licence its owner wants to release
            with self._guard:
                self._waiting.append(self)
            done.set()

    def _next(self) -> _Job | None:
        with suppress(Empty):
            return self._jobs.get(timeout=_LINGER_SECONDS)
        with self._guard:
            if self in self._waiting:
                self._waiting.remove(self)
            return None if self._jobs.empty() else self._jobs.get()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_Worker.dismiss_waiting, after_in_child=_Worker.forget_all)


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

        self._stopping = False
        done = threading.Event()
        try:
            self._idle = done
            _Worker.give((work, done))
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
