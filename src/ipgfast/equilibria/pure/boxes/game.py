"""Writes a game in the arrays that the branch on boxes reads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ipgfast.joint.program import Joint
from ipgfast.mip.engine import Bounds
from ipgfast.mip.program import Program
from ipgfast.mip.transform.tightening import implied_bounds
from ipgfast.model.arrays import Mask, Table
from ipgfast.model.terms.forms import Form
from ipgfast.model.tolerances import FEASIBILITY
from ipgfast.responses.boxes import (
    BoxGame,
    Inequalities,
    can_halve,
    convexity,
    has_few_integers,
    is_moderate,
)

#: A deviation that nothing limits is followed for so many times the range of the profiles.
_BEYOND = 16


def deviation_bounds(joint: Joint, whole: Program, *, needs_all: bool = True) -> Bounds | None:
    """What each player's rows imply beside any profile. ``None`` if the kernel cannot take it.

    A deviation may leave the bounds of ``whole``, where they come from rows that do not bind it.
    Unless it ``needs_all``, endless deviations are cut short. That only rules out fewer profiles.
    """
    if not (has_few_integers(whole) and can_halve(whole.lb, whole.ub)):
        return None
    if not all(is_moderate(form.linear) and is_moderate(form.weights) for form in joint.incentives):
        return None
    if joint.shared is None:
        return whole.lb, whole.ub
    lb, ub = whole.lb.copy(), whole.ub.copy()
    for own, block, binds in zip(joint.programs, joint.blocks, _binds(joint), strict=True):
        if (own.lb == lb[block]).all() and (own.ub == ub[block]).all():
            continue
        low, high = whole.lb.copy(), whole.ub.copy()
        low[block], high[block] = own.lb, own.ub
        low, high = implied_bounds(replace(whole.only_rows(binds), lb=low, ub=high))
        lb[block] = np.where(own.integer, np.minimum(low[block], lb[block]), own.lb)
        ub[block] = np.where(own.integer, np.maximum(high[block], ub[block]), own.ub)
    if not needs_all:
        span = whole.ub - whole.lb + 1
        lb = np.where(np.isfinite(lb), lb, whole.lb - _BEYOND * span)
        ub = np.where(np.isfinite(ub), ub, whole.ub + _BEYOND * span)
    return (lb, ub) if can_halve(lb, ub) else None


def box_game(joint: Joint, whole: Program, objective: Form, bounds: Bounds) -> BoxGame:
    """``bounds`` are the `deviation_bounds`."""
    lb, ub = bounds
    slopes, sizes = np.zeros((2, whole.size, whole.size))
    for form, block in zip(joint.incentives, joint.blocks, strict=True):
        slopes[block] = _hessian(form)[block]
        sizes[block] = _hessian(form._replace(weights=np.abs(form.weights)))[block]
    rows, limits, blurs, sources = Inequalities.of(whole, np.maximum(-lb, ub))
    is_shared = sources >= sum(len(own.row_lower) for own in joint.programs)
    hessian = _hessian(objective)
    convexities = [*(convexity(slopes[b, b]) for b in joint.blocks), convexity(hessian)]
    return BoxGame(
        starts=np.array(joint.starts, dtype=np.int32),
        linear=np.sum([form.linear for form in joint.incentives], axis=0),
        slopes=slopes,
        sizes=sizes,
        lb=lb,
        ub=ub,
        lo=np.where(whole.integer, whole.lb, lb),
        hi=np.where(whole.integer, whole.ub, ub),
        rows=rows,
        limits=limits,
        blurs=np.where(is_shared & (blurs > 0), 2 * FEASIBILITY, blurs),
        binds=np.ascontiguousarray(_binds(joint)[:, sources], dtype=np.uint8),
        objective=objective.linear,
        hessian=hessian,
        convexities=np.array(convexities),
    )


def passive_terms(joint: Joint, bounds: Bounds) -> Table:
    """What each payoff has beside its incentives, as ``ipg_box_wishes`` holds it."""
    reach, rows = np.maximum(-bounds[0], bounds[1]), []
    for form in map(joint.passive, range(len(joint.blocks))):
        products = form._replace(linear=np.zeros(joint.size)).magnitude(reach)
        rows.append([*form.linear, form.constant, products])
    return np.array(rows)


def _binds(joint: Joint) -> Mask:
    """Players by rows of the joint program: whose deviations must meet the row."""
    counts = [len(own.row_lower) for own in joint.programs]
    owned: Mask = np.eye(len(counts), dtype=bool).repeat(counts, axis=1)
    return owned if joint.shared is None else np.hstack([owned, joint.shared.binds])


def _hessian(form: Form) -> Table:
    size = len(form.linear)
    half = np.bincount(form.left * size + form.right, form.weights, size**2).reshape(size, size)
    return np.add(half, half.T, dtype=float)
