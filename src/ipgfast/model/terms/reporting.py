"""Checks of the functions that users give, and errors that say whose function failed."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ipgfast.model.errors import (
    InfeasiblePlayerError,
    InvalidGameError,
    UnboundedPayoffError,
    Unwinding,
)


def check_function(function: Any, what: str, arguments: tuple[str, ...], why: str = "") -> None:
    wanted = f"{what} must be a function of ({', '.join(arguments)})"
    if not callable(function):
        raise InvalidGameError(f"{wanted}, not a {type(function).__name__}")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-in functions do not tell
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        raise InvalidGameError(f"{wanted}, but it takes {signature}{why}") from None


class _NotANumber(Exception):
    pass


@contextmanager
def reported(what: str) -> Iterator[None]:
    """Put the player's name on whatever a user's function raises."""
    try:
        yield
    except (Unwinding, MemoryError):
        raise
    except _NotANumber as error:
        raise InvalidGameError(f"{what} must return one real number, not {error}") from None
    except (InfeasiblePlayerError, UnboundedPayoffError) as error:
        raise type(error)(f"{what}: {error}") from error
    except Exception as error:
        raise InvalidGameError(f"{what} raised {type(error).__name__}: {error}") from error


def as_number(value: object) -> float:
    """An array of one entry will do: it is what ``x * y`` gives for strategies of length one."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, np.ndarray | np.complexfloating | np.str_) or not hasattr(
        value, "__float__"
    ):
        raise _NotANumber(repr(value))
    return float(value)
