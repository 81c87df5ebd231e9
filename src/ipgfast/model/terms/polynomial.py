"""Payoffs that are polynomials in the variables of any number of players."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ipgfast.model.arrays import Entries, Indices, Table, Vector, frozen
from ipgfast.model.checks import Roster
from ipgfast.model.errors import InvalidGameError
from ipgfast.model.exact import LAST_WHOLE
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.addend import Addend
from ipgfast.model.terms.base import Check, Exact, Term, fractions, per_profile
from ipgfast.model.terms.matrices import (
    Externality,
    Interaction,
    Linear,
    OpponentProduct,
    OpponentSquare,
    Quadratic,
)
from ipgfast.model.terms.sampled import Factors
from ipgfast.model.text import counted

#: A player and one of their variables, each by index or by name.
Factor: TypeAlias = tuple[int | str, int | str]
#: The same by indices, in order.
_Product: TypeAlias = tuple[tuple[int, int], ...]


class Polynomial(Addend):
    """A sum of products of any players' variables, for a player's ``terms``.

    Parameters
    ----------
    monomials
        Maps a tuple of factors to their coefficient. A factor is a pair ``(player, variable)``,
        each by index or by name, and the player may be the one who is paid. A factor that is
        repeated is a power.

    Examples
    --------
    Player 0 gets 5 from their second variable if both rivals choose their first.

    >>> Polynomial({((0, 1), (1, 0), (2, 0)): 5})
    <Polynomial: 1 monomial of degree 3>
    """

    monomials: Mapping[tuple[Factor, ...], float]

    def __init__(self, monomials: Mapping[Any, float]) -> None:
        if not isinstance(monomials, Mapping):
            raise InvalidGameError(
                "Polynomial: monomials must be a dict from tuples of factors to coefficients, not "
                f"a {type(monomials).__name__}"
            )
        checked = {_as_factors(key): _as_weight(key, value) for key, value in monomials.items()}
        vars(self).update(monomials=MappingProxyType(checked))

    def _terms(self, p: int, roster: Roster, what: str) -> tuple[list[Term], float]:
        """For a player with constraints, products of two factors at most become matrices."""
        distinct = dict.fromkeys(factor for factors in self.monomials for factor in factors)
        places = {factor: roster.variable(*factor, what) for factor in distinct}
        idle = {(k, j) for k, j in places.values() if roster.players[k]._binaries[j]}
        groups: dict[tuple[bool, tuple[int, ...], int], dict[_Product, float]] = defaultdict(dict)
        weights: dict[_Product, list[float]] = defaultdict(list)
        for factors, weight in self.monomials.items():
            product = [places[factor] for factor in factors]
            once = idle.intersection(product)  # a binary is its own square
            weights[tuple(sorted([*once, *(f for f in product if f not in once)]))].append(weight)
        constant, has_matrices = sum(weights.pop((), []), 0.0), hasattr(roster.players[p], "c")
        for factors, own in weights.items():
            owners, is_short = [k for k, _ in factors], has_matrices and len(factors) <= 2
            key = is_short, tuple(owners if is_short else sorted({*owners}))
            for repeat, weight in enumerate(_addends(own)):
                groups[(*key, repeat)][factors] = weight
        return [
            _as_matrix(p, owners, group, roster.sizes, what)
            if is_short
            else Monomials(p, owners, group, roster.sizes[p], what)
            for (is_short, owners, _), group in groups.items()
        ], constant

    def _arguments(self) -> dict[str, Any]:
        return {"monomials": dict(self.monomials)}

    def __repr__(self) -> str:
        degree = max(map(len, self.monomials), default=0)
        return f"<Polynomial: {counted(len(self.monomials), 'monomial')} of degree {degree}>"


class Monomials(Term):
    """Products that each have a factor from every one of the same players."""

    def __init__(
        self,
        p: int,
        owners: Sequence[int],
        products: Mapping[_Product, float],
        size: int,
        what: str,
    ) -> None:
        self.what, self._size, self.weights = what, size, np.array([*products.values()])
        self.opponents, self.is_passive = tuple([k for k in owners if k != p]), p not in owners
        #: The player's variables in each product, a row each. Short rows are filled with -1.
        self.own = _padded(products, p)
        #: The same for each opponent.
        self.others = [_padded(products, k) for k in self.opponents]
        self.is_linear = self.own.shape[1] == 1

    def sampled(self, mine: Table, theirs: Sequence[Table], check: Check) -> Factors:
        return Factors(_values(mine, self.own) * self.weights, self._their_values(theirs))

    def table(self, mine: Table, theirs: Sequence[Table], check: Check) -> Table:
        return _contracted(*self.sampled(mine, theirs, check))

    def exact(self, mine: Table, theirs: Sequence[Table]) -> Exact:
        own = _values(fractions(mine), self.own) * fractions(self.weights)
        return _contracted(own, self._their_values(list(map(fractions, theirs))))

    @per_profile
    def coefficients(self, profile: Sequence[MixedStrategy]) -> Table:
        """Two rows: what each product of the own factors is expected to pay, and its size."""
        both = np.array([self.weights, abs(self.weights)])
        for k, variables in zip(self.opponents, self.others, strict=True):
            values = _values(profile[k].support, variables)
            both *= profile[k].probabilities @ np.array([values, abs(values)])
        return frozen(both)

    def expected(self, mine: Table, profile: Sequence[MixedStrategy], check: Check) -> Table:
        own, (values, sizes) = _values(mine, self.own), self.coefficients(profile)
        return np.array([own @ values, abs(own) @ sizes])

    def slopes(self, theirs: Sequence[Table]) -> Table:
        if not self.is_linear:
            self.refuse_curved()
        own = (np.arange(self._size)[:, None] == self.own[:, 0]) * self.weights
        return _contracted(own, self._their_values(theirs))

    def expected_slopes(self, profile: Sequence[MixedStrategy]) -> Vector:
        if not self.is_linear:
            self.refuse_curved()
        return np.asarray(np.bincount(self.own[:, 0], self.coefficients(profile)[0], self._size))

    def _their_values(self, theirs: Sequence[Table]) -> list[Table]:
        return list(map(_values, theirs, self.others))


def _values(strategies: NDArray[Any], variables: Indices) -> NDArray[Any]:
    """The product of each row of variables, with a row a strategy."""
    if variables.shape[1] == 1:  # every product has a factor, so no row is short
        return strategies.take(variables[:, 0], axis=1)
    padded = np.hstack([strategies, np.ones((len(strategies), 1), strategies.dtype)])
    return np.asarray(padded[:, variables].prod(axis=2))


def _contracted(mine: NDArray[Any], theirs: Sequence[NDArray[Any]]) -> NDArray[Any]:
    for values in theirs[:-1]:
        mine = mine[..., None, :] * values
    return np.asarray(mine @ theirs[-1].T if theirs else mine.sum(axis=1))


def _padded(products: Mapping[_Product, float], k: int) -> Indices:
    rows = [[j for owner, j in product if owner == k] for product in products]
    width = max(map(len, rows))
    return np.array([row + [-1] * (width - len(row)) for row in rows], np.intp)


def _addends(weights: list[float]) -> list[float]:
    """The nonzero weights of one product. They go to separate terms where their sum may round."""
    if len(weights) > 1:
        is_whole = all(map(float.is_integer, weights)) and sum(map(abs, weights)) < LAST_WHOLE
        if is_whole:
            weights = [sum(weights)]
        elif sorted(weights) == sorted(-weight for weight in weights):
            return []
    return [weight for weight in weights if weight]


def _as_matrix(
    p: int, owners: Sequence[int], products: Mapping[_Product, float], sizes: list[int], what: str
) -> Term:
    """Products of one or two factors, whose owners are these, in order."""
    variables, weights = np.array([*products], np.intp)[:, :, 1].T, np.array([*products.values()])
    j, k = owners[0], owners[-1]
    if len(owners) == 1:
        vector = np.asarray(np.bincount(variables[0], weights, sizes[k]), float)
        return Linear(vector) if k == p else Externality(k, vector)
    entries = Entries(variables[0], variables[1], weights, (sizes[j], sizes[k]))
    if j == k == p:
        return Quadratic(entries.transposed(-2).to_sparse())
    if p in owners:
        return Interaction(j + k - p, (entries if k == p else entries.transposed()).to_sparse())
    matrix = entries.to_sparse()
    return OpponentSquare(k, matrix) if j == k else OpponentProduct(j, k, matrix, what)


def _as_factors(key: Any) -> tuple[Factor, ...]:
    def is_name(part: object) -> bool:
        return isinstance(part, int | str | Integral) and not isinstance(part, bool)

    def is_factor(factor: object) -> bool:
        return isinstance(factor, tuple) and len(factor) == 2 and all(map(is_name, factor))

    if not isinstance(key, tuple) or not all(map(is_factor, key)):
        hint = f"; a single factor is written ({key!r},)" if is_factor(key) else ""
        raise InvalidGameError(
            f"Polynomial: {key!r} is not a tuple of factors (player, variable){hint}"
        )
    return tuple([(_plain(player), _plain(variable)) for player, variable in key])


def _plain(name: Any) -> int | str:
    return str(name) if isinstance(name, str) else int(name)


def _as_weight(key: object, value: Any) -> float:
    if not isinstance(value, float | Real) or not math.isfinite(value):
        raise InvalidGameError(
            f"Polynomial: the coefficient of {key!r} must be a finite number, not {value!r}"
        )
    return float(value)
