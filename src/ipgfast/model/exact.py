"""An equilibrium in fractions."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class ExactEquilibrium:
    """Probabilities and payoffs as fractions, with an entry a player."""

    probabilities: tuple[tuple[Fraction, ...], ...]
    payoffs: tuple[Fraction, ...]
