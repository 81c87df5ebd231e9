"""Polynomials and tables as sums of products, each of which gets a lifted variable."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ipgfast.joint.lifted.pieces import JointLift
from ipgfast.model.arrays import Entries, Indices, Table, Vector
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.multiway import Tensor
from ipgfast.model.terms.polynomial import Monomials
from ipgfast.responses.features.lift import ONE, Affine, NoLift

#: Variables of the joint program, in order. One that is repeated is a power.
Product: TypeAlias = tuple[int, ...]

_MAX_PRODUCTS, _MAX_CELLS = 100_000, 2**23


def products_of(
    term: Term, p: int, starts: Sequence[int], lists: Mapping[int, Table], check: Check
) -> Iterator[tuple[Product, float]]:
    """Player p's term. Those who have ``lists`` have a binary for each entry."""
    owners = [*term.opponents] if term.is_passive else [*term.opponents, p]
    if isinstance(term, Monomials):
        factors = term.others if term.is_passive else [*term.others, term.own]
        made = _multiplied_out(term.weights, dict(zip(owners, factors, strict=True)), starts, lists)
        for count, product in enumerate(made):
            if count > _MAX_PRODUCTS:
                raise NoLift
            yield product
        return
    if isinstance(term, Tensor):
        values = term.values
        for k in owners:
            values = (
                np.tensordot(values, lists[k], (0, 1)) if k in lists else np.moveaxis(values, 0, -1)
            )
    elif {*owners} <= {*lists} and math.prod(len(lists[k]) for k in owners) <= _MAX_CELLS:
        mine = np.empty((1, 0)) if term.is_passive else lists[p]
        values = term.table(mine, [lists[k] for k in term.opponents], check)
        values = values[0] if term.is_passive else np.moveaxis(values, 0, -1)
    else:
        raise NoLift
    if np.count_nonzero(values) > _MAX_PRODUCTS:
        raise NoLift
    columns = np.sort(np.argwhere(values) + np.take(starts, owners), axis=1)
    yield from zip(map(tuple, columns.tolist()), values[values != 0].tolist(), strict=True)


def _multiplied_out(
    weights: Vector, factors: dict[int, Indices], starts: Sequence[int], lists: Mapping[int, Table]
) -> Iterator[tuple[Product, float]]:
    for m, weight in enumerate(weights.tolist()):
        sums = []
        for k, rows in sorted(factors.items()):
            variables = rows[m][rows[m] >= 0]
            if k in lists:
                values = lists[k][:, variables].prod(axis=1).tolist()
                sums.append([((starts[k] + s,), v) for s, v in enumerate(values) if v])
            else:
                sums.append([(tuple((variables + starts[k]).tolist()), 1.0)])
        for chosen in itertools.product(*sums):
            yield sum((own for own, _ in chosen), ()), weight * math.prod(v for _, v in chosen)


class Products:
    """The `Pieces` of a player's products. Without ``has_deviations`` it only has `paid`."""

    has_states = False

    def __init__(
        self, lift: JointLift, weights: dict[Product, float], block: slice, has_deviations: bool
    ) -> None:
        self._size, mine = block.stop - block.start, range(block.start, block.stop)
        self.paid = _weighted(lift, [*weights], [*weights.values()])
        own = [[j - block.start for j in product if j in mine] for product in weights]
        places = np.array([(m, j) for m, row in enumerate(own) for j in row], np.intp)
        pieces, variables = places.reshape(-1, 2).T
        self.reads = Entries(pieces, variables, np.ones(len(pieces)), (len(own), self._size))
        self._is_linear = np.bincount(pieces, minlength=len(own))[pieces] == 1
        others = [tuple([j for j in product if j not in mine]) for product in weights]
        self._others = _weighted(lift, others, [*weights.values()]) if has_deviations else None

    def offered(self, strategy: Vector) -> Entries:
        assert self._others is not None
        pieces, columns, data, shape = self._others
        factors = np.ones(shape[0])
        np.multiply.at(factors, self.reads.rows, strategy[self.reads.columns])
        return Entries(pieces, columns, data * factors[pieces], shape)

    def slopes(self, point: Vector) -> Vector:
        assert self._others is not None
        worths = (self._others @ point)[self.reads.rows] * self._is_linear
        return np.asarray(np.bincount(self.reads.columns, worths, self._size), float)


def _weighted(lift: JointLift, products: list[Product], weights: list[float]) -> Entries:
    functions: list[Affine] = []
    for product, weight in zip(products, weights, strict=True):
        function: Affine = defaultdict(float)
        for j, coefficient in lift.product(product).items():
            function[lift.one if j == ONE else j] += weight * coefficient
        functions.append(function)
    return lift.matrix(functions)[0]
