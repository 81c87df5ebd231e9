"""Payoffs that depend on the total load of each of some resources."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ipgfast.model.arrays import (
    Entries,
    Indices,
    Matrix,
    MatrixLike,
    Table,
    Vector,
    as_array,
    as_vector,
    frozen,
)
from ipgfast.model.checks import Roster, as_player_matrices, check_flag
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.base import Check, Exact, Term, fractions, unhurried
from ipgfast.model.terms.convolution import Distribution
from ipgfast.model.terms.curves import Curve, Measure, Rate
from ipgfast.model.terms.resources import Resources, distinct_loads
from ipgfast.model.terms.sampled import Loading
from ipgfast.model.text import counted


class Load(Addend):
    """A payoff from resources that players load together, for a player's ``terms``.

    Resource r has the load ``base[r] + Σ_k (matrices[k] @ x_k)[r]``, and pays the player
    ``payoff_r(load)`` for each unit that the player puts on it. One object can serve every player.

    Parameters
    ----------
    matrices
        Maps a player's index or name to a matrix, dense or sparse, with a row for each resource and
        a column for each of their variables. A vector is one row.
    payoff
        One of three forms. A dict from exponents to coefficients, for all resources or for each:
        ``{-1: -costs}`` shares costs, and ``{0: -a, 1: -b}`` is a delay of ``a + b * load``. A
        table with a row for each resource, or one for all, and a column for each whole load from
        zero on. Or a function from an array of loads, with a column a resource, to their payoffs.
    base
        A load that is there in any case, for all resources or for each.
    per_unit
        If false, a resource pays ``payoff_r(load)`` once, whatever the player puts on it.

    Examples
    --------
    Two firms that open in a town share its market of 12, and opening costs 5.

    >>> market = Load({0: [1], 1: [1]}, {-1: 12})
    >>> firm = ipgfast.Player([-5], ub=1, integrality=1, terms=[market])
    >>> ipgfast.solve(ipgfast.Game([firm, firm])).payoffs
    array([1., 1.])
    """

    matrices: Mapping[int | str, Matrix]
    payoff: Rate
    base: Vector
    per_unit: bool

    def __init__(
        self,
        matrices: Mapping[Any, MatrixLike],
        payoff: ArrayLike | Mapping[Any, ArrayLike] | Callable[[Table], ArrayLike],
        *,
        base: ArrayLike = 0,
        per_unit: bool = True,
    ) -> None:
        parts = as_player_matrices(matrices, "Load: matrices")
        count = next(iter(parts.values())).shape[0]
        if not count:
            raise InvalidGameError("Load: matrices have no row, so there is no resource")
        check_flag(per_unit, "Load: per_unit")
        vars(self).update(
            matrices=MappingProxyType(parts),
            payoff=_as_rate(payoff, count),
            base=as_vector(base, "Load: base (an entry a resource)", count),
            per_unit=bool(per_unit),
        )

    def _terms(self, p: int, roster: Roster, what: str) -> tuple[list[Term], float]:
        if id(self) not in roster.memo:
            resources = Resources(self.matrices, roster, what)
            roster.memo[id(self)] = resources, self._measure(resources)
        resources, measure = roster.memo[id(self)]
        if self.per_unit and p not in resources.parts:
            raise InvalidGameError(
                f"{what} pays for each unit of the player's load, but its matrices leave the "
                "player out; add them, or pass per_unit=False"
            )
        curve = Curve(self.payoff, self.base, self.per_unit, what, measure=measure)
        return [LoadTerm(p, resources, curve, roster.players[p])], 0.0

    def _measure(self, resources: Resources) -> Measure | None:
        """Rounding matters to a function, and to a root or a quotient of amounts that cancel."""
        amounts = np.concatenate([self.base, *(part.data for part in resources.parts.values())])
        powers = self.payoff if isinstance(self.payoff, Mapping) else ()
        is_rough = any(power < 0 or not power.is_integer() for power in powers)
        matters = callable(self.payoff) or (is_rough and amounts.min() < 0)
        return Measure.of(amounts) if matters else None

    def _arguments(self) -> dict[str, Any]:
        payoff = dict(self.payoff) if isinstance(self.payoff, Mapping) else self.payoff
        return {**vars(self), "matrices": dict(self.matrices), "payoff": payoff}

    def __repr__(self) -> str:
        resources = counted(len(self.base), "resource")
        return f"<Load: {resources} of {counted(len(self.matrices), 'player')}>"


class LoadTerm(Term):
    """What player p gets from a `Load`. ``player`` is p as the game was given."""

    def __init__(self, p: int, resources: Resources, curve: Curve, player: Any) -> None:
        self.p, self.resources, self.curve, self.what = p, resources, curve, curve.what
        self.opponents = tuple([k for k in resources.parts if k != p])
        self.is_passive, self._player = p not in resources.parts, player

    @cached_property
    def is_linear(self) -> bool:  # type: ignore[override]
        """It is where each resource gets the own load of at most one binary, and pays per unit."""
        exclusive = getattr(self._player, "_exclusive", None)
        if not self.curve.per_unit or exclusive is None:
            return False
        return bool(exclusive(self.resources.parts[self.p]).all())

    def lenient(self) -> LoadTerm:
        """The same term, whose value is NaN where it is not defined."""
        return LoadTerm(self.p, self.resources, self.curve._replace(is_strict=False), self._player)

    def sampled(self, mine: Table, theirs: Sequence[Table], check: Check) -> Loading:
        loads = self.resources.loads
        return Loading(loads(self.p, mine), list(map(loads, self.opponents, theirs)), self.curve)

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        own, others = self.resources.loads(self.p, mine), self._others(theirs)
        flat, values = others.reshape(-1, own.shape[1]), []
        for row in own:
            check()
            values.append(self.curve.worth(row, flat).sum(axis=1))
        return np.reshape(values, (len(own), *others.shape[:-1]))

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        others, own = (
            self.resources.beside(self.p, profile, check),
            self.resources.loads(self.p, mine),
        )
        return np.asarray(others.expected(self.curve, own, check).sum(axis=2))

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        others = np.full(self.resources.count, Fraction(0), object)
        for k, rows in zip(self.opponents, theirs, strict=True):
            others = others[..., None, :] + self._exact_loads(k, rows)
        own = self._exact_loads(self.p, mine).reshape(len(mine), *[1] * len(theirs), -1)
        worth = np.vectorize(self.curve.exact, otypes=[object])
        return np.asarray(worth(np.arange(self.resources.count), own, others).sum(axis=-1))

    def slopes(self, theirs: Sequence[Table]) -> Table:
        others = self._others(theirs)
        flat = others.reshape(-1, others.shape[-1])
        columns = [self._slopes(Distribution.sure(row), unhurried) for row in flat]
        return np.transpose(columns).reshape(-1, *others.shape[:-1])

    def expected_slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        return self._slopes(self.resources.beside(self.p, profile, unhurried), unhurried)

    def _slopes(self, others: Distribution, check: Check) -> Vector:
        if not self.is_linear:
            self.refuse_curved()
        amounts, levels, (resources, variables, _, (_, size)) = self._amounts
        worth = others.expected(self.curve, amounts, check)[0]
        return np.asarray(np.bincount(variables, worth[levels, resources], size), float)

    @cached_property
    def _amounts(self) -> tuple[Table, Indices, Entries]:
        """The distinct own loads, a column a resource, and the row of each of the own entries."""
        entries = Entries.of(self.resources.parts[self.p])
        return *distinct_loads(entries), entries

    def _others(self, theirs: Sequence[Table]) -> Table:
        """The opponents' total loads, with an axis for each of them and one for the resources."""
        total = np.zeros(self.resources.count)
        for k, rows in zip(self.opponents, theirs, strict=True):
            total = total[..., None, :] + self.resources.loads(k, rows)
        return total

    def _exact_loads(self, k: int, strategies: Table) -> Exact:
        loads = np.full((len(strategies), self.resources.count), Fraction(0), object)
        if k in self.resources.parts and self.resources.parts[k].nnz:
            resources, variables, amounts, _ = Entries.of(self.resources.parts[k])
            np.add.at(
                loads.T, resources, (fractions(strategies[:, variables]) * fractions(amounts)).T
            )
        return loads


def _as_rate(payoff: Any, count: int) -> Rate:
    what = "Load: payoff"
    if callable(payoff):
        return payoff  # type: ignore[no-any-return]
    if isinstance(payoff, Mapping):
        for power in payoff:
            if isinstance(power, bool) or not isinstance(power, Real) or not math.isfinite(power):
                raise InvalidGameError(f"{what}: {power!r} is not an exponent")
        return MappingProxyType(
            {
                float(power): as_vector(own, f"{what}[{power!r}] (an entry a resource)", count)
                for power, own in payoff.items()
            }
        )
    table = as_array(payoff, what)
    if table.ndim not in (1, 2) or not table.size or (table.ndim == 2 and len(table) != count):
        raise InvalidGameError(
            f"{what} must have a row for each of {counted(count, 'resource')}, and a column for "
            f"each load from zero on, but its shape is {table.shape}"
        )
    return table if table.ndim == 2 else frozen(np.tile(table, (count, 1)))
