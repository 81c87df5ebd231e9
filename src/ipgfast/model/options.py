"""Checks of the plain arguments that entry points take."""

from __future__ import annotations

from collections.abc import Collection
from numbers import Integral, Real

from ipgfast.model.errors import InvalidGameError


def check_choice(value: object, what: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        known = ", ".join(map(repr, choices))
        raise InvalidGameError(f"unknown {what} {value!r}: choose from {known}")


def check_count(value: object, what: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or value < least:
        raise InvalidGameError(f"{what} must be a whole number, at least {least}, not {value!r}")


def check_amount(value: object, what: str) -> None:
    """Accept a real number that is not negative. Infinity is one."""
    if isinstance(value, bool) or not isinstance(value, float | Real) or not float(value) >= 0:
        raise InvalidGameError(f"{what} must be a number, at least 0, not {value!r}")
