"""Local worker processes.

`concurrent.futures.ProcessPoolExecutor` will not do as the default. One dead worker breaks it for
good, its workers outlive a parent that is killed, and it either forks a process that may hold
solvers' threads or runs the user's script again. These workers are fresh interpreters on pipes.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import IO, Any, cast

from ipgfast.batch.process import pack, receive, send, unpack_reply
from ipgfast.model.errors import SolverError
from ipgfast.runtime.call import logger

#: A task that has taken this many workers down with it is taken to be the cause.
_ATTEMPTS = 3

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
#: The arguments are the parent's import path, so that a worker finds the same modules.
_START = "import sys; sys.path[:] = sys.argv[1:]; import ipgfast.batch.process as w; w.serve()"


class LocalPool(Executor):
    """Each thread of a thread pool drives one process, and replaces it if it dies."""

    def __init__(self, workers: int, threads: int) -> None:
        self._drivers = ThreadPoolExecutor(workers, thread_name_prefix="ipgfast-batch")
        self._environment = dict.fromkeys(_THREAD_VARIABLES, str(threads)) | dict(os.environ)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by their drivers
        self._lock = threading.Lock()
        self._is_closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._drivers.submit(self._drive, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """End the workers at once, with whatever they are doing."""
        with self._lock:
            self._is_closed = True
            for process in self._processes.values():
                process.kill()
        self._drivers.shutdown(cancel_futures=True)
        while self._processes:
            _bury(self._processes.popitem()[1])

    def _drive(self, task: Callable[[], Any]) -> Any:
        message = pack(task)
        for _ in range(_ATTEMPTS):
            process = self._process()
            try:
                send(cast(IO[bytes], process.stdin), message)
                reply = receive(cast(IO[bytes], process.stdout))
            except (OSError, EOFError):
                with self._lock:
                    del self._processes[threading.get_ident()]
                code = _bury(process)
                if not self._is_closed:
                    logger.info("worker %d was lost, with exit code %d", process.pid, code)
            else:
                return unpack_reply(reply)
        raise SolverError(
            f"{_ATTEMPTS} worker processes died on this game, the last with exit code {code}; "
            "they may have run out of memory"
        )

    def _process(self) -> subprocess.Popen[bytes]:
        driver = threading.get_ident()
        with self._lock:
            if self._is_closed:
                raise SolverError("the batch was stopped")
            if driver not in self._processes:
                self._processes[driver] = subprocess.Popen(
                    [sys.executable, "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment,
                    start_new_session=True,  # Ctrl-C is for the parent, which ends the workers
                )
            return self._processes[driver]


def _bury(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            cast(IO[bytes], pipe).close()
    return process.wait()
