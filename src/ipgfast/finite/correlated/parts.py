"""A payoff term over some strategies, parted into what its player brings and what the others do."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ipgfast.model.arrays import Indices, Table
from ipgfast.model.terms.base import Check, Term
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.matrices import Interaction, OpponentProduct
from ipgfast.model.terms.payoff import Payoff
from ipgfast.model.terms.polynomial import Monomials
from ipgfast.model.terms.sampled import Cells, Factors, Loading, Sampled

_NOBODY = np.empty((1, 0))
#: Numbers in the tables of one term: 160 MB.
_MAX_ENTRIES = 20_000_000


class Part(NamedTuple):
    """At a profile it is worth ``features[own strategy] @ context(profile)``."""

    player: int
    opponents: tuple[int, ...]
    #: A row for each strategy of the player. A passive term has one row for all.
    features: Table
    #: From profiles, a row each, to a row for each of them.
    context: Callable[[Indices], Table]
    #: A table for each opponent, if the context is the product of their rows.
    factors: Sequence[Table] | None = None


def part_of(p: int, term: Term, tables: Sequence[Table], mine: Table, check: Check) -> Part:
    """Player p's term, where p plays a row of ``mine`` and each opponent one of their table."""
    opponents, mine = term.opponents, _NOBODY if term.is_passive else mine
    sampled = _sampled(term, mine, [tables[k] for k in opponents], check)
    if isinstance(sampled, Loading):
        return _loading(p, opponents, sampled)
    if isinstance(sampled, Cells):
        cells = np.moveaxis(sampled.values, 0, -1)
        if len(opponents) > 1:
            return Part(
                p, opponents, np.eye(len(mine)), lambda at: cells[tuple(at.T[[*opponents]])]
            )
        sampled = Factors(np.eye(len(mine)), [cells]) if opponents else Factors(cells[:, None], [])
    features, factors = _shortened(sampled)
    context = partial(product, features.shape[1], list(zip(opponents, factors, strict=True)))
    return Part(p, opponents, features, context, factors)


def fits(payoffs: Sequence[Payoff], sizes: Sequence[int]) -> bool:
    """Whether memory holds the parts of these payoffs, with so many strategies of each player."""
    for payoff in payoffs:
        for term in payoff.terms:
            own, *others = [1 if term.is_passive else sizes[payoff.p]] + [
                sizes[k] for k in term.opponents
            ]
            if isinstance(term, Monomials):
                entries = len(term.weights) * max([own, *others])
            elif isinstance(term, LoadTerm):
                entries = term.resources.count * sum([own, *others])
            elif isinstance(term, Interaction | OpponentProduct) or not others:
                entries = 0
            else:
                entries = own * max(own, math.prod(others))
            if entries > _MAX_ENTRIES:
                return False
    return True


def product(width: int, factors: Sequence[tuple[int, Table]], profiles: Indices) -> Table:
    """For each profile, the product of the rows that it picks from those players' tables."""
    rows = np.ones((len(profiles), width))
    for k, table in factors:
        rows *= table[profiles[:, k]]
    return rows


def _sampled(term: Term, mine: Table, theirs: Sequence[Table], check: Check) -> Sampled:
    """A matrix stays a product of two factors, since long lists have too many cells."""
    if type(term) is Interaction:
        return Factors(mine, [np.asarray(theirs[0] @ term.matrix)])
    if type(term) is OpponentProduct:
        left = np.asarray(theirs[0] @ term.matrix)
        return Factors(np.ones((1, left.shape[1])), [left, theirs[1]])
    return term.sampled(mine, theirs, check)


def _shortened(sampled: Factors) -> Factors:
    """The same values with fewer columns. In a list, most variables tend to be the same for all."""
    mine, theirs = sampled
    used = np.all([table.any(axis=0) for table in (mine, *theirs)], axis=0)
    mine, theirs = mine[:, used], [table[:, used] for table in theirs]
    if not theirs:
        return Factors(mine.sum(axis=1, keepdims=True), [])
    if len(theirs) > 1:
        return Factors(mine, theirs)
    (other,) = theirs
    same = (mine == mine[0]).all(axis=0)
    sure = (other == other[0]).all(axis=0) & ~same
    rest = ~same & ~sure
    return Factors(
        np.column_stack([mine[:, rest], mine[:, sure] @ other[0, sure], np.ones(len(mine))]),
        [np.column_stack([other[:, rest], np.ones(len(other)), other[:, same] @ mine[0, same]])],
    )


def _loading(p: int, opponents: tuple[int, ...], sampled: Loading) -> Part:
    """A feature says that the player puts a certain load on a certain resource."""
    mine, theirs, curve = sampled
    ranked = np.sort(mine, axis=0)
    is_new = np.diff(ranked, axis=0, prepend=-np.inf) > 0
    if curve.per_unit:
        is_new &= ranked != 0
    levels, resources = is_new.cumsum(axis=0)[is_new] - 1, is_new.nonzero()[1]
    amounts = np.tile(ranked[0], (levels.max(initial=0) + 1, 1))
    amounts[levels, resources] = ranked[is_new]

    def context(profiles: Indices) -> Table:
        others = np.zeros((len(profiles), mine.shape[1]))
        for k, loads in zip(opponents, theirs, strict=True):
            others += loads[profiles[:, k]]
        return curve.worth(amounts, others[:, None])[:, levels, resources]

    return Part(p, opponents, (mine[:, resources] == ranked[is_new]).astype(float), context)
