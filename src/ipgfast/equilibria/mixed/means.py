"""A pairwise game as bilinear functions of the players' expected features, or *means*."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ipgfast.equilibria.mixed.sides import Pool, Side
from ipgfast.equilibria.run import Run
from ipgfast.joint.ranges import value_range
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Indices, Matrix, Table, Vector, to_dense
from ipgfast.model.errors import InvalidGameError, UnboundedPayoffError
from ipgfast.model.strategy import MixedStrategy
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.forms import Form, total
from ipgfast.model.terms.matrices import Externality, Interaction, OpponentProduct

#: A matrix with up to so many cells is quicker dense.
_DENSE = 100_000
_NOTHING = np.empty((1, 0))


class Products(NamedTuple):
    """The products of two means that occur, each once."""

    left: Indices
    right: Indices
    #: A row for each player's incentives, and a last one for the passive part of the objective.
    weights: Table
    #: For a player with probabilities as features, and a mean of an opponent: the products of the
    #: two, a row each, and that mean, which they add up to.
    sums: list[tuple[Indices, Indices]]


class MeanGame:
    """Against the means ``m``, a strategy pays player p ``own + features @ slopes[p] @ m``.

    The objective is the weighted sum of those payoffs, the expected `Pool.spill`, and `passive`.
    """

    def __init__(self, run: Run, sides: Sequence[Side], purpose: str, weights: Vector) -> None:
        self._run, self.sides, self.weights = run, sides, weights
        ends = list(accumulate(side.size for side in sides))
        self.size, self.blocks = ends[-1], list(map(slice, [0, *ends], ends))
        #: Every strategy of the players who have few.
        self.lists = [None if side.listed is None else side.pool(side.listed) for side in sides]
        ranges = [self._range(side, purpose) for side in sides]
        self.lower, self.upper = map(np.concatenate, zip(*ranges, strict=True))
        #: What counts as a whole unit of each mean.
        self.units = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        self._incentives = [
            total(
                [
                    self._zero,
                    *(self._form(t, side.p) for t in side.problem.payoff.incentives if t.opponents),
                ]
            )
            for side in sides
        ]
        self.slopes = list(map(self._slopes, self._incentives, self.blocks))
        self.passive = self._passive()
        self.own_ranges, self.spill_ranges = np.array(list(map(self._ranges, sides))).transpose(
            1, 0, 2
        )
        self._reach = np.maximum(abs(self.lower), abs(self.upper))
        sizes = abs(self.own_ranges).max(axis=1) + list(map(self._largest_interaction, sides))
        #: No payoff of a player is as large, passive terms apart.
        self.scales = np.where(sizes > 0, sizes * (1 + 1e-6), 1.0)
        #: Nor is the objective larger, less its constant.
        self.scale = float(abs(weights) @ sizes + abs(self.spill_ranges).max(axis=1).sum())
        self.scale += self.passive._replace(linear=self._zero.linear).magnitude(self._reach)
        self.scale += sum(
            self._most(abs(self.passive.linear[None, self.blocks[k.p]]), k).item() for k in sides
        )
        #: About how many products of means there are.
        self.product_count = sum(len(form.weights) for form in self._incentives) // 2

    @cached_property
    def products(self) -> Products:
        forms = [*self._incentives, self.passive]
        keys = [form.keys() for form in forms]
        used, sums = np.unique(np.concatenate(keys)), []
        left, right = np.divmod(used, self.size)
        for side, block in zip(self.sides, self.blocks, strict=True):
            own = np.arange(block.start, block.stop)
            others = np.union1d(right[np.isin(left, own)], left[np.isin(right, own)])[:, None]
            if side.is_finite and len(others) * len(own) <= 4 * len(used) + 1000:
                wanted = np.minimum(others, own) * self.size + np.maximum(others, own)
                sums.append((wanted, others.ravel()))
        used = np.unique(np.concatenate([used, *(wanted.ravel() for wanted, _ in sums)]))
        weights = [
            np.bincount(used.searchsorted(own), form.weights, len(used))
            for own, form in zip(keys, forms, strict=True)
        ]
        sums = [(used.searchsorted(wanted), others) for wanted, others in sums]
        return Products(*np.divmod(used, self.size), np.array(weights, float), sums)

    @cached_property
    def influence(self) -> Vector:
        """How much of the players' payoff scales a unit of each mean can move."""
        shares = zip(self.slopes, self.blocks, self.scales, strict=True)
        parts = (self.units[own] @ abs(slopes) / scale for slopes, own, scale in shares)
        return sum(parts, np.zeros(self.size))

    def means(self, strategies: Sequence[MixedStrategy]) -> Vector:
        pairs = zip(self.sides, strategies, strict=True)
        return np.concatenate(
            [own.probabilities @ side.features(own.support) for side, own in pairs]
        )

    def best(self, p: int, prices: Vector, share: float = 1.0) -> tuple[Pool, float]:
        """For a player without a list: the most of ``prices @ features + share * own``.

        It returns a strategy that gets as much, and a value that none exceeds.
        """
        side, responder = self.sides[p], self._run.meter.responders[p]
        matrices = side.matrices
        if matrices.Q is None:
            used, objective = share, prices + share * matrices.c
        else:  # the responder holds Q itself, so the share cannot be zero
            used = max(
                share, 1e-10 * (abs(prices) @ self.units[self.blocks[p]]) / self.scales[p], 1e-300
            )
            objective = prices / used + matrices.c
        pool = side.pool(responder.maximize(objective).strategy[None] + 0.0)
        value = pool.rows[0] @ prices + used * pool.own[0] + (share - used) * self.own_ranges[p, 0]
        return pool, float(value)

    @cached_property
    def _zero(self) -> Form:
        return Form.of_linear(np.zeros(self.size))

    def _most(self, sizes: Matrix, side: Side) -> Vector:
        """How large each row can be, as a function of one player's means."""
        if side.is_finite:
            return np.asarray(to_dense(sizes).max(axis=1))
        return np.asarray(sizes @ self._reach[self.blocks[side.p]])

    def _largest_interaction(self, side: Side) -> float:
        sizes, others = abs(self.slopes[side.p]), (k for k in self.sides if k is not side)
        prices = sum(
            (self._most(sizes[:, self.blocks[k.p]], k) for k in others), np.zeros(side.size)
        )
        return self._most(prices[None], side).item()

    def _range(self, side: Side, purpose: str) -> tuple[Vector, Vector]:
        if (pool := self.lists[side.p]) is not None:
            return pool.features.min(axis=0), pool.features.max(axis=0)
        program = side.program
        lower, upper = (ends.copy() for ends in implied_bounds(program))
        if len(endless := np.flatnonzero(~np.isfinite(upper - lower))):
            solver = self._run.solvers.open(replace(program.relaxation(), Q=None))
        for j in endless:
            for sign, ends in ((1.0, upper), (-1.0, lower)):
                try:
                    ends[j] = solver.maximize(sign * (np.arange(program.size) == j)).strategy[j]
                except UnboundedPayoffError:
                    raise InvalidGameError(
                        f"{purpose} needs bounded variables, but nothing bounds variable {j} of "
                        f"{program.label}: give it an lb and a ub"
                    ) from None
        whole = program.integer
        lower[whole], upper[whole] = np.ceil(lower[whole] - 1e-6), np.floor(upper[whole] + 1e-6)
        return lower, upper

    def _ranges(self, side: Side) -> list[tuple[float, float]]:
        """Of `Pool.own` and of `Pool.spill`."""
        if (pool := self.lists[side.p]) is not None:
            return [(values.min(), values.max()) for values in (pool.own, pool.spill)]
        block = self.blocks[side.p]
        box = replace(side.program, lb=self.lower[block], ub=self.upper[block])
        alone, none = [slice(0, side.size)] * len(self.sides), Form.of_linear(np.zeros(side.size))
        own = [(1.0, term) for term in side.problem.payoff.incentives if not term.opponents]
        return [
            value_range(total([none, *(t.form(side.p, alone).times(w) for w, t in terms)]), box)
            for terms in (own, side.spills)
        ]

    def _form(self, term: Term, p: int) -> Form:
        """A term of player p that reads two players, as products of their features."""
        check = self._run.deadline.check
        check()
        j, k = (*term.opponents, p)[:2]
        theirs, mine = self.sides[j], self.sides[k]
        if isinstance(term, Interaction | OpponentProduct):
            matrix = mine.by_features(theirs.by_features(term.matrix).T).T
        else:
            if term.is_passive:
                matrix = term.table(_NOTHING, [theirs.every, mine.every], check)[0]
            else:
                matrix = term.table(mine.every, [theirs.every], check).T
            matrix = matrix if theirs.is_tabled else theirs.every.T @ matrix
            matrix = matrix if mine.is_tabled else matrix @ mine.every
        return Form.of_matrix(matrix, self.blocks, j, k)

    def _slopes(self, form: Form, block: slice) -> Matrix:
        shape = block.stop - block.start, self.size
        slopes = sparse.csr_array(
            (form.weights, (form.right - block.start, form.left)), shape=shape
        )
        return slopes.toarray() if math.prod(shape) <= _DENSE else slopes

    def _passive(self) -> Form:
        forms = [self._zero]
        for weight, side in zip(self.weights, self.sides, strict=True):
            payoff = side.problem.payoff
            forms.append(self._zero._replace(constant=weight * payoff.constant))
            for term in payoff.passive if weight else ():
                if type(term) is Externality:
                    other = self.sides[term.opponents[0]]
                    vector = other.every @ term.vector if other.is_tabled else term.vector
                    forms.append(Form.of_vector(weight * vector, self.blocks, other.p))
                elif len(term.opponents) == 2:
                    forms.append(self._form(term, side.p).times(weight))
                elif not term.opponents:
                    constant = term.table(_NOTHING, (), self._run.deadline.check).item()
                    forms.append(self._zero._replace(constant=weight * constant))
        return total(forms)
