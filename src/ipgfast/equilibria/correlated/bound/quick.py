"""The bound that every call gives. It takes a small, counted amount of work."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ipgfast.equilibria.correlated.bound.loads import LoadCeilings
from ipgfast.equilibria.correlated.bound.products import ONE, Products, joined, spans
from ipgfast.equilibria.correlated.bound.relaxation import Relaxation
from ipgfast.equilibria.correlated.bound.survivors import Survivors
from ipgfast.equilibria.correlated.bound.tables import Tables
from ipgfast.mip.solvers import Solvers
from ipgfast.mip.transform.curvature import square_root
from ipgfast.model.arrays import Table, Vector
from ipgfast.model.errors import SolverError
from ipgfast.model.formulas.ranges import Ranges
from ipgfast.model.formulas.term import FormulaTerm
from ipgfast.model.terms.base import Term
from ipgfast.model.terms.forms import Form
from ipgfast.model.terms.load import LoadTerm
from ipgfast.model.terms.resources import Resources
from ipgfast.model.tolerances import ROUNDING
from ipgfast.runtime.solver_thread import SolverThread

#: At an effort of one: the most products that get columns in the LP, and the most entries of the
#: players' constraints. Beyond the first the objective is made linear, and beyond the second no LP
#: is solved.
_PRODUCTS, _ENTRIES = 800, 50_000
#: The most sampled strategies of a player that serve as fixed deviations.
_DEVIATIONS = 6


def quick_bounds(
    survivors: Survivors,
    weights: Vector,
    sample: Sequence[Table],
    effort: int,
    solvers: Solvers,
    report: Callable[[float], None],
) -> None:
    """Report bounds on the weighted payoffs: by each term's range, and then by an LP."""
    objective, rest = _objective(survivors, weights, solvers)
    if not rest < math.inf or not np.isfinite(objective.weights).all():
        return
    if not len(objective.weights):
        report(rest)
        return
    survivors.narrow(effort)
    tops = spans(objective.factors, objective.weights, survivors.box)[1]
    report(rest + float(tops.sum() + ROUNDING * abs(tops).sum()))
    if len(survivors.program.rows.data) + survivors.program.size > effort * _ENTRIES:
        return
    incentives = {p: own for p, own in enumerate(survivors.incentives) if own is not None}
    if max(_count([objective]), _count([*incentives.values()])) > effort * _PRODUCTS:
        near = np.concatenate([table[0] for table in sample])
        objective, incentives = _linear_above(objective, tops, survivors, near), {}
    deviations, thread = [table[:_DEVIATIONS] for table in sample], SolverThread(solvers.deadline)
    with suppress(SolverError):
        if np.isfinite(objective.weights).all():
            relaxation = Relaxation(survivors, objective, incentives, deviations)
            report(rest + thread.run(lambda: relaxation.bound(thread)))


def _objective(survivors: Survivors, weights: Vector, solvers: Solvers) -> tuple[Products, float]:
    """A polynomial and a number, whose sum is nowhere below the weighted payoffs."""
    tables, loads = Tables(survivors, solvers), dict[Resources, LoadCeilings]()
    parts, rest = list[Products](), 0.0
    for p in np.flatnonzero(weights).tolist():
        payoff, weight = survivors.problems[p].payoff, float(weights[p])
        rest += weight * payoff.constant
        for term in payoff.terms:
            solvers.deadline.check()
            if tables.has_everyone and tables.add(p, term, weight):
                continue
            if (products := survivors.products(p, term)) is not None:
                parts.append(products.times(weight))
            elif isinstance(term, LoadTerm):
                if term.resources not in loads:
                    loads[term.resources] = LoadCeilings(term.resources, survivors)
                parts.append(loads[term.resources].above(term, weight))
            elif not tables.add(p, term, weight):
                rest += _most(term, weight, survivors)
    return joined(parts), rest + tables.most()


def _most(term: Term, weight: float, survivors: Survivors) -> float:
    """An expression has a range. A user's function could return anything."""
    if not isinstance(term, FormulaTerm):
        return math.inf
    box, starts = survivors.box, survivors.starts
    ranges = Ranges(lambda key: tuple(box[:, starts[key[0]] + key[1]].tolist()))
    most = max(weight * end for end in ranges[term.node])
    return most + ROUNDING * abs(most)


def _count(polynomials: Sequence[Products]) -> int:
    """Their products of two factors or more."""
    return sum(int(((own.factors != ONE).sum(axis=1) > 1).sum()) for own in polynomials)


def _linear_above(
    objective: Products, tops: Vector, survivors: Survivors, near: Vector
) -> Products:
    """A linear function that is nowhere below the objective, whose products reach those tops.

    A product of binaries is at most their mean, and a concave quadratic part is below its tangent.
    """
    factors, weights = np.sort(objective.factors, axis=1), objective.weights
    degrees, box = (factors != ONE).sum(axis=1), survivors.box
    are_flags = (np.append(survivors.program.integer, True) & (box[0] >= 0) & (box[1] <= 1))[
        factors
    ]
    is_spread = (degrees == 1) | (are_flags.all(axis=1) & (tops > 0) & (degrees > 0))
    shares = (weights[is_spread] / degrees[is_spread]).repeat(factors.shape[1])
    slopes = np.asarray(
        np.bincount(factors[is_spread].ravel() + 1, shares, len(near) + 1)[1:], float
    )
    is_bent = (degrees == 2) & ~are_flags.all(axis=1)
    bend = Form(np.zeros(len(near)), factors[is_bent, -2], factors[is_bent, -1], weights[is_bent])
    if (Q := bend.curvature()) is None or square_root(Q) is not None:
        slopes, constant = slopes + bend.gradient(near), -bend.value(near)
        is_spread |= is_bent
    else:
        constant = 0.0
    constant += tops[~is_spread].sum() + ROUNDING * abs(tops[np.isfinite(tops)]).sum()
    return Products.linear(np.append(np.arange(len(near)), ONE), np.append(slopes, constant))
