"""The steps for a lot-sizing program, which leave few setups to branch on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from ipgfast.model.exact import Exact, over_one_denominator
from ipgfast.proof.lot_sizing import Lots
from ipgfast.proof.rules import Proof

#: Periods times stocks times sales, in cells, of the first grid and of the finest.
_FIRST_WORK, _MOST_WORK = 2**21, 2**33
#: The stocks of all periods take 8 bytes each.
_MOST_STOCKS = 2**24
#: So many open setups are left to the tree.
_FEW = 4


def plan_lots(proof: Proof, complete: Callable[[Exact], None]) -> Iterator[bool]:
    """``complete`` offers the best strategy that has a given point's integers."""
    proof.ignore_capacities()
    if (lots := proof.lots) is None or not proof.boxes or not lots.capacity.any():
        return
    yield True
    periods = len(lots.setup)
    for cell in _cells(lots):
        lb, ub, _ = proof.boxes[-1]
        if (lb < ub)[:periods].sum() <= _FEW:
            return
        bounds = proof.fix_setups(cell)
        if not proof.boxes:
            return
        lb, ub, _ = proof.boxes[-1]
        point = proof.point.copy()
        point[:periods] = np.clip(bounds.argmax(axis=1).astype(object), lb[:periods], ub[:periods])
        if (point != proof.point).any() and not proof.program.integer[periods:].any():
            complete(point)
        yield True


def _cells(lots: Lots) -> Iterator[Fraction]:
    """Ever finer ones, of which the usual capacities are multiples as soon as that can be."""
    stock, periods = max(lots.store) + max(lots.capacity), len(lots.store)
    area = periods * stock * min(max(lots.market), stock)
    numerators, denominator = over_one_denominator(lots.capacity)
    counts = np.unique(numerators, return_counts=True)
    usual = max(zip(counts[1] * (counts[0] != 0), counts[0], strict=True))[1]
    common = math.gcd(*numerators)
    cell = Fraction(common if max(numerators) < 2**10 * common else usual, denominator)
    while area / cell**2 > _FIRST_WORK or periods * stock / cell > _MOST_STOCKS:
        cell *= 2
    while area / cell**2 <= _MOST_WORK and periods * stock / cell <= _MOST_STOCKS:
        if 4 * area / cell**2 > _FIRST_WORK:
            yield cell
        cell /= 2
