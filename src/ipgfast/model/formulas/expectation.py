"""The expectation of an expression, when players mix independently."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product as combinations

import numpy as np

from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.formulas.nodes import Node, number, product, substituted, total
from ipgfast.model.formulas.tape import Tape, multiplied
from ipgfast.model.terms.base import Check

#: Each player's pure strategies, a row each, and their probabilities.
Lotteries = Mapping[int, tuple[Table, Vector]]

#: Values of one part of an expression that are computed in one step.
_STEP = 2**16
#: The most profiles that one factor may read: to get a number, and to get an expression.
_MAX_PROFILES, _MAX_COPIES = 2**22, 2**14
_MAX_AXES = 30


class Expectation:
    """Over all but player p. Only the players of one factor have their profiles listed together."""

    def __init__(self, node: Node, p: int, what: str) -> None:
        self._p, self._what, self._constant = p, what, node.constant
        #: Each addend's weight and factors, of which no two read the same opponent.
        self.addends = [(weight, _independent(own, p)) for weight, own in node.addends]
        self.tape = Tape(list(dict.fromkeys(f for _, factors in self.addends for f in factors)))
        self._readers = {f: sorted(f.owners - {p}) for f in self.tape.roots}

    def at(self, mine: Table, lotteries: Lotteries, check: Check) -> Table:
        """Two rows: what each of ``mine`` gets, and the size of the addends."""
        played = _played(lotteries)
        mixing = [k for k, (rows, _) in played.items() if len(rows) > 1]
        count = self._widest(played, _MAX_PROFILES if len(mixing) <= _MAX_AXES else 0)
        points = {k: rows[0] for k, (rows, _) in played.items()}
        for axis, k in enumerate(mixing, 1):
            points[k] = along(played[k][0], axis, len(mixing) + 1)
        step, both = _STEP // count + 1, np.zeros((2, len(mine)))
        for first in range(0, len(mine), step):
            check()
            points[self._p] = along(mine[first : first + step], 0, len(mixing) + 1)
            means = {}
            with np.errstate(all="ignore"):
                for factor, values in zip(self.tape.roots, self.tape.values(points), strict=True):
                    pair = np.array([values, abs(values)])
                    for k in reversed(mixing) if pair.ndim > 1 else ():
                        pair = pair @ played[k][1] if pair.shape[-1] > 1 else pair[..., 0]
                    means[factor] = pair.reshape(2, -1)
                for weight, factors in self.addends:
                    mean = multiplied([means[factor] for factor in factors])
                    both[:, first : first + step] += [[weight], [abs(weight)]] * mean
        return np.asarray(np.add(both, [[self._constant], [abs(self._constant)]]))

    def node(self, lotteries: Lotteries, check: Check) -> Node:
        """As an expression in the variables of player p."""
        played, means = _played(lotteries), {}
        self._widest(played, _MAX_COPIES)
        for factor, readers in self._readers.items():
            copies = []
            for choice in combinations(*(zip(*played[k], strict=True) for k in readers)):
                check()
                rows = {k: row for k, (row, _) in zip(readers, choice, strict=True)}
                values = {(k, j): number(rows[k][j]) for k, j in factor.variables if k in rows}
                copies.append((math.prod(w for _, w in choice), substituted(factor, values.get)))
            means[factor] = total(copies)
        addends = [(w, product(means[f] for f in factors)) for w, factors in self.addends]
        return total(addends, self._constant)

    def _widest(self, played: Lotteries, most: int) -> int:
        counts = (math.prod(len(played[k][0]) for k in own) for own in self._readers.values())
        if (count := max(counts, default=1)) > most:
            raise SolverError(
                f"{self._what} reads too many players who mix to list their profiles; write a "
                "function of a total as a Load"
            )
        return count


def along(rows: Table, axis: int, axes: int) -> Table:
    """The rows along one of so many axes, and their entries along a further one."""
    return rows.reshape(*[len(rows) if own == axis else 1 for own in range(axes)], rows.shape[1])


def _played(lotteries: Lotteries) -> Lotteries:
    return {k: (rows[w > 0], w[w > 0]) for k, (rows, w) in lotteries.items()}


def _independent(node: Node, p: int) -> Sequence[Node]:
    groups: list[tuple[set[int], list[Node]]] = []
    for factor in node.factors:
        readers = factor.owners - {p} or {p}
        joined = [group for group in groups if group[0] & readers]
        groups = [group for group in groups if not group[0] & readers]
        members = [factor, *(member for _, own in joined for member in own)]
        groups.append((readers.union(*(own for own, _ in joined)), members))
    return [product(members) for _, members in groups]
