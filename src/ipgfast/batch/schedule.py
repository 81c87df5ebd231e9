"""Runs tasks on an executor, and hands over each outcome as it comes."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias

from ipgfast.batch.pool import LocalPool
from ipgfast.batch.process import Unsendable
from ipgfast.model.errors import SolverError
from ipgfast.runtime.call import logger
from ipgfast.runtime.options import available_cores

Task: TypeAlias = Callable[[], Any]

#: Waiting in slices lets Ctrl-C through on every platform.
_WAIT_SLICE = 0.05


def share_cores(
    tasks: int, workers: int | None, threads: int | None, is_local: bool
) -> tuple[int, int]:
    """How many local workers to start, and how many threads a task may use."""
    cores = available_cores()
    workers = max(1, min(tasks, workers or cores // (threads or 1)))
    return workers, threads or (max(1, cores // workers) if is_local else 1)


def as_finished(
    tasks: Iterable[Task | Exception], executor: Executor | None, workers: int, threads: int
) -> Generator[tuple[int, Any], None, None]:
    """Each task's index with what it returned or raised, once, in the order in which they end.

    An exception stands for a task that could not be prepared, and is its own outcome.
    Local workers take the tasks when there is no executor, and take over from one that breaks.
    Closing the generator drops the tasks that are left, and ends the local workers.
    """
    batch = _Batch(executor, LocalPool(workers, threads))
    try:
        for index, task in enumerate(tasks):
            if isinstance(task, Exception):
                yield index, task
            else:
                batch.submit(index, task)
            yield from batch.collect(0)
        while batch.running:
            yield from batch.collect(_WAIT_SLICE)
    finally:
        batch.close()


class _Batch:
    def __init__(self, executor: Executor | None, pool: LocalPool) -> None:
        self._executor, self._pool = executor or pool, pool
        self._ended: SimpleQueue[Future[Any]] = SimpleQueue()
        self.running: dict[Future[Any], tuple[int, Task, Executor]] = {}

    def submit(self, index: int, task: Task) -> None:
        try:
            future = self._executor.submit(task)
        except Exception as error:  # a broken executor, or a task that it cannot serialise
            future = Future()
            future.set_exception(error)
        self.running[future] = index, task, self._executor
        future.add_done_callback(self._ended.put)

    def collect(self, patience: float) -> Iterator[tuple[int, Any]]:
        """The outcomes that are ready, after waiting at most ``patience`` for each."""
        while self.running:
            try:
                future = self._ended.get(timeout=patience)
            except Empty:
                return
            index, task, executor = self.running.pop(future)
            outcome = _outcome(future)
            if isinstance(outcome, BrokenExecutor) and executor is not self._pool:
                if self._executor is not self._pool:
                    logger.info("the executor broke, so local processes take over: %s", outcome)
                    self._executor = self._pool
                self.submit(index, task)
            elif isinstance(outcome, Unsendable):
                logger.info("game %d is solved in this process: %s", index, outcome)
                yield index, _run_here(task)
            else:
                yield index, outcome

    def close(self) -> None:
        for future in self.running:
            with suppress(Exception):  # the executor may be gone
                future.cancel()
        self._pool.shutdown()


def _outcome(future: Future[Any]) -> Any:
    error = SolverError("the executor cancelled it") if future.cancelled() else future.exception()
    if error is None:
        return future.result()
    if isinstance(error, Exception):
        return error
    return SolverError(f"the worker was stopped by {error!r}")


def _run_here(task: Task) -> Any:
    try:
        return task()
    except Exception as error:
        return error
