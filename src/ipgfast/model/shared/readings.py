"""What a profile makes of the shared rows and the defined variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Vector
from ipgfast.model.formulas.expectation import Expectation, Lotteries
from ipgfast.model.shared.defined import Defined
from ipgfast.model.shared.rows import SharedRows
from ipgfast.model.terms.base import unhurried


class Readings(NamedTuple):
    #: Each shared row's label and value, and the numbers of the rows that are at a limit.
    labels: tuple[str, ...]
    activities: tuple[float, ...]
    tight: tuple[int, ...]
    defined: dict[str, float]

    @classmethod
    def of(
        cls,
        rows: SharedRows | None,
        defined: Defined | None,
        mean: Vector,
        lotteries: Lotteries | None,
    ) -> Readings:
        """``mean`` has the expected values of all players' variables.

        A variable that is not linear is left out, unless the players mix independently.
        """
        values = {}
        if defined is not None:
            amounts = defined.matrix @ mean + defined.constants
            values = dict(zip(defined.names, amounts.tolist(), strict=True))
            for name, node in defined.formulas if lotteries else ():
                expectation = Expectation(node, -1, f"the variable {name!r}")
                values[name] = expectation.at(np.empty((1, 0)), lotteries or {}, unhurried).item(0)
        if rows is None:
            return cls((), (), (), values)
        activities = rows.entries @ mean
        slacks = np.minimum(abs(rows.upper - activities), abs(activities - rows.lower))
        tight = np.flatnonzero(slacks <= rows.allowance(mean))
        return cls(rows.labels, tuple(activities.tolist()), tuple(tight.tolist()), values)
