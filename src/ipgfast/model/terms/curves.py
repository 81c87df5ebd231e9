"""What a resource pays, as a function of its load."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.model.arrays import Mask, Table, Vector, frozen
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import as_fraction
from ipgfast.model.terms.reporting import reported
from ipgfast.model.tolerances import INTEGRALITY, ROUNDING

#: A table with a row a resource, coefficients by exponent, or a function of the loads.
Rate: TypeAlias = "Table | Mapping[float, Vector] | Callable[[Table], ArrayLike]"

#: With more steps than this in an amount, rounding may hide which step a load is at.
_MAX_STEPS = 2**36


class UndefinedLoad(InvalidGameError):
    """It is no fault of the game if constraints rule the load out, so some callers look closer."""


class Measure(NamedTuple):
    """All amounts are multiples of ``1 / denominator``, and none exceeds ``largest``."""

    denominator: int
    largest: float

    @classmethod
    def of(cls, amounts: Vector) -> Measure | None:
        """``None`` if they are whole, or have no such measure."""
        denominator, largest = 1, float(abs(amounts).max())
        for amount in np.unique(amounts[amounts % 1 != 0]).tolist():
            denominator = math.lcm(denominator, as_fraction(amount).denominator)
            if denominator > min(_MAX_STEPS / largest, 1e22):  # no larger power of ten is a float
                return None
        return None if denominator == 1 else cls(denominator, largest)

    def tidied(self, loads: Table) -> Table:
        """In whatever order 0.1, 0.2 and 0.3 were added, they come to 0.6."""
        meant = np.rint(loads * float(self.denominator)) / float(self.denominator) + 0.0
        return np.where(abs(meant - loads) <= ROUNDING * (abs(loads) + self.largest), meant, loads)


class Curve(NamedTuple):
    """Resource r pays ``rate_r(base_r + own + others)``, times ``own`` if it pays per unit.

    The last axis of each array of loads has an entry a resource.
    """

    rate: Rate
    base: Vector
    per_unit: bool
    #: How errors name the term.
    what: str
    #: If false, the worth is NaN at a load where the rate is not defined, and that is no error.
    is_strict: bool = True
    #: For a rate that may jump, or be undefined, within rounding of a load.
    measure: Measure | None = None

    def worth(self, own: Table, others: Table) -> Table:
        """The two broadcast. A resource that pays per unit is not looked at where it is unused."""
        loads = own + others + self.base
        loads = loads if self.measure is None else self.measure.tidied(loads)
        if not self.per_unit:
            return self._rates(loads, np.ones(loads.shape, bool))
        return np.asarray(own * self._rates(loads, np.broadcast_to(own != 0, loads.shape)))

    def exact(self, r: int, own: Fraction, others: Fraction) -> Fraction:
        """The worth of one resource in fractions. A root has none, and is refused."""
        if self.per_unit and not own:
            return Fraction(0)
        load, rate = own + others + as_fraction(self.base[r]), self.rate
        loads = np.where(is_r := np.arange(len(self.base)) == r, float(load), self.base)[None]
        value = as_fraction(self._rates(loads, is_r[None])[0, r])
        if isinstance(rate, Mapping):
            powers = {power: c for power, own in rate.items() if (c := as_fraction(own[r]))}
            if not all(power.is_integer() for power in powers):
                raise InvalidGameError(f"{self.what} takes a root, which has no exact value")
            value = sum((c * load ** int(power) for power, c in powers.items()), Fraction(0))
        return own * value if self.per_unit else value

    def _rates(self, loads: Table, used: Mask) -> Table:
        """Zero where it is not used."""
        rate = self.rate
        with np.errstate(all="ignore"):
            if isinstance(rate, np.ndarray):
                rates = self._looked_up(rate, loads, used)
            elif isinstance(rate, Mapping):
                parts = (np.where(c == 0, 0.0, c * loads**power) for power, c in rate.items())
                rates = sum(parts, np.zeros(loads.shape))
            else:
                rates = self._called(rate, loads)
        rates = np.where(used, rates, 0.0)
        if not (is_finite := np.isfinite(rates)).all():
            self._refuse(loads, ~is_finite, "is not finite")
            rates[~is_finite] = np.nan
        return rates

    def _looked_up(self, table: Table, loads: Table, used: Mask) -> Table:
        columns = np.rint(loads).clip(0, table.shape[1] - 1)
        if (is_off := used & (abs(loads - columns) > INTEGRALITY)).any():
            fault = f"has entries for the whole loads from 0 to {table.shape[1] - 1}, and none"
            self._refuse(loads, is_off, fault)
        return np.where(is_off, np.nan, table[np.arange(len(table)), columns.astype(np.intp)])

    def _called(self, function: Callable[[Table], ArrayLike], loads: Table) -> Table:
        rows = frozen(loads.reshape(-1, loads.shape[-1]).copy())
        with reported(f"{self.what}: its payoff"):
            rates = np.asarray(function(rows), float)
        if rates.shape != rows.shape:
            raise InvalidGameError(
                f"{self.what}: its payoff must return an entry for each load, but it gave the "
                f"shape {rates.shape} for the shape {rows.shape}"
            )
        return rates.reshape(loads.shape)

    def _refuse(self, loads: Table, is_bad: Mask, fault: str) -> None:
        if not self.is_strict:
            return
        place = np.unravel_index(is_bad.argmax(), loads.shape)
        raise UndefinedLoad(
            f"{self.what}: its payoff {fault} at the load {loads[place]:.12g} of resource "
            f"{place[-1]}"
        )
