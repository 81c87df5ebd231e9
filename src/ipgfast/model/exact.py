"""An equilibrium in fractions, and the fractions that floating-point data stands for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ipgfast.model.arrays import Table
from ipgfast.model.immutable import Immutable

#: An array of Python's own integers or fractions.
Exact: TypeAlias = NDArray[Any]

#: A float is read as a short decimal or a simple fraction that is within this many units in its
#: last place. That forgives ``0.1 + 0.2``, and is far below what any solve can tell apart.
_ULPS = 2
#: What counts as short and simple. About one float in a thousand is that near to one by chance.
_SHORT_DIGITS = 12
_SIMPLE_DENOMINATOR = 10**6
#: Every decimal with this many digits survives the trip through a float.
_DIGITS = 15
#: Floats skip whole numbers beyond this one, and its successor rounds to it.
LAST_WHOLE = 2**53


@dataclass(frozen=True, eq=False)
class ExactEquilibrium:
    """What `Result.exact` returns. Each field has an entry a player."""

    #: The pure strategies of the result, a row each.
    supports: tuple[Table, ...]
    #: The probability of each of those rows.
    probabilities: tuple[tuple[Fraction, ...], ...]
    payoffs: tuple[Fraction, ...]
    _names: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(
            f"{name}: payoff {in_full(payoff)}, probabilities {', '.join(map(in_full, weights))}"
            for name, payoff, weights in zip(
                self._names, self.payoffs, self.probabilities, strict=True
            )
        )


def as_fraction(value: float | Fraction) -> Fraction:
    """What a float was meant to be: 1/10 for 0.1, 1/3 for ``1 / 3``, and otherwise itself."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(value) if isinstance(value, Decimal) else _meant(float(value))


def as_exact(values: ArrayLike) -> Exact:
    """`as_fraction` of each entry, with an `int` for a whole number. Infinities stay."""
    given = np.asarray(values)
    if given.dtype == object and set(map(type, given.flat)) <= {int}:
        return given.copy()
    if given.dtype.kind != "f":
        return np.asarray(_each_exact(given), object)
    is_whole = (given == np.rint(given)) & (abs(given) <= LAST_WHOLE)
    exact = np.where(is_whole, given, 0).astype(np.int64).astype(object)
    if not is_whole.all():
        distinct, which = np.unique(given[~is_whole], return_inverse=True)
        exact[~is_whole] = _each_exact(distinct)[which]
    return exact


def has_long_numbers(data: Any) -> bool:
    """Whether a game, or a part of one, has a float that another whole number may have become."""
    if isinstance(data, Immutable):
        data = data._arguments()
    if isinstance(data, Mapping | tuple | list):
        return any(map(has_long_numbers, data.values() if isinstance(data, Mapping) else data))
    values = data.data if sparse.issparse(data) else data
    if not isinstance(values, float | np.ndarray):
        return False
    return bool((np.isfinite(values) & (np.abs(values) >= LAST_WHOLE)).any())


def over_one_denominator(values: Exact) -> tuple[Exact, int]:
    """Whole numerators, in an array of the same shape, and their least denominator."""
    entries = values.ravel().tolist()
    if set(map(type, entries)) <= {int}:
        return values.astype(object), 1
    denominator = math.lcm(*{entry.denominator for entry in entries})
    numerators = [entry.numerator * (denominator // entry.denominator) for entry in entries]
    return np.array(numerators, object).reshape(values.shape), denominator


def divided(values: Exact, denominator: int) -> Exact:
    """Zeros stay an `int`, which is many times quicker."""
    quotients, is_used = values.copy(), (values != 0) & (denominator != 1)
    quotients[is_used] *= Fraction(1, denominator)
    return quotients


def in_full(number: Fraction) -> str:
    """As `str` gives it, but without Python's limit on the digits of an integer."""
    top, bottom = (f"{Decimal(part):f}" for part in number.as_integer_ratio())
    return top if bottom == "1" else f"{top}/{bottom}"


def brief(number: Fraction | float) -> str:
    """A fraction in full if that is short, and otherwise its first digits."""
    if isinstance(number, float):
        return "unknown" if math.isnan(number) else str(number)
    top, bottom = number.as_integer_ratio()
    is_short = abs(top) < 10**20 and bottom < 10**8
    return str(number) if is_short else f"about {Context(7).divide(top, bottom).normalize():g}"


@lru_cache(2**14)
def _meant(value: float) -> Fraction:
    binary = Fraction(value)
    if binary.denominator == 1 and abs(value) <= LAST_WHOLE:
        return binary
    readings = []
    if binary.denominator > 1:  # whole floats that differ stay apart
        short = Fraction(f"{value:.{_SHORT_DIGITS}g}")
        simple = short, binary.limit_denominator(_SIMPLE_DENOMINATOR)
        readings = [f for f in simple if f and abs(f - binary) <= _ULPS * math.ulp(value)]
    if float(decimal := f"{value:.{_DIGITS}g}") == value:
        readings.append(Fraction(decimal))
    return min([*readings, binary], key=lambda f: f.denominator)


def _exact(value: Any) -> Any:
    if type(value) is int or value in (math.inf, -math.inf):
        return value
    fraction = as_fraction(value)
    return fraction.numerator if fraction.denominator == 1 else fraction


_each_exact = np.frompyfunc(_exact, 1, 1)
