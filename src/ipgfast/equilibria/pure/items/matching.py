"""Plans the calls of the kernel that meets in the middle, by counting sets before it lists them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ipgfast._core.equilibria.pure_knapsack import meet
from ipgfast.equilibria.pure.items.pricing import Pricing, States
from ipgfast.model.arrays import Indices, Table, Vector

#: The most sets in the kernel's tree, which then takes about 100 MB.
_MOST_ENTRIES = 2**20
#: About nanoseconds: for a set in the tree, for looking up a dear set and a typical one, and for
#: planning a stock.
_ENTRY_WORK, _DEAR_WORK, _TYPICAL_WORK, _STOCK_WORK = 600, 80, 300, 40_000
#: The kernel may take this many times the work that was planned, and this much more.
_OVERRUN, _LEEWAY = 8, 10**7
#: Sets are counted by their cost in so many steps.
_BINS = 128
_DRAWS = 256


class Matching:
    """Seeks the most valuable states of the stocks that meet the rows, above a floor."""

    def __init__(
        self,
        states: States,
        sides: Vector,
        pricings: Sequence[Pricing],
        floor: float,
        margin: float,
        check: Callable[[], None],
    ) -> None:
        self._states, self._sides, self._check = states, sides, check
        self._floor, self._margin = floor, margin
        sparse = min(pricings, key=lambda own: own.crowd(floor))
        self._pricings = sparse, min(pricings, key=lambda own: own.top)
        chances = np.exp(-sparse.sharpness * sparse.costs)
        self._chances = chances = chances / chances.sum(axis=1, keepdims=True)
        self._entropies = -(chances * np.log(np.maximum(chances, 1e-300))).sum(axis=1)
        self._order = np.argsort(-self._entropies, kind="stable")
        #: Each stock's state in the best choice so far.
        self.found: Indices | None = None
        self.spent = 0

    def prove(self, work: int) -> bool:
        """Rule out all that is better than `found`, if that looks possible with this work.

        Most sets are dear, and can only join a cheap one. So each side's cheap sets are put in the
        tree once, and all of the other side's look them up.
        """
        pricing, order = self._pricings[0], self._order
        if (lead := pricing.top - self._floor) <= 0:
            return True
        first, second = self._counts(pricing.costs[order], lead)
        tabled = first, second[:, ::-1]
        plans = _DEAR_WORK * (first[:, -1:] + second[:, -1:]) + _ENTRY_WORK * sum(tabled)
        plans[np.maximum(*tabled) > _MOST_ENTRIES] = math.inf
        split, step = map(int, np.unravel_index(plans.argmin(), plans.shape))
        if plans[split, step] > work:
            return False
        share, limit = step / (_BINS - 1), _OVERRUN * plans[split, step]
        sides = (order, split, share * lead), (order[::-1], len(order) - split, (1 - share) * lead)
        return all(
            self._meet(stocks, pricing, count, own[split, step], (radius, math.inf), limit)
            for (stocks, count, radius), own in zip(sides, tabled, strict=True)
        )

    def sample(self, work: int, random: np.random.Generator) -> None:
        """Look among typical choices. The cheapest are lopsided, so most stocks are drawn."""
        pricing, order = self._pricings[0], self._order
        sets = max(work // (_ENTRY_WORK + _TYPICAL_WORK), 100)
        free = int((np.cumsum(self._entropies[order]) <= 2 * math.log(sets)).sum())
        costs, rest = pricing.costs.copy(), order[free:]
        held = rest, _typical(self._chances[rest], self._states.loads[rest], random)
        top = pricing.top - costs[held].sum()
        if (most := min(top - self._floor, 3 * math.log(sets) / pricing.sharpness)) <= 0:
            return
        costs[rest] = math.inf
        costs[held] = 0.0
        first, second = self._counts(costs[order[:free]], most)
        sizes = np.where(first <= _MOST_ENTRIES, np.maximum(first, second), math.inf)
        step = max(int((sizes.min(axis=0) <= sets).sum()) - 1, 0)
        split, radius = int(sizes[:, step].argmin()), most * step / (_BINS - 1)
        narrowed = pricing._replace(top=top, costs=costs)
        self._meet(order, narrowed, split, first[split, step], (radius, radius), work)

    def _counts(self, costs: Table, most: float) -> tuple[Table, Table]:
        """By a split and a step up to ``most``: how many of each side's sets cost no more."""
        self.spent += _STOCK_WORK * len(costs)
        steps = np.rint(np.minimum(costs, 2 * most) / most * (_BINS - 1)).astype(int)
        own = [np.bincount(row, minlength=_BINS)[:_BINS].astype(float) for row in steps]
        return _products(own), _products(own[::-1])[::-1]

    def _meet(
        self,
        order: Indices,
        pricing: Pricing,
        tabled: int,
        entries: float,
        radii: tuple[float, float],
        work: float,
    ) -> bool:
        """Whether the kernel ended within the work."""
        (loads, values), tight = self._states, self._pricings[1]
        costs, limit = pricing.costs, int(min(work + _LEEWAY, 2**62))
        ranked = np.argsort(costs[order], axis=1, kind="stable")
        most = max(min(pricing.top - self._floor, max(radii)), 0.0)
        places, ranks = np.nonzero(costs[order[:, None], ranked] <= most)
        kept = order[places], ranked[places, ranks]
        chosen, spent = meet(
            np.searchsorted(places, np.arange(len(order) + 1)).astype(np.int32),
            np.column_stack([loads[kept], costs[kept], tight.costs[kept], values[kept]]),
            self._sides, np.array([pricing.prices, tight.prices]), (pricing.top, tight.top),
            self._floor, self._margin, tabled, int(min(2 * entries + 100, _MOST_ENTRIES)), radii,
            limit, self._check,
        )  # fmt: skip
        self.spent += spent
        if chosen is not None:
            self.found = kept[1][chosen][np.argsort(order)]
            self._floor = float(values[kept][chosen].sum()) + self._margin
        return spent <= limit


def _typical(chances: Table, loads: Table, random: np.random.Generator) -> Indices:
    """A state for each stock: of many draws, the one whose loads are nearest to their mean."""
    limits = np.cumsum(chances, axis=1)
    drawn = (random.random((_DRAWS, len(chances), 1)) * limits[:, -1:] >= limits).sum(axis=2)
    totals = loads[np.arange(len(chances)), drawn].sum(axis=1)
    whitened = np.linalg.svd(totals - totals.mean(axis=0), full_matrices=False)[0]
    return np.asarray(drawn[(whitened**2).sum(axis=1).argmin()])


def _products(stocks: list[Vector]) -> Table:
    counts = [np.ones(_BINS)]
    for own in stocks:
        counts.append(np.minimum(np.convolve(counts[-1], own)[:_BINS], 1e100))
    return np.array(counts)
