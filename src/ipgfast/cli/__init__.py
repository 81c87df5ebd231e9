"""The ``ipgfast`` command. Until its arguments are parsed, it imports only the standard library."""

from __future__ import annotations

import io
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from ipgfast.cli.exits import Exit, Terminated, code_of_error, complain, describe
from ipgfast.cli.parser import parse

__all__ = ["main"]

#: Wrappers such as `timeout` signal twice. A repeat within this time must not lose the result.
_SECONDS_TO_SAVE = 3.0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    verbosity = 0
    try:
        with _signals_raise():
            arguments = parse(argv)
            verbosity = arguments.verbose
            if isinstance(sys.stdout, io.TextIOWrapper):  # any name prints, in any locale
                sys.stdout.reconfigure(errors="backslashreplace")
            with _logging(verbosity):
                code = import_module(f"ipgfast.cli.{arguments.command}").run(arguments)
            sys.stdout.flush()
            return int(code)
    except BrokenPipeError:  # the reader has all that it wants, as in `ipgfast ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except KeyboardInterrupt as interrupt:
        return Exit.TERMINATED if isinstance(interrupt, Terminated) else Exit.INTERRUPTED
    except Exception as error:
        if verbosity > 1:
            sys.excepthook(type(error), error, error.__traceback__)
        complain(f"error: {describe(error)}")
        return code_of_error(error)


@contextmanager
def _signals_raise() -> Iterator[None]:
    """Make SIGTERM, which a cluster sends at the end of a job's time, act as Ctrl-C does."""
    deaf_until = time.monotonic()

    def stop(number: int, frame: object) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _SECONDS_TO_SAVE
            raise KeyboardInterrupt if number == signal.SIGINT else Terminated

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    earlier = [signal.signal(number, stop) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


@contextmanager
def _logging(verbosity: int) -> Iterator[None]:
    logger, handler = logging.getLogger("ipgfast"), logging.StreamHandler()
    level = logger.level
    if verbosity:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
