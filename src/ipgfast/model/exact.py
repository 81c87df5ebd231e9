"""An equilibrium in fractions, and the fractions that floating-point data stands for."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ipgfast.model.arrays import Table

#: A float is read as a fraction with at most this denominator, if one rounds to it. By chance, that
#: happens to one float in ten thousand, and then moves it by less than its last bit.
_LARGEST_DENOMINATOR = 10**6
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

    def __str__(self) -> str:
        return "\n".join(
            f"player {p}: payoff {payoff}, probabilities {', '.join(map(str, weights))}"
            for p, (payoff, weights) in enumerate(
                zip(self.payoffs, self.probabilities, strict=True)
            )
        )


def as_fraction(value: float) -> Fraction:
    """The simplest of a few fractions that round to the float: 1/10 for 0.1, 1/3 for ``1 / 3``."""
    binary = Fraction(value)
    if binary.denominator == 1 and abs(value) <= 2**53:
        return binary
    decimal = Fraction(f"{value:.{_DIGITS}g}")
    readings = decimal, binary.limit_denominator(_LARGEST_DENOMINATOR), binary
    return min((f for f in readings if float(f) == value), key=lambda f: f.denominator)
