"""What the variables' bounds tell about the values of a `Form`.

``whole`` is the joint program, with the bounds that its rows imply.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ipgfast.joint.program import Joint
from ipgfast.mip.numerics import NOISE
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Table
from ipgfast.model.terms.forms import Form

#: Coefficients with up to so many decimals are seen to be multiples of one number.
_DECIMALS = 6
#: A `Form.magnitude` this large comes from an infinite bound.
_ENDLESS = 1e60


def value_range(form: Form, whole: Program) -> tuple[float, float]:
    """The least and the most, term by term, with no margin for rounding."""
    linear, products = _corners(form, whole)
    least, most = (pick(linear, 0).sum() + pick(products, 0).sum() for pick in (np.min, np.max))
    return float(least) + form.constant, float(most) + form.constant


def upper_bound(form: Form, whole: Program) -> float:
    """No value is higher, however its terms are summed."""
    if not whole.lb.any() and (whole.ub == 1).all():
        gains = np.maximum(form.linear, 0).sum() + np.maximum(form.weights, 0).sum()
        return form.constant + float(gains) * (1 + NOISE)
    tops = np.concatenate([terms.max(axis=0) for terms in _corners(form, whole)])
    with np.errstate(invalid="ignore", over="ignore"):
        most = form.constant + float(tops.sum() + NOISE * np.abs(tops).sum())
    return math.inf if math.isnan(most) else most


def deviation_magnitude(form: Form, joint: Joint, whole: Program, p: int) -> float:
    """The most that the terms' sizes add up to, at a profile or after p deviates from one.

    It is infinite if only rows that do not bind p limit them.
    """
    shared, block = joint.shared, joint.blocks[p]
    if shared is not None and shared.matrix[:, block][~shared.binds[p]].nnz:
        lb, ub, own = whole.lb.copy(), whole.ub.copy(), joint.programs[p]
        lb[block], ub[block] = own.lb, own.ub
        kept = np.ones(len(whole.row_lower), dtype=bool)
        kept[-len(shared.lower) :] = shared.binds[p]
        lb, ub = implied_bounds(replace(whole.only_rows(kept), lb=lb, ub=ub))
        whole = replace(whole, lb=lb, ub=ub)
    size = form.magnitude(whole.reach)
    return size if size < _ENDLESS else math.inf


def step_of(form: Form, whole: Program) -> float:
    """A number of which the function's values differ by multiples. Zero if none is evident."""
    there = form.weights != 0
    left, right = form.left[there], form.right[there]
    used = np.flatnonzero(form.linear)
    coefficients = np.concatenate([form.linear[used], form.weights[there]])
    if not len(coefficients) or not whole.integer[np.concatenate([used, left, right])].all():
        return 0.0
    reach = whole.reach
    sizes = np.concatenate([reach[used], reach[left] * reach[right]])
    for decimals in range(_DECIMALS + 1):
        scaled = coefficients * 10.0**decimals
        rounded = np.rint(scaled)
        if not np.abs(rounded).max() < 2.0**53:
            break
        if (np.abs(scaled - rounded) <= NOISE * np.abs(scaled)).all():
            step = float(np.gcd.reduce(rounded.astype(np.int64)))
            is_seen = NOISE * float(np.abs(scaled) @ sizes) < 0.005 * step
            return step / 10.0**decimals if is_seen else 0.0
    return 0.0


def _corners(form: Form, whole: Program) -> tuple[Table, Table]:
    """The linear terms and the products, a column each, at each choice of their factors' bounds."""
    ends = np.array([whole.lb, whole.ub])
    with np.errstate(invalid="ignore", over="ignore"):  # zero times infinity counts as zero
        products = (form.weights * ends[:, form.left])[:, None] * ends[:, form.right]
        return _or_zero(form.linear * ends), _or_zero(products.reshape(4, -1))


def _or_zero(values: Table) -> Table:
    return np.where(np.isnan(values), 0.0, values)
