"""Exact potentials of polynomials and loads, found term by term, and of whole tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ipgfast.joint.grid import Grid
from ipgfast.joint.lifted.crowds import Crowd
from ipgfast.joint.lifted.products import Products
from ipgfast.joint.lifted.program import Lifted
from ipgfast.joint.potential import Potential, potential_of
from ipgfast.model.arrays import Entries, Table
from ipgfast.model.terms.curves import Curve
from ipgfast.model.tolerances import ROUNDING
from ipgfast.responses.features.lift import ONE


class _Obstacle(Exception):
    """Says which term has no potential of its own."""


def lifted_potential(joint: Lifted) -> Potential:
    """With an obstacle, its form leaves some terms out."""
    form, obstacle = potential_of(joint)
    parts: list[Entries] = []
    try:
        parts += _of_products(joint)
        for crowd, groups in joint.crowds:
            for group in groups:
                paid = [term for term in group if not term.is_passive]
                if paid and [term.p for term in paid] != [*crowd.users]:
                    raise _Obstacle(f"{paid[0].what} does not pay all who load its resources alike")
                parts += _of_load(joint, crowd, paid[0].curve) if paid else ()
    except _Obstacle as fault:
        obstacle = obstacle or str(fault)
    return Potential(joint.widened(form, parts), obstacle)


def grid_potential(grid: Grid) -> tuple[Table, str | None]:
    """What the players gain on their way from the first profile, in turn, and why that is none."""
    potential, size, everyone = np.zeros(grid.shape), 0.0, range(len(grid.shape))
    for p in everyone:
        values, most = grid.incentives(p)
        early = values[(slice(None),) * (p + 1) + (slice(1),) * (len(everyone) - p - 1)]
        potential += early - early.take([0], axis=p)
        size += most
    for p in everyone:
        gaps = np.ptp(potential - grid.incentives(p)[0], axis=p)
        if gaps.max() > ROUNDING * size:
            return potential, (
                f"the gains of {grid.structure.labels[p]} and of the others around a circle of "
                f"deviations add up to {gaps.max():.6g}"
            )
    return potential, None


def _of_products(joint: Lifted) -> Iterator[Entries]:
    """A product counts once, and must pay all who have a factor in it the same."""
    for p, weights in enumerate(joint.products):
        for product, weight in weights.items():
            for k in joint.owners[[*product]].tolist():
                if abs((theirs := joint.products[k].get(product, 0.0)) - weight) > ROUNDING * abs(
                    weight
                ):
                    raise _Obstacle(
                        f"a product of {len(product)} variables pays {joint.labels[p]} "
                        f"{weight:.15g} and {joint.labels[k]} {theirs:.15g}"
                    )
        first = {own: weight for own, weight in weights.items() if own[0] >= joint.starts[p]}
        yield Products(joint.lift, first, joint.blocks[p], False).paid


def _of_load(joint: Lifted, crowd: Crowd, curve: Curve) -> Iterator[Entries]:
    """Rosenthal's, where all users put the same amount. Other amounts need an affine rate."""
    columns, _, totals, is_there = crowd.view(None)
    lenient = curve._replace(per_unit=False, is_strict=False)
    all_rates = np.nan_to_num(lenient.worth(totals, np.zeros(crowd.count)))
    for r, levels in enumerate(crowd.levels):
        joint.deadline.check()
        loads, rates = totals[is_there[:, r], r], all_rates[is_there[:, r], r]
        places, amounts = columns[is_there[:, r], r], {a for own in levels.values() for a in own[0]}
        if not curve.per_unit:
            values = rates
        elif len(levels) <= 1:
            values = loads * rates
        elif len(amounts - {0.0}) == 1:
            (amount,) = amounts - {0.0}
            counts = np.rint(loads / amount).astype(np.intp)
            steps = np.zeros(counts.max() + 1)
            steps[counts] = amount * rates
            values = steps.cumsum()[counts]
        else:
            slope, level = _line(loads, rates, curve, r)
            values = loads * (level + slope * loads / 2)
            for own in levels.values():
                for amount, indicator in zip(*own, strict=True):
                    yield joint.lift.matrix(
                        [{j: c * slope * amount**2 / 2 for j, c in indicator.items() if j != ONE}]
                    )[0]
        yield Entries(0 * places, places, values, (1, 0))


def _line(loads: Table, rates: Table, curve: Curve, r: int) -> tuple[float, float]:
    """The slope of an affine rate, and its value at zero."""
    if loads.min() >= 0 or loads.max() <= 0:  # no rate is paid at zero
        loads, rates = loads[loads != 0], rates[loads != 0]
    low, high = loads.argmin(), loads.argmax()
    slope = 0.0 if low == high else (rates[high] - rates[low]) / (loads[high] - loads[low])
    level = rates[low] - slope * loads[low]
    if abs(level + slope * loads - rates).max() > ROUNDING * abs(rates).max():
        raise _Obstacle(
            f"{curve.what} is not affine in the load of resource {r}, on which players put "
            "different amounts"
        )
    return float(slope), float(level)
