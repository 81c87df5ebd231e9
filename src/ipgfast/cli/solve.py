"""``ipgfast solve``."""

from __future__ import annotations

import itertools
import math
import os
from argparse import Namespace
from pathlib import Path

from ipgfast.cli import reports
from ipgfast.cli.concepts import Request
from ipgfast.cli.exits import Exit, code_of_status, complain
from ipgfast.cli.files import STDIN, check_output, load_game, load_result, reading_options
from ipgfast.cli.parser import STARTS
from ipgfast.io.files import check_json_name, split_name
from ipgfast.io.json.result import result_to_json
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.game import Game, structure_of
from ipgfast.model.result import CorrelatedResult, Result
from ipgfast.responses.family import rules_of


def run(arguments: Namespace) -> Exit:
    request = Request.of(arguments)
    if arguments.output == "-":
        arguments.output, arguments.json = None, arguments.json or not _is_batch(arguments)
    resumes = arguments.start not in (None, "all", *STARTS)
    if _is_batch(arguments):
        if resumes:
            raise InvalidGameError(
                f"--start {arguments.start}: a batch starts by name, such as alone"
            )
        from ipgfast.cli import batch

        return batch.run(arguments, request)
    if (arguments.exact or arguments.report) and arguments.json:
        raise InvalidGameError("--exact and --report add to the summary, which --json replaces")
    if arguments.output is not None:
        check_output(arguments.output, arguments.files)
        check_json_name(arguments.output)
    game = load_game(arguments.files[0], reading_options(arguments))
    if arguments.report and rules_of(structure_of(game)).name != "kidney_exchange":
        raise InvalidGameError("--report is for kidney exchange games")
    if arguments.exact:
        structure_of(game).refuse_shared("--exact")
    if resumes:
        request = request.preferring(start=_earlier_result(arguments.start, game))
    # Log lines and a live line would write over each other.
    request = request.preferring(progress=False if arguments.verbose else arguments.progress)
    if request.gives_one_result:
        return _solve_one(game, request, arguments)
    return reports.run(game, request, arguments)


def _is_batch(arguments: Namespace) -> bool:
    files, output = arguments.files, arguments.output or ""
    options = arguments.results, arguments.workers, arguments.scheduler
    return (
        len(files) > 1
        or os.path.isdir(files[0])
        or output.lower().endswith(".csv")
        or any(option is not None for option in options)
    )


def _earlier_result(name: str, game: Game) -> Result | CorrelatedResult:
    if name != STDIN and not os.path.exists(name):
        raise InvalidGameError(f"--start {name}: neither a file nor one of {', '.join(STARTS)}")
    return load_result(name, game)


def _solve_one(game: Game, request: Request, arguments: Namespace) -> Exit:
    result = interrupt = None
    try:
        result = request.answer(game)
        saved = _save(result, arguments)
    except KeyboardInterrupt as signal:
        interrupt, result = signal, result or getattr(signal, "result", None)
        if result is None:
            raise
        saved = _save(result, arguments)
    code = code_of_status(result.status)
    if saved is not None and code == Exit.LIMIT:
        resumable = request.can_resume(game)
        complain(f"{result.status}: saved {saved}" + f"; go on with --start {saved}" * resumable)
    _print(result, arguments)
    if interrupt is not None:
        raise interrupt
    if arguments.exact and code == Exit.OK:
        print(reports.exact_text(result))
    if arguments.report and not math.isnan(result.welfare):
        print(reports.kidney_text(result, arguments))
    return code


def _print(result: Result | CorrelatedResult, arguments: Namespace) -> None:
    print(result_to_json(result) if arguments.json else f"{result}\n", end="")


def _save(result: Result | CorrelatedResult, arguments: Namespace) -> str | None:
    """Write ``--output``. An unfinished run leaves a file even without it. Returns the file."""
    path: str | None = arguments.output
    is_unfinished = code_of_status(result.status) == Exit.LIMIT
    if path is None:
        # A program that asks for JSON reads it, unless Ctrl-C has ended that program too.
        if not is_unfinished or (arguments.json and result.status != "stopped"):
            return None
        path = _spare_name(arguments.files[0], arguments.start)
    is_start = (
        arguments.start is not None and Path(path).resolve() == Path(arguments.start).resolve()
    )
    if is_start and is_unfinished and not result.history:
        return None  # the run ended before it had caught up with that file
    try:
        result.write(path)
    except InvalidGameError:
        _print(result, arguments)  # so that not all is lost
        raise
    return path


def _spare_name(game_file: str, start: str | None) -> str:
    """A name in the working directory that overwrites nothing, unless it is the start."""
    stem = "game" if game_file == STDIN else split_name(game_file)[0]
    names = (f"{stem}.partial{f'-{n}' * (n > 1)}.json" for n in itertools.count(1))
    resumed = None if start is None else Path(start).resolve()
    return next(n for n in names if not os.path.lexists(n) or Path(n).resolve() == resumed)
