"""``ipgfast solve`` over many files."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from ipgfast.batch.schedule import Task, as_finished, share_cores
from ipgfast.cli.concepts import Request
from ipgfast.cli.exits import Exit, code_of_error, code_of_status, complain, describe
from ipgfast.cli.files import check_output, load_game, reading_options, to_json
from ipgfast.cli.jobs import Job, Listing, list_jobs
from ipgfast.cli.journal import Journal, Row, header_line, row_line
from ipgfast.model.errors import InvalidGameError, SolverError
from ipgfast.model.game import Game
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.model.text import counted
from ipgfast.runtime.progress import Progress

#: How long to try to reach a Dask scheduler.
_CONNECT_SECONDS = 10


def run(arguments: Namespace, request: Request) -> Exit:
    _check(arguments, request)
    jobs = list_jobs(arguments, request)
    with ExitStack() as stack:
        journal = None
        if arguments.output is not None:
            journal = Journal(Path(arguments.output), partial(_stands, jobs))
            stack.callback(journal.close)
        report = _Report(jobs, journal, arguments)
        stack.callback(report.close)
        if todo := [job for job in jobs.values() if job.key not in report.done]:
            executor = stack.enter_context(_executor(arguments.scheduler))
            for index, outcome in stack.enter_context(_started(todo, arguments, request, executor)):
                report.add(todo[index], outcome)
    return report.code


class _Report:
    """Records each game as it ends, and sums up."""

    def __init__(
        self, jobs: Mapping[str, Job], journal: Journal | None, arguments: Namespace
    ) -> None:
        self._total, self._journal, self._as_json = len(jobs), journal, arguments.json
        rows = [] if journal is None else journal.rows
        self.done = {row["job"]: row["status"] for row in rows if row["job"] in jobs}
        self._skipped = len(self.done)
        self.code = max(map(code_of_status, self.done.values()), default=Exit.OK)
        if journal is None and not self._as_json:
            print(header_line(), end="", flush=True)
        self._progress = Progress(False if arguments.verbose else arguments.progress)
        self._progress.update(self._tally())

    def add(self, job: Job, outcome: Result | CorrelatedResult | Listing | Exception) -> None:
        if isinstance(outcome, Exception):
            code, cause = code_of_error(outcome), describe(outcome).removeprefix(f"{job.file}: ")
            row = job.failure_row(cause)
            self._progress.close()
            complain(f"error: {job.file}: {cause}")
        else:
            if job.result_path is not None:
                outcome.write(job.result_path)  # first, so that a row vouches for its result
            code, row = code_of_status(outcome.status), job.result_row(outcome)
        self._write(row)
        self.done[job.key], self.code = str(row["status"]), max(self.code, code)
        self._progress.update(self._tally())

    def close(self) -> None:
        self._progress.close()
        if self._journal is not None and not self._as_json:
            print(self._tally() + f" ({self._skipped} done earlier)" * bool(self._skipped))

    def _write(self, row: Row) -> None:
        if self._journal is not None:
            self._journal.append(row)
        if self._as_json or self._journal is None:
            if sys.stdout.isatty():
                self._progress.close()
            print(to_json(row) if self._as_json else row_line(row), end="", flush=True)

    def _tally(self) -> str:
        counts = ", ".join(
            f"{n} {status}" for status, n in Counter(self.done.values()).most_common()
        )
        return f"{len(self.done)} of {counted(self._total, 'game')}" + f": {counts}" * bool(counts)


def _check(arguments: Namespace, request: Request) -> None:
    if not request.gives_one_result and not request.lists:
        raise InvalidGameError(f"--concept {request.concept} takes one game, not a batch")
    if arguments.exact or arguments.report:
        raise InvalidGameError("--exact and --report take one game, not a batch")
    if arguments.scheduler is not None and arguments.workers is not None:
        raise InvalidGameError("--workers counts local processes, so it cannot go with --scheduler")
    if arguments.output is not None:
        check_output(arguments.output, arguments.files)
        path = Path(arguments.output)
        if path.suffix.lower() == ".json" or (path.exists() and not path.is_file()):
            raise InvalidGameError(
                f"--output {path}: a batch needs a CSV file; --results FOLDER keeps JSON results"
            )
    if arguments.results is not None:
        Path(arguments.results).mkdir(parents=True, exist_ok=True)


def _stands(jobs: Mapping[str, Job], row: Mapping[str, str]) -> bool:
    return row["job"] not in jobs or jobs[row["job"]].is_done(row)


def _started(
    jobs: Sequence[Job], arguments: Namespace, request: Request, executor: Executor | None
) -> closing[Any]:
    is_local = executor is None
    workers, threads = share_cores(len(jobs), arguments.workers, arguments.threads, is_local)
    request = request.preferring(threads=threads, progress=False)
    reading = reading_options(arguments)
    work = partial(_solve, reading=reading, request=request, count=arguments.count)
    tasks = (_task(job.file, reading, work, is_local) for job in jobs)
    return closing(as_finished(tasks, executor, workers, threads))


def _task(
    file: str, reading: dict[str, Any], work: Callable[[Game | str], Any], is_local: bool
) -> Task | Exception:
    """A cluster's workers may not see this machine's files, so they are sent the game."""
    try:
        return partial(work, file if is_local else load_game(file, reading))
    except Exception as error:
        return error


def _solve(source: Game | str, reading: dict[str, Any], request: Request, count: int | None) -> Any:
    game = load_game(source, reading) if isinstance(source, str) else source
    if request.gives_one_result:
        return request.answer(game)._with_game(None)
    started = time.perf_counter()
    with closing(request.answer(game)) as results:
        listed = [result._with_game(None) for result in islice(results, count)]
    return Listing(listed, time.perf_counter() - started, request.concept == "all-pure")


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'ipgfast[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InvalidGameError(f"--scheduler {address}: {error}") from None
    except (OSError, RuntimeError):
        raise SolverError(f"--scheduler {address}: no Dask scheduler answers there") from None
    with client:
        yield client.get_executor(pure=False)
