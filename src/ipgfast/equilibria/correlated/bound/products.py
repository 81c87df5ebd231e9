"""Payoff terms as sums of products of all players' variables, and their ranges over a box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Entries, Indices, Table, Vector
from ipgfast.model.terms import matrices
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.polynomial import Monomials

#: The factor that fills a short product. It is the last entry of a box, and always one.
ONE = -1


class Products(NamedTuple):
    """A row a product: its factors among one player's variables, and among the others'."""

    own: Indices
    others: Indices
    weights: Vector

    @classmethod
    def linear(cls, variables: Indices, weights: Vector) -> Products:
        return cls(variables[:, None], np.full((len(weights), 1), ONE), weights)

    @property
    def factors(self) -> Indices:
        return np.hstack([self.own, self.others])

    def times(self, factor: float) -> Products:
        return self._replace(weights=factor * self.weights)


def products_of(p: int, term: Term, starts: Sequence[int]) -> Products | None:
    """Player p's term, if it is a polynomial. Player k's variables begin at ``starts[k]``."""
    if (found := _by_player(p, term)) is None:
        return None
    weights, factors = found
    sides: list[list[Indices]] = [[], []]
    for k, variables in factors:
        sides[k != p].append(variables + starts[k] * (variables != ONE))
    own, others = (np.column_stack(side or [np.full(len(weights), ONE)]) for side in sides)
    return Products(own, others, weights)


def joined(parts: Sequence[Products]) -> Products:
    own, others = stacked([part.own for part in parts]), stacked([part.others for part in parts])
    return Products(own, others, np.concatenate([np.empty(0), *(part.weights for part in parts)]))


def stacked(tables: Sequence[Indices]) -> Indices:
    """Rows of factors, one below another."""
    width, end = max([table.shape[1] for table in tables], default=1), 0
    rows = np.full((sum(map(len, tables)), width), ONE)
    for table in tables:
        rows[end : (end := end + len(table)), : table.shape[1]] = table
    return rows


def spans(factors: Indices, weights: Vector, box: Table) -> Table:
    """Two rows, as in the box: the least and the most of each weighted product."""
    ends = np.array([weights, weights])
    for variables in factors.T:
        ends = times(ends, box[:, variables])
    return ends


def times(first: Table, second: Table) -> Table:
    """The product of two ranges. Zero times infinity is zero."""
    with np.errstate(invalid="ignore", over="ignore"):
        corners = (first[:, None] * second).reshape(4, -1)
    corners[np.isnan(corners)] = 0.0
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def image(matrix: Entries, box: Table) -> Table:
    """The range of each entry of ``matrix @ x``."""
    ends = spans(matrix.columns[:, None], matrix.data, box)
    return np.array([np.bincount(matrix.rows, end, matrix.shape[0]) for end in ends], float)


def _by_player(p: int, term: Term) -> tuple[Vector, list[tuple[int, Indices]]] | None:
    """The weights, and each factor's player and variables."""
    owners = [*term.opponents, p]
    if type(term) is Monomials:
        return term.weights, list(zip(owners, [*term.others, term.own], strict=True))
    if isinstance(term, matrices.Linear | matrices.Externality):
        vector = term.c if isinstance(term, matrices.Linear) else term.vector
        return vector[vector != 0], [(owners[0], np.flatnonzero(vector))]
    if type(term) is Tensor:
        places = term.values.nonzero()
        return term.values[places], list(zip(owners, places, strict=False))
    if type(term) is matrices.Quadratic:
        matrix, owners = Entries.of(term.Q).transposed(-0.5), [p, p]
    elif type(term) is matrices.OpponentSquare:
        matrix, owners = Entries.of(term.matrix), [owners[0]] * 2
    elif type(term) is matrices.Interaction or type(term) is matrices.OpponentProduct:
        matrix = Entries.of(term.matrix)
    else:
        return None
    return matrix.data, [(owners[0], matrix.rows), (owners[1], matrix.columns)]
