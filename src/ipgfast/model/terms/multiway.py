"""Interactions with several opponents at once, as a table or as a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ipgfast.model.arrays import Table, Vector, as_array
from ipgfast.model.checks import Roster, as_players
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.base import Check, Exact, Term, fractions, per_profile
from ipgfast.model.terms.functions import Function
from ipgfast.model.terms.matrices import Interaction
from ipgfast.model.terms.reporting import check_function
from ipgfast.model.text import counted

#: A tensor of so few entries is read whole, which is quicker than picking its rows.
_FEW_CELLS = 8192


class Multiway(Addend):
    """An interaction with several opponents at once, for a player's ``terms``.

    Parameters
    ----------
    opponents
        Their indices or names.
    payoff
        An array with an axis for each opponent's variables, in that order, and a last one for the
        player's own. The entry ``[j, k, i]`` multiplies ``y[j] * z[k] * x[i]``. A `CustomPlayer`
        may instead give a function of their own strategy and then each opponent's, ``f(x, y, z)``.

    Examples
    --------
    >>> Multiway(["B", "C"], lambda x, y, z: x[0] * max(y[0], z[0]))
    <Multiway with 2 opponents>
    """

    opponents: tuple[int | str, ...]
    payoff: Table | Callable[..., float]

    def __init__(
        self, opponents: Iterable[int | str], payoff: ArrayLike | Callable[..., float]
    ) -> None:
        listed = as_players(opponents, "Multiway: opponents")
        if not listed:
            raise InvalidGameError("Multiway: opponents is empty")
        if callable(payoff):
            names = ("x", *(f"y{k + 1}" for k in range(len(listed))))
            check_function(payoff, "Multiway: payoff", names)
        elif (payoff := as_array(payoff, "Multiway: payoff")).ndim != len(listed) + 1:
            raise InvalidGameError(
                f"Multiway: payoff must have {len(listed) + 1} axes, one for each opponent and one "
                f"for the player, but its shape is {payoff.shape}"
            )
        vars(self).update(opponents=listed, payoff=payoff)

    def _terms(self, p: int, roster: Roster, what: str) -> tuple[list[Term], float]:
        opponents = tuple([roster.opponent(p, key, f"{what}: {key!r}") for key in self.opponents])
        if len({*opponents}) < len(opponents):
            raise InvalidGameError(f"{what} names an opponent twice")
        has_matrices = hasattr(roster.players[p], "c")
        if callable(self.payoff):
            if has_matrices:
                raise InvalidGameError(
                    f"{what} is a function, which no solver can maximise: give an array, a "
                    "Polynomial or a Load, or make the player a CustomPlayer"
                )
            return [Function(self.payoff, what, *opponents)], 0.0
        if self.payoff.shape != (shape := tuple([roster.sizes[k] for k in (*opponents, p)])):
            raise InvalidGameError(
                f"{what} must have shape {shape}, with an axis for each opponent's variables and "
                f"then one for the player's, not {self.payoff.shape}"
            )
        if has_matrices and len(opponents) == 1:
            return [Interaction(opponents[0], self.payoff)], 0.0
        return [Tensor(opponents, self.payoff, what)], 0.0

    def _arguments(self) -> dict[str, Any]:
        return dict(vars(self))

    def __repr__(self) -> str:
        return f"<Multiway with {counted(len(self.opponents), 'opponent')}>"


class Tensor(Term):
    """Linear in each player's variables. ``values`` has an axis an opponent, and then the own one.

    A passive one has no own axis.
    """

    def __init__(self, opponents: tuple[int, ...], values: Table, what: str) -> None:
        self.opponents, self.values, self.what = opponents, values, what
        self.is_passive = values.ndim == len(opponents)

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return self._at(self.values, mine, theirs)

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        tables = [*theirs] if self.is_passive else [*theirs, mine]
        used = [np.flatnonzero(rows.any(axis=0)) for rows in tables]
        short = [fractions(rows[:, columns]) for rows, columns in zip(tables, used, strict=True)]
        return self._at(fractions(self.values[np.ix_(*used)]), short[-1], short[: len(theirs)])

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        values, sizes = self._averages(profile)
        if self.is_passive:
            return np.array([[values], [sizes]])
        return np.array([mine @ values, abs(mine) @ sizes])

    def slopes(self, theirs: Sequence[Table]) -> Table:
        return _folded(self.values, theirs)

    def expected_slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        return self._averages(profile)[0]

    @per_profile
    def _averages(self, profile: Sequence[MixedStrategy]) -> tuple[Vector, Vector]:
        """The values and their sizes, summed over the opponents' axes."""
        values = sizes = self.values
        shape = values.shape[len(self.opponents) :]
        for axis, k in enumerate(self.opponents):
            if not values.size:
                return np.zeros(shape), np.zeros(shape)
            mean, size = profile[k]._moments
            values = values.reshape(len(mean), -1)
            if not axis and values.size > _FEW_CELLS:  # entries without weight are not read
                used = size.nonzero()[0]
                values, mean, size = values[used], mean[used], size[used]
            sizes = sizes.reshape(values.shape) if axis else abs(values)
            values, sizes = mean.dot(values), size.dot(sizes)
        return values.reshape(shape), sizes.reshape(shape)

    def _at(self, values: NDArray[Any], mine: Table, theirs: Sequence[Table]) -> NDArray[Any]:
        folded = _folded(values, theirs)
        return folded[None] if self.is_passive else np.tensordot(mine, folded, 1)


def _folded(values: NDArray[Any], tables: Sequence[Table]) -> NDArray[Any]:
    """Each leading axis becomes a trailing one, with an entry for each row of its table."""
    for rows in tables:
        values = np.tensordot(values, rows, (0, 1))
    return values
