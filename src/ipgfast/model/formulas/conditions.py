"""Constraints of a player's own that are not linear."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ipgfast.model.arrays import Mask, Table
from ipgfast.model.checks import Roster, player_label
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.formulas.nodes import Node
from ipgfast.model.formulas.tape import Tape
from ipgfast.model.player import Player
from ipgfast.model.terms.matrices import Linear
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.tolerances import FEASIBILITY


class Condition(NamedTuple):
    """``lower <= body <= upper``, in the variables of a player 0. It fails without a value."""

    name: str
    body: Node
    lower: float
    upper: float


class Conditions:
    """Some conditions, ready to be checked."""

    def __init__(self, listed: Iterable[Condition]) -> None:
        self.listed = tuple(listed)
        self.lower = np.array([own.lower for own in self.listed], float)
        self.upper = np.array([own.upper for own in self.listed], float)

    @cached_property
    def tape(self) -> Tape:
        return Tape([own.body for own in self.listed])

    def values(self, rows: Table) -> Table:
        """A column a condition."""
        values = np.empty((len(rows), len(self.listed)))
        for i, own in enumerate(self.tape.values([rows])):
            values[:, i] = own
        return values

    def sizes(self, rows: Table, continuous: Mask) -> Table:
        """How large each body's addends are. As in a row, a continuous zero may carry rounding."""
        sizes = np.zeros((len(rows), len(self.listed)))
        blurred = np.where(continuous & (abs(rows) < 1), np.copysign(1.0, rows), rows)
        at_rows, beside = (iter(self._addends.values([own])) for own in (rows, blurred))
        for i, condition in enumerate(self.listed):
            for weight, addend in condition.body.addends:
                own, other = next(at_rows), next(beside)
                is_plain = all(factor.degree == 1 for factor in addend.factors)
                sizes[:, i] += abs(weight) * np.maximum(abs(own), abs(other) if is_plain else 0)
        return sizes

    def broken(self, rows: Table, continuous: Mask) -> Mask:
        """A column a condition. Whole variables alone get no more room than rounding needs."""
        values = self.values(rows)
        is_loose = [any(continuous[j] for _, j in own.body.variables) for own in self.listed]
        allowed = FEASIBILITY * np.where(is_loose, 1.0, 1e-4) * self.sizes(rows, continuous)
        with np.errstate(invalid="ignore"):
            holds = (values + allowed >= self.lower) & (values - allowed <= self.upper)
        return np.asarray(~(holds & np.isfinite(values)))

    @cached_property
    def _addends(self) -> Tape:
        return Tape([addend for own in self.listed for _, addend in own.body.addends])


class NonlinearSet(NamedTuple):
    """The strategies within the rows, bounds and integrality of ``linear`` that meet conditions."""

    linear: Player
    conditions: Conditions


class _Slopes(Linear):
    """Keeps a payoff from having `Matrices`, which promise a set of linear constraints too."""


class NonlinearPlayer(Player):
    """A `Player` from a modelling tool, whose strategies must also meet ``conditions``."""

    conditions: tuple[Condition, ...]

    def __init__(self, c: Any, *, conditions: Sequence[Condition], **arguments: Any) -> None:
        super().__init__(c, **arguments)
        for own in conditions:
            if any(k or j >= self.size for k, j in own.body.variables):
                raise InvalidGameError(
                    f"{player_label(self.name)}: constraint {own.name!r} has a variable that is "
                    "not the player's"
                )
        vars(self).update(conditions=tuple(conditions))

    def _payoff(self, p: int, roster: Roster) -> Payoff:
        payoff = super()._payoff(p, roster)
        terms = [_Slopes(own.c) if type(own) is Linear else own for own in payoff.terms]
        return Payoff(p, terms, payoff.constant)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "conditions": self.conditions}

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]} and {len(self.conditions)} nonlinear>"
