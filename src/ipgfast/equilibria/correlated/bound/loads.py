"""A linear function that is nowhere below what a `Load` pays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ipgfast.equilibria.correlated.bound.products import ONE, Products, image, times
from ipgfast.equilibria.correlated.bound.survivors import Survivors
from ipgfast.model.arrays import Entries, Mask, Table
from ipgfast.model.terms.curves import Curve
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.resources import Resources

#: Whole loads of all resources at which a table or a function is read.
_MAX_LOADS = 2**18


class LoadCeilings:
    """For the terms of one `Load`. A resource pays at most its best rate within its range."""

    def __init__(self, resources: Resources, survivors: Survivors) -> None:
        self._entries, self._ranges = dict[int, Entries](), dict[int, Table]()
        self._is_whole = np.ones(resources.count, bool)
        for k, part in resources.parts.items():
            rows, columns, data, shape = Entries.of(part)
            own = self._entries[k] = Entries(rows, columns + survivors.starts[k], data, shape)
            self._ranges[k] = image(own, survivors.box)
            self._is_whole[rows[(data % 1 != 0) | ~survivors.program.integer[own.columns]]] = False
        self._total: Table = np.sum([*self._ranges.values()], axis=0)
        self._survivors = survivors

    def above(self, term: LoadTerm, weight: float) -> Products:
        """At least the weight times the term. A weight is infinite where nothing can be said."""
        if not term.curve.per_unit:
            most = (weight * _rates(term.curve, self._total, self._is_whole)).max(axis=0)
            return Products.linear(np.full(len(most), ONE), most)
        rows, columns, data, _ = self._entries[term.p]
        own, loads, box = self._ranges[term.p], self._total.copy(), self._survivors.box
        # The rate matters only where the player uses the resource, and so loads it by some amount.
        is_counted = self._survivors.program.integer[columns] & (box[0, columns] >= 0) & (data >= 0)
        least = np.full(len(self._is_whole), np.inf)
        np.minimum.at(least, rows, np.where(is_counted, np.where(data > 0, data, np.inf), 0.0))
        raised = (own[0] == 0) & np.isfinite(least)
        loads[0, raised] = np.minimum(loads[0] + least, loads[1])[raised]
        rates = np.sort(weight * _rates(term.curve, loads, self._is_whole), axis=0)
        is_linear = (own[0] >= 0) & np.isfinite(rates[1])
        rest, kept = times(own, rates)[1, ~is_linear], is_linear[rows]
        return Products.linear(
            np.append(columns[kept], np.full(len(rest), ONE)),
            np.append(data[kept] * rates[1, rows[kept]], rest),
        )


def _rates(curve: Curve, loads: Table, is_whole: Mask) -> Table:
    """The least and the most that each resource's rate is, over a range of loads above its base."""
    unknown, rate = np.array([[-np.inf], [np.inf]]), curve.rate
    if isinstance(rate, Mapping):
        powers = (_power(loads + curve.base, power) for power in rate)
        parts = (times(own, np.array([c, c])) for own, c in zip(powers, rate.values(), strict=True))
        return np.asarray(sum(parts, np.zeros(loads.shape)))
    if isinstance(rate, np.ndarray):
        low, high = loads + curve.base
        columns = np.arange(rate.shape[1])[:, None]
        values = np.where((low - 0.5 <= columns) & (columns <= high + 0.5), rate.T, np.nan)
        is_known = np.ones(len(low), bool)
    else:
        is_known = is_whole & (loads[1] - loads[0] < _MAX_LOADS / len(is_whole))
        low, high = np.where(is_known, loads, 0.0)
        if not is_known.any():
            return unknown.repeat(len(low), axis=1)
        whole = np.minimum(low + np.arange((high - low).max() + 1)[:, None], high)
        values = curve._replace(per_unit=False, is_strict=False).worth(whole, np.zeros(1))
    # A load without a rate cannot come about: the game would be refused.
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    return np.where(is_known, np.where(np.isnan(ends), 0.0, ends), unknown)


def _power(ends: Table, power: float) -> Table:
    if power % 1:
        ends = np.maximum(ends, 0)
    with np.errstate(all="ignore"):
        values = np.array([*(ends + 0.0) ** power, np.clip(0.0, *ends) ** power])
    has_pole = (power < 0) & (ends[0] < 0) & (ends[1] >= 0)
    return np.where(has_pole, [[-np.inf], [np.inf]], [values.min(axis=0), values.max(axis=0)])
