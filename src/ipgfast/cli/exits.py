"""Exit codes, and the one line that a mistake gets."""

from __future__ import annotations

import sys
from enum import IntEnum

from ipgfast.model.errors import IPGError, SolverError
from ipgfast.model.text import printable


class Exit(IntEnum):
    OK = 0
    #: The check failed, or it is proved that no such equilibrium exists.
    NOT_EQUILIBRIUM = 1
    BAD_INPUT = 2
    LIMIT = 3
    #: A solver or an extra is missing or failed, or memory ran out.
    FAILURE = 4
    # As a shell reports them: 128 and the number of the signal.
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143


class Terminated(KeyboardInterrupt):
    """SIGTERM. As a `KeyboardInterrupt`, it gets the best result so far from the solvers."""


def code_of_status(status: str) -> Exit:
    if status in ("equilibrium", "optimal"):
        return Exit.OK
    if status in ("no_pure_equilibrium", "least_regret", "half_approximate"):
        return Exit.NOT_EQUILIBRIUM
    return Exit.LIMIT


def code_of_error(error: Exception) -> Exit:
    is_input = isinstance(error, IPGError | OSError) and not isinstance(error, SolverError)
    return Exit.BAD_INPUT if is_input else Exit.FAILURE


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, IPGError | ImportError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def complain(message: str) -> None:
    print(f"ipgfast: {printable(message)}", file=sys.stderr)
