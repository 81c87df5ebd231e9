"""An equilibrium in fractions, and the fractions that floating-point data stands for."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

from ipgfast.model.arrays import Table

#: A float is read as a short decimal or a simple fraction that is within this many units in its
#: last place. That forgives ``0.1 + 0.2``, and is far below what any solve can tell apart.
_ULPS = 2
#: What counts as short and simple. About one float in a thousand is that near to one by chance.
_SHORT_DIGITS = 12
_SIMPLE_DENOMINATOR = 10**6
#: Every decimal with this many digits survives the trip through a float.
_DIGITS = 15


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
            f"{name}: payoff {payoff}, probabilities {', '.join(map(str, weights))}"
            for name, payoff, weights in zip(
                self._names, self.payoffs, self.probabilities, strict=True
            )
        )


def as_fraction(value: float) -> Fraction:
    """What a float was meant to be: 1/10 for 0.1, 1/3 for ``1 / 3``, and otherwise itself."""
    binary = Fraction(value)
    if binary.denominator == 1 and abs(value) <= 2**53:
        return binary
    simple = Fraction(f"{value:.{_SHORT_DIGITS}g}"), binary.limit_denominator(_SIMPLE_DENOMINATOR)
    readings = [f for f in simple if f and abs(f - binary) <= _ULPS * math.ulp(value)]
    if float(decimal := f"{value:.{_DIGITS}g}") == value:
        readings.append(Fraction(decimal))
    return min([*readings, binary], key=lambda f: f.denominator)
